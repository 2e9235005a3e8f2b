#include "pec_detrend.h"

#include <stdbool.h>

#include "pec_wide.h"

/* 2^shift x dividend / divisor, rounded down. Unsigned division is all that a board links. */
static int64_t quotient(int64_t dividend, uint64_t divisor, uint32_t shift) {
    const bool negative = dividend < 0;
    const uint64_t size = negative ? 0u - (uint64_t)dividend : (uint64_t)dividend;
    const uint64_t whole = size / divisor, rest = (size - whole * divisor) << shift;
    const uint64_t result = (whole << shift) + (rest + (negative ? divisor - 1u : 0)) / divisor;
    return negative ? -(int64_t)result : (int64_t)result;
}

void pec_detrend(int32_t *samples_nv, uint32_t count) {
    /* A sum of running sums weighs x[t] by n - t, without a multiplication. */
    int64_t sum = 0, sums = 0;
    for (uint32_t t = 0; t < count; t++) {
        sum += samples_nv[t];
        sums += sum;
    }
    const int64_t n = count;
    const int64_t slope = quotient((n + 1) * sum - 2 * sums, (uint64_t)(n * (n * n - 1)) / 3u, 16);
    int64_t line = quotient(sum + count / 2u, count, 0) * 65536 - slope * (n - 1) + 32768;
    for (uint32_t t = 0; t < count; t++, line += 2 * slope) {
        /* No least-squares line leaves twice the samples' range, so this fits 30 bits. */
        samples_nv[t] = pec_limit(samples_nv[t] - (int32_t)(line >> 16), PEC_SWING_NV);
    }
}
