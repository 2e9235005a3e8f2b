/* The device's state, and the run of records that it logs and shows, whoever supplies the input. */
#ifndef PEC_RUN_H
#define PEC_RUN_H

#include "pec_protocol.h"
#include "pec_slots.h"
#ifdef PEC_KEYED
#include "pec_lock.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The detector's alarms. Those less than 90 s apart are one detection. */
typedef struct {
    uint64_t began_ms;    /* into the run */
    uint64_t shown_ms;    /* the uptime until which the outputs show it */
    uint64_t watching_ms; /* and until which the detector's last window says anything */
    uint32_t length_ms;   /* to the end of its latest alarm; 0 between detections */
    bool alarming;        /* in the last window */
} pec_detection_t;

typedef struct {
    const pec_board_t *board;
    pec_slots_t slots;
    pec_ring_t ring;
    pec_feed_t feed;
    pec_summary_t latest; /* of the live records */
    uint64_t uptime_ms;
    uint64_t stale_ms;   /* when `latest` no longer says anything about the present */
    uint64_t warning_ms; /* when the warning of `latest` will have run its course */
    uint64_t held_ms;    /* the same for the warnings of earlier runs and boots */
    uint64_t heard_ms;   /* when samples last came over the link */
    uint64_t pressed_ms; /* when the button was last down */
    uint64_t noted_ms;   /* the uptime of the last note, which no other shares */
#if PEC_MODELS > 1
    pec_detection_t detection;
    int64_t seizure_ms; /* the uptime of the latest mark, which is below 0 for an earlier boot's */
    bool has_seizure;
#endif
    uint32_t marks, news; /* of this boot */
    uint32_t hours;       /* of uptime, at which the battery is next noted */
    uint32_t ticks_ms;
    pec_from_t link;    /* what the link's samples are, if any */
    pec_show_t verdict; /* of this run alone */
    pec_show_t shown;
    bool has_latest;
    bool recalled; /* the warnings of earlier boots */
    pec_frame_t frame;
    pec_message_t message;
#ifdef PEC_KEYED
    pec_lock_t lock;
#endif
} pec_device_t;

/* Brings the board's outputs up to date. */
void pec_run_show(pec_device_t *device);

/* Ends the run, and begins one of the active image on a pipeline that has been opened for it, or
 * with NULL on no input. `start_ms` is a feed's local time at its frame 0. */
void pec_run_begin(pec_device_t *device, pec_from_t from, const pec_pipeline_t *pipeline,
                   int64_t start_ms);

/* Completes the run's detection and clip, as no more frames will come. */
void pec_run_end(pec_device_t *device);

/* Ends the stream on the link, if there is one. */
void pec_run_close_link(pec_device_t *device);

/* A stream's last record, as the log and the link carry it. */
pec_summary_t pec_run_summary(const pec_device_t *device, const pec_stream_t *stream);

/* Call after each step of the run's pipeline. It logs, shows and keeps what is new. `leads_off` is
 * from pec_leads_off for the first model, or 0. */
void pec_run_take(pec_device_t *device, const pec_pipeline_t *pipeline, uint64_t leads_off);

/* Adds a note to the log. */
void pec_run_note(pec_device_t *device, pec_from_t kind, uint64_t into_run_ms, uint32_t value);

/* Notes a press of the button, and keeps the EEG around it. */
void pec_run_mark(pec_device_t *device);

#if PEC_MODELS > 1
/* Tells a pipeline that runs in real time the device's clock and its latest mark. */
void pec_run_tell_times(const pec_device_t *device, pec_pipeline_t *pipeline);
#endif

/* The time since the run began; 0 until it has a record. */
uint64_t pec_run_length_ms(const pec_device_t *device);

/* Shows what is left at this Unix time of the warnings of earlier boots, once in a boot.
 * It also takes up their latest mark. */
void pec_run_recall(pec_device_t *device, int64_t now_ms);

#ifdef __cplusplus
}
#endif

#endif
