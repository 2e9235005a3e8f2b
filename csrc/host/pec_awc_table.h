/* What the host's kernels share: the counters of two channels, and how they are addressed.
 *
 * Entries [a, b] and [b, a] are computed together, because their keys have the same past. Way 0
 * predicts B[t] and way 1 predicts A[t]: that is the way's target, and the other channel its head.
 * Each past has a slot of four counters, in which a way uses lane 2 * head + way.
 *
 * A sample's code is a plain cut from the stream A[0] B[0] A[1] B[1] ...
 *
 *     bit     12-11   10-9   8-7   6-5   4-3   2-1
 *     symbol  t       t-1    t-2   t-3   t-4   t-5      each as B << 1 | A
 *
 * Symbol t-1 chooses the plane in which the targets are learnt. The heads are learnt in plane 0, at
 * the same places. */
#ifndef PEC_AWC_TABLE_H
#define PEC_AWC_TABLE_H

#include <stddef.h>
#include <stdint.h>

#include "pec_counter.h"

#define PEC_CODE_NOW 11
#define PEC_CODE_LAST 9

/* The bits of a code that choose a slot of a plane, and those that choose a lesson. */
#define PEC_PAST_MASK(level) (0x1FFu & 0x1FFu << (PEC_CODE_NOW - 2 * (level)))
#define PEC_LESSON_MASK (15u << PEC_CODE_LAST)

/* Both counts are stored with a bias, so that learning takes four vector instructions:
 *
 *     sum = max(counter, fresh) + step
 *     counter = average(sum, signed max(sum, PEC_HALVING))     in halves, rounded up
 *
 * A sum that is due to be halved is negative. Any bias from 129 to 255 makes every counter a normal
 * float too, which gives SSE2 its maximum. */
#define PEC_BIAS 160u
#define PEC_UNSEEN (PEC_BIAS * 0x10001u)
#define PEC_HALVING ((PEC_BIAS - 1) * 0x10001u)

/* These turn weighted sums of biased counts into L and N. The weights add up to 873. */
#define PEC_L_OFFSET ((int32_t)PEC_COUNT_UNIT - 873 * (int32_t)PEC_BIAS)
#define PEC_N_OFFSET ((int32_t)PEC_COUNT_UNIT + PEC_L_OFFSET)

/* The most samples that a kernel takes at once. Its notes then share the first-level cache. */
#define PEC_BLOCK_SAMPLES 128u

/* Rows are so wide that a masked code is an index which x86 can scale. Levels 3 and 2 have their
 * slot in lanes 4 to 7, above scrap, so that AVX2 can store a whole register. */
typedef struct {
    uint32_t level5[256][4];
    uint32_t level4[64][4];
    uint32_t level3[16][8];
    uint32_t level2[4][32];
    uint32_t level1[16];
} pec_plane_t;

/* What learning does to a slot. The lanes that it leaves alone have PEC_UNSEEN and 0. */
typedef struct {
    uint32_t fresh[4], step[4];
} pec_change_t;

typedef struct {
    pec_plane_t planes[4];
    uint32_t level0[16];
} pec_table_t;

/* All that depends on symbols t and t-1. Its size makes a masked code twice its offset. */
typedef struct {
    pec_change_t head, target;
    /* The kernel fills these in, as suits it. The weight of l is negative where the target is 1. */
    int16_t weights[48];
    uint8_t picks[32];
    size_t plane_offset;
    char padding[64 - sizeof(size_t)];
} pec_lesson_t;

/* A lesson for a kernel that keeps each past's slots of all four planes in one row. */
typedef struct {
    uint32_t head_fresh[16], head_step[16], target_fresh[16], target_step[16];
    pec_change_t root;
    uint16_t picks[8], top_picks[8]; /* the counts that predict: of two rows; of levels 1 and 0 */
    int16_t weights[3][8];
    char padding[144]; /* so that a masked code is its offset */
} pec_row_lesson_t;

typedef uint32_t pec_rows_t[256 + 64 + 16 + 8][16];

/* Each update of a slot waits for the one before. A second pair keeps the processor busy meanwhile.
 */
#define PEC_MOST_PAIRS 2u

/* The words of each channel that are interleaved at once: a whole number of blocks. */
#define PEC_SPAN_WORDS 64u

#define PEC_AREA_ALIGNMENT 64u
typedef struct {
    pec_lesson_t lessons[16];
    pec_table_t tables[PEC_MOST_PAIRS];
    pec_row_lesson_t row_lessons[16]; /* these two are for a kernel that works on whole rows */
    pec_rows_t rows[PEC_MOST_PAIRS];
    uint32_t streams[PEC_MOST_PAIRS][2 * (PEC_SPAN_WORDS + 1) + 1];
    uint64_t sums[PEC_MOST_PAIRS][2]; /* of each way's errors */
} pec_area_t;

static inline uint32_t pec_head(uint32_t symbol, uint32_t way) {
    return symbol >> way & 1;
}

static inline uint32_t pec_target(uint32_t symbol, uint32_t way) {
    return pec_head(symbol, 1 - way);
}

static inline uint32_t pec_lane(uint32_t symbol, uint32_t way) {
    return 2 * pec_head(symbol, way) + way;
}

/* The weight of a count (0 for l, 1 for n) of a level, when symbol t is `now`. */
static inline int16_t pec_weight(uint32_t now, uint32_t way, uint32_t level, uint32_t count) {
    static const int16_t weights[PEC_LEVELS] = {1, 2, 6, 24, 120, 720};
    return (int16_t)(count == 0 && pec_target(now, way) ? -weights[level] : weights[level]);
}

static inline const pec_lesson_t *pec_lesson(const pec_area_t *area, size_t code) {
    return (const pec_lesson_t *)((const char *)area->lessons + (code & PEC_LESSON_MASK) / 2);
}

static inline pec_plane_t *pec_target_plane(pec_table_t *table, const pec_lesson_t *lesson) {
    return (pec_plane_t *)((char *)table->planes + lesson->plane_offset);
}

/* The row of a level from 1 to 5. */
PEC_ALWAYS_INLINE uint32_t *pec_row(pec_plane_t *plane, uint32_t level, size_t code) {
    const size_t past = code & PEC_PAST_MASK(level);
    switch (level) {
    case 1:
        return plane->level1;
    case 2:
        return (uint32_t *)((char *)plane->level2 + past);
    case 3:
        return (uint32_t *)((char *)plane->level3 + past);
    case 4:
        return (uint32_t *)((char *)plane->level4 + past * 2);
    default:
        return (uint32_t *)((char *)plane->level5 + past * 8);
    }
}

PEC_ALWAYS_INLINE uint32_t *pec_slot(pec_plane_t *plane, uint32_t level, size_t code) {
    return pec_row(plane, level, code) + (level == 2 || level == 3 ? 4 : 0);
}

/* The codes of samples 16 `group` + i, for i < 16: each is this, shifted down by 2 i. Sample 0 is
 * the stream's first after the early ones. */
static inline uint64_t pec_cut(const uint32_t *stream, size_t group) {
    return ((uint64_t)stream[group + 1] << 32 | stream[group]) >> 1;
}

/* The quotient is exact at a tie, and elsewhere far more precise than its distance from one. */
static inline uint32_t pec_sample_error(int32_t miss, int32_t n) {
    return (uint32_t)(int32_t)((double)miss / n * (1 << PEC_SAMPLE_ERROR_BITS) + 0.5);
}

typedef struct {
    /* Completes a lesson whose symbol t is `now`. May be NULL. */
    void (*prepare)(pec_lesson_t *lesson, uint32_t now);
    /* Predicts and learns 1 to PEC_BLOCK_SAMPLES samples of each pair's stream, from a multiple of
     * that on, and adds their errors to its sums. */
    void (*take)(pec_area_t *area, uint32_t pairs, uint32_t first, uint32_t count);
    /* Called once the tables have their early samples. May be NULL. */
    void (*begin)(pec_area_t *area, uint32_t pairs);
} pec_block_kernel_t;

void pec_area_prepare(pec_area_t *area, const pec_block_kernel_t *kernel);

/* Clears a table, and takes the early samples from the first bits of a stream. Sets the sums. */
void pec_table_begin(pec_table_t *table, uint64_t stream, uint32_t samples, uint64_t sums[2]);

extern const pec_block_kernel_t pec_kernel_portable;

#if defined(__x86_64__) && defined(__GNUC__)
#define PEC_HAS_AVX2 1
extern const pec_block_kernel_t pec_kernel_avx2, pec_kernel_avx512;
#else
#define PEC_HAS_AVX2 0
#endif

#endif
