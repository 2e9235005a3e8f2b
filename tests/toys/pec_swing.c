#include "pec_plan.h"

/* The range of a window, and its last sample less its first. A unit is 65.536 microvolts. */
void pec_swing_kernel(const pec_plan_t *plan, const int32_t *samples_nv, int32_t *scratch,
                      int32_t *features) {
    int32_t lowest = samples_nv[0], highest = samples_nv[0];
    for (uint32_t t = 0; t < plan->samples; t++) {
        scratch[t] = samples_nv[t] - samples_nv[0];
        lowest = samples_nv[t] < lowest ? samples_nv[t] : lowest;
        highest = samples_nv[t] > highest ? samples_nv[t] : highest;
    }
    features[0] = highest - lowest;
    features[1] = scratch[plan->samples - 1u];
}
