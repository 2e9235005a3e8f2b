#include "pec_bands.h"

#include <stddef.h>

#include "pec_detrend.h"
#include "pec_wide.h"

/* Of products in one band. */
static uint32_t triangle(uint32_t channels) {
    return channels * (channels + 1u) / 2u;
}

void pec_bands_begin(pec_bands_t *bands, const pec_plan_t *plan, uint64_t *sums, uint32_t *words) {
    const uint32_t channels = plan->config.channels;
    bands->sums = sums;
    bands->inputs = words;
    bands->samples = 0;
    for (uint32_t i = 0; i < channels * PEC_BAND_ROWS(channels); i++) {
        sums[i] = words[2u * i] = words[2u * i + 1u] = 0;
    }
}

static int32_t *kept_lowest(const pec_bands_t *bands, const pec_plan_t *plan, uint32_t c) {
    const uint32_t channels = plan->config.channels;
    return (int32_t *)bands->inputs + 2u * channels * PEC_BAND_ROWS(channels) +
           c * plan->lowest_kept;
}

static void add_products(uint64_t *sums, const int32_t *values, uint32_t channels) {
    for (; channels > 0; sums += channels--, values++) {
        pec_add_products(sums, values, channels, *values);
    }
}

/* Takes a channel's low part as its next input, and returns the band. */
PEC_ALWAYS_INLINE int32_t split(uint32_t *input, uint32_t *past) {
    const uint32_t middle = past[1], low = (past[0] + 2u * middle + *input + 2u) / 4u;
    past[0] = middle;
    past[1] = *input;
    *input = low;
    return (int32_t)middle - (int32_t)low;
}

/* One step of every channel. With `sums`, it adds the band's products to them. */
PEC_NEVER_INLINE void step_all(uint32_t *inputs, uint32_t *past, uint64_t *sums,
                               uint32_t channels) {
    int32_t *values = (int32_t *)inputs + channels;
    for (uint32_t c = 0; c < channels; c++) {
        values[c] = split(inputs + c, past + 2u * c);
    }
    if (sums != NULL) {
        add_products(sums, values, channels);
    }
}

#if defined(PEC_NARROW_MULTIPLY) && defined(__GNUC__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define HAS_STEP_THREE
typedef uint32_t __attribute__((may_alias)) half_t;

PEC_NEVER_INLINE void carry(half_t *halves, uint32_t before) {
    halves[1] += (uint32_t)(halves[0] < before) - ((halves[0] - before) >> 31);
}

/* A product within 2^30 can carry into a sum's high word only if it changes the low one's top bit.
 */
PEC_ALWAYS_INLINE void add_small(uint64_t *sum, int32_t product) {
    half_t *halves = (half_t *)sum;
    const uint32_t before = halves[0];
    if ((before ^ (halves[0] = before + (uint32_t)product)) >> 31) {
        carry(halves, before);
    }
}

/* The same for the three channels of a wearable. Without loops their values stay in registers, and
 * in the highest bands they are mostly within 2^15. */
PEC_NEVER_INLINE void step_three(uint32_t *inputs, uint32_t *past, uint64_t *sums) {
    const int32_t a = split(inputs, past), b = split(inputs + 1, past + 2);
    const int32_t c = split(inputs + 2, past + 4);
    if ((uint32_t)((a + 0x8000) | (b + 0x8000) | (c + 0x8000)) >> 16) {
        const int32_t values[3] = {a, b, c};
        add_products(sums, values, 3);
        return;
    }
    add_small(sums, a * a);
    add_small(sums + 1, a * b);
    add_small(sums + 2, a * c);
    add_small(sums + 3, b * b);
    add_small(sums + 4, b * c);
    add_small(sums + 5, c * c);
}
#endif

/* Takes the lowest band's next samples from the inputs. */
PEC_NEVER_INLINE void take_lowest(pec_bands_t *bands, const pec_plan_t *plan, uint64_t *sums,
                                  uint32_t index) {
    const uint32_t channels = plan->config.channels, *inputs = bands->inputs;
    if (plan->lowest_kept > 0) {
        for (uint32_t c = 0; c < channels; c++) {
            kept_lowest(bands, plan, c)[index] = (int32_t)inputs[c];
        }
        return;
    }
    add_products(sums, (const int32_t *)inputs, channels);
    for (uint32_t c = 0; c < channels; c++) {
        bands->sums[c] += inputs[c];
    }
}

void pec_bands_step(pec_bands_t *bands, const pec_plan_t *plan) {
    const uint32_t channels = plan->config.channels;
    uint32_t *past = bands->inputs + 2u * channels, index = bands->samples++;
    uint64_t *sums = bands->sums + channels;
    for (uint32_t steps = plan->bands - 1u; steps > 0; steps--, index = index / 2u - 1u) {
        if (index < 2u) {
            step_all(bands->inputs, past, NULL, channels);
            return;
        }
#ifdef HAS_STEP_THREE
        if (channels == 3u) {
            step_three(bands->inputs, past, sums);
        } else
#endif
        {
            step_all(bands->inputs, past, sums, channels);
        }
        if (index % 2u) {
            return;
        }
        past += 2u * channels;
        sums += triangle(channels);
    }
    take_lowest(bands, plan, sums, index);
}

/* Detrends the kept band, and makes its sums of products. Its plain sums stay zero. */
static void sum_kept(const pec_bands_t *bands, const pec_plan_t *plan) {
    const uint32_t channels = plan->config.channels;
    int32_t *values = (int32_t *)bands->inputs;
    for (uint32_t t = 0; t < plan->lowest_kept; t++) {
        for (uint32_t c = 0; c < channels; c++) {
            if (t == 0) {
                pec_detrend(kept_lowest(bands, plan, c), plan->lowest_kept);
            }
            values[c] = kept_lowest(bands, plan, c)[t];
        }
        add_products(bands->sums + channels + (plan->bands - 1u) * triangle(channels), values,
                     channels);
    }
}

/* Takes whole means off a sum of products. The terms may wrap, and the result is still exact. */
static uint64_t centred(uint64_t products, uint64_t sum_a, uint64_t sum_b, uint32_t count) {
    const uint64_t mean_a = pec_quotient(sum_a + count / 2u, count);
    const uint64_t mean_b = pec_quotient(sum_b + count / 2u, count);
    return products - mean_a * sum_b - mean_b * (sum_a - count * mean_a);
}

/* From the size of a covariance and two deviations, whose order changes no bit. */
static uint32_t correlation(uint64_t size, bool negative, uint32_t a, uint32_t b) {
    const uint32_t less = a < b ? a : b, more = a < b ? b : a;
    /* The first quotient stays below 2^32, although the deviations are rounded down. */
    uint64_t share =
        less > 0 ? pec_quotient(pec_quotient(size, less) * PEC_CORRELATION_ONE, more) : 0;
    uint32_t limited = share < PEC_CORRELATION_ONE ? (uint32_t)share : PEC_CORRELATION_ONE;
    return negative ? PEC_CORRELATION_ONE - limited : PEC_CORRELATION_ONE + limited;
}

void pec_bands_finish(const pec_bands_t *bands, const pec_plan_t *plan, uint32_t *features) {
    const uint32_t channels = plan->config.channels;
    uint32_t *deviations = features, *correlations = features + plan->bands * channels;
    uint32_t inputs = bands->samples;
    sum_kept(bands, plan);
    for (uint32_t band = 1; band <= plan->bands; band++, deviations += channels) {
        const bool last = band == plan->bands;
        const uint32_t count = last ? inputs : inputs - 2u;
        /* Backwards, so that each pair comes after both its channels. */
        const uint64_t *products = bands->sums + channels + band * triangle(channels);
        correlations += triangle(channels - 1u);
        uint32_t *pair = correlations;
        for (uint32_t a = channels; a-- > 0;) {
            products -= channels - a;
            pair -= channels - a - 1u;
            for (uint32_t b = a; b < channels; b++) {
                uint64_t sum = products[b - a];
                sum = last ? centred(sum, bands->sums[a], bands->sums[b], count) : sum;
                const bool negative = sum >> 63;
                const uint64_t size = pec_quotient(negative ? 0u - sum : sum, count)
                                      << (6u + 2u * plan->band_shift);
                if (b == a) {
                    deviations[a] = pec_square_root(size);
                } else {
                    pair[b - a - 1u] = correlation(size, negative, deviations[a], deviations[b]);
                }
            }
        }
        inputs = (inputs - 1u) / 2u;
    }
}
