# distutils: sources = csrc/core/pec_guard.c csrc/core/pec_math.c
# cython: boundscheck=False, wraparound=False
"""csrc/core/pec_guard.c on arrays. Shapes are in _guard.pyi."""

import numpy as np

from libc.math cimport NAN, isfinite
from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "pec_guard.h" nogil:
    ctypedef struct pec_limit_t:
        uint32_t feature, reference
        double weight, low, high
    ctypedef struct pec_anchor_t:
        pass
    ctypedef struct pec_guard_t:
        const pec_limit_t *limits
        const pec_anchor_t *anchors
        const pec_limit_t *relative_limits
        uint32_t limit_count, anchor_count, relative_count, periods, head_start, forget_periods
    ctypedef struct pec_baseline_t:
        uint64_t number
        double *offsets
        uint32_t windows
    bint pec_guard_pass(const pec_guard_t *, pec_baseline_t *, uint64_t, double *)


def run(
    double[:, ::1] inputs, const int64_t[::1] numbers, limits, anchors, relative, spans,
    int64_t[::1] state,
):
    cdef Py_ssize_t rows = inputs.shape[0], features = inputs.shape[1], i, j
    cdef bint known
    both = [*limits, *relative]
    if numbers.shape[0] != rows or len(anchors) not in (0, features) or len(state) < len(anchors) + 3:
        raise ValueError("the inputs do not have the guard's shape")
    if not all(0 <= index < features for limit in both for index in limit[:2]):
        raise ValueError("a limit names a feature that the inputs lack")

    # Each array has a spare element, so that an empty one has an address too.
    cdef double[::1] storage = np.empty(len(both) * sizeof(pec_limit_t) // 8 + 1)
    cdef pec_limit_t *table = <pec_limit_t *>&storage[0]
    for i, limit in enumerate(both):
        table[i] = pec_limit_t(limit[0], limit[1], limit[2], limit[3], limit[4])
    cdef double[::1] pairs = np.append(anchors, 0.0)
    cdef Py_ssize_t first_relative = len(limits)
    cdef pec_guard_t guard = pec_guard_t(
        table, <pec_anchor_t *>&pairs[0], table + first_relative,
        first_relative, len(anchors), len(relative), spans[0], spans[1], spans[2],
    )
    cdef pec_baseline_t baseline = pec_baseline_t(state[0], <double *>&state[2], state[1])
    with nogil:
        for i in range(rows):
            known = True
            for j in range(features):
                known &= isfinite(inputs[i, j]) != 0
            if not (known and pec_guard_pass(&guard, &baseline, numbers[i], &inputs[i, 0])):
                for j in range(features):
                    inputs[i, j] = NAN
    state[0], state[1] = baseline.number, baseline.windows
