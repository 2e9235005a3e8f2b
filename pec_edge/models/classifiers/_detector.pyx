# distutils: sources = csrc/core/pec_detector.c csrc/core/pec_trees.c
# cython: boundscheck=False, wraparound=False
"""csrc/core/pec_detector.c on arrays. Shapes are in _detector.pyi."""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t


cdef extern from "pec_detector.h" nogil:
    ctypedef struct pec_node_t:
        pass
    ctypedef struct pec_trees_t:
        const pec_node_t *nodes
        const int16_t *leaves
        uint32_t count, depth
    ctypedef struct pec_past_t:
        pass
    const int PEC_RHYTHM_FEATURES, PEC_DETECTOR_INPUTS, PEC_DETECTOR_SPAN, PEC_DETECTOR_WARM_UP
    const int PEC_EVIDENCE_BITS
    const int32_t PEC_DETECTOR_UNFIT
    bint pec_detector_inputs(pec_past_t *, const int32_t *, uint32_t, int16_t *)
    int32_t pec_detector_evidence(const pec_trees_t *, pec_past_t *, const int32_t *, uint32_t)
    int32_t pec_detector_steady(const pec_trees_t *, const int32_t *, uint32_t)


INPUTS = PEC_DETECTOR_INPUTS
SPAN = PEC_DETECTOR_SPAN
WARM_UP = PEC_DETECTOR_WARM_UP
EVIDENCE_BITS = PEC_EVIDENCE_BITS
UNFIT = PEC_DETECTOR_UNFIT
PAST_BYTES = sizeof(pec_past_t)


cdef pec_trees_t _trees(const int16_t[:, :, ::1] nodes, const int16_t[:, ::1] leaves) except *:
    count, width = np.shape(leaves)
    depth = width.bit_length() - 1
    if not count or depth < 1 or width != 2**depth or np.shape(nodes) != (count, width - 1, 2):
        raise ValueError("the trees are not complete")
    if np.asarray(nodes)[..., 0].view(np.uint16).max() >= INPUTS:
        raise ValueError("a node names an input that the detector lacks")
    return pec_trees_t(<pec_node_t *>&nodes[0, 0, 0], &leaves[0, 0], count, depth)


def _check(features, taken, numbers, state):
    windows, channels = np.shape(taken)
    if np.shape(features) != (windows, channels, PEC_RHYTHM_FEATURES) or len(numbers) != windows:
        raise ValueError("the features do not have the detector's shape")
    if not channels or 8 * len(state) < channels * PAST_BYTES:
        raise ValueError("the state is too small")


def inputs(
    const int32_t[:, :, ::1] features, const uint8_t[:, ::1] taken, const int64_t[::1] numbers,
    int64_t[::1] state,
):
    _check(features, taken, numbers, state)
    cdef Py_ssize_t windows = taken.shape[0], channels = taken.shape[1], w, c
    cdef int16_t[:, :, ::1] rows = np.zeros((windows, channels, INPUTS), np.int16)
    cdef uint8_t[:, ::1] fit = np.zeros((windows, channels), np.uint8)
    cdef pec_past_t *pasts = <pec_past_t *>&state[0]
    with nogil:
        for w in range(windows):
            for c in range(channels):
                if taken[w, c]:
                    fit[w, c] = pec_detector_inputs(
                        pasts + c, &features[w, c, 0], <uint32_t>numbers[w], &rows[w, c, 0]
                    )
    return np.asarray(rows), np.asarray(fit).view(bool)


def evidence(
    nodes, leaves, const int32_t[:, :, ::1] features, const uint8_t[:, ::1] taken,
    const int64_t[::1] numbers, int64_t[::1] state,
):
    _check(features, taken, numbers, state)
    cdef pec_trees_t trees = _trees(nodes, leaves)
    cdef Py_ssize_t windows = taken.shape[0], channels = taken.shape[1], w, c
    cdef int32_t[:, ::1] found = np.full((windows, channels), UNFIT, np.int32)
    cdef pec_past_t *pasts = <pec_past_t *>&state[0]
    with nogil:
        for w in range(windows):
            for c in range(channels):
                if taken[w, c]:
                    found[w, c] = pec_detector_evidence(
                        &trees, pasts + c, &features[w, c, 0], <uint32_t>numbers[w]
                    )
    return np.asarray(found)


def steady(nodes, leaves, const int32_t[:, :, ::1] features):
    if features.shape[2] != PEC_RHYTHM_FEATURES or not features.shape[1]:
        raise ValueError("the features do not have the detector's shape")
    cdef pec_trees_t trees = _trees(nodes, leaves)
    cdef int32_t[::1] found = np.empty(features.shape[0], np.int32)
    cdef Py_ssize_t w
    for w in range(features.shape[0]):
        found[w] = pec_detector_steady(&trees, &features[w, 0, 0], features.shape[1])
    return np.asarray(found)
