#include "pec_guard.h"

#include <stddef.h>

#include "pec_exact.h"
#include "pec_inline.h"
#include "pec_math.h"

PEC_ALWAYS_INLINE bool keeps(const pec_limit_t *limit, double input, double reference) {
    double value = pec_sub(input, pec_mul(limit->weight, reference));
    return !(pec_less(value, limit->low) || pec_less(limit->high, value));
}

static bool within(const pec_limit_t *limits, uint32_t count, const double *inputs) {
    for (; count > 0; count--, limits++) {
        if (!keeps(limits, inputs[limits->feature], inputs[limits->reference])) {
            return false;
        }
    }
    return true;
}

static bool is_fresh(const pec_guard_t *guard, const pec_baseline_t *baseline, uint64_t number) {
    return baseline->windows == 0 || number - baseline->number > guard->forget_periods;
}

/* Counts a window into the running mean, and returns its share of that. */
static double count_in(const pec_guard_t *guard, pec_baseline_t *baseline, uint64_t number) {
    /* Anything may have happened in a break as long as the time constant, so it settles anew. */
    if (is_fresh(guard, baseline, number) || number - baseline->number > guard->periods) {
        baseline->windows = guard->head_start;
    }
    if (baseline->windows < guard->periods) {
        baseline->windows++;
    }
    baseline->number = number;
    return pec_div(1.0, baseline->windows);
}

/* The next offset, for an input from which this one has been taken. */
PEC_ALWAYS_INLINE double pulled(const pec_anchor_t *anchor, double offset, double input,
                                double share) {
    double pull = pec_sub(input, anchor->centre), reach = anchor->reach;
    pull = pec_less(reach, pull) ? reach : pec_less(pull, -reach) ? -reach : pull;
    return pec_add(offset, pec_mul(share, pull));
}

bool pec_guard_pass(const pec_guard_t *guard, pec_baseline_t *baseline, uint64_t number,
                    double *inputs) {
    if (!within(guard->limits, guard->limit_count, inputs)) {
        return false;
    }
    if (guard->anchor_count > 0) {
        const bool fresh = is_fresh(guard, baseline, number);
        const double share = count_in(guard, baseline, number);
        for (uint32_t i = 0; i < guard->anchor_count; i++) {
            const double offset = fresh ? 0.0 : baseline->offsets[i];
            inputs[i] = pec_sub(inputs[i], offset);
            baseline->offsets[i] = pulled(&guard->anchors[i], offset, inputs[i], share);
        }
    }
    return within(guard->relative_limits, guard->relative_count, inputs);
}

PEC_NEVER_INLINE void find_logs(pec_inputs_t *inputs, uint32_t room) {
    const pec_config_t *config = inputs->config;
    const uint32_t channels = config->channels, bands = pec_config_bands(config) * channels;
    const uint32_t marked = config->features & PEC_FEATURES_MARKERS ? channels : 0;
    inputs->first[0] = config->features & PEC_FEATURES_PEC ? channels * channels : 0;
    inputs->count[0] = 2u * marked < room ? 2u * marked : room;
    room -= inputs->count[0];
    inputs->first[1] = inputs->first[0] + 3u * marked;
    inputs->count[1] = bands < room ? bands : room;
}

void pec_inputs_keep(pec_inputs_t *inputs, double *logs, uint32_t room) {
    find_logs(inputs, room);
    inputs->logs = logs;
    for (uint32_t at = 0; at < inputs->count[0] + inputs->count[1]; at++) {
        const uint32_t index =
            at + (at < inputs->count[0] ? inputs->first[0] : inputs->first[1] - inputs->count[0]);
        logs[at] = pec_feature_input(inputs->config, index, inputs->features[index]);
    }
}

double pec_input_at(const pec_inputs_t *inputs, uint32_t index) {
    double input;
    if (index - inputs->first[0] < inputs->count[0]) {
        input = inputs->logs[index - inputs->first[0]];
    } else if (index - inputs->first[1] < inputs->count[1]) {
        input = inputs->logs[inputs->count[0] + index - inputs->first[1]];
    } else {
        input = pec_feature_input(inputs->config, index, inputs->features[index]);
    }
    return inputs->offsets != NULL ? pec_sub(input, inputs->offsets[index]) : input;
}

bool pec_guard_within(const pec_limit_t *limits, uint32_t count, const pec_inputs_t *inputs) {
    for (; count > 0; count--, limits++) {
        const double input = pec_input_at(inputs, limits->feature);
        const bool alone = limits->reference == limits->feature;
        if (!keeps(limits, input, alone ? input : pec_input_at(inputs, limits->reference))) {
            return false;
        }
    }
    return true;
}

bool pec_guard_admit(const pec_guard_t *guard, const pec_baseline_t *baseline, uint64_t number,
                     pec_inputs_t *inputs) {
    if (!pec_guard_within(guard->limits, guard->limit_count, inputs)) {
        return false;
    }
    if (guard->anchor_count > 0 && !is_fresh(guard, baseline, number)) {
        inputs->offsets = baseline->offsets;
    }
    return true;
}

void pec_guard_follow(const pec_guard_t *guard, pec_baseline_t *baseline, uint64_t number,
                      const pec_inputs_t *inputs) {
    if (guard->anchor_count > 0) {
        const double share = count_in(guard, baseline, number);
        for (uint32_t i = 0; i < guard->anchor_count; i++) {
            const double offset = inputs->offsets != NULL ? inputs->offsets[i] : 0.0;
            baseline->offsets[i] =
                pulled(&guard->anchors[i], offset, pec_input_at(inputs, i), share);
        }
    }
}
