#include "pec_run.h"

#include <string.h>

#include "pec_clips.h"

#define LATE_RECORD_MS 5000u
/* As SzCORE counts events. */
#define ONE_DETECTION_MS 90000u
/* An alarm of one window must still be noticed. */
#define SHOW_DETECTION_MS 30000u

void pec_run_show(pec_device_t *device) {
    pec_show_t state = device->uptime_ms > device->stale_ms ? PEC_SHOW_UNKNOWN : device->verdict;
    if (device->uptime_ms < device->held_ms) {
        state = PEC_SHOW_WARNING;
    }
#if PEC_MODELS > 1
    if (device->uptime_ms < device->detection.shown_ms) {
        state = PEC_SHOW_DETECTION;
    }
#endif
    if (state != device->shown) {
        device->shown = state;
        device->board->show(state);
    }
}

void pec_run_note(pec_device_t *device, pec_from_t kind, uint64_t into_run_ms, uint32_t value) {
    const pec_context_t *context = &device->ring.context;
    const pec_note_t note = {into_run_ms, context->from == PEC_FROM_FEED ? context->start_ms : 0,
                             value};
    device->noted_ms =
        device->uptime_ms > device->noted_ms ? device->uptime_ms : device->noted_ms + 1u;
    device->news++;
    pec_ring_note(&device->ring, device->board, kind, device->noted_ms, &note);
}

#if PEC_MODELS > 1
static void end_detection(pec_device_t *device) {
    pec_detection_t *detection = &device->detection;
    if (detection->length_ms > 0) {
        pec_run_note(device, PEC_FROM_DETECTION_END, detection->began_ms, detection->length_ms);
    }
    detection->length_ms = 0;
    detection->alarming = false;
}
#endif

void pec_run_end(pec_device_t *device) {
#if PEC_MODELS > 1
    end_detection(device);
    device->detection.watching_ms = 0;
#endif
    if (pec_clips_of(device) != NULL) {
        pec_clips_follow(device, NULL);
    }
}

void pec_run_close_link(pec_device_t *device) {
    if (device->link == PEC_FROM_FEED) {
        pec_run_end(device);
    }
    device->link = PEC_FROM_NOWHERE;
}

void pec_run_begin(pec_device_t *device, pec_from_t from, const pec_pipeline_t *pipeline,
                   int64_t start_ms) {
    pec_ring_t *ring = &device->ring;
    pec_run_end(device);
    if (pec_clips_of(device) != NULL) {
        pec_clips_follow(device, pipeline);
    }
    if (ring->context.model != device->slots.image->id && device->latest.vote < 0) {
        device->latest.margin = 0.0; /* its electrodes are those of another model's channels */
    }
    ring->context.run = ring->context.sequence;
    ring->context.model = device->slots.image->id;
    ring->context.start_ms = start_ms;
    ring->context.from = from;
    ring->context.config =
        (pipeline != NULL ? pipeline->streams[0].model : device->slots.image->model)->config;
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

/* Short of the quorum of pec_risk_push no warning can begin, so its absence says nothing. */
static bool has_quorum(const pec_stream_t *stream) {
    return 2u * stream->record.usable > stream->model->rule.votes;
}

static void judge(pec_device_t *device, const pec_stream_t *stream) {
    /* Without input, a warning still runs its course, and no risk stays on show as low. */
    const bool warning = stream->record.warning;
    uint64_t period_ms = stream->model->config.period_ms;
    device->warning_ms = device->uptime_ms + stream->risk.warning_periods * period_ms;
    device->stale_ms = device->warning_ms + (warning ? period_ms : 2u * period_ms) + LATE_RECORD_MS;
    pec_show_t quiet = has_quorum(stream) ? PEC_SHOW_CALM : PEC_SHOW_UNKNOWN;
    device->verdict = warning ? PEC_SHOW_WARNING : quiet;
    pec_run_show(device);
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
    if (PEC_MODELS == 1 || stream->model->margin != NULL) {
        judge(device, stream);
    }
    pec_ring_append(&device->ring, device->board, &device->latest, record->features,
                    record->feature_count);
}

#if PEC_MODELS > 1
static void take_alarm(pec_device_t *device, const pec_stream_t *stream, uint64_t start_ms) {
    pec_detection_t *detection = &device->detection;
    const bool news = detection->length_ms == 0;
    detection->began_ms = news ? start_ms : detection->began_ms;
    detection->length_ms =
        (uint32_t)(start_ms - detection->began_ms) + stream->model->config.period_ms;
    if (news) {
        pec_run_note(device, PEC_FROM_DETECTION, start_ms, detection->length_ms);
    }
    /* A later alarm of one detection may be the seizure, and the first a false one. */
    if (!detection->alarming && pec_clips_of(device) != NULL) {
        pec_clips_keep(device, PEC_FROM_DETECTION, news);
    }
}

static void detect(pec_device_t *device, const pec_stream_t *stream) {
    pec_detection_t *detection = &device->detection;
    const uint64_t period_ms = stream->model->config.period_ms;
    /* A window's verdict holds for a period from its end, as in `detect`. */
    const uint64_t start_ms = stream->record.number * period_ms + stream->model->config.window_ms;
    const bool alarm = stream->record.warning;
    detection->watching_ms =
        has_quorum(stream) ? device->uptime_ms + 2u * period_ms + LATE_RECORD_MS : 0;
    detection->shown_ms = alarm ? device->uptime_ms + SHOW_DETECTION_MS : detection->shown_ms;
    if (device->slots.image->model->margin == NULL) {
        /* Without a forecaster, calm says that the detector watches and sees nothing. */
        device->verdict = has_quorum(stream) ? PEC_SHOW_CALM : PEC_SHOW_UNKNOWN;
        device->stale_ms = detection->watching_ms;
    }
    pec_run_show(device);
    if (alarm) {
        take_alarm(device, stream, start_ms);
    } else if (start_ms + period_ms - detection->began_ms >=
               detection->length_ms + ONE_DETECTION_MS) {
        end_detection(device);
    }
    detection->alarming = alarm;
}
#endif

void pec_run_take(pec_device_t *device, const pec_pipeline_t *pipeline, uint64_t leads_off) {
    if (pec_clips_of(device) != NULL) {
        pec_clips_take(device);
    }
    if (pipeline->streams[0].ready) {
        log_record(device, &pipeline->streams[0], leads_off);
    }
#if PEC_MODELS > 1
    if (pipeline->count > 1 && pipeline->streams[1].ready) {
        detect(device, &pipeline->streams[1]);
    }
#endif
}

void pec_run_mark(pec_device_t *device) {
    const pec_clips_t *clips = pec_clips_of(device);
    const pec_pipeline_t *pipeline = clips != NULL ? clips->pipeline : NULL;
    uint64_t into_run_ms = pec_run_length_ms(device);
    if (pipeline != NULL && pec_pipeline_count(pipeline) > 1) {
        /* Beside a detector frames never pause, so they tell the time as a clip does. */
        into_run_ms =
            pipeline->streams[0].position * 1000000u / device->ring.context.config.input_rate_mhz;
    }
    device->marks++;
#if PEC_MODELS > 1
    device->seizure_ms = (int64_t)device->uptime_ms;
    device->has_seizure = true;
    if (device->link == PEC_FROM_FEED && device->ring.context.from == PEC_FROM_FEED) {
        /* A recording has a time of its own, which counts from its frame 0. */
        pec_pipeline_t *fed = &device->feed.pipeline;
        fed->times.seizure = true;
        fed->times.since_ms = -(int64_t)(fed->streams[0].position * 1000000u /
                                         device->ring.context.config.input_rate_mhz);
    }
#endif
    pec_run_note(device, PEC_FROM_BUTTON, into_run_ms, 0);
    if (pipeline != NULL) {
        pec_clips_keep(device, PEC_FROM_BUTTON, true);
    }
}

#if PEC_MODELS > 1
void pec_run_tell_times(const pec_device_t *device, pec_pipeline_t *pipeline) {
    if (pipeline->streams[0].model->with_diary != NULL) {
        const int64_t clock_ms = device->ring.context.clock_ms;
        pipeline->times = (pec_times_t){
            .frame = pipeline->streams[0].position,
            .clock_ms = (int64_t)((uint64_t)clock_ms + device->uptime_ms),
            .since_ms = (int64_t)(device->uptime_ms - (uint64_t)device->seizure_ms),
            .clock = clock_ms != 0 ? PEC_CLOCK_UNIX : PEC_CLOCK_NONE,
            .seizure = device->has_seizure,
        };
    }
}
#endif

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
#if PEC_MODELS > 1
    if (!device->has_seizure) {
        uint64_t ago_ms = pec_history_since_mark_ms(&device->ring, device->board, now_ms);
        device->has_seizure = ago_ms < PEC_DIARY_MEMORY_MS;
        device->seizure_ms = (int64_t)(device->uptime_ms - ago_ms);
    }
#endif
    uint64_t left_ms = pec_history_warning_ms(&device->ring, device->board, now_ms);
    if (left_ms > 0 && device->uptime_ms + left_ms > device->held_ms) {
        device->held_ms = device->uptime_ms + left_ms;
        pec_run_show(device);
    }
}
