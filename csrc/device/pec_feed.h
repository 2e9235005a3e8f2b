/* Samples that come over the link, as runs of frames in variable-length differences.
 *
 * The bytes may be divided among requests anywhere. docs/protocol.md describes the code. */
#ifndef PEC_FEED_H
#define PEC_FEED_H

#include "pec_board.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Which models a feed serves, and what its frames then hold. */
enum {
    PEC_FEED_FIRST,  /* the first model's channels, for that model alone */
    PEC_FEED_SHARED, /* the same channels for both */
    PEC_FEED_APART   /* the first model's channels, and then the second's */
};

/* The request that opens a feed. One that ends after the rate is for the first model alone. */
typedef struct {
    uint64_t first; /* the window to begin with */
    int64_t start_ms;
    uint32_t from, input_rate_mhz;
    uint64_t second_first;
    uint32_t layout;
} pec_opening_t;

typedef struct {
    uint32_t offset, records; /* bytes taken and frames that made records, modulo 2^32 */
    uint32_t number, shift;   /* the number being read, and its bits so far */
    uint32_t frames;          /* left in the current run */
    uint8_t kind, layout;     /* of those frames */
    uint16_t channel;
    pec_pipeline_t pipeline;
    pec_model_t models[PEC_MODELS]; /* the image's, at the input rate of these samples */
} pec_feed_t;

/* Returns false for an opening that does not suit the image. */
bool pec_feed_open(pec_feed_t *feed, const pec_image_t *image, const pec_board_t *board,
                   const pec_opening_t *opening);

/* Goes on with pending frames, or else takes the byte at `*at` and moves that on. Returns whether
 * the pipeline has made a step. */
bool pec_feed_take(pec_feed_t *feed, const uint8_t *data, uint32_t *at);

/* Whether a record has interrupted a run of missing frames, which goes on without more bytes. */
bool pec_feed_pending(const pec_feed_t *feed);

#ifdef __cplusplus
}
#endif

#endif
