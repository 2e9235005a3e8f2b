/* Doubles in integers, for a processor with PEC_NARROW_MULTIPLY. pec_exact.h declares them.
 *
 * Every result is that of IEEE 754, to the nearest with ties to even, subnormal numbers included.
 * Only pec_less takes an infinity, and nothing takes a NaN: a model's arithmetic meets neither.
 * Unpacked, a number is mantissa x 2^(exponent - 1085), with its leading one at bit 62. */
#include "pec_exact.h"

#ifdef PEC_NARROW_MULTIPLY

#define SIGN (UINT32_C(1) << 31)
#define LIMB 0x3FFFu

typedef union {
    double value;
    uint64_t bits;
} binary64_t;

PEC_ALWAYS_INLINE uint64_t bits_of(double value) {
    const binary64_t both = {.value = value};
    return both.bits;
}

PEC_ALWAYS_INLINE uint32_t high_of(double value) {
    return (uint32_t)(bits_of(value) >> 32);
}

PEC_ALWAYS_INLINE bool is_zero(double value) {
    return (high_of(value) << 1 | (uint32_t)bits_of(value)) == 0;
}

PEC_ALWAYS_INLINE double zero(uint32_t sign) {
    const binary64_t both = {.bits = (uint64_t)(sign & SIGN) << 32};
    return both.value;
}

/* Of a number other than zero. */
PEC_ALWAYS_INLINE uint64_t unpacked(double value, int32_t *exponent) {
    uint64_t mantissa = bits_of(value) << 12 >> 2;
    *exponent = (int32_t)(high_of(value) << 1 >> 21);
    if (*exponent > 0) {
        return mantissa | UINT64_C(1) << 62;
    }
    for (mantissa <<= 1; mantissa >> 62 == 0; mantissa <<= 1) {
        --*exponent;
    }
    return mantissa;
}

/* Whether any one is shifted out stays in the lowest bit, so that it still counts in rounding. */
PEC_ALWAYS_INLINE uint64_t shifted_down(uint64_t mantissa, uint32_t places) {
    uint32_t high = (uint32_t)(mantissa >> 32), low = (uint32_t)mantissa;
    if (places > 31u) {
        low = places > 63u ? 1u : high | (low != 0);
        high = 0;
        places = places > 63u ? 0 : places - 32u;
    }
    if (places > 0) {
        low = high << (32u - places) | low >> places | (low << (32u - places) != 0);
        high >>= places;
    }
    return (uint64_t)high << 32 | low;
}

/* Rounds a mantissa other than zero. The sign is the top bit of its word. */
PEC_NEVER_INLINE double packed(uint64_t mantissa, int32_t exponent, uint32_t sign) {
    if (mantissa >> 63) {
        mantissa = mantissa >> 1 | (mantissa & 1u);
    } else {
        for (exponent--; mantissa >> 62 == 0; exponent--) {
            mantissa <<= 1;
        }
    }
    /* The exponent is now one short, which the leading one makes up. */
    if ((uint32_t)exponent > 2045u) {
        mantissa = exponent > 0 ? UINT64_C(1) << 62 : shifted_down(mantissa, (uint32_t)-exponent);
        exponent = exponent > 0 ? 2046 : 0;
    }
    mantissa = (mantissa + (0x1FFu + ((uint32_t)mantissa >> 10 & 1u))) >> 10;
    const uint32_t head = (sign & SIGN) | (uint32_t)exponent << 20;
    return (binary64_t){.bits = mantissa + ((uint64_t)head << 32)}.value;
}

/* Where b is no larger in size. */
PEC_NEVER_INLINE double add_smaller(double a, double b) {
    if (is_zero(b)) {
        return is_zero(a) ? zero(high_of(a) & high_of(b)) : a;
    }
    int32_t exponent, lower;
    uint64_t sum = unpacked(a, &exponent), other = unpacked(b, &lower);
    other = shifted_down(other, (uint32_t)(exponent - lower));
    sum = ((high_of(a) ^ high_of(b)) & SIGN) ? sum - other : sum + other;
    return sum != 0 ? packed(sum, exponent, high_of(a)) : 0.0;
}

double pec_add(double a, double b) {
    const uint32_t size_a = high_of(a) << 1, size_b = high_of(b) << 1;
    const bool swap =
        size_a != size_b ? size_a < size_b : (uint32_t)bits_of(a) < (uint32_t)bits_of(b);
    return swap ? add_smaller(b, a) : add_smaller(a, b);
}

/* The product's top 64 bits. In limbs of 14 bits, no column of products overflows. */
PEC_NEVER_INLINE uint64_t top_product(uint64_t a, uint64_t b) {
    const uint32_t a3 = (uint32_t)(a >> 49), a2 = (uint32_t)(a >> 35) & LIMB;
    const uint32_t a1 = (uint32_t)(a >> 21) & LIMB, a0 = (uint32_t)a >> 7 & LIMB;
    const uint32_t b3 = (uint32_t)(b >> 49), b2 = (uint32_t)(b >> 35) & LIMB;
    const uint32_t b1 = (uint32_t)(b >> 21) & LIMB, b0 = (uint32_t)b >> 7 & LIMB;
    uint32_t column = a0 * b0, lost = column;
    lost |= column = (column >> 14) + a0 * b1 + a1 * b0;
    lost |= column = (column >> 14) + a0 * b2 + a1 * b1 + a2 * b0;
    column = (column >> 14) + a0 * b3 + a1 * b2 + a2 * b1 + a3 * b0;
    uint32_t low = (column & LIMB) >> 6 | ((lost << 18 | column << 26) != 0);
    column = (column >> 14) + a1 * b3 + a2 * b2 + a3 * b1;
    low |= (column & LIMB) << 8;
    column = (column >> 14) + a2 * b3 + a3 * b2;
    return (uint64_t)((column >> 10) + (a3 * b3 << 4)) << 32 | (low | column << 22);
}

double pec_mul(double a, double b) {
    const uint32_t sign = high_of(a) ^ high_of(b);
    if (is_zero(a) || is_zero(b)) {
        return zero(sign);
    }
    int32_t of_a, of_b;
    const uint64_t product = top_product(unpacked(a, &of_a), unpacked(b, &of_b));
    return packed(product, of_a + of_b - 1023, sign);
}

/* To 53 bits, for a mantissa whose leading one is at bit 62 or 63. */
PEC_ALWAYS_INLINE uint64_t rounded(uint64_t mantissa, int32_t *exponent) {
    if (mantissa >> 63) {
        mantissa = mantissa >> 1 | (mantissa & 1u);
        ++*exponent;
    }
    return (mantissa + (0x1FFu + ((uint32_t)mantissa >> 10 & 1u))) & ~UINT64_C(0x3FF);
}

double pec_series(const double *terms, uint32_t count, double x) {
    if (is_zero(x)) {
        return terms[count - 1u];
    }
    int32_t of_x, exponent, lower;
    const uint64_t factor = unpacked(x, &of_x);
    uint64_t sum = unpacked(*terms, &exponent);
    while (--count > 0) {
        lower = exponent + of_x - 1023;
        const uint64_t product = rounded(top_product(sum, factor), &lower);
        sum = unpacked(*++terms, &exponent);
        sum = rounded(sum + shifted_down(product, (uint32_t)(exponent - lower)), &exponent);
        exponent += (int32_t)(sum >> 63);
        sum = sum >> 63 ? sum >> 1 : sum;
    }
    return packed(sum, exponent, 0);
}

/* Long division in five digits of 11 bits. Each is guessed at most 1.4 too low, from the divisor's
 * top 16 bits, so the remainder stays below twice the divisor and the next digit makes up for it.
 */
PEC_NEVER_INLINE uint64_t top_quotient(uint64_t rest, uint64_t divisor) {
    const uint32_t high = (uint32_t)(divisor >> 32), low = (uint32_t)divisor;
    const uint32_t inverse = SIGN / ((high >> 5) + 1u);
    uint32_t rest_high = (uint32_t)(rest >> 32), rest_low = (uint32_t)rest, digits[5];
    for (uint32_t *at = digits; at != digits + 5; at++) {
        const uint32_t digit = *at = (rest_high >> 6) * inverse >> 19, taken = digit * low;
        rest_high = (rest_high << 11 | rest_low >> 21) - digit * high -
                    ((digit * (low >> 16) + (digit * (low & 0xFFFFu) >> 16)) >> 16);
        rest_low <<= 11;
        rest_high -= rest_low < taken;
        rest_low -= taken;
    }
    rest = (uint64_t)rest_high << 32 | rest_low;
    /* cppcheck-suppress uninitvar ; the loop fills all five */
    const uint32_t last = (digits[3] << 11) + digits[4] + (rest >= divisor);
    const uint32_t next = (digits[1] << 11) + digits[2] + (last >> 22);
    return (uint64_t)((digits[0] << 20) + (next >> 2)) << 32 | next << 30 | last << 10 >> 2 |
           (rest != 0 && rest != divisor);
}

double pec_div(double a, double b) {
    const uint32_t sign = high_of(a) ^ high_of(b);
    if (is_zero(a) || is_zero(b)) {
        return is_zero(a) ? zero(sign) : packed(UINT64_C(1) << 62, 2047, sign);
    }
    int32_t of_a, of_b;
    const uint64_t quotient = top_quotient(unpacked(a, &of_a) >> 10, unpacked(b, &of_b) >> 10);
    return packed(quotient, of_a - of_b + 1022, sign);
}

bool pec_less(double a, double b) {
    if ((high_of(a) ^ high_of(b)) & SIGN) {
        return high_of(a) & SIGN && !(is_zero(a) && is_zero(b));
    }
    return (high_of(a) & SIGN) ? bits_of(b) < bits_of(a) : bits_of(a) < bits_of(b);
}

#endif
