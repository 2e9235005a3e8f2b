#include "pec_window.h"

#include <stddef.h>

#include "pec_detrend.h"
#include "pec_wide.h"

#define FLAT_SPAN_NV 200
#define EXCESS_NV (INT32_C(1) << 30)

static void reset_filter(pec_filter_t *filter) {
    *filter = (pec_filter_t){.origin_nv = PEC_MISSING};
}

static uint32_t common_divisor(uint32_t a, uint32_t b) {
    while (b > 0) {
        const uint32_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* On a common time axis a frame is rate_mhz long and a sample input_rate_mhz, so the share of a
 * frame in a sample is an integer for any ratio of rates. In lowest terms these are ticks. */
static void plan_ticks(pec_window_t *window) {
    const pec_config_t *config = &window->plan.config;
    const uint32_t rates_mhz[2] = {config->rate_mhz, window->plan.band_rate_mhz};
    const uint32_t tick =
        common_divisor(common_divisor(config->input_rate_mhz, rates_mhz[0]), rates_mhz[1]);
    const uint32_t ticks = window->sample_ticks = config->input_rate_mhz / tick;
    while (ticks << window->shift >> 25 == 0) {
        window->shift++;
    }
    window->inverse = (int32_t)(((UINT64_C(1) << 55) - 1u) / (ticks << window->shift));
    window->small_inverse = (uint32_t)window->inverse >> 14;
    window->small_shift = 25u - window->shift;
    window->lift_nv = (UINT32_C(1) << 31) / ticks;
    window->lift = window->lift_nv * ticks + ticks / 2u;
    for (uint32_t i = 0; i < 2u && rates_mhz[i] > 0; i++) {
        window->paces[i].frame = rates_mhz[i] / tick;
        window->paces[i].small_nv = ticks >> 15 ? 0 : UINT32_C(1) << 29;
        for (uint32_t times = 1; times < window->paces[i].frame; times *= 2u) {
            window->paces[i].small_nv /= 2u;
        }
    }
}

pec_status_t pec_window_init(pec_window_t *window, const pec_config_t *config,
                             const pec_buffers_t *buffers) {
    *window = (pec_window_t){.buffers = *buffers};
    pec_status_t status = pec_plan_init(&window->plan, config);
    if (status != PEC_OK) {
        return status;
    }
    if (config->channels > buffers->channel_count ||
        config->channels * PEC_TREND_WORDS(window->plan.samples) > buffers->trend_count ||
        config->channels * window->plan.rows > buffers->product_count) {
        return PEC_ERR_MEMORY;
    }
    for (uint32_t c = 0; c < config->channels; c++) {
        reset_filter(&buffers->channels[c].filters[0]);
        reset_filter(&buffers->channels[c].filters[1]);
    }
    plan_ticks(window);
    return PEC_OK;
}

enum { CLIPPED = 1, LACKING = 2 };

/* A filter's first input, a missing one, or one far from the first. Returns the difference. */
PEC_NEVER_INLINE int32_t unusual_input(pec_filter_t *filter, int32_t input_nv, uint32_t *faults) {
    if (filter->origin_nv == PEC_MISSING) {
        filter->origin_nv = input_nv;
    }
    const int64_t swing_nv = (int64_t)input_nv - filter->origin_nv;
    const int32_t value_nv = pec_limit(swing_nv, PEC_SWING_NV);
    *faults |= input_nv == PEC_MISSING ? LACKING : value_nv != swing_nv ? CLIPPED : 0;
    return value_nv;
}

/* Working from the first input makes it look as if it had always been there, and makes a DC offset
 * change nothing at all. */
PEC_ALWAYS_INLINE int32_t run_filter(const pec_plan_t *plan, pec_filter_t *filter, int32_t input_nv,
                                     uint32_t *faults) {
    /* Where their top six bits differ by at most one, two values are within PEC_SWING_NV. Unless
     * the origin is among the lowest, neither can then be PEC_MISSING. */
    const int32_t origin_nv = filter->origin_nv;
    int32_t value_nv = (int32_t)((uint32_t)input_nv - (uint32_t)origin_nv);
    if ((uint32_t)((input_nv >> 26) - (origin_nv >> 26) + 1) > 2u || origin_nv >> 26 < -30) {
        value_nv = unusual_input(filter, input_nv, faults);
    }
    if (plan->notch_count > 0) {
        value_nv = pec_notch_step(&plan->notches[0], &filter->notches[0], value_nv);
        if (plan->notch_count > 1) {
            value_nv = pec_notch_step(&plan->notches[1], &filter->notches[1], value_nv);
        }
    }
    return value_nv;
}

void pec_window_lead(pec_window_t *window, const int32_t *frame_nv, bool next) {
    for (uint32_t c = 0; c < window->plan.config.channels; c++) {
        pec_filter_t *filter = &window->buffers.channels[c].filters[window->bank ^ next];
        if (frame_nv == NULL || frame_nv[c] == PEC_MISSING) {
            reset_filter(filter);
        } else {
            uint32_t faults = 0;
            (void)run_filter(&window->plan, filter, frame_nv[c], &faults);
        }
    }
}

static uint32_t *trend_of(const pec_window_t *window, uint32_t c) {
    return window->buffers.trends + c * PEC_TREND_WORDS(window->plan.samples);
}

int32_t *pec_window_kept(const pec_window_t *window, uint32_t channel) {
    const pec_plan_t *plan = &window->plan;
    const uint32_t first = plan->config.channels * (plan->rows - plan->kept_rows);
    void *words = channel % 2u ? (void *)(window->buffers.edges + 2u * first)
                               : (void *)(window->buffers.products + first);
    return (int32_t *)words + channel / 2u * plan->samples;
}

PEC_NEVER_INLINE void begin(pec_window_t *window) {
    const pec_buffers_t *buffers = &window->buffers;
    window->samples = window->clipped_frames = 0;
    window->paces[0].room = window->paces[1].room = window->sample_ticks;
    window->flat = window->gap = false;
    for (uint32_t c = 0; c < window->plan.config.channels; c++) {
        pec_channel_t *channel = &buffers->channels[c];
        channel->averages[0] = channel->averages[1] = (pec_average_t){0, 0, 0};
        channel->kept = window->plan.kept_rows > 0 ? pec_window_kept(window, c) : NULL;
        channel->latest_nv = 0;
        channel->lowest_nv = PEC_SWING_NV;
        channel->highest_nv = -PEC_SWING_NV;
        channel->held_nv = PEC_MISSING;
        if (window->plan.lag_rows > 0) {
            uint32_t first = c * window->plan.lag_rows;
            pec_markers_begin(&channel->markers, &window->plan, buffers->products + first,
                              buffers->edges + 2u * first);
        }
    }
    if (window->plan.bands > 0) {
        uint32_t first = window->plan.config.channels * window->plan.lag_rows;
        pec_bands_begin(&window->bands, &window->plan, buffers->products + first,
                        buffers->edges + 2u * first);
    }
}

PEC_NEVER_INLINE void measure_sample(pec_window_t *window, uint32_t c, uint32_t index,
                                     int32_t sample_nv) {
    pec_channel_t *channel = &window->buffers.channels[c];
    uint32_t *word = trend_of(window, c) + index / 32u;
    if (index % 32u == 0) {
        *word = 0;
    }
    if (index == 0) {
        channel->first_nv = sample_nv;
    } else {
        *word |= (uint32_t)(sample_nv >= channel->latest_nv) << index % 32u;
    }
    if (window->plan.lag_rows > 0) {
        pec_markers_push(&channel->markers, &window->plan, index, sample_nv, channel->latest_nv);
    }
    channel->latest_nv = sample_nv;
    channel->lowest_nv = sample_nv < channel->lowest_nv ? sample_nv : channel->lowest_nv;
    channel->highest_nv = sample_nv > channel->highest_nv ? sample_nv : channel->highest_nv;
}

/* A window that is to be detrended is measured only once it is whole. */
static void take_sample(pec_window_t *window, int32_t *kept, uint32_t c, int32_t sample_nv) {
    if (kept != NULL) {
        kept[window->samples] = sample_nv;
    }
    if (!(window->plan.config.features & PEC_DETREND)) {
        measure_sample(window, c, window->samples, sample_nv);
    }
}

/* Adds a frame that lies wholly within the sample, for every channel. */
PEC_NEVER_INLINE void add_frame(pec_channel_t *channel, uint32_t channels, uint32_t which) {
    do {
        pec_average_t *average = &channel->averages[which];
        int32_t frames_nv = average->frames_nv + channel++->value_nv;
        if (((uint32_t)frames_nv + EXCESS_NV) >> 31) {
            average->excess += frames_nv < 0 ? -1 : 1;
            frames_nv += frames_nv < 0 ? EXCESS_NV : -EXCESS_NV;
        }
        average->frames_nv = frames_nv;
    } while (--channels > 0);
}

/* The sample that this frame completes, to the nearest with halves upwards. */
PEC_NEVER_INLINE int32_t any_mean(const pec_window_t *window, const pec_pace_t *pace,
                                  pec_average_t *average, int32_t value_nv) {
    const uint32_t ticks = window->sample_ticks;
    /* In units of 2^27 nV, so that it fits 32 bits: the excess, and a lift above zero. */
    const uint32_t coarse = ticks + 8u * (uint32_t)average->excess * pace->frame;
    uint64_t area = ((uint64_t)(int64_t)(int32_t)coarse << 27) + ticks / 2u;
    pec_add_product(&area, average->first_nv, (int32_t)pace->first);
    pec_add_product(&area, average->frames_nv, (int32_t)pace->frame);
    pec_add_product(&area, value_nv, (int32_t)pace->room);
    average->excess = 0;
    /* The area is below 2^28 samples' ticks, and this guess at its quotient at most one too low. */
    const int32_t top = (int32_t)(area << window->shift >> 24);
    uint32_t mean = (uint32_t)(pec_product(top, window->inverse) >> 31);
    mean += (uint32_t)area - mean * ticks >= ticks;
    return (int32_t)mean - (INT32_C(1) << 27);
}

/* The same, and begins the next. EEG is nearly always small enough to do without a wide product. */
PEC_ALWAYS_INLINE int32_t complete(const pec_window_t *window, const pec_pace_t *pace,
                                   pec_average_t *average, int32_t value_nv) {
    const uint32_t small_nv = pace->small_nv, value = (uint32_t)value_nv;
    const uint32_t first = (uint32_t)average->first_nv, frames = (uint32_t)average->frames_nv;
    uint32_t mean;
    if (((value + small_nv) | (first + small_nv) | (frames + small_nv)) / 2u >= small_nv ||
        average->excess != 0) {
        mean = (uint32_t)any_mean(window, pace, average, value_nv);
        average->first_nv = value_nv;
        average->frames_nv = 0;
        return (int32_t)mean;
    }
    average->first_nv = value_nv;
    average->frames_nv = 0;
    uint32_t area = first * pace->first + frames * pace->frame + value * pace->room + window->lift;
    /* Both guesses are a little low. The first leaves less than 2^18, and the second 12 + ticks. */
    const uint32_t ticks = window->sample_ticks, inverse = window->small_inverse;
    const uint32_t shift = window->small_shift;
    mean = (area >> 16) * inverse >> shift;
    area -= mean * ticks;
    const uint32_t more = (area >> 2) * inverse >> 14 >> shift;
    for (mean += more, area -= more * ticks; area >= ticks; area -= ticks) {
        mean++;
    }
    return (int32_t)(mean - window->lift_nv);
}

/* Filters a frame, and counts it if it was clipped or swung too far. False if it lacks a channel.
 */
PEC_NEVER_INLINE bool filter_frame(pec_window_t *window, const int32_t *frame_nv, bool clipped) {
    pec_channel_t *channel = window->buffers.channels;
    const int32_t *const stop = frame_nv + window->plan.config.channels;
    uint32_t faults = clipped;
    do {
        const int32_t input_nv = *frame_nv++;
        if (input_nv != channel->held_nv) {
            channel->held_nv = input_nv;
            channel->held_frames = 1;
        } else if (2u * ++channel->held_frames >= window->plan.window_frames) {
            window->flat = true;
        }
        pec_filter_t *filter = window->bank ? &channel->filters[1] : &channel->filters[0];
        channel++->value_nv = run_filter(&window->plan, filter, input_nv, &faults);
    } while (frame_nv != stop);
    window->clipped_frames += faults & CLIPPED;
    return faults < LACKING;
}

PEC_NEVER_INLINE void complete_samples(pec_window_t *window) {
    const pec_pace_t *pace = &window->paces[0];
    pec_channel_t *channel = window->buffers.channels;
    for (uint32_t c = 0; c < window->plan.config.channels; c++, channel++) {
        take_sample(window, channel->kept, c,
                    pace->frame == window->sample_ticks
                        ? channel->value_nv
                        : complete(window, pace, &channel->averages[0], channel->value_nv));
    }
    window->samples++;
}

PEC_NEVER_INLINE void complete_band_samples(pec_window_t *window) {
    pec_channel_t *channel = window->buffers.channels;
    uint32_t *input = window->bands.inputs, *const stop = input + window->plan.config.channels;
    do {
        const int32_t mean_nv =
            complete(window, &window->paces[1], &channel->averages[1], channel->value_nv);
        *input++ = pec_bands_input(&window->plan, mean_nv);
        channel++;
    } while (input != stop);
    pec_bands_step(&window->bands, &window->plan);
}

/* Moves one pace on by the filtered frame. */
PEC_ALWAYS_INLINE void decimate(pec_window_t *window, uint32_t which) {
    pec_pace_t *pace = &window->paces[which];
    if (pace->frame < pace->room) {
        add_frame(window->buffers.channels, window->plan.config.channels, which);
    } else {
        (which == 0 ? complete_samples : complete_band_samples)(window);
        pace->first = pace->frame - pace->room;
        pace->room += window->sample_ticks;
    }
    pace->room -= pace->frame;
}

bool pec_window_push(pec_window_t *window, const int32_t *frame_nv, bool clipped) {
    if (window->frames == 0) {
        begin(window);
    }
    if (window->gap || frame_nv == NULL || !filter_frame(window, frame_nv, clipped)) {
        window->gap = true;
    } else {
        decimate(window, 0);
        if (window->paces[1].frame > 0) {
            decimate(window, 1);
        }
    }
    return ++window->frames == window->plan.window_frames;
}

static void finish_channel(pec_window_t *window, uint32_t c, uint32_t *markers) {
    const pec_plan_t *plan = &window->plan;
    pec_channel_t *channel = &window->buffers.channels[c];
    uint32_t *trend = trend_of(window, c);
    pec_marker_values_t values = {0, 0, 0};
    if (window->gap) {
        for (uint32_t word = 0; word < PEC_TREND_WORDS(plan->samples); word++) {
            trend[word] = 0;
        }
    } else {
        int32_t *const kept = plan->config.features & PEC_DETREND ? channel->kept : NULL;
        if (kept != NULL) {
            pec_detrend(kept, plan->samples);
            for (uint32_t t = 0; t < plan->samples; t++) {
                measure_sample(window, c, t, kept[t]);
            }
        }
        /* The first sample is compared with the last. */
        trend[0] |= channel->first_nv >= channel->latest_nv;
        window->flat |= channel->highest_nv - channel->lowest_nv < FLAT_SPAN_NV;
        if (plan->lag_rows > 0) {
            values = pec_markers_finish(&channel->markers, plan, channel->lowest_nv,
                                        channel->highest_nv);
        } else if (plan->lags > 0) {
            uint32_t *scratch = (uint32_t *)pec_window_kept(window, plan->config.channels);
            values = pec_markers_of(plan, kept, scratch, channel->lowest_nv, channel->highest_nv);
        }
    }
    if (plan->lags > 0) {
        markers[c] = values.line_length;
        markers[plan->config.channels + c] = values.deviation;
        markers[2u * plan->config.channels + c] = values.acf_width_us;
    }
    reset_filter(&channel->filters[window->bank]);
}

static void finish_bands(const pec_window_t *window, uint32_t *features) {
    const uint32_t channels = window->plan.config.channels;
    if (window->gap) {
        for (uint32_t i = 0; i < window->plan.bands * (channels * (channels + 1u) / 2u); i++) {
            features[i] = 0;
        }
    } else {
        pec_bands_finish(&window->bands, &window->plan, features);
    }
}

pec_quality_t pec_window_finish(pec_window_t *window, uint32_t *markers) {
    for (uint32_t c = 0; c < window->plan.config.channels; c++) {
        finish_channel(window, c, markers);
    }
    if (window->plan.bands > 0) {
        finish_bands(window,
                     markers + (window->plan.lags > 0 ? 3u * window->plan.config.channels : 0));
    }
    window->bank ^= 1u;
    window->frames = 0;
    if (window->gap) {
        return PEC_QUALITY_GAP;
    }
    if (window->clipped_frames >= (window->plan.window_frames + 31u) / 32u) {
        return PEC_QUALITY_CLIPPED;
    }
    return window->flat ? PEC_QUALITY_FLAT : PEC_QUALITY_OK;
}
