#include "pec_detector.h"

#define ONE 65536
/* Beyond any feature of real samples. It keeps each input within 16 bits. */
#define LARGEST (31 * ONE)
/* After its first windows, the background is pulled no harder than this, so a seizure or an
 * artefact enters it slowly. */
#define PULL (3 * ONE / 4)
#define FREE_WINDOWS 4u

static int32_t within(int32_t value, int32_t bound) {
    return value > bound ? bound : value < -bound ? -bound : value;
}

/* What no brain gives: a deviation under 0.125 uV, half of the steps standing still, a wave that
 * repeats as exactly as a test signal, or one of even size at a frequency that hum folds to. */
static bool is_unfit(const int32_t *features) {
    return features[PEC_RHYTHM_DEVIATION] < -3 * ONE || features[PEC_RHYTHM_STILL] >= ONE / 2 ||
           features[PEC_RHYTHM_REGULAR] >= 31 * ONE / 32 ||
           (features[PEC_RHYTHM_HUM] >= 7 * ONE / 16 && features[PEC_RHYTHM_UNEVEN] < 3 * ONE / 16);
}

bool pec_detector_inputs(pec_past_t *past, const int32_t *features, uint32_t number,
                         int16_t *inputs) {
    if (is_unfit(features)) {
        return false;
    }
    if (number - past->number > PEC_DETECTOR_BACKGROUND) {
        past->windows = 0;
    }
    past->number = number;
    past->windows += past->windows < PEC_DETECTOR_BACKGROUND;
    int16_t *changes = inputs + PEC_RHYTHM_FEATURES, *levels = changes + PEC_RHYTHM_FEATURES;
    for (int i = 0; i < PEC_RHYTHM_FEATURES; i++) {
        const int32_t now = within(features[i], LARGEST);
        if (past->windows == 1) {
            past->recent[i] = past->background[i] = now;
        }
        const int32_t away = now - past->background[i];
        past->recent[i] += (now - past->recent[i]) / PEC_DETECTOR_RECENT;
        inputs[i] = (int16_t)((i < PEC_RHYTHM_SIZES ? away : now) >> 8);
        changes[i] = (int16_t)((past->recent[i] - past->background[i]) >> 8);
        levels[i] = (int16_t)(past->recent[i] >> 8);
        const int32_t pull = past->windows > FREE_WINDOWS ? within(away, PULL) : away;
        past->background[i] += pull / (int32_t)past->windows;
    }
    for (int i = 0; i < PEC_RHYTHM_SIZES; i++) {
        levels[i] = (int16_t)(changes[i] - changes[PEC_RHYTHM_STEP]);
    }
    return true;
}

/* Of one window, within a quarter of the evidence's range. */
static int32_t answer(const pec_trees_t *trees, const int16_t *inputs) {
    return within(pec_trees_sum(trees, inputs), -PEC_DETECTOR_CALM / PEC_DETECTOR_SPAN);
}

int32_t pec_detector_evidence(const pec_trees_t *trees, pec_past_t *past, const int32_t *features,
                              uint32_t number) {
    int16_t inputs[PEC_DETECTOR_INPUTS];
    if (!pec_detector_inputs(past, features, number, inputs)) {
        /* Or the odd window of hum that passes for EEG would become the background. */
        past->windows = past->windows < PEC_DETECTOR_WARM_UP ? 0 : past->windows;
        return PEC_DETECTOR_UNFIT;
    }
    int32_t sum = answer(trees, inputs), newer = sum;
    for (int i = 0; i < PEC_DETECTOR_SPAN - 1; i++) {
        const int32_t older = past->answers[i];
        past->answers[i] = newer;
        sum += newer = older;
    }
    return past->windows < PEC_DETECTOR_WARM_UP ? PEC_DETECTOR_CALM : sum;
}

/* By bytes, since the caller's memory may have any type. */
static void copy(void *to, const void *from) {
    for (uint32_t i = 0; i < sizeof(pec_past_t); i++) {
        ((unsigned char *)to)[i] = ((const unsigned char *)from)[i];
    }
}

int32_t pec_detector_judge(const pec_trees_t *trees, void *pasts, bool fresh,
                           const int32_t *features, uint32_t channels, uint32_t number) {
    static const pec_past_t none = {0, 0, {0}, {0}, {0}};
    int32_t highest = PEC_DETECTOR_UNFIT;
    for (uint32_t c = 0; c < channels; c++, features += PEC_RHYTHM_FEATURES) {
        void *kept = (unsigned char *)pasts + c * sizeof(pec_past_t);
        pec_past_t past;
        copy(&past, fresh ? &none : kept);
        const int32_t evidence = pec_detector_evidence(trees, &past, features, number);
        copy(kept, &past);
        highest = evidence > highest ? evidence : highest;
    }
    return highest;
}

int32_t pec_detector_steady(const pec_trees_t *trees, const int32_t *features, uint32_t channels) {
    int32_t highest = PEC_DETECTOR_CALM;
    for (uint32_t c = 0; c < channels; c++, features += PEC_RHYTHM_FEATURES) {
        pec_past_t past;
        int16_t inputs[PEC_DETECTOR_INPUTS];
        past.number = past.windows = 0;
        if (pec_detector_inputs(&past, features, 0, inputs)) {
            const int32_t evidence = PEC_DETECTOR_SPAN * answer(trees, inputs);
            highest = evidence > highest ? evidence : highest;
        }
    }
    return highest;
}
