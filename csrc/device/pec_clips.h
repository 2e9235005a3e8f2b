/* Clips: the EEG around each detection and each press of the button, kept in the flash that neither
 * code nor the log needs.
 *
 * A clip is a number of pages in any places. It exists for as long as its first page does, so one
 * erase gives it up whole. Nothing is written twice. docs/device-formats.md has the format. */
#ifndef PEC_CLIPS_H
#define PEC_CLIPS_H

#include "pec_recorder.h"
#include "pec_run.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PEC_CLIP_BEFORE_MS 60000u
#define PEC_CLIP_AFTER_MS 62000u /* an EDF file ends with a whole record, which may cost 2 s */

/* A board that keeps clips has one of these. */
typedef struct pec_clips {
    const pec_pipeline_t *pipeline; /* of the run that is being recorded; NULL for none */
    uint64_t began, until;          /* the open clip's first cause and its end, in frames */
    uint64_t stored_at;             /* the position at which a block was last stored */
    uint32_t stored;                /* the recorder's next block for the open clip */
    uint32_t number;                /* of the newest clip; they count from 1 */
    uint32_t first, place;          /* of the open clip's first page, and of the newest page */
    uint32_t parts, used;           /* the open clip's pages, and the bytes in the last */
    uint32_t image_pages[2];        /* that each slot's image takes */
    bool open;
    pec_recorder_t recorder;
} pec_clips_t;

/* The board's, or NULL. Where the build has none, the compiler drops all that depends on this. */
static inline pec_clips_t *pec_clips_of(const pec_device_t *device) {
    return PEC_CLIP_BLOCKS > 0 ? device->board->clips : NULL;
}

/* All that follow are only for a device that has clips. This one writes nothing. */
void pec_clips_init(const pec_device_t *device);

/* Completes any open clip, and from now on records this pipeline's last model's channels. */
void pec_clips_follow(pec_device_t *device, const pec_pipeline_t *pipeline);

/* Call after each step of that pipeline. It stores a block at most, unless the clip ends. */
void pec_clips_take(pec_device_t *device);

/* Keeps the EEG around the present frame, in the open clip if there is
 * one. A cause that is not `news` is written down only if it begins a clip. */
void pec_clips_keep(pec_device_t *device, pec_from_t cause, bool news);

/* A page of a slot is about to be erased for an image. A clip that lies there is given up. */
void pec_clips_yield(pec_device_t *device, uint32_t slot, uint32_t page);

pec_store_t pec_clips_survey(const pec_device_t *device);

/* The first clip with a number above `after`. Its number is 0 if there is none. */
pec_listing_t pec_clips_find(const pec_device_t *device, uint32_t after);

/* A page of a clip, or NULL if it is gone. */
const uint8_t *pec_clips_page(const pec_device_t *device, uint32_t number, uint32_t part);

/* Records that a host has the clip safe, so that it is the first to be given up. */
pec_result_t pec_clips_fetched(const pec_device_t *device, uint32_t number);

#ifdef __cplusplus
}
#endif

#endif
