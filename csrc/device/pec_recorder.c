#include "pec_recorder.h"

#include <string.h>

#define BLOCKS PEC_RECORDER_BLOCKS
#define CODE_BITS (8u * (PEC_CLIP_BLOCK_BYTES - 12u))
/* A number of this many quotients follows in full: the difference of two samples takes 26 bits. */
#define ESCAPE 16u
#define FULL_BITS 26u
#define FIRST_SPREAD 512u

PEC_CHECK_SIZE(pec_block_t, PEC_CLIP_BLOCK_BYTES);

static pec_block_t *filling(pec_recorder_t *recorder) {
    return &recorder->blocks[recorder->made % BLOCKS];
}

const pec_block_t *pec_recorder_block(const pec_recorder_t *recorder, uint32_t number) {
    return &recorder->blocks[number % BLOCKS];
}

bool pec_recorder_begin(pec_recorder_t *recorder, const pec_plan_t *plan) {
    const uint32_t frames = plan->config.input_rate_mhz / PEC_CLIP_RATE_MHZ;
    recorder->plan = plan;
    recorder->frames = frames > 0 ? frames : 1u;
    recorder->made = 0;
    recorder->flowing = false;
    filling(recorder)->samples = 0;
    return plan->config.channels * (ESCAPE + FULL_BITS) <= CODE_BITS;
}

void pec_recorder_cut(pec_recorder_t *recorder) {
    if (filling(recorder)->samples > 0) {
        recorder->made++;
        filling(recorder)->samples = 0;
    }
}

uint32_t pec_recorder_since(const pec_recorder_t *recorder, uint64_t position) {
    uint32_t number = recorder->made;
    for (; number > 0 && recorder->made - number < BLOCKS - 1u; number--) {
        const pec_block_t *block = pec_recorder_block(recorder, number - 1u);
        if (block->position + block->samples * recorder->frames <= position) {
            break;
        }
    }
    return number;
}

/* Appends up to 26 bits, lowest first, if they fit. */
static bool put(pec_block_t *block, uint32_t value, uint32_t bits) {
    if (block->bits + bits > CODE_BITS) {
        return false;
    }
    uint8_t *byte = block->code + block->bits / 8u;
    const uint32_t used = block->bits % 8u;
    *byte = (uint8_t)((*byte & ((1u << used) - 1u)) | value << used);
    for (uint32_t done = 8u - used; done < bits; done += 8u) {
        *++byte = (uint8_t)(value >> done);
    }
    block->bits = (uint16_t)(block->bits + bits);
    return true;
}

/* A Rice code of the step from the sample before, whose width follows the spread. */
static bool code_step(pec_block_t *block, pec_trace_t *trace) {
    const int32_t step = trace->sample - trace->before;
    const uint32_t number = step < 0 ? 2u * (uint32_t)-step - 1u : 2u * (uint32_t)step;
    uint32_t width = 0;
    while (trace->spread >> (width + 5u) != 0) {
        width++;
    }
    const uint32_t quotient = number >> width;
    trace->spread += (quotient < ESCAPE ? number : ESCAPE << width) - (trace->spread >> 4);
    if (quotient >= ESCAPE) {
        return put(block, (1u << ESCAPE) - 1u, ESCAPE) && put(block, number, FULL_BITS);
    }
    return put(block, (1u << quotient) - 1u, quotient + 1u) &&
           (width == 0 || put(block, number & ((1u << width) - 1u), width));
}

/* Adds every channel's sample to the block, or none. */
static bool code_sample(pec_recorder_t *recorder) {
    pec_block_t *block = filling(recorder);
    if (block->samples == 0) {
        block->position = recorder->position - recorder->frames;
        block->bits = 0;
    }
    const uint16_t bits = block->bits;
    for (uint32_t c = 0; c < recorder->plan->config.channels; c++) {
        pec_trace_t *trace = &recorder->traces[c];
        if (block->samples == 0) {
            trace->before = 0;
            trace->spread = FIRST_SPREAD;
        }
        if (!code_step(block, trace)) {
            block->bits = bits;
            return false;
        }
    }
    block->samples++;
    return true;
}

/* The nearest step, halves upwards. Counted from the last, the quotient is small and so quick. */
static void take_mean(pec_trace_t *trace, uint32_t frames) {
    const uint32_t step_nv = frames * PEC_CLIP_STEP_NV;
    const int64_t rest = trace->sum_nv + step_nv / 2u - (int64_t)trace->sample * step_nv;
    const uint64_t size = rest < 0 ? (uint64_t)-rest + step_nv - 1u : (uint64_t)rest;
    const int32_t steps = (int32_t)(size >> 32 ? size / step_nv : (uint32_t)size / step_nv);
    trace->before = trace->sample;
    trace->sample += rest < 0 ? -steps : steps;
}

/* The core's notch works near zero, and an electrode drifts without end. What a notch takes off
 * depends on differences alone, so its past is moved along with each input. */
static int32_t notched(const pec_plan_t *plan, pec_trace_t *trace, int32_t value_nv) {
    for (uint32_t i = 0; i < plan->notch_count; i++) {
        pec_notch_state_t *state = &trace->notches[i];
        const int32_t step_nv = pec_limit((int64_t)value_nv - trace->last_nv[i], PEC_SWING_NV / 2);
        trace->last_nv[i] = value_nv;
        state->input[0] -= step_nv;
        state->input[1] -= step_nv;
        value_nv =
            pec_limit((int64_t)value_nv + pec_notch_step(&plan->notches[i], state, 0), INT32_MAX);
    }
    return value_nv;
}

static void flow_again(pec_recorder_t *recorder, uint64_t position, const int32_t *frame_nv) {
    memset(recorder->traces, 0, recorder->plan->config.channels * sizeof(pec_trace_t));
    for (uint32_t c = 0; c < recorder->plan->config.channels; c++) {
        recorder->traces[c].last_nv[0] = recorder->traces[c].last_nv[1] = frame_nv[c];
    }
    recorder->phase = (uint32_t)(position % recorder->frames);
    recorder->summed = 0;
}

void pec_recorder_push(pec_recorder_t *recorder, uint64_t position, const int32_t *frame_nv) {
    const uint32_t channels = recorder->plan->config.channels;
    for (uint32_t c = 0; c < channels && frame_nv != NULL; c++) {
        frame_nv = frame_nv[c] == PEC_MISSING ? NULL : frame_nv;
    }
    if (frame_nv == NULL || !recorder->flowing || position != recorder->position) {
        pec_recorder_cut(recorder);
        recorder->flowing = frame_nv != NULL;
        if (frame_nv == NULL) {
            return;
        }
        flow_again(recorder, position, frame_nv);
    }
    recorder->position = position + 1u;
    const bool completes = ++recorder->phase == recorder->frames;
    const bool whole = ++recorder->summed == recorder->frames;
    for (uint32_t c = 0; c < channels; c++) {
        pec_trace_t *trace = &recorder->traces[c];
        trace->sum_nv += notched(recorder->plan, trace, frame_nv[c]);
        if (completes) {
            take_mean(trace, recorder->frames);
            trace->sum_nv = 0;
        }
    }
    if (completes) {
        recorder->phase = recorder->summed = 0;
    }
    if (whole && !code_sample(recorder)) {
        pec_recorder_cut(recorder);
        (void)code_sample(recorder);
    }
}
