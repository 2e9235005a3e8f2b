#include "pec_window.h"

#include <stddef.h>

#include "pec_wide.h"

#define FLAT_SPAN_NV 200

static void reset_filter(pec_filter_t *filter) {
    *filter = (pec_filter_t){.origin_nv = PEC_MISSING};
}

/* On a common time axis a frame is rate_mhz long and a sample input_rate_mhz, so the share of a
 * frame in a sample is an integer for any ratio of rates. A power of two makes these ticks. */
static void plan_ticks(pec_window_t *window) {
    const uint32_t input_rate_mhz = window->plan.config.input_rate_mhz;
    uint32_t shift = 0;
    while (input_rate_mhz << shift >> 25 == 0) {
        shift++;
    }
    window->sample_ticks = input_rate_mhz << shift;
    window->inverse = (int32_t)(((UINT64_C(1) << 55) - 1u) / window->sample_ticks);
    window->empty_area =
        (uint64_t)window->sample_ticks * PEC_SWING_NV + (input_rate_mhz / 2u << shift);
    window->pace.frame = window->plan.config.rate_mhz << shift;
    window->band_pace.frame = window->plan.band_rate_mhz << shift;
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

/* Working from the first input makes it look as if it had always been there, and makes a DC offset
 * change nothing at all. */
PEC_NEVER_INLINE int32_t run_filter(const pec_plan_t *plan, pec_filter_t *filter, int32_t input_nv,
                                    bool *clipped) {
    if (filter->origin_nv == PEC_MISSING) {
        filter->origin_nv = input_nv;
    }
    const bool below = input_nv < filter->origin_nv;
    const uint32_t input = (uint32_t)input_nv, origin = (uint32_t)filter->origin_nv;
    uint32_t swing_nv = below ? origin - input : input - origin;
    if (swing_nv > PEC_SWING_NV) {
        swing_nv = PEC_SWING_NV;
        *clipped = true;
    }
    int32_t value_nv = below ? -(int32_t)swing_nv : (int32_t)swing_nv;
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
            bool clipped = false;
            (void)run_filter(&window->plan, filter, frame_nv[c], &clipped);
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
    window->pace.room = window->band_pace.room = window->sample_ticks;
    window->flat = window->gap = false;
    for (uint32_t c = 0; c < window->plan.config.channels; c++) {
        pec_channel_t *channel = &buffers->channels[c];
        channel->average = channel->band_average = (pec_average_t){window->empty_area, 0};
        channel->latest_nv = 0;
        channel->lowest_nv = PEC_SWING_NV;
        channel->highest_nv = -PEC_SWING_NV;
        channel->held_nv = PEC_MISSING;
        uint32_t first = c * window->plan.lags;
        pec_markers_begin(&channel->markers, &window->plan, buffers->products + first,
                          buffers->edges + 2u * first);
    }
    if (window->plan.bands > 0) {
        uint32_t first = window->plan.config.channels * window->plan.lags;
        pec_bands_begin(&window->bands, &window->plan, buffers->products + first,
                        buffers->edges + 2u * first);
    }
}

static void take_sample(pec_window_t *window, pec_channel_t *channel, uint32_t c,
                        int32_t sample_nv) {
    uint32_t index = window->samples;
    uint32_t *word = trend_of(window, c) + index / 32u;
    if (index % 32u == 0) {
        *word = 0;
    }
    if (index == 0) {
        channel->first_nv = sample_nv;
    } else {
        *word |= (uint32_t)(sample_nv >= channel->latest_nv) << index % 32u;
    }
    if (window->plan.lags > 0) {
        pec_markers_push(&channel->markers, &window->plan, index, sample_nv, channel->latest_nv);
    }
    if (window->plan.kept_rows > 0) {
        pec_window_kept(window, c)[index] = sample_nv;
    }
    channel->latest_nv = sample_nv;
    channel->lowest_nv = sample_nv < channel->lowest_nv ? sample_nv : channel->lowest_nv;
    channel->highest_nv = sample_nv > channel->highest_nv ? sample_nv : channel->highest_nv;
}

/* Adds a frame that lies wholly within the sample. */
PEC_ALWAYS_INLINE void add_frame(const pec_pace_t *pace, pec_average_t *average, int32_t value_nv) {
    average->frames_nv += value_nv;
    if (((uint32_t)average->frames_nv + (UINT32_C(1) << 30)) >> 31) {
        pec_add_product(&average->area, average->frames_nv, (int32_t)pace->frame);
        average->frames_nv = 0;
    }
}

/* Adds a frame that completes a sample. Returns that, and begins the next with the frame's rest. */
PEC_NEVER_INLINE int32_t complete(const pec_window_t *window, const pec_pace_t *pace,
                                  pec_average_t *average, int32_t value_nv) {
    uint64_t area =
        average->area + (uint64_t)pec_product(average->frames_nv + value_nv, (int32_t)pace->frame);
    const uint64_t rest = (uint64_t)pec_product(value_nv, (int32_t)(pace->frame - pace->room));
    area -= rest;
    average->area = window->empty_area + rest;
    average->frames_nv = 0;
    /* The area is below 2^28 samples' ticks, and this guess at its quotient at most one too low. */
    uint32_t mean = (uint32_t)(pec_product((int32_t)(area >> 24), window->inverse) >> 31);
    mean += (uint32_t)area - mean * window->sample_ticks >= window->sample_ticks;
    return (int32_t)mean - PEC_SWING_NV;
}

/* Moves on by a frame. Returns true if that completed a sample. */
PEC_ALWAYS_INLINE bool advance(pec_pace_t *pace, uint32_t sample_ticks) {
    const bool completes = pace->frame >= pace->room;
    pace->room += (completes ? sample_ticks : 0) - pace->frame;
    return completes;
}

PEC_NEVER_INLINE void decimate_for_bands(pec_window_t *window, pec_channel_t *channel, uint32_t c,
                                         int32_t value_nv) {
    const pec_pace_t *pace = &window->band_pace;
    if (pace->frame < pace->room) {
        add_frame(pace, &channel->band_average, value_nv);
    } else {
        pec_bands_put(&window->bands, &window->plan, c,
                      complete(window, pace, &channel->band_average, value_nv));
    }
}

static void decimate(pec_window_t *window, const int32_t *frame_nv, bool clipped) {
    const pec_pace_t *pace = &window->pace;
    pec_channel_t *channel = window->buffers.channels;
    for (uint32_t c = 0; c < window->plan.config.channels; c++, channel++) {
        if (frame_nv[c] != channel->held_nv) {
            channel->held_nv = frame_nv[c];
            channel->held_frames = 1;
        } else if (2u * ++channel->held_frames >= window->plan.window_frames) {
            window->flat = true;
        }
        pec_filter_t *filter = &channel->filters[window->bank];
        const int32_t value_nv = run_filter(&window->plan, filter, frame_nv[c], &clipped);
        if (pace->frame < pace->room) {
            add_frame(pace, &channel->average, value_nv);
        } else if (pace->frame == window->sample_ticks) {
            take_sample(window, channel, c, value_nv);
        } else {
            take_sample(window, channel, c, complete(window, pace, &channel->average, value_nv));
        }
        if (window->band_pace.frame > 0) {
            decimate_for_bands(window, channel, c, value_nv);
        }
    }
    if (advance(&window->band_pace, window->sample_ticks)) {
        pec_bands_step(&window->bands, &window->plan);
    }
    window->samples += advance(&window->pace, window->sample_ticks);
    window->clipped_frames += clipped;
}

/* Whether a frame lacks a channel. */
static bool has_gap(const int32_t *frame_nv, uint32_t channels) {
    if (frame_nv == NULL) {
        return true;
    }
    while (frame_nv[--channels] != PEC_MISSING) {
        if (channels == 0) {
            return false;
        }
    }
    return true;
}

bool pec_window_push(pec_window_t *window, const int32_t *frame_nv, bool clipped) {
    if (window->frames == 0) {
        begin(window);
    }
    if (has_gap(frame_nv, window->plan.config.channels)) {
        window->gap = true;
    }
    if (!window->gap) {
        decimate(window, frame_nv, clipped);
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
        /* The first sample is compared with the last. */
        trend[0] |= channel->first_nv >= channel->latest_nv;
        window->flat |= channel->highest_nv - channel->lowest_nv < FLAT_SPAN_NV;
        if (plan->lags > 0) {
            values = pec_markers_finish(&channel->markers, plan, channel->lowest_nv,
                                        channel->highest_nv);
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
