/* Measures `judge` on each row of INPUT. judge.h states its types, and how it gives a sum. */
#include "input.h"
#include "judge.h"
#include "meter.h"

void run(void) {
    for (uint32_t first = 0; first < sizeof INPUT / sizeof *INPUT; first += INPUTS) {
        static input_t inputs[INPUTS];
        for (uint32_t i = 0; i < INPUTS; i++) {
            inputs[i] = (input_t)(int32_t)INPUT[first + i];
        }
        static volatile output_t output;
        meter_start();
        output = judge(inputs);
        meter_stop(0);
        meter_start();
        meter_stop((uint32_t)(int32_t)(output * TO_SUM));
    }
}
