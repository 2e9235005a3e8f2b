# distutils: sources = csrc/core/pec_awc.c csrc/host/pec_awc_map.c csrc/host/pec_awc_pairs.c csrc/host/pec_awc_table.c csrc/host/pec_awc_portable.c csrc/host/pec_awc_avx2.c csrc/host/pec_awc_avx512.c
# cython: boundscheck=False, wraparound=False, cdivision=True
"""Binds the AWC kernels. pec_edge.connectivity checks every shape first."""

from libc.stdint cimport uint8_t, uint32_t

cdef extern from "pec_awc.h":
    enum: PEC_ERROR_BITS

cdef extern from "pec_awc_pairs.h" nogil:
    ctypedef enum pec_kernel_t:
        pass
    pec_kernel_t pec_fastest_kernel()
    bint pec_awc_pairs(pec_kernel_t, const uint32_t *, size_t, uint32_t, size_t, size_t, uint32_t *)

cdef extern from "pec_awc_map.h" nogil:
    enum: PEC_MAP_MAX_DEPTH
    bint pec_awc_map(const uint8_t *, size_t, unsigned, unsigned, double *)

ERROR_BITS = PEC_ERROR_BITS
MAX_DEPTH = PEC_MAP_MAX_DEPTH
KERNELS = ("device", "portable", "avx2", "avx512")[: <int>pec_fastest_kernel() + 1]


def fill_pairs(const uint32_t[:, :, ::1] words, uint32_t samples, uint32_t[::1] errors,
               size_t first, size_t stop, kernel=KERNELS[len(KERNELS) - 1]):
    cdef pec_kernel_t chosen = KERNELS.index(kernel)
    cdef bint done
    with nogil:
        done = pec_awc_pairs(
            chosen, &words[0, 0, 0], words.shape[1], samples, first, stop, &errors[0]
        )
    if not done:
        raise MemoryError


def fill_map(const uint8_t[::1] symbols, unsigned depth, double[:, ::1] errors):
    cdef bint done
    with nogil:
        done = pec_awc_map(&symbols[0], errors.shape[1], errors.shape[0], depth, &errors[0, 0])
    if not done:
        raise MemoryError("The contexts do not fit in memory. Use less depth or fewer samples.")
