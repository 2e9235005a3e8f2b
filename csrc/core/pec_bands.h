/* Octave bands: each channel's variance and each pair's correlation in up to six, without a buffer.
 *
 * Five times over, low = (x[n-1] + 2 x[n] + x[n+1]) / 4 to the nearest, the band is x - low, and
 * every second sample of low goes on. What is left is the sixth band. Nothing is padded, so each
 * step loses its two ends. Only the sixth is centred: the others are second differences, whose sum
 * cancels but for those ends. A straight line cancels in them too, so PEC_DETREND keeps only the
 * sixth band's samples, and takes their own line off. */
#ifndef PEC_BANDS_H
#define PEC_BANDS_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A correlation r is stored as (1 + r) times this. */
#define PEC_CORRELATION_BITS 24
#define PEC_CORRELATION_ONE (UINT32_C(1) << PEC_CORRELATION_BITS)

typedef struct {
    uint64_t *sums;   /* of each channel's sixth band; then by band, of the products for a <= b */
    uint32_t *inputs; /* [channels]; then as many band values, and two past inputs for each step */
    uint32_t samples; /* taken so far */
} pec_bands_t;

/* Takes PEC_BAND_ROWS sums for each channel, and twice as many words, and then the words of
 * plan->lowest_kept samples for each channel. */
void pec_bands_begin(pec_bands_t *bands, const pec_plan_t *plan, uint64_t *sums, uint32_t *words);

/* A sample within PEC_SWING_NV as `inputs` holds it. Lifted above zero, it stays below 2^28. */
static inline uint32_t pec_bands_input(const pec_plan_t *plan, int32_t sample_nv) {
    return (uint32_t)(sample_nv + PEC_SWING_NV + 1) >> plan->band_shift;
}

/* Call when `inputs` has every channel's next sample. */
void pec_bands_step(pec_bands_t *bands, const pec_plan_t *plan);

/* Writes, from the highest band down, each channel's deviation in the markers' unit; then, from the
 * highest again, the correlation of each pair a < b. That is 0 where a channel has no variance. */
void pec_bands_finish(const pec_bands_t *bands, const pec_plan_t *plan, uint32_t *features);

#ifdef __cplusplus
}
#endif

#endif
