/* One window: frames in; notch and decimation; trend bits, markers, bands and quality out.
 *
 * Every window has filters of its own, so its result depends on its lead and its frames alone.
 * That lets the host compute windows in any order and still equal a device that never stops. */
#ifndef PEC_WINDOW_H
#define PEC_WINDOW_H

#include "pec_awc.h"
#include "pec_bands.h"
#include "pec_markers.h"
#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where several causes hold, the highest is named. */
typedef uint8_t pec_quality_t;
enum {
    PEC_QUALITY_OK = 0,
    PEC_QUALITY_FLAT = 1,    /* a channel held one value for half the window, or spans < 0.2 uV */
    PEC_QUALITY_CLIPPED = 2, /* 1 frame in 32 was marked as clipped or swung past PEC_SWING_NV */
    PEC_QUALITY_GAP = 3,     /* a sample was missing, so there are no features */
    PEC_QUALITY_ARTEFACT = 4 /* a window that was ok lies beyond the limits of a model's guard */
};

typedef struct {
    int32_t origin_nv; /* its first input, taken off all others; PEC_MISSING until then */
    pec_notch_state_t notches[PEC_MAX_NOTCHES];
} pec_filter_t;

/* A sample that is being averaged. */
typedef struct {
    int32_t first_nv;  /* the frame that it shares with the sample before */
    int32_t frames_nv; /* a sum of whole frames */
    int32_t excess;    /* what that sum could not hold, in units of 2^30 */
} pec_average_t;

/* Here and below, what each frame needs comes first, where Thumb reaches it in one instruction. */
typedef struct {
    pec_average_t averages[2];                          /* as the paces */
    int32_t value_nv;                                   /* this frame's, after the notch */
    int32_t held_nv;                                    /* the last input, */
    uint32_t held_frames;                               /* and how long it has stood */
    int32_t first_nv, latest_nv, lowest_nv, highest_nv; /* of the decimated samples */
    int32_t *kept; /* those samples themselves, or NULL if the plan keeps none */
    pec_markers_t markers;
    pec_filter_t filters[2]; /* this window's, and the next one's while it settles */
} pec_channel_t;

/* The caller's buffers, each with its length. pec_stream.h has a macro that declares them. */
typedef struct {
    pec_channel_t *channels;
    uint32_t *trends;   /* channels x PEC_TREND_WORDS(samples) */
    uint64_t *products; /* channels x plan.rows */
    uint32_t *edges;    /* twice as many */
    uint32_t channel_count, trend_count, product_count;
} pec_buffers_t;

/* Decimation counts ticks, of which a sample has up to 2^26, and a frame a whole number. */
typedef struct {
    uint32_t frame;    /* ticks in one; 0 if no such samples are made */
    uint32_t room;     /* ticks until the sample is complete */
    uint32_t first;    /* ticks that it has of the frame which completed the one before */
    uint32_t small_nv; /* a power of two; values below it have their mean taken in 32 bits */
} pec_pace_t;

typedef struct {
    uint8_t bank; /* which of each channel's filters is this window's */
    bool flat, gap;
    uint8_t shift; /* that takes sample_ticks to between 2^25 and 2^26 */
    uint32_t sample_ticks;
    int32_t inverse;                     /* just under 2^55 / that shifted number */
    uint32_t small_inverse, small_shift; /* the same in 16 bits, and its scale */
    uint32_t lift_nv, lift;              /* take a small mean and its area above zero, and round */
    pec_pace_t paces[2];                 /* of the samples, and of the bands' */
    uint32_t frames, samples;            /* taken and made so far */
    uint32_t clipped_frames;
    pec_buffers_t buffers;
    pec_plan_t plan;
    pec_bands_t bands;
} pec_window_t;

pec_status_t pec_window_init(pec_window_t *window, const pec_config_t *config,
                             const pec_buffers_t *buffers);

/* A frame from before this window, or with `next` before the following one. Here and below, a NULL
 * frame is missing in every channel. A missing sample makes its filter start again. */
void pec_window_lead(pec_window_t *window, const int32_t *frame_nv, bool next);

/* A frame of the window itself. Returns true for its last; call pec_window_finish then. */
bool pec_window_push(pec_window_t *window, const int32_t *frame_nv, bool clipped);

/* Completes buffers.trends, and moves on to the next window. As far as the plan has them, it
 * writes to `markers` every channel's line length, then deviation, then ACF width, and then the
 * bands as pec_bands_finish orders them. After a gap all of these are zero.
 * From here until the next push, buffers.products and buffers.edges hold only kept samples. */
pec_quality_t pec_window_finish(pec_window_t *window, uint32_t *markers);

/* Where plan.kept_rows is not 0: a channel's decimated samples, which last until the next push or
 * until the AWC takes their memory. The number after the last channel gives spare words. */
int32_t *pec_window_kept(const pec_window_t *window, uint32_t channel);

#ifdef __cplusplus
}
#endif

#endif
