#include "pec_run.h"

#include <string.h>

#include "pec_history.h"

#define LATE_RECORD_MS 5000u

void pec_run_show(pec_device_t *device) {
    pec_show_t state = device->uptime_ms > device->stale_ms ? PEC_SHOW_UNKNOWN : device->verdict;
    if (device->uptime_ms < device->held_ms) {
        state = PEC_SHOW_WARNING;
    }
    if (state != device->shown) {
        device->shown = state;
        device->board->show(state);
    }
}

void pec_run_begin(pec_device_t *device, pec_from_t from, const pec_config_t *config,
                   int64_t start_ms) {
    pec_ring_t *ring = &device->ring;
    if (ring->context.model != device->slots.image->id && device->latest.vote < 0) {
        device->latest.margin = 0.0; /* its electrodes are those of another model's channels */
    }
    ring->context.run = ring->context.sequence;
    ring->context.model = device->slots.image->id;
    ring->context.start_ms = start_ms;
    ring->context.from = from;
    ring->context.config = *config;
    ring->channels = device->slots.image->channels;
    ring->channels_bytes = device->slots.image->channels_bytes;
    ring->changed = true;
    /* The new run knows nothing of the risk yet, so it cannot call a warning off. */
    if (device->warning_ms > device->held_ms) {
        device->held_ms = device->warning_ms;
    }
    device->verdict = PEC_SHOW_UNKNOWN;
    pec_run_show(device);
}

pec_summary_t pec_run_summary(const pec_device_t *device, const pec_stream_t *stream) {
    const pec_record_t *record = &stream->record;
    return (pec_summary_t){
        .number = record->number,
        .uptime_ms = device->uptime_ms,
        .margin = record->margin,
        .quality = (uint8_t)record->quality,
        .vote = (int8_t)record->vote,
        .yes = record->yes,
        .usable = record->usable,
        .warning_periods = stream->risk.warning_periods,
    };
}

static void log_record(pec_device_t *device, const pec_stream_t *stream, uint64_t leads_off) {
    const pec_record_t *record = &stream->record;
    device->latest = pec_run_summary(device, stream);
    if (leads_off != 0) {
        /* Every release's tools know these two qualities, and read no margin without a vote. */
        bool gap = record->quality == PEC_QUALITY_GAP;
        device->latest.quality = gap ? PEC_QUALITY_GAP : PEC_QUALITY_CLIPPED;
        memcpy(&device->latest.margin, &leads_off, sizeof leads_off);
    }
    device->has_latest = true;
    /* Without input, a warning still runs its course, and no risk stays on show as low. */
    uint64_t period_ms = stream->model->config.period_ms;
    device->warning_ms = device->uptime_ms + stream->risk.warning_periods * period_ms;
    device->stale_ms =
        device->warning_ms + (record->warning ? period_ms : 2u * period_ms) + LATE_RECORD_MS;
    /* Short of the quorum of pec_risk_push no warning can begin, so its absence says nothing. */
    bool quorum = 2u * record->usable > stream->model->rule.votes;
    pec_show_t quiet = quorum ? PEC_SHOW_CALM : PEC_SHOW_UNKNOWN;
    device->verdict = record->warning ? PEC_SHOW_WARNING : quiet;
    pec_run_show(device);
    pec_ring_append(&device->ring, device->board, &device->latest, record->features,
                    record->feature_count);
}

void pec_run_take(pec_device_t *device, const pec_pipeline_t *pipeline, uint64_t leads_off) {
    if (pipeline->streams[0].ready) {
        log_record(device, &pipeline->streams[0], leads_off);
    }
}

uint64_t pec_run_length_ms(const pec_device_t *device) {
    const pec_context_t *context = &device->ring.context;
    uint64_t since_ms = device->uptime_ms - device->latest.uptime_ms;
    if (!device->has_latest || context->sequence == context->run) {
        return 0;
    }
    return device->latest.number * context->config.period_ms + context->config.window_ms + since_ms;
}

void pec_run_recall(pec_device_t *device, int64_t now_ms) {
    if (device->recalled || now_ms <= 0) {
        return;
    }
    device->recalled = true;
    uint64_t left_ms = pec_history_warning_ms(&device->ring, device->board, now_ms);
    if (left_ms > 0 && device->uptime_ms + left_ms > device->held_ms) {
        device->held_ms = device->uptime_ms + left_ms;
        pec_run_show(device);
    }
}
