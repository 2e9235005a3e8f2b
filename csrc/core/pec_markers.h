/* Line length, variance and autocorrelation width of one channel, a sample at a time.
 *
 * Memory grows with the number of lags, never with the window. A window of four samples for each
 * lag, such as the default, fits that memory whole: its first half in `edges`, and its second in
 * `products`. It is kept instead, and multiplied out only as far as the lag that is sought. */
#ifndef PEC_MARKERS_H
#define PEC_MARKERS_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Line length and deviation count eighths of a nanovolt. */
#define PEC_MARKER_UNITS_PER_UV 8000

typedef struct {
    uint64_t steps_nv; /* sum of absolute steps */
    uint64_t sum, squares;
    uint64_t *products; /* [lags]: sums of x[t] x[t - lag] for lags from 1, modulo 2^64 */
    uint32_t *edges;    /* [2 lags]: the first samples, then a ring of the latest */
    uint32_t newest;    /* position in that ring, which runs downwards */
    uint32_t in_edges;  /* of the samples of a kept window; 0 for any other */
    uint32_t largest;   /* of the samples of a kept window, once it is complete */
    uint32_t shift;     /* low bits dropped from each sample, so that centred sums fit 63 bits */
} pec_markers_t;

typedef struct {
    uint32_t line_length;  /* mean absolute step */
    uint32_t deviation;    /* root of the variance, which itself would not fit 32 bits */
    uint32_t acf_width_us; /* at most twice the last lag; 0 for a constant */
} pec_marker_values_t;

void pec_markers_begin(pec_markers_t *markers, const pec_plan_t *plan, uint64_t *products,
                       uint32_t *edges);

/* Sample number `index` of the window, and the one before it; both within PEC_SWING_NV. */
void pec_markers_push(pec_markers_t *markers, const pec_plan_t *plan, uint32_t index,
                      int32_t sample_nv, int32_t previous_nv);

/* Takes the lowest and the highest of the samples. */
pec_marker_values_t pec_markers_finish(pec_markers_t *markers, const pec_plan_t *plan,
                                       int32_t lowest_nv, int32_t highest_nv);

/* All three steps at once for a whole window, with a word of scratch for each sample. */
pec_marker_values_t pec_markers_of(const pec_plan_t *plan, const int32_t *samples_nv,
                                   uint32_t *scratch, int32_t lowest_nv, int32_t highest_nv);

#ifdef __cplusplus
}
#endif

#endif
