/* The kernel for x86-64 with AVX2. It updates two slots at a time, without a branch on the signal,
 * and divides eight errors at a time. */
#include "pec_awc_table.h"

#if PEC_HAS_AVX2

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))
#define ALL(value) _mm256_set1_epi32((int)(value))
#define VECTOR(lanes) _mm256_load_si256((const __m256i *)(lanes))
#define TWICE(lanes) _mm256_broadcastsi128_si256(_mm_load_si128((const __m128i *)(lanes)))
#define JOINED(low, high) _mm256_blend_epi32(low, high, 0xF0)

/* Registers hold levels 5 and 3, 4 and 2, and 1 and 0. A byte shuffle takes l and n of each head's
 * lane to both halves of a 32-bit lane, so that two registers can be blended and weighted at once.
 */
static void prepare(pec_lesson_t *lesson, uint32_t now) {
    for (uint32_t i = 0; i < 8; i++) {
        const uint32_t half = i / 4, way = i / 2 % 2, count = i % 2;
        lesson->weights[2 * i] = pec_weight(now, way, 5 - 2 * half, count);
        lesson->weights[2 * i + 1] = pec_weight(now, way, 4 - 2 * half, count);
        lesson->weights[2 * i + 16] = pec_weight(now, way, 1 - half, count);
        for (uint32_t byte = 0; byte < 4; byte++) {
            lesson->picks[4 * i + byte] = (uint8_t)(4 * pec_lane(now, way) + 2 * count + byte % 2);
        }
    }
}

static inline AVX2 __m256i learnt(__m256i slots, __m256i fresh, __m256i step) {
    const __m256i sums = _mm256_add_epi32(_mm256_max_epi32(slots, fresh), step);
    return _mm256_avg_epu16(sums, _mm256_max_epi32(sums, ALL(PEC_HALVING)));
}

/* Teaches a slot of level 5 or 4 and that of two levels up. Returns them as they were. */
PEC_ALWAYS_INLINE AVX2 __m256i learn(pec_plane_t *plane, uint32_t level, size_t code, __m256i fresh,
                                     __m256i step) {
    __m128i *low = (__m128i *)pec_row(plane, level, code);
    __m256i *high = (__m256i *)pec_row(plane, level - 2, code);
    const __m256i before = JOINED(_mm256_castsi128_si256(*low), *high);
    const __m256i after = learnt(before, fresh, step);
    *low = _mm256_castsi256_si128(after);
    *high = after;
    return before;
}

/* Learns one sample. Returns the weighted l and n of both ways, each split over the two halves.
 * `top` has the slot of level 0 in its upper half, where it stays for the whole block. */
PEC_ALWAYS_INLINE AVX2 __m256i take(const pec_area_t *area, pec_table_t *table, size_t code,
                                    __m256i *top) {
    const pec_lesson_t *lesson = pec_lesson(area, code);
    pec_plane_t *plane = pec_target_plane(table, lesson);

    __m256i fresh = TWICE(lesson->head.fresh), step = TWICE(lesson->head.step);
    __m128i *level1 = (__m128i *)table->planes->level1;
    *level1 = _mm256_castsi256_si128(learnt(_mm256_castsi128_si256(*level1), fresh, step));
    learn(table->planes, 4, code, fresh, step);
    learn(table->planes, 5, code, fresh, step);

    fresh = TWICE(lesson->target.fresh);
    step = TWICE(lesson->target.step);
    level1 = (__m128i *)plane->level1;
    const __m256i seen_1_0 = JOINED(_mm256_castsi128_si256(*level1), *top);
    *top = learnt(seen_1_0, fresh, step);
    *level1 = _mm256_castsi256_si128(*top);
    const __m256i seen_4_2 = learn(plane, 4, code, fresh, step);
    const __m256i seen_5_3 = learn(plane, 5, code, fresh, step);

    const __m256i picks = VECTOR(lesson->picks);
    const __m256i deep = _mm256_blend_epi16(_mm256_shuffle_epi8(seen_5_3, picks),
                                            _mm256_shuffle_epi8(seen_4_2, picks), 0xAA);
    return _mm256_add_epi32(
        _mm256_madd_epi16(deep, VECTOR(lesson->weights)),
        _mm256_madd_epi16(_mm256_shuffle_epi8(seen_1_0, picks), VECTOR(lesson->weights + 16)));
}

typedef __m256i odds_t[PEC_BLOCK_SAMPLES];

/* Takes the pairs' samples in turn. `pairs` is a constant. */
PEC_ALWAYS_INLINE AVX2 void take_all(pec_area_t *area, uint32_t pairs, size_t group, size_t count,
                                     odds_t *odds) {
    __m256i tops[PEC_MOST_PAIRS];
    for (uint32_t pair = 0; pair < pairs; pair++) {
        tops[pair] = TWICE(area->tables[pair].level0);
    }
    for (size_t i = 0; i < count; group++) {
        uint64_t cuts[PEC_MOST_PAIRS];
        for (uint32_t pair = 0; pair < pairs; pair++) {
            cuts[pair] = pec_cut(area->streams[pair], group);
        }
        for (const size_t stop = count - i < 16 ? count : i + 16; i < stop; i++) {
            PEC_UNROLL
            for (uint32_t pair = 0; pair < pairs; pair++) {
                odds[pair][i] = take(area, &area->tables[pair], cuts[pair], &tops[pair]);
                cuts[pair] >>= 2;
            }
        }
    }
    for (uint32_t pair = 0; pair < pairs; pair++) {
        *(__m128i *)area->tables[pair].level0 = _mm256_extracti128_si256(tops[pair], 1);
    }
}

/* The sum of x's halves, then that of y's. */
static inline AVX2 __m256 fold(__m256i x, __m256i y) {
    return _mm256_castsi256_ps(
        _mm256_add_epi32(JOINED(x, y), _mm256_permute2x128_si256(x, y, 0x21)));
}

/* pec_sample_error for four samples both ways. */
static inline AVX2 __m256i errors_of(const __m256i *odds) {
    const __m256 even = fold(odds[0], odds[2]), odd = fold(odds[1], odds[3]);
    __m256i l = _mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0x88));
    const __m256i n = _mm256_add_epi32(_mm256_castps_si256(_mm256_shuffle_ps(even, odd, 0xDD)),
                                       ALL(PEC_N_OFFSET));
    l = _mm256_add_epi32(l, _mm256_sign_epi32(ALL(PEC_L_OFFSET), l));
    const __m256i miss = _mm256_min_epu32(l, _mm256_add_epi32(l, n));

    /* The quotient of floats is within 0.02 of the true one; the remainder decides the rounding. */
    const __m256i scaled = _mm256_slli_epi32(miss, PEC_SAMPLE_ERROR_BITS);
    const __m256i guess = _mm256_cvttps_epi32(_mm256_cvtepi32_ps(miss) / _mm256_cvtepi32_ps(n) *
                                              (float)(1 << PEC_SAMPLE_ERROR_BITS));
    const __m256i rest = _mm256_sub_epi32(scaled, _mm256_mullo_epi32(guess, n));
    const __m256i below_half = _mm256_cmpgt_epi32(n, _mm256_add_epi32(rest, rest));
    return _mm256_add_epi32(_mm256_add_epi32(guess, ALL(1)), below_half);
}

static AVX2 void add_errors(const __m256i *odds, uint32_t count, uint64_t sums[2]) {
    __m256i totals = ALL(0);
    for (size_t i = 0; i + 4 <= count; i += 4) {
        totals = _mm256_add_epi32(totals, errors_of(odds + i));
    }
    if (count % 4) {
        const __m256i wanted =
            _mm256_cmpgt_epi32(ALL(count % 4), _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3));
        totals = _mm256_add_epi32(totals, errors_of(odds + count / 4 * 4) & wanted);
    }
    /* Each 64 bits hold a total of either way, too small to carry into the other. */
    const uint64_t both = (uint64_t)(totals[0] + totals[1] + totals[2] + totals[3]);
    sums[0] += (uint32_t)both;
    sums[1] += both >> 32;
}

/* A last block is taken up to a multiple of four samples, and the surplus errors are dropped. */
static AVX2 void take_block(pec_area_t *area, uint32_t pairs, uint32_t first, uint32_t count) {
    odds_t odds[PEC_MOST_PAIRS];
    if (pairs == 1) {
        take_all(area, 1, first / 16, (count + 3) / 4 * 4, odds);
    } else {
        take_all(area, PEC_MOST_PAIRS, first / 16, (count + 3) / 4 * 4, odds);
    }
    for (uint32_t pair = 0; pair < pairs; pair++) {
        add_errors(odds[pair], count, area->sums[pair]);
    }
}

const pec_block_kernel_t pec_kernel_avx2 = {prepare, take_block, NULL};

#endif
