/* The kernel for x86-64 with AVX-512. A row holds one past's slots of all four planes. So a level
 * is loaded and stored once for both the heads and the targets, and levels 1 and 0 never leave
 * their registers. It divides sixteen errors at a time. */
#include "pec_awc_table.h"

#if PEC_HAS_AVX2

#include <immintrin.h>
#include <stdbool.h>
#include <string.h>

#define AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx512vnni,bmi")))
#define ALL(value) _mm512_set1_epi32((int)(value))
#define VECTOR(lanes) _mm512_load_si512(lanes)
#define SLOT(lanes) _mm_load_si128((const __m128i *)(lanes))

typedef char pec_row_lesson_is_512_bytes[sizeof(pec_row_lesson_t) == 512 ? 1 : -1];

/* Where each level's rows begin. Those of level 2 lie two apart, so that x86 can scale the index.
 */
enum { LEVEL5 = 0, LEVEL4 = 256, LEVEL3 = LEVEL4 + 64, LEVEL2 = LEVEL3 + 16 };
enum { LEVEL1 = LEVEL2 + 1, LEVEL0 = LEVEL2 + 3 };

PEC_ALWAYS_INLINE __m512i *row_of(pec_rows_t *rows, uint32_t level, size_t code) {
    static const size_t firsts[PEC_LEVELS] = {LEVEL0, LEVEL1, LEVEL2, LEVEL3, LEVEL4, LEVEL5};
    static const size_t scales[PEC_LEVELS] = {0, 0, 1, 2, 8, 32};
    return (__m512i *)((char *)(*rows)[firsts[level]] +
                       (code & PEC_PAST_MASK(level)) * scales[level]);
}

/* Two levels are picked from at once: for each way l of both, and then n of both. */
static void widen(pec_row_lesson_t *wide, const pec_lesson_t *lesson, uint32_t now, uint32_t last) {
    for (uint32_t i = 0; i < 16; i++) {
        const uint32_t plane = i / 4, lane = i % 4;
        wide->head_fresh[i] = plane == 0 ? lesson->head.fresh[lane] : PEC_UNSEEN;
        wide->head_step[i] = plane == 0 ? lesson->head.step[lane] : 0;
        wide->target_fresh[i] = plane == last ? lesson->target.fresh[lane] : PEC_UNSEEN;
        wide->target_step[i] = plane == last ? lesson->target.step[lane] : 0;
    }
    wide->root = lesson->target;
    for (uint32_t i = 0; i < 8; i++) {
        const uint32_t way = i / 4, count = i / 2 % 2, lower = i % 2;
        const uint32_t word = 2 * pec_lane(now, way) + count + 32 * lower;
        wide->picks[i] = (uint16_t)(word + 8 * last);
        wide->top_picks[i] = (uint16_t)(word + (lower ? 0 : 8 * last));
        for (uint32_t two = 0; two < 3; two++) {
            wide->weights[two][i] = pec_weight(now, way, 2 * two + 1 - lower, count);
        }
    }
}

/* Brings the lessons, and the tables as the early samples have left them, into rows. */
static void begin(pec_area_t *area, uint32_t pairs) {
    const size_t slot_bytes = 4 * sizeof(uint32_t);
    for (uint32_t kind = 0; kind < 16; kind++) {
        widen(&area->row_lessons[kind], &area->lessons[kind], kind / 4, kind % 4);
    }
    for (uint32_t pair = 0; pair < pairs; pair++) {
        pec_table_t *table = &area->tables[pair];
        memcpy(row_of(&area->rows[pair], 0, 0), table->level0, slot_bytes);
        PEC_UNROLL
        for (uint32_t level = 1; level < PEC_LEVELS; level++) {
            for (size_t i = 0; i < 4u << 2 * (level - 1); i++) {
                const size_t code = i / 4 << (PEC_CODE_NOW - 2 * level);
                memcpy((char *)row_of(&area->rows[pair], level, code) + i % 4 * slot_bytes,
                       pec_slot(&table->planes[i % 4], level, code), slot_bytes);
            }
        }
    }
}

/* The levels below this one are small, so that they soon have no key that is yet to be seen. */
#define SMALL_LEVELS 4u

/* Whether it has come to that in a pair. Their learning then needs no fresh counters. Level 3 alone
 * can tell, since a key is never seen before the shorter ones that it begins with. */
static AVX512 bool is_ripe(pec_rows_t *rows) {
    __m512i least = ALL(INT32_MAX);
    PEC_UNROLL
    for (uint32_t row = LEVEL3; row < LEVEL2; row++) {
        least = _mm512_min_epi32(least, VECTOR((*rows)[row]));
    }
    const __m128i root = SLOT((*rows)[LEVEL0]);
    return _mm512_cmpeq_epi32_mask(least, ALL(PEC_UNSEEN)) == 0 &&
           _mm_cmpeq_epi32_mask(root, _mm_set1_epi32(PEC_UNSEEN)) == 0;
}

typedef struct {
    __m512i head_fresh, head_step, target_fresh, target_step;
} change_t;

PEC_ALWAYS_INLINE AVX512 __m512i learnt(__m512i row, __m512i fresh, __m512i step, bool ripe) {
    const __m512i sums = _mm512_add_epi32(ripe ? row : _mm512_max_epi32(row, fresh), step);
    return _mm512_avg_epu16(sums, _mm512_max_epi32(sums, ALL(PEC_HALVING)));
}

/* Teaches a row the heads and then the targets. Returns it as it was in between. */
PEC_ALWAYS_INLINE AVX512 __m512i learn(__m512i *row, const change_t *change, bool ripe) {
    const __m512i seen = learnt(*row, change->head_fresh, change->head_step, ripe);
    *row = learnt(seen, change->target_fresh, change->target_step, ripe);
    return seen;
}

PEC_ALWAYS_INLINE AVX512 __m128i pick(__m512i upper, __m512i lower, __m128i picks) {
    return _mm512_castsi512_si128(
        _mm512_permutex2var_epi16(upper, _mm512_castsi128_si512(picks), lower));
}

/* Learns one sample. Returns the weighted l and n of one way, and those of the other. */
PEC_ALWAYS_INLINE AVX512 __m128i take(const pec_area_t *area, pec_rows_t *rows, size_t code,
                                      __m512i *level1, __m128i *level0, bool ripe) {
    const pec_row_lesson_t *lesson =
        (const pec_row_lesson_t *)((const char *)area->row_lessons + (code & PEC_LESSON_MASK));
    const change_t change = {VECTOR(lesson->head_fresh), VECTOR(lesson->head_step),
                             VECTOR(lesson->target_fresh), VECTOR(lesson->target_step)};
    const __m128i picks = SLOT(lesson->picks), root = *level0;
    __m128i odds = _mm_madd_epi16(
        pick(learn(level1, &change, ripe), _mm512_castsi128_si512(root), SLOT(lesson->top_picks)),
        SLOT(lesson->weights[0]));
    const __m128i sums = _mm_add_epi32(ripe ? root : _mm_max_epi32(root, SLOT(lesson->root.fresh)),
                                       SLOT(lesson->root.step));
    *level0 = _mm_avg_epu16(sums, _mm_max_epi32(sums, _mm_set1_epi32(PEC_HALVING)));
    PEC_UNROLL
    for (uint32_t level = 2; level < PEC_LEVELS; level += 2) {
        const bool small = ripe && level < SMALL_LEVELS;
        const __m512i lower = learn(row_of(rows, level, code), &change, small);
        const __m512i upper = learn(row_of(rows, level + 1, code), &change, small);
        odds = _mm_dpwssd_epi32(odds, pick(upper, lower, picks), SLOT(lesson->weights[level / 2]));
    }
    return odds;
}

typedef __m128i odds_t[PEC_BLOCK_SAMPLES];

/* Takes the pairs' samples in turn. `pairs` and `ripe` are constants. */
PEC_ALWAYS_INLINE AVX512 void take_all(pec_area_t *area, uint32_t pairs, bool ripe, size_t group,
                                       size_t count, odds_t *odds) {
    __m512i level1[PEC_MOST_PAIRS];
    __m128i level0[PEC_MOST_PAIRS];
    for (uint32_t pair = 0; pair < pairs; pair++) {
        level1[pair] = VECTOR(area->rows[pair][LEVEL1]);
        level0[pair] = SLOT(area->rows[pair][LEVEL0]);
    }
    for (size_t i = 0; i < count; group++) {
        uint64_t cuts[PEC_MOST_PAIRS];
        for (uint32_t pair = 0; pair < pairs; pair++) {
            cuts[pair] = pec_cut(area->streams[pair], group);
        }
        for (const size_t stop = count - i < 16 ? count : i + 16; i < stop; i++) {
            PEC_UNROLL
            for (uint32_t pair = 0; pair < pairs; pair++) {
                odds[pair][i] =
                    take(area, &area->rows[pair], cuts[pair], &level1[pair], &level0[pair], ripe);
                cuts[pair] >>= 2;
            }
        }
    }
    for (uint32_t pair = 0; pair < pairs; pair++) {
        *(__m512i *)area->rows[pair][LEVEL1] = level1[pair];
        *(__m128i *)area->rows[pair][LEVEL0] = level0[pair];
    }
}

/* pec_sample_error for eight samples both ways, in the order 0 4 1 5 2 6 3 7. */
static inline AVX512 __m512i errors_of(const __m128i *odds) {
    const __m512 early = _mm512_load_ps(odds), late = _mm512_load_ps(odds + 4);
    const __m512i l = _mm512_castps_si512(_mm512_shuffle_ps(early, late, 0x88));
    const __m512i n = _mm512_add_epi32(_mm512_castps_si512(_mm512_shuffle_ps(early, late, 0xDD)),
                                       ALL(PEC_N_OFFSET));
    /* Where the target is 1, l has been weighted negatively, and the miss is N - L. */
    const __m512i miss = _mm512_mask_add_epi32(_mm512_add_epi32(l, ALL(PEC_L_OFFSET)),
                                               _mm512_cmplt_epi32_mask(l, ALL(0)),
                                               _mm512_sub_epi32(l, ALL(PEC_L_OFFSET)), n);

    /* The quotient of floats is within 0.02 of the true one; the remainder decides the rounding. */
    const __m512i guess = _mm512_cvttps_epi32(_mm512_cvtepi32_ps(miss) / _mm512_cvtepi32_ps(n) *
                                              (float)(1 << PEC_SAMPLE_ERROR_BITS));
    const __m512i rest = _mm512_sub_epi32(_mm512_slli_epi32(miss, PEC_SAMPLE_ERROR_BITS),
                                          _mm512_mullo_epi32(guess, n));
    const __mmask16 up = _mm512_cmple_epi32_mask(n, _mm512_add_epi32(rest, rest));
    return _mm512_mask_add_epi32(guess, up, guess, ALL(1));
}

static AVX512 void add_errors(const __m128i *odds, uint32_t count, uint64_t sums[2]) {
    const __m512i samples = _mm512_setr_epi32(0, 0, 4, 4, 1, 1, 5, 5, 2, 2, 6, 6, 3, 3, 7, 7);
    __m512i totals = ALL(0);
    for (uint32_t i = 0; i < count; i += 8) {
        const __mmask16 wanted = _mm512_cmplt_epi32_mask(samples, ALL(count - i));
        totals = _mm512_mask_add_epi32(totals, wanted, totals, errors_of(odds + i));
    }
    /* Each 64 bits hold a total of either way, too small to carry into the other. */
    const uint64_t both = (uint64_t)_mm512_reduce_add_epi64(totals);
    sums[0] += (uint32_t)both;
    sums[1] += both >> 32;
}

/* A last block is taken up to a multiple of eight samples, and the surplus errors are dropped. */
static AVX512 void take_block(pec_area_t *area, uint32_t pairs, uint32_t first, uint32_t count) {
    odds_t odds[PEC_MOST_PAIRS] __attribute__((aligned(64)));
    const size_t group = first / 16, taken = (count + 7) / 8 * 8;
    if (pairs == 1) {
        take_all(area, 1, false, group, taken, odds);
    } else if (is_ripe(&area->rows[0]) && is_ripe(&area->rows[1])) {
        take_all(area, PEC_MOST_PAIRS, true, group, taken, odds);
    } else {
        take_all(area, PEC_MOST_PAIRS, false, group, taken, odds);
    }
    for (uint32_t pair = 0; pair < pairs; pair++) {
        add_errors(odds[pair], count, area->sums[pair]);
    }
}

const pec_block_kernel_t pec_kernel_avx512 = {NULL, take_block, begin};

#endif
