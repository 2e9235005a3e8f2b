#include "pec_awc_table.h"

#include <string.h>

typedef char pec_lesson_is_256_bytes[sizeof(pec_lesson_t) == 256 ? 1 : -1];

static const pec_change_t no_change = {{PEC_UNSEEN, PEC_UNSEEN, PEC_UNSEEN, PEC_UNSEEN}, {0}};

static void set_change(pec_change_t *change, uint32_t lane, uint32_t bit) {
    change->fresh[lane] += PEC_COUNTER_NEW;
    change->step[lane] = PEC_COUNTER_STEP(bit);
}

void pec_area_prepare(pec_area_t *area, const pec_block_kernel_t *kernel) {
    memset(area->lessons, 0, sizeof area->lessons);
    for (uint32_t kind = 0; kind < 16; kind++) {
        const uint32_t now = kind / 4, last = kind % 4;
        pec_lesson_t *lesson = &area->lessons[kind];
        lesson->plane_offset = last * sizeof(pec_plane_t);
        lesson->head = lesson->target = no_change;
        for (uint32_t way = 0; way < 2; way++) {
            set_change(&lesson->target, pec_lane(now, way), pec_target(now, way));
            if (!pec_target(last, way)) {
                set_change(&lesson->head, pec_lane(last, way), pec_head(now, way));
            }
        }
        if (kernel->prepare != NULL) {
            kernel->prepare(lesson, now);
        }
    }
}

/* A quarter is filled and then copied, since the C library copies with its widest vectors. */
static void forget(pec_table_t *table) {
    memcpy(table->level0, no_change.fresh, sizeof no_change.fresh);
    char *planes = (char *)table->planes;
    PEC_UNROLL
    for (size_t done = 0; done < sizeof(pec_plane_t); done += sizeof no_change.fresh) {
        memcpy(planes + done, no_change.fresh, sizeof no_change.fresh);
    }
    for (uint32_t plane = 1; plane < 4; plane++) {
        memcpy(&table->planes[plane], planes, sizeof(pec_plane_t));
    }
}

/* Finds a lane's counters down to a level, and takes their bias off. */
PEC_ALWAYS_INLINE void borrow(pec_table_t *table, uint32_t plane, uint32_t code, uint32_t lane,
                              uint32_t deepest, uint32_t *counters[PEC_LEVELS]) {
    for (uint32_t level = 0; level <= deepest; level++) {
        counters[level] =
            (level ? pec_slot(&table->planes[plane], level, code) : table->level0) + lane;
        *counters[level] -= PEC_UNSEEN;
    }
}

PEC_ALWAYS_INLINE void give_back(uint32_t deepest, uint32_t *const counters[PEC_LEVELS]) {
    for (uint32_t level = 0; level <= deepest; level++) {
        *counters[level] += PEC_UNSEEN;
    }
}

/* Predicts and learns a sample t whose keys repeat, one way. Returns the error. */
PEC_ALWAYS_INLINE uint32_t take_early(pec_table_t *table, uint32_t code, uint32_t t, uint32_t way) {
    const uint32_t now = code >> PEC_CODE_NOW & 3, last = code >> PEC_CODE_LAST & 3;
    uint32_t *counters[PEC_LEVELS];
    if (t > 0 && !pec_target(last, way)) {
        borrow(table, 0, code, pec_lane(last, way), t, counters);
        pec_counters_learn(counters, 1, t, PEC_COUNTER_STEP(pec_head(now, way)));
        give_back(t, counters);
    }
    borrow(table, last, code, pec_lane(now, way), t, counters);
    const pec_odds_t odds = pec_counters_predict(counters, t);
    pec_counters_learn(counters, 0, t, PEC_COUNTER_STEP(pec_target(now, way)));
    give_back(t, counters);
    const uint32_t miss = pec_target(now, way) ? odds.n - odds.l : odds.l;
    return pec_sample_error((int32_t)miss, (int32_t)odds.n);
}

void pec_table_begin(pec_table_t *table, uint64_t stream, uint32_t samples, uint64_t sums[2]) {
    forget(table);
    sums[0] = sums[1] = 0;
    const uint64_t start = stream << PEC_CODE_NOW;
    PEC_UNROLL
    for (uint32_t t = 0; t < PEC_EARLY_SAMPLES; t++) {
        for (uint32_t way = 0; way < 2 && t < samples; way++) {
            sums[way] += take_early(table, (uint32_t)(start >> 2 * t), t, way);
        }
    }
}
