/* The battery is on VSYS, a third of which the Pico brings to input 3 of its own ADC. */
#include "rp2040.h"

#define ADC(offset) REGISTER(0x4004C000u + (offset))
enum { ADC_CS = 0x0, RESULT = 0x4, ADC_ON = 1 | 3 << 12, START_ONCE = 1 << 2, READY = 1 << 8 };

/* The first conversions after the ADC is switched on read wrong. The mean of many evens out the
 * wide code at 1,536 (erratum RP2040-E11), which is a cell at 3.71 V. */
#define DISCARDED 8u
#define READINGS 64u
#define FULL_SCALE_MV (3u * 3300u)
/* More than a cell can have: USB, or another kind of battery. */
#define NO_CELL_MV 4400u

/* A typical lithium-ion cell under a light load, at each tenth of its charge. */
static const uint16_t cell_mv[] = {3300, 3680, 3740, 3770, 3790, 3820,
                                   3870, 3920, 3980, 4060, 4200};

static int16_t charge_percent(uint32_t mv) {
    if (mv <= cell_mv[0] || mv > NO_CELL_MV) {
        return mv > NO_CELL_MV ? -1 : 0;
    }
    for (uint32_t tenth = 0; tenth < 10u; tenth++) {
        uint32_t low_mv = cell_mv[tenth], high_mv = cell_mv[tenth + 1u];
        if (mv < high_mv) {
            return (int16_t)(10u * tenth + 10u * (mv - low_mv) / (high_mv - low_mv));
        }
    }
    return 100;
}

static void await_adc(void) {
    while ((ADC(ADC_CS) & READY) == 0) {
    }
}

pec_battery_t battery_measure(void) {
    uint32_t sum = 0;
    clocks_reset_blocks(ADC_BLOCK);
    ADC(ADC_CS) = ADC_ON;
    await_adc();
    for (uint32_t i = 0; i < DISCARDED + READINGS; i++) {
        ADC(ADC_CS) = ADC_ON | START_ONCE;
        clocks_wait_us(1);
        await_adc();
        sum += i < DISCARDED ? 0 : ADC(RESULT);
    }
    ADC(ADC_CS) = 0;
    uint32_t mv = sum * FULL_SCALE_MV / (4096u * READINGS);
    return (pec_battery_t){(uint16_t)mv, charge_percent(mv)};
}
