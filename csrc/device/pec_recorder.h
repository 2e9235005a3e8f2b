/* The last minute of EEG, in memory: frames in; notch, decimation and a lossless code; blocks out.
 *
 * A sample is the mean of `frames` notched frames, in steps of PEC_CLIP_STEP_NV. Each block can be
 * read without the others. docs/device-formats.md has the code. */
#ifndef PEC_RECORDER_H
#define PEC_RECORDER_H

#include "pec_board.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Rounding to this adds as much noise as an ADS1299 has itself. EDF's 16 bits then span 32 mV. */
#define PEC_CLIP_STEP_NV 500u
#define PEC_CLIP_RATE_MHZ 62000u /* the least, unless the input's own is lower */

/* A build without clips has no recorder, but compiles it. */
#define PEC_RECORDER_BLOCKS (PEC_CLIP_BLOCKS > 3u ? PEC_CLIP_BLOCKS : 3u)

/* In flash, only the words of `code` that are in use follow. */
typedef struct {
    uint64_t position; /* of its first frame in the run */
    uint16_t samples;
    uint16_t bits;
    uint8_t code[PEC_CLIP_BLOCK_BYTES - 12];
} pec_block_t;

typedef struct {
    int64_t sum_nv;         /* of the sample's frames so far */
    int32_t sample, before; /* in steps */
    uint32_t spread;        /* sixteen times a running mean of the coded numbers */
    int32_t last_nv[PEC_MAX_NOTCHES];
    pec_notch_state_t notches[PEC_MAX_NOTCHES];
} pec_trace_t;

typedef struct {
    const pec_plan_t *plan; /* of the model whose channels and notches these are */
    uint64_t position;      /* of the frame that would follow without a gap */
    uint32_t frames;        /* in a sample */
    uint32_t phase;         /* the place of that frame in its sample */
    uint32_t summed;        /* frames of this sample so far */
    uint32_t made;          /* blocks of this run; the next is being filled */
    bool flowing;           /* the last frame was whole */
    pec_trace_t traces[PEC_MOST_CHANNELS];
    pec_block_t blocks[PEC_RECORDER_BLOCKS];
} pec_recorder_t;

/* Forgets all samples. Returns false if a block cannot hold a sample of so many channels. */
bool pec_recorder_begin(pec_recorder_t *recorder, const pec_plan_t *plan);

/* Takes the frame at this position of the run. NULL, a missing value or a leap in the position
 * makes a gap. It completes one block at most. */
void pec_recorder_push(pec_recorder_t *recorder, uint64_t position, const int32_t *frame_nv);

/* Completes the block that is being filled, if it has a sample. */
void pec_recorder_cut(pec_recorder_t *recorder);

/* The number of the oldest complete block that is still held and ends after this position, or
 * `made` if there is none. */
uint32_t pec_recorder_since(const pec_recorder_t *recorder, uint64_t position);

const pec_block_t *pec_recorder_block(const pec_recorder_t *recorder, uint32_t number);

#ifdef __cplusplus
}
#endif

#endif
