/* Error matrices on the host: pec_awc_pair for many pairs, with the same bits and a whole table. */
#ifndef PEC_AWC_PAIRS_H
#define PEC_AWC_PAIRS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* From the slowest to the fastest. */
typedef enum {
    PEC_KERNEL_DEVICE,
    PEC_KERNEL_PORTABLE,
    PEC_KERNEL_AVX2,
    PEC_KERNEL_AVX512
} pec_kernel_t;

/* This processor can run the kernel returned, and all before it. */
pec_kernel_t pec_fastest_kernel(void);

/* From trends[windows][channels][PEC_TREND_WORDS(samples)] to errors[windows][channels][channels].
 * Of entries `first` to `stop` - 1, counted flat, it fills those on or above a diagonal, and their
 * mirror images. So ranges that do not overlap may run at once. Returns false if memory ran out. */
bool pec_awc_pairs(pec_kernel_t kernel, const uint32_t *trends, size_t channels, uint32_t samples,
                   size_t first, size_t stop, uint32_t *errors);

#endif
