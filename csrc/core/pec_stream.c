#include "pec_stream.h"

#include "pec_exact.h"
#include "pec_inline.h"

pec_status_t pec_stream_init(pec_stream_t *stream, const pec_model_t *model,
                             const pec_memory_t *memory) {
    *stream = (pec_stream_t){.model = model, .memory = memory};
    pec_status_t status = pec_window_init(&stream->window, &model->config, &memory->buffers);
    if (status != PEC_OK) {
        return status;
    }
    if (model->config.period_ms < model->config.window_ms) {
        return PEC_ERR_PERIOD;
    }
    if (!pec_rule_valid(&model->rule)) {
        return PEC_ERR_RULE;
    }
    if (pec_config_kernel_features(&model->config) > 0 && model->kernel_sets == NULL) {
        return PEC_ERR_FLAGS;
    }
    if (model->guarded != NULL && memory->offsets == NULL) {
        return PEC_ERR_MEMORY;
    }
    stream->baseline.offsets = memory->offsets;
    stream->next_start = pec_plan_start(&stream->window.plan, 1);
    return PEC_OK;
}

bool pec_stream_holds(const pec_memory_t *memory, const pec_model_t *model,
                      const pec_plan_t *plan) {
    return plan->feature_count <= memory->feature_count &&
           model->state_bytes <= memory->feature_count * sizeof *memory->offsets &&
           (model->guarded == NULL || memory->offsets != NULL);
}

pec_status_t pec_stream_open(pec_stream_t *stream, const pec_model_t *model,
                             const pec_memory_t *memory) {
    pec_status_t status = pec_stream_init(stream, model, memory);
    return status != PEC_OK || pec_stream_holds(memory, model, &stream->window.plan)
               ? status
               : PEC_ERR_MEMORY;
}

static void run_kernels(const pec_stream_t *stream, bool gap) {
    const pec_window_t *window = &stream->window;
    const pec_plan_t *plan = &window->plan;
    const uint32_t channels = plan->config.channels;
    int32_t *const end = (int32_t *)stream->memory->features + plan->feature_count;
    int32_t *at = end - channels * pec_config_kernel_features(&plan->config);
    while (gap && at < end) {
        *at++ = 0;
    }
    for (const pec_kernel_set_t *set = stream->model->kernel_sets; at < end; set++) {
        for (uint32_t c = 0; c < channels; c++, at += set->width) {
            set->kernel(plan, pec_window_kept(window, c), pec_window_kept(window, channels), at);
        }
    }
}

static pec_quality_t measure(pec_stream_t *stream) {
    const pec_plan_t *plan = &stream->window.plan;
    const pec_memory_t *memory = stream->memory;
    uint32_t channels = plan->config.features & PEC_FEATURES_PEC ? plan->config.channels : 0;
    /* The AWC comes last, because it may overwrite the sums and the samples of the others. */
    pec_quality_t quality =
        pec_window_finish(&stream->window, memory->features + channels * channels);
    run_kernels(stream, quality == PEC_QUALITY_GAP);
    uint32_t words = PEC_TREND_WORDS(plan->samples);
    const uint32_t *trends = memory->buffers.trends;
    for (uint32_t a = 0; a < channels; a++) {
        for (uint32_t b = 0; b < channels; b++) {
            memory->features[a * channels + b] =
                quality == PEC_QUALITY_GAP ? 0
                                           : pec_awc_pair(memory->awc, trends + a * words,
                                                          trends + b * words, plan->samples);
        }
    }
    return quality;
}

static void vote(pec_stream_t *stream, pec_record_t *record) {
    const pec_model_t *model = stream->model;
    if (model->guarded == NULL) {
        record->margin = model->margin(record->features);
    } else if (!model->guarded(record->features, &stream->baseline, record->number,
                               &record->margin)) {
        record->quality = PEC_QUALITY_ARTEFACT;
        return;
    }
    if (model->with_diary != NULL) {
        record->margin =
            model->with_diary(&model->config, stream->times, record->number, record->margin);
    }
    record->vote = pec_less(0.0, record->margin) ? PEC_VOTE_YES : PEC_VOTE_NO;
}

PEC_NEVER_INLINE void complete(pec_stream_t *stream) {
    pec_record_t *record = &stream->record;
    record->number = stream->number;
    record->features = stream->memory->features;
    record->feature_count = stream->window.plan.feature_count;
    record->quality = measure(stream);
    record->margin = 0.0;
    record->vote = PEC_VOTE_NONE;
    if (record->quality == PEC_QUALITY_OK && stream->model->margin != NULL) {
        vote(stream, record);
    }
    pec_risk_push(&stream->risk, &stream->model->rule, record->vote);
    record->yes = stream->risk.yes;
    record->usable = stream->risk.usable;
    record->warning = stream->risk.warning_periods > 0;
    stream->ready = true;

    stream->number++;
    stream->start = stream->next_start;
    stream->next_start = pec_plan_start(&stream->window.plan, stream->number + 1u);
}

/* The frames until one that is at most two periods ahead or a window behind, so within 2^30. */
PEC_ALWAYS_INLINE int32_t until(const pec_stream_t *stream, uint64_t frame) {
    return (int32_t)((uint32_t)frame - (uint32_t)stream->position);
}

/* The same, until the lead of a window that starts there. */
PEC_ALWAYS_INLINE int32_t until_lead(const pec_stream_t *stream, uint64_t start) {
    return until(stream, start) - (int32_t)stream->window.plan.lead_frames;
}

/* Gives a frame to the current window. Returns true if that fills it. */
PEC_ALWAYS_INLINE bool offer(pec_stream_t *stream, const int32_t *frame_nv, bool clipped) {
    if (until(stream, stream->start) <= 0) {
        return pec_window_push(&stream->window, frame_nv, clipped);
    }
    if (until_lead(stream, stream->start) <= 0) {
        pec_window_lead(&stream->window, frame_nv, false);
    }
    return false;
}

PEC_ALWAYS_INLINE void step(pec_stream_t *stream, const int32_t *frame_nv, bool clipped) {
    /* A window's last frame may lie in the next one's lead, or even be its first. */
    while (offer(stream, frame_nv, clipped)) {
        complete(stream);
    }
    if (until_lead(stream, stream->next_start) <= 0) {
        pec_window_lead(&stream->window, frame_nv, true);
    }
    stream->position++;
}

PEC_NEVER_INLINE size_t push_one(pec_stream_t *stream, const int32_t *frame_nv,
                                 const bool *clipped) {
    step(stream, frame_nv, clipped != NULL && *clipped);
    return 1;
}

PEC_NEVER_INLINE size_t push_many(pec_stream_t *stream, const int32_t *frames_nv,
                                  const bool *clipped, size_t count) {
    size_t channels = stream->window.plan.config.channels, taken = 0;
    const int32_t idle = until_lead(stream, stream->start);
    if (idle > 0) {
        taken = (uint32_t)idle < count ? (size_t)idle : count;
        stream->position += taken;
    }
    while (taken < count && !stream->ready) {
        taken += push_one(stream, frames_nv != NULL ? frames_nv + taken * channels : NULL,
                          clipped != NULL ? clipped + taken : NULL);
    }
    return taken;
}

size_t pec_stream_push(pec_stream_t *stream, const int32_t *frames_nv, const bool *clipped,
                       size_t count) {
    stream->ready = false;
    return count == 1 ? push_one(stream, frames_nv, clipped)
                      : push_many(stream, frames_nv, clipped, count);
}

const pec_record_t *pec_stream_take(pec_stream_t *stream) {
    bool ready = stream->ready;
    stream->ready = false;
    return ready ? &stream->record : NULL;
}

uint64_t pec_stream_idle(const pec_stream_t *stream) {
    const int32_t idle = until_lead(stream, stream->start);
    return idle > 0 ? (uint32_t)idle : 0;
}
