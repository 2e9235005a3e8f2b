#include "pec_wide.h"

void pec_add_product(uint64_t *sum, int32_t a, int32_t b) {
    *sum += (uint64_t)pec_product(a, b);
}

void pec_add_products(uint64_t *sums, const int32_t *values, uint32_t count, int32_t factor) {
    for (const int32_t *stop = values + count; values != stop; values++) {
        *sums++ += (uint64_t)pec_product(factor, *values);
    }
}

#ifdef PEC_NARROW_MULTIPLY
/* For 1 to 31 pairs of values below 2^21, which is 2 mV. The sum from their top 16 bits is too low
 * by less than 2^32, so the true sum's low word settles the rest. */
PEC_NEVER_INLINE uint64_t sum_small_products(const uint32_t *a, const uint32_t *b, uint32_t count) {
    uint32_t low = 0, rough = 0, at = count;
    do {
        at--;
        low += a[at] * b[at];
        rough += (a[at] >> 5) * (b[at] >> 5) >> 5;
    } while (at > 0);
    return ((uint64_t)rough << 15) + (uint32_t)(low - (rough << 15));
}
#endif

uint64_t pec_sum_products(const uint32_t *a, const uint32_t *b, uint32_t count, uint32_t largest) {
    uint64_t sum = 0;
#ifdef PEC_NARROW_MULTIPLY
    while (largest >> 21 == 0 && count > 0) {
        const uint32_t run = count < 31u ? count : 31u;
        count -= run;
        sum += sum_small_products(a + count, b + count, run);
    }
#else
    (void)largest;
#endif
    for (const uint32_t *stop = a + count; a != stop; a++, b++) {
        sum += (uint64_t)pec_product((int32_t)*a, (int32_t)*b);
    }
    return sum;
}

uint64_t pec_quotient(uint64_t dividend, uint32_t divisor) {
#ifdef PEC_NARROW_MULTIPLY
    /* For a quotient of 32 bits, with half the instructions of the library. The dividend's bits go
     * out at the top of its low word as the quotient's come in below. */
    uint32_t rest = (uint32_t)(dividend >> 32), bits = (uint32_t)dividend;
    if (rest < divisor && divisor >> 31 == 0) {
        uint32_t left = 32;
        for (; left > 0 && rest >> 28 == 0 && (rest << 4 | bits >> 28) < divisor; left -= 4u) {
            rest = rest << 4 | bits >> 28;
            bits <<= 4;
        }
        for (; left > 0; left--) {
            rest = rest << 1 | bits >> 31;
            bits <<= 1;
            if (rest >= divisor) {
                rest -= divisor;
                bits++;
            }
        }
        return bits;
    }
#endif
    return dividend / divisor;
}

/* A bit at a time, as on paper. The remainder is at most twice the root so far, so it fits 32 bits
 * until the root has 29. */
uint32_t pec_square_root(uint64_t square) {
    uint32_t root = 0, rest = 0, pairs = (uint32_t)(square >> 32), left = 32;
    for (; left > 0 && root >> 29 == 0; pairs <<= 2) {
        pairs = left-- == 16u ? (uint32_t)square : pairs;
        rest = rest << 2 | pairs >> 30;
        root <<= 1;
        if (rest > 2u * root) {
            rest -= 2u * root++ + 1u;
        }
    }
    for (root <<= left; left-- > 0;) {
        const uint32_t trial = root | UINT32_C(1) << left;
        root = (uint64_t)trial * trial <= square ? trial : root;
    }
    return root;
}
