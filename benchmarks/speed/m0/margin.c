/* Measures an exported model's margin for each row of features in INPUT, and then its guard. */
#include "input.h"
#include "meter.h"
#include "pec_model.h"

void run(void) {
    static double offsets[4 * PEC_MODEL_FEATURES];
    static pec_baseline_t baseline;
    static double margin;
    baseline.offsets = offsets;
    for (uint32_t row = 0; row < sizeof INPUT / sizeof *INPUT / PEC_MODEL_FEATURES; row++) {
        const uint32_t *features = &INPUT[row * PEC_MODEL_FEATURES];
        meter_start();
        margin = pec_model.margin(features);
        meter_stop(1);
        meter_start();
        meter_stop(!pec_model.guarded || pec_model.guarded(features, &baseline, row, &margin));
    }
}
