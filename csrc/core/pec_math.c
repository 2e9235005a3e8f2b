#include "pec_math.h"

#include "pec_awc.h"
#include "pec_bands.h"
#include "pec_exact.h"
#include "pec_markers.h"

PEC_NEED_DOUBLE_CONSTANTS;

/* ln 2 in two parts. The first ends in enough zeros to multiply exactly by any exponent. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33
#define LOG2_E 0x1.71547652b82fep+0
#define ROOT_2 0x1.6a09e667f3bcdp+0
#define LOG_FLOOR 1e-9

typedef union {
    double value;
    uint64_t bits;
} binary64_t;

typedef enum { ERROR_ENTRY, LINE_LENGTH, VARIANCE, ACF_WIDTH, CORRELATION, KERNEL } kind_t;

/* x 2^power, where that is 0 or a normal number like x. */
static double scaled(double x, int32_t power) {
    binary64_t number = {.value = x};
    number.bits += number.bits << 1 != 0 ? (uint64_t)power << 52 : 0;
    return number.value;
}

double pec_exp(double x) {
    static const double taylor[] = {
        1.0 / 6227020800.0,
        1.0 / 479001600.0,
        1.0 / 39916800.0,
        1.0 / 3628800.0,
        1.0 / 362880.0,
        1.0 / 40320.0,
        1.0 / 5040.0,
        1.0 / 720.0,
        1.0 / 120.0,
        1.0 / 24.0,
        1.0 / 6.0,
        1.0 / 2.0,
        1.0,
        1.0,
    };
    if (!(x >= -708.0)) {
        return 0.0;
    }
    if (x > 709.0) {
        return DBL_MAX;
    }
    int32_t exponent = (int32_t)pec_add(pec_mul(x, LOG2_E), x < 0.0 ? -0.5 : 0.5);
    double rest = pec_sub(pec_sub(x, pec_mul(exponent, LN2_HIGH)), pec_mul(exponent, LN2_LOW));
    double series = 0.0;
    for (uint32_t i = 0; i < sizeof taylor / sizeof taylor[0]; i++) {
        series = pec_add(pec_mul(series, rest), taylor[i]);
    }
    binary64_t power = {.bits = (uint64_t)(exponent + 1023) << 52};
    return pec_mul(series, power.value);
}

double pec_log(double x) {
    static const double odd[] = {1.0 / 21.0, 1.0 / 19.0, 1.0 / 17.0, 1.0 / 15.0,
                                 1.0 / 13.0, 1.0 / 11.0, 1.0 / 9.0,  1.0 / 7.0,
                                 1.0 / 5.0,  1.0 / 3.0,  1.0};
    binary64_t number = {.value = pec_less(LOG_FLOOR, x) ? x : LOG_FLOOR};
    int32_t exponent = (int32_t)(number.bits >> 52) - 1023;
    number.bits = (number.bits & ((UINT64_C(1) << 52) - 1u)) | UINT64_C(1023) << 52;
    double mantissa = number.value;
    if (pec_less(ROOT_2, mantissa)) {
        mantissa = scaled(mantissa, -1);
        exponent++;
    }
    /* ln m = 2 atanh((m - 1) / (m + 1)) */
    double ratio = pec_div(pec_sub(mantissa, 1.0), pec_add(mantissa, 1.0));
    double square = pec_mul(ratio, ratio);
    double series = pec_series(odd, sizeof odd / sizeof odd[0], square);
    double minor_part = pec_add(pec_mul(scaled(ratio, 1), series), pec_mul(exponent, LN2_LOW));
    return pec_add(pec_mul(exponent, LN2_HIGH), minor_part);
}

double pec_pow(double base, double exponent) {
    double power = 1.0;
    for (int32_t left = (int32_t)exponent; left > 0; left--) {
        power = pec_mul(power, base);
    }
    return power;
}

static kind_t kind_of(const pec_config_t *config, uint32_t index) {
    const uint32_t channels = config->channels;
    const uint32_t markers = config->features & PEC_FEATURES_PEC ? channels * channels : 0;
    const uint32_t bands = markers + (config->features & PEC_FEATURES_MARKERS ? 3u * channels : 0);
    if (index >= bands) {
        const uint32_t variances = pec_config_bands(config) * channels;
        if (2u * (index - bands) >= variances * (channels + 1u)) {
            return KERNEL;
        }
        return index - bands < variances ? VARIANCE : CORRELATION;
    }
    if (index < markers) {
        return ERROR_ENTRY;
    }
    index -= markers;
    return index < channels ? LINE_LENGTH : index < 2u * channels ? VARIANCE : ACF_WIDTH;
}

double pec_feature_value(const pec_config_t *config, uint32_t index, uint32_t feature) {
    kind_t kind = kind_of(config, index);
    if (kind == ERROR_ENTRY) {
        return scaled(feature, -PEC_ERROR_BITS);
    }
    if (kind == CORRELATION) {
        return pec_sub(scaled(feature, -PEC_CORRELATION_BITS), 1.0);
    }
    if (kind == KERNEL) {
        const double wrap = feature >> 31 ? 4294967296.0 : 0.0;
        return scaled(pec_sub(feature, wrap), -PEC_KERNEL_BITS);
    }
    if (kind == ACF_WIDTH) {
        return pec_div(feature, 1e6);
    }
    double microvolts = pec_div(feature, PEC_MARKER_UNITS_PER_UV);
    return kind == VARIANCE ? pec_mul(microvolts, microvolts) : microvolts;
}

double pec_feature_input(const pec_config_t *config, uint32_t index, uint32_t feature) {
    kind_t kind = kind_of(config, index);
    double value = pec_feature_value(config, index, feature);
    return kind == LINE_LENGTH || kind == VARIANCE ? pec_log(value) : value;
}
