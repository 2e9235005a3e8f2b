# distutils: sources = csrc/core/pec_trees.c
# cython: boundscheck=False, wraparound=False
"""csrc/core/pec_trees.c on arrays. Shapes are in _trees.pyi."""

import numpy as np

from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t


cdef extern from "pec_trees.h" nogil:
    ctypedef struct pec_node_t:
        pass
    ctypedef struct pec_trees_t:
        const pec_node_t *nodes
        const int16_t *leaves
        uint32_t count, depth
    const int PEC_LEAF_BITS
    int32_t pec_trees_sum(const pec_trees_t *, const int16_t *)


LEAF_BITS = PEC_LEAF_BITS


def sums(const int16_t[:, :, ::1] nodes, const int16_t[:, ::1] leaves, const int16_t[:, ::1] inputs):
    count, width = np.shape(leaves)
    depth = width.bit_length() - 1
    if not count or depth < 1 or width != 2**depth or np.shape(nodes) != (count, width - 1, 2):
        raise ValueError("the trees are not complete")
    if np.asarray(nodes)[..., 0].view(np.uint16).max() >= inputs.shape[1]:
        raise ValueError("a node names an input that the rows lack")
    cdef pec_trees_t trees = pec_trees_t(<pec_node_t *>&nodes[0, 0, 0], &leaves[0, 0], count, depth)
    cdef int64_t[::1] totals = np.empty(inputs.shape[0], np.int64)
    cdef Py_ssize_t row
    with nogil:
        for row in range(inputs.shape[0]):
            totals[row] = pec_trees_sum(&trees, &inputs[row, 0])
    return np.asarray(totals)
