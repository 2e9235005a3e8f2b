/* The whole path: push frames of nanovolts, take a record with risk and warning for each window.
 *
 *     PEC_DEFINE_MEMORY(memory, 3, 124, 31);
 *     pec_stream_t stream;
 *     pec_stream_open(&stream, &model, &memory);
 *     for (;;) {
 *         pec_stream_push(&stream, next_frame(), NULL, 1);
 *         const pec_record_t *record = pec_stream_take(&stream);
 *         if (record != NULL) { ... }
 *     }
 */
#ifndef PEC_STREAM_H
#define PEC_STREAM_H

#include <stddef.h>

#include "pec_guard.h"
#include "pec_outlook.h"
#include "pec_risk.h"
#include "pec_window.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One of a model's kernel sets, which gives `width` features for each channel. */
typedef struct {
    pec_kernel_t *kernel;
    uint32_t width;
} pec_kernel_set_t;

typedef struct {
    pec_config_t config;
    pec_rule_t rule;
    /* The classifier's decision value for a record's features. Above zero is a vote for the target.
     */
    double (*margin)(const uint32_t *features);
    /* NULL, or for a model with a guard what a stream calls instead: it moves the baseline on, and
     * gives the margin after that, or returns false for an artefact. */
    bool (*guarded)(const uint32_t *features, pec_baseline_t *baseline, uint64_t number,
                    double *margin);
    const pec_kernel_set_t *kernel_sets; /* those that `config` names, in a record's order */
    uint32_t state_bytes; /* that `guarded` keeps in baseline->offsets, if more than 8 a feature */
    /* NULL, or for a model with a diary the margin that votes, from the classifier's. */
    double (*with_diary)(const pec_config_t *config, const pec_times_t *times, uint64_t number,
                         double margin);
} pec_model_t;

typedef struct {
    uint64_t number; /* the window starts this many periods after the stream's first frame */
    double margin;   /* 0 where there is no vote */
    /* The error matrix by rows, then markers and bands as pec_window_finish orders them, then each
     * kernel set by channels, as far as the model uses each. pec_feature_value gives the units. */
    const uint32_t *features;
    uint32_t feature_count;
    pec_quality_t quality;
    pec_vote_t vote;
    uint8_t yes, usable; /* the risk is yes / usable, and unknown while usable is 0 */
    bool warning;
} pec_record_t;

typedef struct {
    pec_buffers_t buffers;
    uint32_t *features;
    pec_awc_t *awc;         /* may share its memory with buffers.products and buffers.edges */
    double *offsets;        /* as many as features; may be NULL for a model without a guard */
    uint32_t feature_count; /* that those two have room for */
} pec_memory_t;

/* Defines static buffers for any model within these sizes, and `name`, which describes them.
 * For a model with bands, add PEC_BAND_ROWS(channels) to its lags. */
#define PEC_DEFINE_MEMORY(name, max_channels, max_samples, max_lags)                               \
    PEC_DEFINE_MEMORY_FOR(name, max_channels, max_samples, max_lags, PEC_MAX_FEATURES(max_channels))

/* The same with room for a stated number of features. */
#define PEC_DEFINE_MEMORY_FOR(name, max_channels, max_samples, max_lags, max_features)             \
    static struct {                                                                                \
        pec_channel_t channels[max_channels];                                                      \
        union {                                                                                    \
            pec_awc_t awc;                                                                         \
            struct {                                                                               \
                uint64_t products[(max_channels) * (max_lags)];                                    \
                uint32_t edges[2 * (max_channels) * (max_lags)];                                   \
            } markers;                                                                             \
        } in_turn;                                                                                 \
        double offsets[max_features];                                                              \
        uint32_t trends[(max_channels)*PEC_TREND_WORDS(max_samples)];                              \
        uint32_t features[max_features];                                                           \
    } name##_storage;                                                                              \
    static const pec_memory_t name = {                                                             \
        {name##_storage.channels, name##_storage.trends, name##_storage.in_turn.markers.products,  \
         name##_storage.in_turn.markers.edges, (max_channels),                                     \
         (max_channels)*PEC_TREND_WORDS(max_samples), (max_channels) * (max_lags)},                \
        name##_storage.features,                                                                   \
        &name##_storage.in_turn.awc,                                                               \
        name##_storage.offsets,                                                                    \
        (max_features)}

typedef struct {
    bool ready;
    uint64_t position;          /* frames taken so far */
    uint64_t start, next_start; /* the first frame of the window `number`, and of its successor */
    pec_window_t window;
    pec_baseline_t baseline;
    pec_risk_t risk;
    pec_record_t record;
    uint64_t number; /* of the window in progress, or the next to come */
    const pec_model_t *model;
    const pec_memory_t *memory;
    /* For a model with a diary: after opening the stream, point it at the clock and the last
     * seizure, which may change between pushes. While it is NULL, neither is known. */
    const pec_times_t *times;
} pec_stream_t;

/* Packed, the structures would have members out of line, and differ from one file to the next. */
typedef char pec_needs_no_fpack_struct[sizeof(pec_risk_t) == 24 ? 1 : -1];

/* Whether a model with this plan has room for its features and its state. */
bool pec_stream_holds(const pec_memory_t *memory, const pec_model_t *model, const pec_plan_t *plan);

/* The model and the memory must outlive the stream. A baseline starts from the training mean.
 * Every buffer's size is checked. */
pec_status_t pec_stream_open(pec_stream_t *stream, const pec_model_t *model,
                             const pec_memory_t *memory);

/* The same for a memory without `feature_count`. The caller vouches for features and offsets. */
pec_status_t pec_stream_init(pec_stream_t *stream, const pec_model_t *model,
                             const pec_memory_t *memory);

/* Takes up to `count` frames, each with a value or PEC_MISSING for every channel, and returns how
 * many it took: it stops after a frame that completes a record. `clipped`, if not NULL, marks the
 * frames in which the amplifier stood at its limit. With NULL for `frames_nv`, they are all
 * missing. Any division of the input into calls gives the same records. */
size_t pec_stream_push(pec_stream_t *stream, const int32_t *frames_nv, const bool *clipped,
                       size_t count);

/* The record that the last push completed, once, or NULL. It is valid until the next push. */
const pec_record_t *pec_stream_take(pec_stream_t *stream);

/* How many of the coming frames no window needs. Pushing NULL for them loses nothing, so the
 * amplifier may sleep that long. */
uint64_t pec_stream_idle(const pec_stream_t *stream);

#ifdef __cplusplus
}
#endif

#endif
