#include "pec_rhythm.h"

#include "pec_detrend.h"
#include "pec_inline.h"

#define ONE 256
#define LOG_NV_PER_UV 2551
/* Sizes are measured on values up to 2^14, and shapes on values up to 2^11, so that a processor
 * without a wide multiplier can add 256 products in one word. */
#define SIZE_BITS 14
#define SHAPE_BITS 11
#define RUN 256u
#define SPLITS (PEC_RHYTHM_QUIET - PEC_RHYTHM_BANDS - 1)

enum { PEAK, PERIOD, TROUGH, CROSSING, ECHO, CREST, UNEVEN, HUM, REGULAR };

PEC_ALWAYS_INLINE uint32_t size_of(int32_t value) {
    return (uint32_t)(value < 0 ? -value : value);
}

/* A bit at a time, by squaring. 0 counts as 1. */
static int32_t log_of(uint64_t value) {
    int32_t result = 15;
    for (; value >> 16; value >>= 1) {
        result++;
    }
    uint32_t mantissa = value > 0 ? (uint32_t)value : 1u;
    for (; mantissa >> 15 == 0; mantissa <<= 1) {
        result--;
    }
    for (int bit = 0; bit < 8; bit++) {
        mantissa = mantissa * mantissa >> 15;
        result = 2 * result + (int32_t)(mantissa >> 16);
        mantissa >>= mantissa >> 16;
    }
    return result;
}

static int32_t log_mean(uint64_t sum, uint32_t count) {
    return log_of(sum) - log_of(count);
}

static uint32_t largest_of(const int32_t *values, uint32_t count) {
    uint32_t largest = 0;
    for (uint32_t t = 0; t < count; t++) {
        largest = size_of(values[t]) > largest ? size_of(values[t]) : largest;
    }
    return largest;
}

/* Shifts the values until the largest has this many bits. Returns how far that was downwards. */
static int32_t normalise(int32_t *values, uint32_t count, int32_t bits) {
    uint32_t used = 0;
    for (const int32_t *value = values, *stop = values + count; value != stop; value++) {
        used |= size_of(*value);
    }
    int32_t shift = -bits;
    for (; used > 0; used >>= 1) {
        shift++;
    }
    const int32_t down = shift > 0 ? shift : 0;
    const int32_t up = 1 << (down - shift), half = (1 << down) >> 1;
    for (const int32_t *stop = values + count; shift != 0 && values != stop; values++) {
        *values = (*values * up + half) >> down;
    }
    return shift;
}

/* The sum of sizes in the quietest quarter, and in the loudest. */
static void quarters(const int32_t *values, uint32_t count, uint32_t *least, uint32_t *most) {
    *least = UINT32_MAX;
    *most = 0;
    for (int quarter = 0; quarter < 4; quarter++) {
        uint32_t sum = 0;
        for (uint32_t t = count / 4u; t > 0; t--) {
            sum += size_of(*values++);
        }
        *least = sum < *least ? sum : *least;
        *most = sum > *most ? sum : *most;
    }
}

/* For up to RUN pairs. Most of the time is spent here. */
PEC_NEVER_INLINE int32_t sum_products(const int32_t *a, const int32_t *b, uint32_t count) {
    const int32_t *const stop = a + count;
    int32_t sum = 0;
#if defined(__GNUC__) && defined(__ARM_ARCH_6M__)
    /* Compilers load one word at a time here, and take twice the instructions. */
    if (count >= 8u) {
        __asm__(".syntax unified\n"
                "1: .rept 4\n"
                "ldmia %[a]!, {r3, r4}\n"
                "ldmia %[b]!, {r5, r6}\n"
                "muls r3, r5, r3\n"
                "muls r4, r6, r4\n"
                "adds %[sum], %[sum], r3\n"
                "adds %[sum], %[sum], r4\n"
                ".endr\n"
                "cmp %[a], %[end]\n"
                "bne 1b\n"
                : [a] "+l"(a), [b] "+l"(b), [sum] "+l"(sum)
                : [end] "h"(a + count / 8u * 8u)
                : "r3", "r4", "r5", "r6", "cc", "memory");
    }
#endif
    while (a != stop) {
        sum += *a++ * *b++;
    }
    return sum;
}

/* The low bits that a covariance of so many values loses, to stay below 2^30. */
static uint32_t spare_bits(uint32_t count) {
    uint32_t bits = 0;
    while (count >> bits >= RUN) {
        bits++;
    }
    return bits;
}

PEC_NEVER_INLINE int32_t long_covariance(const int32_t *values, uint32_t count, uint32_t lag) {
    int64_t sum = 0;
    for (uint32_t first = lag; first < count; first += RUN) {
        const uint32_t run = count - first < RUN ? count - first : RUN;
        sum += sum_products(values + first, values + first - lag, run);
    }
    return (int32_t)(sum >> spare_bits(count));
}

PEC_ALWAYS_INLINE int32_t covariance(const int32_t *values, uint32_t count, uint32_t lag) {
    return count < RUN ? sum_products(values + lag, values, count - lag)
                       : long_covariance(values, count, lag);
}

/* Rounded down, for a part no larger in size than a whole below 2^31. A bit at a time. */
static int32_t share(int32_t part, uint32_t whole) {
    uint32_t rest = part < 0 ? whole + (uint32_t)part : (uint32_t)part;
    int32_t result = part < 0 ? -1 : 0;
    for (int bit = 0; bit <= 8; bit++, rest *= 2u) {
        result = bit > 0 ? 2 * result : result;
        if (rest >= whole) {
            rest -= whole;
            result++;
        }
    }
    return result;
}

/* Writes the seven features of a shape. That of the slope is followed by HUM and REGULAR. */
static void shape(const int32_t *values, uint32_t count, const pec_plan_t *plan, bool of_slope,
                  int32_t *features) {
    const uint32_t rate_mhz = plan->config.rate_mhz, second = rate_mhz / 1000u;
    const uint32_t half = plan->samples / 2u;
    const uint32_t lags = second < 2u ? 2u : second < half ? second : half;
    const uint32_t power = (uint32_t)covariance(values, count, 0) + 1u;
    int32_t before = (int32_t)power, peak = 0, trough = before, hum = 0;
    uint64_t echo = 0;
    uint32_t period = 0, crossing = 0; /* in 256ths of a lag */
    uint32_t repeat = 0, overlap = 1;
    for (uint32_t lag = 1; lag <= lags; lag++) {
        const int32_t now = covariance(values, count, lag);
        if (crossing == 0 && (now <= 0 || lag == lags)) {
            const int32_t part = now <= 0 ? share(before, (uint32_t)(before - now)) : ONE;
            crossing = (lag - 1u) * ONE + (uint32_t)part + 1u;
        }
        if (crossing > 0 && (period == 0 || now > peak)) {
            peak = now;
            period = lag * ONE;
        }
        /* No overlap is under half of another, so most lags need no product. */
        if (of_slope && 2u * lag > lags && now > (int32_t)(repeat / 2u) &&
            (uint64_t)now * overlap > (uint64_t)repeat * (count - lag)) {
            repeat = (uint32_t)now;
            overlap = count - lag;
        }
        trough = now < trough ? now : trough;
        hum = lag == second / 2u ? now : hum;
        echo += lag > lags / 4u ? size_of(now) : 0;
        before = now;
    }
    const int32_t log_second = log_mean((uint64_t)rate_mhz * ONE, 1000u);
    const int32_t log_power = log_mean(power, count) + ONE * (int32_t)spare_bits(count);
    uint32_t least, most;
    quarters(values, count, &least, &most);
    features[PEAK] = share(peak, power);
    features[PERIOD] = log_of(period) - log_second;
    features[TROUGH] = share(trough, power);
    features[CROSSING] = log_of(crossing) - log_second;
    features[ECHO] = (int32_t)(echo * ONE / ((uint64_t)power * (lags - lags / 4u)));
    features[CREST] = log_of(largest_of(values, count)) - (log_power >> 1);
    features[UNEVEN] = log_of(most) - log_of(least);
    if (of_slope) {
        features[HUM] = share(hum, power);
        features[REGULAR] = (int32_t)((uint64_t)repeat * count * ONE / ((uint64_t)power * overlap));
    }
}

typedef struct {
    uint64_t squares;
    int32_t older, middle;
    uint32_t taken;
} band_t;

/* One step of the split of pec_bands.h. Returns true if it leaves in `value` one for the next. */
PEC_ALWAYS_INLINE bool split(band_t *band, int32_t *value) {
    const int32_t middle = band->middle, low = (band->older + 2 * middle + *value + 2) >> 2;
    band->older = middle;
    band->middle = *value;
    if (++band->taken <= 2u) {
        return false;
    }
    band->squares += (uint32_t)((middle - low) * (middle - low));
    *value = low;
    return band->taken % 2u;
}

/* A band without samples has the least size. */
PEC_NEVER_INLINE void bands(const int32_t *values, uint32_t count, int32_t *features) {
    band_t all[SPLITS + 1] = {{0, 0, 0, 0}}, *const last = all + SPLITS;
    last->taken = 2; /* as if it had lost its two ends, like the others */
    for (const int32_t *stop = values + count; values != stop; values++) {
        int32_t value = *values;
        for (band_t *band = all; split(band, &value);) {
            if (++band == last) {
                band->squares += (uint32_t)(value * value);
                band->taken++;
                break;
            }
        }
    }
    for (const band_t *band = all; band <= last; band++) {
        *features++ = log_mean(band->squares, band->taken > 2u ? band->taken - 2u : 0) >> 1;
    }
}

/* The share of steps that are at most an eighth of the mean step, as where an input is railed. */
PEC_NEVER_INLINE int32_t stillness(const int32_t *samples_nv, uint32_t count) {
    uint64_t sum = 0;
    for (uint32_t t = 1; t < count; t++) {
        sum += size_of(samples_nv[t] - samples_nv[t - 1u]);
    }
    const uint32_t small = (uint32_t)(sum / (8u * (count - 1u)));
    uint32_t still = 0;
    for (uint32_t t = 1; t < count; t++) {
        still += size_of(samples_nv[t] - samples_nv[t - 1u]) <= small;
    }
    return share((int32_t)still, count - 1u);
}

void pec_rhythm_kernel(const pec_plan_t *plan, const int32_t *samples_nv, int32_t *scratch,
                       int32_t *features) {
    const uint32_t count = plan->samples;
    features[PEC_RHYTHM_STILL] = stillness(samples_nv, count);
    for (uint32_t t = 0; t < count; t++) {
        scratch[t] = samples_nv[t];
    }
    pec_detrend(scratch, count);
    const int32_t log_unit = ONE * normalise(scratch, count, SIZE_BITS) - LOG_NV_PER_UV;
    uint64_t squares = 0;
    uint32_t steps = 0;
    for (uint32_t t = 0; t < count; t++) {
        squares += (uint32_t)(scratch[t] * scratch[t]);
        steps += t > 0 ? size_of(scratch[t] - scratch[t - 1u]) : 0;
    }
    features[PEC_RHYTHM_DEVIATION] = log_mean(squares, count) >> 1;
    features[PEC_RHYTHM_STEP] = log_mean(steps, count - 1u);
    bands(scratch, count, features + PEC_RHYTHM_BANDS);
    const int32_t coarser = normalise(scratch, count, SHAPE_BITS);
    shape(scratch, count, plan, false, features + PEC_RHYTHM_SHAPE);

    for (uint32_t t = 0; t + 2u < count; t++) {
        scratch[t] = scratch[t + 2u] - scratch[t];
    }
    uint32_t least, most;
    quarters(scratch, count - 2u, &least, &most);
    features[PEC_RHYTHM_QUIET] = log_mean(least, (count - 2u) / 4u) + ONE * coarser;
    (void)normalise(scratch, count - 2u, SHAPE_BITS);
    shape(scratch, count - 2u, plan, true, features + PEC_RHYTHM_SLOPE_SHAPE);
    for (int i = 0; i < PEC_RHYTHM_FEATURES; i++) {
        features[i] = (features[i] + (i < PEC_RHYTHM_SIZES ? log_unit : 0)) * ONE;
    }
}
