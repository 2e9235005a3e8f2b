#include "pec_detrend.h"

#include <stdbool.h>

#include "pec_wide.h"

static uint64_t divided(uint64_t dividend, uint64_t divisor) {
    return divisor >> 32 ? dividend / divisor : pec_quotient(dividend, (uint32_t)divisor);
}

/* 2^shift x dividend / divisor, rounded down. Unsigned division is all that a board links. */
static int64_t quotient(int64_t dividend, uint64_t divisor, uint32_t shift) {
    const bool negative = dividend < 0;
    const uint64_t size = negative ? 0u - (uint64_t)dividend : (uint64_t)dividend;
    const uint64_t whole = divided(size, divisor), rest = (size - whole * divisor) << shift;
    const uint64_t result =
        (whole << shift) + divided(rest + (negative ? divisor - 1u : 0), divisor);
    return negative ? -(int64_t)result : (int64_t)result;
}

/* Takes off a line that has 16 fraction bits, given as its first value's whole part and fraction,
 * and then those of its step. */
PEC_NEVER_INLINE void take_off(int32_t *samples_nv, const int32_t *stop, const uint32_t *line) {
    uint32_t whole = line[0], fraction = line[1];
    do {
        /* No least-squares line leaves twice the samples' range, so this fits 30 bits. */
        const int32_t rest_nv = (int32_t)((uint32_t)*samples_nv - whole);
        const bool beyond = (uint32_t)(rest_nv + PEC_SWING_NV) > 2u * PEC_SWING_NV;
        *samples_nv++ = !beyond ? rest_nv : rest_nv < 0 ? -PEC_SWING_NV : PEC_SWING_NV;
        fraction += line[3];
        whole += line[2] + (fraction >> 16);
        fraction &= 0xFFFFu;
    } while (samples_nv != stop);
}

void pec_detrend(int32_t *samples_nv, uint32_t count) {
    /* A sum of running sums weighs x[t] by n - t, without a multiplication. */
    int64_t sum = 0, sums = 0;
    for (uint32_t t = 0; t < count; t++) {
        sum += samples_nv[t];
        sums += sum;
    }
    const int64_t n = count;
    const int64_t slope =
        quotient((n + 1) * sum - 2 * sums, divided((uint64_t)(n * (n * n - 1)), 3), 16);
    const int64_t first = quotient(sum + count / 2u, count, 0) * 65536 - slope * (n - 1) + 32768;
    const uint32_t line[] = {(uint32_t)(first >> 16), (uint32_t)first & 0xFFFFu,
                             (uint32_t)(slope >> 15), (uint32_t)slope << 1 & 0xFFFFu};
    take_off(samples_nv, samples_nv + count, line);
}
