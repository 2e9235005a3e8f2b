#include "pec_awc_pairs.h"

#include <stdlib.h>

#include "pec_awc_table.h"

/* Short windows gain nothing from a second table, and have to clear it from a farther cache. */
#define SAMPLES_FOR_TWO_PAIRS 1024u
/* Shorter ones do not repay the rearranging of their tables for AVX-512. */
#define SAMPLES_FOR_ROWS 4096u

pec_kernel_t pec_fastest_kernel(void) {
#if PEC_HAS_AVX2
    /* It needs four units of 512 bits to gain anything. Only AMD's have those, from Zen 5 on, which
     * is also the first of them with VP2INTERSECT. */
    if (__builtin_cpu_is("amd") && __builtin_cpu_supports("avx512vp2intersect") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
        __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("bmi")) {
        return PEC_KERNEL_AVX512;
    }
    if (__builtin_cpu_supports("avx2")) {
        return PEC_KERNEL_AVX2;
    }
#endif
    return PEC_KERNEL_PORTABLE;
}

/* The stream's 64 bits for one word of each channel: a perfect shuffle. */
static uint64_t interleave(uint32_t a, uint32_t b) {
    static const uint64_t masks[] = {0x00000000FFFF0000, 0x0000FF000000FF00, 0x00F000F000F000F0,
                                     0x0C0C0C0C0C0C0C0C, 0x2222222222222222};
    uint64_t bits = (uint64_t)b << 32 | a;
    for (unsigned i = 0; i < 5; i++) {
        const uint64_t swapped = (bits ^ bits >> (16 >> i)) & masks[i];
        bits ^= swapped ^ swapped << (16 >> i);
    }
    return bits;
}

static uint32_t least(uint32_t x, uint32_t y) {
    return x < y ? x : y;
}

typedef struct {
    const uint32_t *a, *b;
    uint32_t *entries[2]; /* where each way's mean error goes */
} pair_t;

static void fill_stream(const pair_t *pair, size_t first, size_t words, uint32_t *stream) {
    for (size_t word = 0; word < words; word++) {
        const uint64_t bits = interleave(pair->a[first + word], pair->b[first + word]);
        stream[2 * word] = (uint32_t)bits;
        stream[2 * word + 1] = (uint32_t)(bits >> 32);
    }
    stream[2 * words] = 0;
}

static uint32_t mean_of(uint64_t sum, uint32_t samples) {
    return (uint32_t)(((sum << (PEC_ERROR_BITS - PEC_SAMPLE_ERROR_BITS)) + samples / 2) / samples);
}

static void run(const pec_block_kernel_t *kernel, pec_area_t *area, const pair_t *pairs,
                uint32_t n_pairs, uint32_t samples) {
    for (uint32_t i = 0; i < n_pairs; i++) {
        pec_table_begin(&area->tables[i], interleave(pairs[i].a[0], pairs[i].b[0]), samples,
                        area->sums[i]);
    }
    if (kernel->begin != NULL) {
        kernel->begin(area, n_pairs);
    }
    for (uint32_t t = PEC_EARLY_SAMPLES; t < samples; t += 32 * PEC_SPAN_WORDS) {
        const uint32_t first = t / 32, count = least(samples - t, 32 * PEC_SPAN_WORDS);
        const size_t words = least(PEC_TREND_WORDS(samples) - first, PEC_SPAN_WORDS + 1);
        for (uint32_t i = 0; i < n_pairs; i++) {
            fill_stream(&pairs[i], first, words, area->streams[i]);
        }
        for (uint32_t done = 0; done < count; done += PEC_BLOCK_SAMPLES) {
            kernel->take(area, n_pairs, done, least(count - done, PEC_BLOCK_SAMPLES));
        }
    }
    for (uint32_t i = 0; i < n_pairs; i++) {
        *pairs[i].entries[0] = mean_of(area->sums[i][0], samples);
        *pairs[i].entries[1] = mean_of(area->sums[i][1], samples);
    }
}

bool pec_awc_pairs(pec_kernel_t kernel, const uint32_t *trends, size_t channels, uint32_t samples,
                   size_t first, size_t stop, uint32_t *errors) {
    char *memory = malloc(PEC_AREA_ALIGNMENT + sizeof(pec_area_t));
    if (!memory) {
        return false;
    }
    pec_area_t *area = (void *)(memory + (0 - (uintptr_t)memory) % PEC_AREA_ALIGNMENT);
    const pec_block_kernel_t *block = &pec_kernel_portable;
#if PEC_HAS_AVX2
    if (kernel >= PEC_KERNEL_AVX2) {
        const bool rows = kernel == PEC_KERNEL_AVX512 && samples >= SAMPLES_FOR_ROWS;
        block = rows ? &pec_kernel_avx512 : &pec_kernel_avx2;
    }
#endif
    const uint32_t at_once =
        kernel >= PEC_KERNEL_AVX2 && samples >= SAMPLES_FOR_TWO_PAIRS ? PEC_MOST_PAIRS : 1;
    pec_area_prepare(area, block);
    const size_t words = PEC_TREND_WORDS(samples);
    pair_t pairs[PEC_MOST_PAIRS];
    uint32_t waiting = 0;
    for (size_t entry = first; entry < stop; entry++) {
        /* Rows and columns count on through the windows, as `trends` does. */
        const size_t row = entry / channels, column = row - row % channels + entry % channels;
        if (column < row) {
            continue;
        }
        const uint32_t *a = trends + row * words, *b = trends + column * words;
        uint32_t *mirror = &errors[column * channels + row % channels];
        if (kernel == PEC_KERNEL_DEVICE) {
            pec_awc_t workspace = {{0}};
            errors[entry] = pec_awc_pair(&workspace, a, b, samples);
            *mirror = pec_awc_pair(&workspace, b, a, samples);
            continue;
        }
        pairs[waiting++] = (pair_t){a, b, {&errors[entry], mirror}};
        if (waiting == at_once) {
            run(block, area, pairs, waiting, samples);
            waiting = 0;
        }
    }
    if (waiting) {
        run(block, area, pairs, waiting, samples);
    }
    free(memory);
    return true;
}
