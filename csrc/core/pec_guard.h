/* What stands between a window's features and a classifier: limits that tell an artefact, and a
 * baseline that follows slow change. Both work on inputs as pec_feature_input gives them. */
#ifndef PEC_GUARD_H
#define PEC_GUARD_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Holds while low <= inputs[feature] - weight x inputs[reference] <= high. Inputs are logarithms,
 * so this bounds a size where the weight is 0, and otherwise a share, which no gain changes. */
typedef struct {
    uint32_t feature, reference;
    double weight, low, high;
} pec_limit_t;

typedef struct {
    double centre; /* the training mean, to which the baseline brings the input back */
    double reach;  /* a window that lies further from there pulls no harder */
} pec_anchor_t;

typedef struct {
    const pec_limit_t *limits;   /* a window beyond these is an artefact, and changes nothing */
    const pec_anchor_t *anchors; /* one for each feature; NULL without a baseline */
    /* Limits after the baseline is taken off. A window beyond these is an artefact too, but it
     * moves the baseline, or a step in gain would be rejected for ever. */
    const pec_limit_t *relative_limits;
    uint32_t limit_count, anchor_count, relative_count;
    uint32_t periods;        /* the baseline's time constant */
    uint32_t head_start;     /* how many windows its starting value counts as, 1 to `periods` */
    uint32_t forget_periods; /* a longer break takes it back to the training mean */
} pec_guard_t;

/* With `windows` at 0 it begins afresh, whatever else it holds. */
typedef struct {
    uint64_t number;  /* of the last window that moved it */
    double *offsets;  /* one for each anchor: the running mean, less the centre */
    uint32_t windows; /* that the running mean counts as */
} pec_baseline_t;

/* Takes the baseline of earlier windows off `inputs`, and moves it on. Returns false for an
 * artefact. Call it for each window of quality PEC_QUALITY_OK, with `number` never falling. */
bool pec_guard_pass(const pec_guard_t *guard, pec_baseline_t *baseline, uint64_t number,
                    double *inputs);

/* A window's inputs, computed whenever they are read, so that no array takes up the stack. */
typedef struct {
    const pec_config_t *config;
    const uint32_t *features;
    const double *offsets; /* taken off them; NULL for none */
    /* Logarithms that are at hand: of two runs of features, the markers' and the bands'. */
    const double *logs;
    uint32_t first[2], count[2];
} pec_inputs_t;

/* A guard reads each logarithm five times. Room for these spares that with up to 3 channels. A
 * larger model must compute the rest deeper in the stack, which is to stay within 512 bytes. */
#define PEC_KEPT_LOGS(features)                                                                    \
    ((features) < 48u ? ((features) + 1u) / 2u : (features) <= 54u ? 24u : 16u)

/* Computes as many of the logarithms as `logs` has room for, for pec_input_at to read. */
void pec_inputs_keep(pec_inputs_t *inputs, double *logs, uint32_t room);

double pec_input_at(const pec_inputs_t *inputs, uint32_t index);

/* pec_guard_pass in two steps, between which a classifier reads the inputs. The first returns
 * false beyond `limits`, and otherwise sets inputs->offsets. The second moves the baseline on. */
bool pec_guard_admit(const pec_guard_t *guard, const pec_baseline_t *baseline, uint64_t number,
                     pec_inputs_t *inputs);
void pec_guard_follow(const pec_guard_t *guard, pec_baseline_t *baseline, uint64_t number,
                      const pec_inputs_t *inputs);

/* Whether the inputs keep these limits. */
bool pec_guard_within(const pec_limit_t *limits, uint32_t count, const pec_inputs_t *inputs);

#ifdef __cplusplus
}
#endif

#endif
