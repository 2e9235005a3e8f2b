#include "pec_notch.h"

#include "pec_wide.h"

#define ONE (UINT64_C(1) << 30)
#define PI UINT64_C(3373259426)
#define WIDTH_MHZ 8000u

/* Of an angle from 0 to pi / 2. Nested, the Taylor series never leaves [0, 1]. */
static uint64_t sine(uint64_t angle) {
    uint64_t square = angle * angle >> 30;
    uint64_t series = ONE;
    for (uint32_t k = 14; k > 0; k -= 2) {
        series = ONE - (series * square >> 30) / (k * (k + 1u));
    }
    return angle * series >> 30;
}

void pec_notch_design(pec_notch_t *notch, uint32_t mains_mhz, uint32_t rate_mhz) {
    uint64_t width = PI * WIDTH_MHZ / rate_mhz;
    uint64_t gain = (width << 30) / (ONE + width);
    /* pull = 2 (1 - gain) cos w, through cos w = 1 - 2 sin^2 (w / 2), which is precise at small w.
     */
    uint64_t half_sine = sine(PI * mains_mhz / rate_mhz);
    uint64_t dip = ((ONE - gain) * half_sine >> 30) * half_sine >> 28;
    notch->gain = (int32_t)gain;
    notch->pull = (int32_t)((int64_t)(2u * (ONE - gain)) - (int64_t)dip);
}

/* pec_limit in one comparison of 32 bits. */
PEC_ALWAYS_INLINE int32_t limit(int32_t value, int32_t bound) {
    if ((uint32_t)value + (uint32_t)bound > 2u * (uint32_t)bound) {
        return value < 0 ? -bound : bound;
    }
    return value;
}

/* (gain change + pull band + *residue) / 2^30, rounded down. The remainder is the new residue.
 * With the gain below 0.21, the change within 1.25 x 2^30 and the band within 2^29, it fits. */
PEC_ALWAYS_INLINE int32_t mix(const pec_notch_t *notch, int32_t change, int32_t band,
                              uint32_t *residue) {
#ifdef PEC_NARROW_MULTIPLY
    /* Without the products of the low parts, the quotient is at most three too low. The sum's low
     * word has the two bits that settle it. */
    uint32_t sum = *residue;
    int32_t middle = (int32_t)(sum >> 16);
    sum += (uint32_t)notch->gain * (uint32_t)change;
    middle +=
        (notch->gain & 0x3FFF) * (change >> 16) + ((notch->gain >> 14) * (change & 0xFFFF) >> 2);
    int32_t quotient = (notch->gain >> 14) * (change >> 16);
    sum += (uint32_t)notch->pull * (uint32_t)band;
    middle += (band & 0x3FFF) * (notch->pull >> 16) + ((band >> 14) * (notch->pull & 0xFFFF) >> 2);
    quotient += (band >> 14) * (notch->pull >> 16) + (middle >> 14);
    *residue = sum & (uint32_t)(ONE - 1u);
    return quotient + (int32_t)((sum - ((uint32_t)quotient << 30)) >> 30);
#else
    const int64_t sum = (int64_t)notch->gain * change + (int64_t)notch->pull * band + *residue;
    *residue = (uint32_t)((uint64_t)sum & (ONE - 1u));
    return (int32_t)(sum >> 30);
#endif
}

int32_t pec_notch_step(const pec_notch_t *notch, pec_notch_state_t *state, int32_t input_nv) {
    const int32_t change = input_nv - state->input[1] + 2 * state->band[1];
    state->input[1] = state->input[0];
    state->input[0] = input_nv;
    const int32_t before = state->band[0];
    int32_t band = mix(notch, change, before, &state->residue) - state->band[1];
    state->band[1] = before;
    int32_t output_nv = (int32_t)((uint32_t)state->input[0] - (uint32_t)band);
    /* An output within 2^26 leaves the band within its limit too. */
    if ((uint32_t)((output_nv >> 26) + 1) > 1u) {
        band = limit(band, 4 * PEC_SWING_NV);
        output_nv = limit(state->input[0] - band, PEC_SWING_NV);
    }
    state->band[0] = band;
    return output_nv;
}
