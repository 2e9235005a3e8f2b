/* How large and how rhythmic one channel is in one window, after its straight line is taken off.
 *
 * Every feature has 8 fraction bits, and is handed on with 16. Logarithms are to base 2. Only the
 * sizes change with the gain, and all by the same step. pec_edge/features/rhythm.py says what each
 * feature is, and states the same arithmetic in Python. */
#ifndef PEC_RHYTHM_H
#define PEC_RHYTHM_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Where the features lie. The shape of a wave is measured twice: on the signal, and on its slope,
 * which is its difference over two samples. That weakens blinks and drift. */
enum {
    PEC_RHYTHM_DEVIATION,
    PEC_RHYTHM_STEP,
    PEC_RHYTHM_BANDS,
    PEC_RHYTHM_QUIET = PEC_RHYTHM_BANDS + 5,
    PEC_RHYTHM_SIZES,
    PEC_RHYTHM_SHAPE = PEC_RHYTHM_SIZES,
    PEC_RHYTHM_UNEVEN = PEC_RHYTHM_SHAPE + 6,
    PEC_RHYTHM_SLOPE_SHAPE,
    PEC_RHYTHM_HUM = PEC_RHYTHM_SLOPE_SHAPE + 7,
    PEC_RHYTHM_REGULAR,
    PEC_RHYTHM_STILL,
    PEC_RHYTHM_FEATURES
};

/* From plan->samples samples within PEC_SWING_NV, at most 65,536. `scratch` holds as many. */
void pec_rhythm_kernel(const pec_plan_t *plan, const int32_t *samples_nv, int32_t *scratch,
                       int32_t *features);

#ifdef __cplusplus
}
#endif

#endif
