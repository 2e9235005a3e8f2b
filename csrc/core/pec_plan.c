#include "pec_plan.h"

#include "pec_detrend.h"

/* Milliseconds times millihertz count millionths of a sample. */
#define MILLION 1000000u

static uint32_t smaller(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

static pec_status_t check(const pec_config_t *config) {
    if (config->channels == 0 || config->channels > PEC_MAX_CHANNELS) {
        return PEC_ERR_CHANNELS;
    }
    if (config->rate_mhz == 0 || config->rate_mhz > config->input_rate_mhz ||
        config->input_rate_mhz > PEC_MAX_RATE_MHZ) {
        return PEC_ERR_RATE;
    }
    uint64_t samples = (uint64_t)config->window_ms * config->rate_mhz / MILLION;
    if (config->window_ms > PEC_MAX_PERIOD_MS || samples < PEC_MIN_SAMPLES ||
        samples > (config->features & PEC_DETREND ? PEC_DETREND_MAX_SAMPLES : PEC_MAX_SAMPLES)) {
        return PEC_ERR_WINDOW;
    }
    if (config->period_ms == 0 || config->period_ms > PEC_MAX_PERIOD_MS) {
        return PEC_ERR_PERIOD;
    }
    uint32_t sets = config->features % PEC_DETREND;
    uint32_t left_out = config->features % PEC_KERNEL_SET / PEC_BAND_LEFT_OUT;
    bool kernels = config->features % PEC_KERNEL_FEATURE >= PEC_KERNEL_SET;
    if (config->mains > (PEC_MAINS_50 | PEC_MAINS_60) || (sets == 0 && !kernels) ||
        kernels != (pec_config_kernel_features(config) > 0) ||
        sets > (PEC_FEATURES_PEC | PEC_FEATURES_MARKERS | PEC_FEATURES_BANDS) ||
        left_out > (sets & PEC_FEATURES_BANDS ? PEC_BANDS - 2u : 0)) {
        return PEC_ERR_FLAGS;
    }
    return PEC_OK;
}

static void add_notch(pec_plan_t *plan, uint32_t flag, uint32_t mains_mhz) {
    if ((plan->config.mains & flag) && 2u * mains_mhz < plan->config.input_rate_mhz) {
        pec_notch_design(&plan->notches[plan->notch_count++], mains_mhz,
                         plan->config.input_rate_mhz);
    }
}

uint32_t pec_plan_shift(uint32_t count) {
    /* 256 squares of 2^27 make 2^62. Each bit dropped leaves room for four times as many. */
    uint32_t shift = 0;
    while ((UINT32_C(256) << 2u * shift) < count) {
        shift++;
    }
    return shift;
}

static pec_status_t add_bands(pec_plan_t *plan) {
    const pec_config_t *config = &plan->config;
    plan->band_rate_mhz = PEC_BAND_RATE_MHZ >> (PEC_BANDS - plan->bands);
    if (plan->band_rate_mhz > config->input_rate_mhz) {
        return PEC_ERR_RATE;
    }
    uint32_t samples =
        (uint32_t)((uint64_t)plan->window_frames * plan->band_rate_mhz / config->input_rate_mhz);
    plan->band_shift = pec_plan_shift(samples);
    plan->rows += PEC_BAND_ROWS(config->channels);
    plan->feature_count += plan->bands * (config->channels * (config->channels + 1u) / 2u);
    /* Each step makes (n - 1) / 2 samples of n, and the last band needs two. */
    const uint32_t lowest = ((samples + 1u) >> (plan->bands - 1u)) - 1u;
    plan->lowest_kept = config->features & PEC_DETREND ? lowest : 0;
    plan->rows += (plan->lowest_kept + 1u) / 2u;
    return lowest + 1u < 3u || plan->lowest_kept > PEC_DETREND_MAX_SAMPLES ? PEC_ERR_WINDOW
                                                                           : PEC_OK;
}

/* Each channel's samples, and as many words of scratch, lie by turns in products and in edges. */
static uint32_t kept_rows(const pec_plan_t *plan) {
    const uint32_t row_words = 2u * plan->config.channels;
    return ((plan->config.channels / 2u + 1u) * plan->samples + row_words - 1u) / row_words;
}

pec_status_t pec_plan_init(pec_plan_t *plan, const pec_config_t *config) {
    pec_status_t status = check(config);
    if (status != PEC_OK) {
        return status;
    }
    plan->config = *config;
    plan->samples = (uint32_t)((uint64_t)config->window_ms * config->rate_mhz / MILLION);
    uint64_t area = (uint64_t)plan->samples * config->input_rate_mhz;
    plan->window_frames = (uint32_t)((area + config->rate_mhz - 1u) / config->rate_mhz);

    plan->notch_count = 0;
    add_notch(plan, PEC_MAINS_50, 50000u);
    add_notch(plan, PEC_MAINS_60, 60000u);
    /* Half a second is twelve time constants. Staying shorter than the window means that no more
     * than two windows are ever awake in a stream. */
    uint32_t lead_frames = smaller(config->input_rate_mhz / 2000u, plan->window_frames - 1u);
    plan->lead_frames = plan->notch_count > 0 ? lead_frames : 0;

    plan->lags = 0;
    plan->feature_count = 0;
    if (config->features & PEC_FEATURES_PEC) {
        plan->feature_count += config->channels * config->channels;
    }
    if (config->features & PEC_FEATURES_MARKERS) {
        /* Half a second, or the quarter window by which even a bare drift has fallen to half. */
        uint32_t lags = smaller(config->rate_mhz / 2000u, plan->samples / 4u);
        plan->lags = lags > 0 ? lags : 1u;
        plan->feature_count += 3u * config->channels;
    }
    plan->feature_count += pec_config_kernel_features(config) * config->channels;
    const bool detrend = config->features & PEC_DETREND;
    plan->kept_rows = detrend || pec_config_kernel_features(config) > 0 ? kept_rows(plan) : 0;
    plan->lag_rows = detrend ? 0 : plan->lags;
    plan->rows = plan->lag_rows + plan->kept_rows;
    plan->bands = pec_config_bands(config);
    plan->band_rate_mhz = plan->band_shift = plan->lowest_kept = 0;
    return plan->bands > 0 ? add_bands(plan) : PEC_OK;
}

uint64_t pec_plan_start(const pec_plan_t *plan, uint64_t number) {
    uint64_t period = (uint64_t)plan->config.period_ms * plan->config.input_rate_mhz;
    return number * (period / MILLION) + number * (period % MILLION) / MILLION;
}
