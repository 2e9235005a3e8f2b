/* The kernel for any processor. It updates a slot at a time, without a branch on the signal. */
#include "pec_awc_slot.h"

/* Only the head's lane of each way gets a weight. */
static void prepare(pec_lesson_t *lesson, uint32_t now) {
    for (uint32_t level = 0; level < PEC_LEVELS; level++) {
        for (uint32_t way = 0; way < 2; way++) {
            for (uint32_t count = 0; count < 2; count++) {
                lesson->weights[weight_place(level, 2 * pec_lane(now, way) + count)] =
                    pec_weight(now, way, level, count);
            }
        }
    }
}

/* Returns the slot as it was. */
PEC_ALWAYS_INLINE slot_t learn(pec_plane_t *plane, uint32_t level, size_t code, slot_t fresh,
                               slot_t step) {
    uint32_t *lanes = pec_slot(plane, level, code);
    const slot_t before = slot_load(lanes);
    slot_store(lanes, slot_learnt(before, fresh, step));
    return before;
}

/* Learns one sample, and returns what predicted it. `root` is the slot of level 0. */
PEC_ALWAYS_INLINE odds_t take(const pec_area_t *area, pec_table_t *table, size_t code,
                              slot_t *root) {
    const pec_lesson_t *lesson = pec_lesson(area, code);
    pec_plane_t *plane = pec_target_plane(table, lesson);

    slot_t fresh = slot_load(lesson->head.fresh), step = slot_load(lesson->head.step);
    PEC_UNROLL
    for (uint32_t level = 1; level < PEC_LEVELS; level++) {
        learn(table->planes, level, code, fresh, step);
    }

    fresh = slot_load(lesson->target.fresh);
    step = slot_load(lesson->target.step);
    odds_t odds = odds_add(odds_none(), *root, learn(plane, 1, code, fresh, step), lesson->weights);
    *root = slot_learnt(*root, fresh, step);
    PEC_UNROLL
    for (uint32_t level = 2; level < PEC_LEVELS; level += 2) {
        const slot_t even = learn(plane, level, code, fresh, step);
        const slot_t odd = learn(plane, level + 1, code, fresh, step);
        odds = odds_add(odds, even, odd, lesson->weights + 8 * level);
    }
    return odds;
}

static void take_pair(pec_area_t *area, pec_table_t *table, const uint32_t *stream, uint32_t count,
                      uint64_t sums[2]) {
    int32_t odds[4 * PEC_BLOCK_SAMPLES];
    slot_t root = slot_load(table->level0);
    for (size_t first = 0; first < count; first += 16) {
        uint64_t cut = pec_cut(stream, first / 16);
        const size_t stop = count - first < 16 ? count : first + 16;
        for (int32_t *next = odds + 4 * first; next != odds + 4 * stop; next += 4, cut >>= 2) {
            odds_store(next, take(area, table, (size_t)cut, &root));
        }
    }
    slot_store(table->level0, root);

    /* In loops of their own, compilers vectorise the divisions too. */
    uint32_t errors[2 * PEC_BLOCK_SAMPLES], totals[2] = {0, 0};
    for (size_t i = 0; i < 2 * (size_t)count; i++) {
        const int32_t l = odds[2 * i], n = odds[2 * i + 1] + PEC_N_OFFSET;
        errors[i] = pec_sample_error(l + PEC_L_OFFSET + (l < 0 ? n - 2 * PEC_L_OFFSET : 0), n);
    }
    for (size_t i = 0; i < 2 * (size_t)count; i += 2) {
        totals[0] += errors[i];
        totals[1] += errors[i + 1];
    }
    sums[0] += totals[0];
    sums[1] += totals[1];
}

static void take_block(pec_area_t *area, uint32_t pairs, uint32_t first, uint32_t count) {
    for (uint32_t pair = 0; pair < pairs; pair++) {
        take_pair(area, &area->tables[pair], area->streams[pair] + first / 16, count,
                  area->sums[pair]);
    }
}

const pec_block_kernel_t pec_kernel_portable = {prepare, take_block, NULL};
