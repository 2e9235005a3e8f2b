/* Takes the least-squares line off a whole window, so that an electrode's drift changes no feature.
 *
 * With the weights w[t] = 2 t - (n - 1), and every quotient rounded down:
 *
 *     mean  = (sum x + n / 2) / n
 *     slope = 2^16 sum(w x) / sum(w w)
 *     y[t]  = x[t] - mean - (slope w[t] + 2^15) / 2^16,   limited to PEC_SWING_NV
 *
 * That is within 2 nV of the exact residual. */
#ifndef PEC_DETREND_H
#define PEC_DETREND_H

#include "pec_notch.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Up to here sum(w x) stays below 2^60, and 2^16 sum(w w) below 2^63. */
#define PEC_DETREND_MAX_SAMPLES 65536u

/* In place, for 2 to PEC_DETREND_MAX_SAMPLES samples below 2^28 that span less than that. */
void pec_detrend(int32_t *samples_nv, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
