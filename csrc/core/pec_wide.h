/* Arithmetic beyond 32 bits. */
#ifndef PEC_WIDE_H
#define PEC_WIDE_H

#include <stdint.h>

#include "pec_inline.h"

#ifdef __cplusplus
extern "C" {
#endif

/* These processors keep only the low word of a product, and their library takes twice the
 * instructions of pec_product. Define this for any other such processor. No result changes. */
#if !defined(PEC_NARROW_MULTIPLY) && (defined(__ARM_ARCH_6M__) || defined(__ARM_ARCH_8M_BASE__))
#define PEC_NARROW_MULTIPLY
#endif

/* C99 leaves this to the compiler, and all agree. */
typedef char pec_right_shifts_round_down[-3 >> 1 == -2 && INT64_C(-3) >> 1 == -2 ? 1 : -1];

/* Here and below, the sizes of two factors add up to less than 2^31 - 2^17. */
PEC_ALWAYS_INLINE int64_t pec_product(int32_t a, int32_t b) {
#ifdef PEC_NARROW_MULTIPLY
    const int32_t a_low = a & 0xFFFF, a_high = a >> 16, b_low = b & 0xFFFF, b_high = b >> 16;
    const int32_t carry = (int32_t)((uint32_t)a_low * (uint32_t)b_low >> 16);
    const int32_t high = a_high * b_high + ((a_high * b_low + a_low * b_high + carry) >> 16);
    return (int64_t)((uint64_t)(uint32_t)high << 32 | (uint32_t)a * (uint32_t)b);
#else
    return (int64_t)a * b;
#endif
}

/* *sum += a b, modulo 2^64. */
void pec_add_product(uint64_t *sum, int32_t a, int32_t b);

/* sums[i] += factor values[i], modulo 2^64. */
void pec_add_products(uint64_t *sums, const int32_t *values, uint32_t count, int32_t factor);

/* The sum of a[i] b[i], modulo 2^64, for values up to `largest`, which is below 2^28. */
uint64_t pec_sum_products(const uint32_t *a, const uint32_t *b, uint32_t count, uint32_t largest);

/* Both are rounded down. */
uint64_t pec_quotient(uint64_t dividend, uint32_t divisor);
uint32_t pec_square_root(uint64_t square);

#ifdef __cplusplus
}
#endif

#endif
