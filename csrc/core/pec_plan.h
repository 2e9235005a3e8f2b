/* Sampling settings, checked once, and the schedule and sizes that follow from them.
 *
 * A frame is one input sample of every channel. A sample, unqualified, is a decimated one. */
#ifndef PEC_PLAN_H
#define PEC_PLAN_H

#include <float.h>
#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "pec_notch.h"

#ifdef __cplusplus
extern "C" {
#endif

#if INT_MAX < 2147483647
#error "The core needs a 32-bit processor. An AVR, as in the Uno R3, Nano and Mega, will not do."
#elif DBL_MANT_DIG != 53
#error "Margins need 64-bit doubles. Drop the flag that changes their size."
#endif

#define PEC_MAX_CHANNELS 1024u
#define PEC_MAX_RATE_MHZ 50000000u
#define PEC_MAX_PERIOD_MS 7200000u
#define PEC_MIN_SAMPLES 8u
#define PEC_MAX_SAMPLES 1048576u
#define PEC_MAX_NOTCHES 2u
#define PEC_BANDS 6u
#define PEC_BAND_RATE_MHZ 248000u /* halved for each band that is left out */

/* An input sample that was never measured. Every other int32_t is a value in nanovolts. */
#define PEC_MISSING INT32_MIN

/* Codes have types of a fixed size, so that -fshort-enums on one side of a call does no harm. */
typedef int pec_status_t;
enum {
    PEC_OK = 0,
    PEC_ERR_CHANNELS = -1, /* none, or more than PEC_MAX_CHANNELS */
    PEC_ERR_RATE = -2,     /* zero, or the input's is below it or the bands', or too high */
    PEC_ERR_WINDOW = -3,   /* too few or too many samples, also for bands or PEC_DETREND */
    PEC_ERR_PERIOD = -4,   /* zero, too long, or in a stream shorter than the window */
    PEC_ERR_FLAGS = -5,    /* no feature set, or an unknown bit in mains or features */
    PEC_ERR_RULE = -6,     /* the risk rule is out of range */
    PEC_ERR_MEMORY = -7    /* the caller's buffers are too small for these settings */
};

enum { PEC_MAINS_50 = 1, PEC_MAINS_60 = 2 };
enum { PEC_FEATURES_PEC = 1, PEC_FEATURES_MARKERS = 2, PEC_FEATURES_BANDS = 4 };

/* Added to the sets: each decimated window, and the lowest band, loses its least-squares line. */
#define PEC_DETREND 0x80u

/* Added to PEC_FEATURES_BANDS once for each of the highest bands that is left out, up to four. */
#define PEC_BAND_LEFT_OUT 0x100u

/* A kernel set's C comes with the model, so the core knows only how many features it gives. The
 * third byte of `features` has a bit for each such set, and the fourth counts their features for
 * one channel. Those are signed, have PEC_KERNEL_BITS fraction bits, and end a record. */
#define PEC_KERNEL_SET 0x10000u
#define PEC_KERNEL_FEATURE 0x1000000u
#define PEC_KERNEL_BITS 16

/* For each channel, the bands take as much of the buffers as this many lags do. */
#define PEC_BAND_ROWS(channels) (3u * (channels) + 4u)

/* In a record with PEC, markers and bands, unless a build that is short of RAM sets a limit. */
#ifdef PEC_FEATURE_LIMIT
#define PEC_MAX_FEATURES(channels) (PEC_FEATURE_LIMIT)
#else
#define PEC_MAX_FEATURES(channels) ((channels) * (4u * (channels) + 6u))
#endif

typedef struct {
    uint32_t channels;
    uint32_t input_rate_mhz;
    uint32_t rate_mhz;
    uint32_t window_ms;
    uint32_t period_ms;
    uint32_t mains;    /* PEC_MAINS_* bits. A notch at or above half the input rate is left out. */
    uint32_t features; /* PEC_FEATURES_* bits */
} pec_config_t;

/* Kernels in models' images read this, so a new member goes at its end. */
typedef struct {
    pec_config_t config;
    uint32_t samples;       /* in a window */
    uint32_t window_frames; /* that make those samples */
    uint32_t lead_frames;   /* before a window, in which its notches settle */
    uint32_t lags;          /* of the autocorrelation; 0 without markers */
    uint32_t feature_count;
    uint32_t notch_count;
    pec_notch_t notches[PEC_MAX_NOTCHES];
    uint32_t bands;         /* 0 without them */
    uint32_t band_rate_mhz; /* of the samples that they are made from */
    uint32_t band_shift;    /* low bits dropped from those, so that centred sums fit 63 bits */
    uint32_t kept_rows;     /* that hold the window's samples; 0 where nothing reads them whole */
    uint32_t rows;          /* of buffers.products for each channel: lags, the bands', kept_rows */
    uint32_t lag_rows;      /* the lags among those; 0 where markers are taken from kept samples */
    uint32_t lowest_kept;   /* samples of the lowest band, where they are kept to be detrended */
} pec_plan_t;

/* A kernel set: one channel's features from its plan->samples samples, which lie within
 * PEC_SWING_NV. `scratch` has as many words. The set NAME defines pec_NAME_kernel. */
typedef void pec_kernel_t(const pec_plan_t *plan, const int32_t *samples_nv, int32_t *scratch,
                          int32_t *features);

/* How many features the kernel sets give for each channel. */
static inline uint32_t pec_config_kernel_features(const pec_config_t *config) {
    return config->features / PEC_KERNEL_FEATURE;
}

/* How many bands these settings have. */
static inline uint32_t pec_config_bands(const pec_config_t *config) {
    const uint32_t left_out = config->features % PEC_KERNEL_SET / PEC_BAND_LEFT_OUT;
    return config->features & PEC_FEATURES_BANDS ? PEC_BANDS - left_out : 0;
}

pec_status_t pec_plan_init(pec_plan_t *plan, const pec_config_t *config);

/* The low bits to drop from `count` samples, so that their centred squares sum to at most 2^62. */
uint32_t pec_plan_shift(uint32_t count);

/* The frame in which `number` periods have passed. Exact, so windows never drift; number < 2^44. */
uint64_t pec_plan_start(const pec_plan_t *plan, uint64_t number);

#ifdef __cplusplus
}
#endif

#endif
