/* The models of an image, each in a stream of its own, kept in step on one series of frames. */
#ifndef PEC_PIPELINE_H
#define PEC_PIPELINE_H

#include "pec_image.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The sizes of this build, which the Makefile sets: its largest model, and how many run at once. */
#ifndef PEC_CHANNELS
#define PEC_CHANNELS 3
#define PEC_SAMPLES 124
#define PEC_LAGS 31
#endif
#ifndef PEC_MODELS
#define PEC_MODELS 2
#endif
#ifndef PEC_SECOND_CHANNELS
#define PEC_SECOND_CHANNELS PEC_CHANNELS
#define PEC_SECOND_SAMPLES PEC_SAMPLES
#define PEC_SECOND_LAGS PEC_LAGS
#define PEC_SECOND_FEATURES PEC_MAX_FEATURES(PEC_CHANNELS)
#endif
#define PEC_MOST_CHANNELS (PEC_CHANNELS > PEC_SECOND_CHANNELS ? PEC_CHANNELS : PEC_SECOND_CHANNELS)

/* As PEC_DEFINE_MEMORY, for this build's largest second model. */
#define PEC_DEFINE_SECOND_MEMORY(name)                                                             \
    PEC_DEFINE_MEMORY_FOR(name, PEC_SECOND_CHANNELS, PEC_SECOND_SAMPLES, PEC_SECOND_LAGS,          \
                          PEC_SECOND_FEATURES)

typedef struct {
    uint8_t count;
    bool measured;                                   /* the last step was a push */
    int32_t frame_nv[PEC_MODELS][PEC_MOST_CHANNELS]; /* the next frame, as each model reads it */
    pec_stream_t streams[PEC_MODELS];
#if PEC_MODELS > 1
    pec_times_t times; /* for a first model with a diary */
#endif
} pec_pipeline_t;

/* How many models run. A build for one has no code for more. */
static inline uint32_t pec_pipeline_count(const pec_pipeline_t *pipeline) {
    return PEC_MODELS > 1 ? pipeline->count : 1u;
}

/* Makes this the last model, at `place`, to begin with its window number `first`. The pipeline
 * then stands at the earliest frame that any of its models needs. */
pec_status_t pec_pipeline_open(pec_pipeline_t *pipeline, uint32_t place, const pec_model_t *model,
                               const pec_memory_t *memory, uint64_t first);

/* Gives each model its row of `frame_nv`. Bit i of `clipped` is for model i. After this and after
 * pec_pipeline_skip, a stream that is `ready` has a new record. */
void pec_pipeline_push(pec_pipeline_t *pipeline, uint32_t clipped);

/* Passes over one or more missing frames, up to `frames`, and returns how many. */
uint32_t pec_pipeline_skip(pec_pipeline_t *pipeline, uint32_t frames);

/* Bit i says that model i has a new record. */
uint32_t pec_pipeline_ready(const pec_pipeline_t *pipeline);

/* How many of the coming frames no model needs. */
uint64_t pec_pipeline_idle(const pec_pipeline_t *pipeline);

#ifdef __cplusplus
}
#endif

#endif
