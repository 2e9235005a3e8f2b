/* Keys above level 0 fall into eight groups by their first two elements, and no two groups share
 * a counter. One pass a group therefore needs an eighth of the table. A pass finds its samples by
 * masks over whole words, and skips the rest. What all passes need of a sample, its root counter
 * and its older symbols, is prepared a block at a time: just once, if the window is one block. */
#include "pec_awc.h"

#include <stdbool.h>
#include <stddef.h>

#include "pec_counter.h"

typedef char pec_awc_fits_2048_bytes[sizeof(pec_awc_t) <= 2048 ? 1 : -1];

/* Where the counters of levels 2 to 5 begin. Level 1 has one, at 0. */
enum { LEVEL2 = 1, LEVEL3 = LEVEL2 + 4, LEVEL4 = LEVEL3 + 16, LEVEL5 = LEVEL4 + 64 };

/* Then, for each sample of a block: its counter of level 0; and in a byte, its symbols from 5 to 2
 * back, oldest lowest. */
#define BLOCK 128u
enum { ROOTS = LEVEL5 + 256, OLDER = ROOTS + BLOCK };

/* Here a key not yet seen looks as if it were to be halved, so that one branch finds both. */
#define UNSEEN (UINT32_C(1) << 31)

/* The place of a word's only set bit, by a de Bruijn sequence: the Cortex-M0 cannot count zeros. */
PEC_ALWAYS_INLINE uint32_t place_of(uint32_t bit) {
    static const uint8_t places[32] = {0,  1,  28, 2,  29, 14, 24, 3,  30, 22, 20,
                                       15, 25, 17, 4,  8,  31, 27, 13, 23, 21, 19,
                                       16, 7,  26, 12, 18, 6,  11, 5,  10, 9};
    return places[bit * 0x077CB531u >> 27];
}

#define INVERSE(i) ((UINT32_C(1) << 25) / (513u + (i)))
#define INVERSES4(i) INVERSE(i), INVERSE(i + 1), INVERSE(i + 2), INVERSE(i + 3)
#define INVERSES16(i) INVERSES4(i), INVERSES4(i + 4), INVERSES4(i + 8), INVERSES4(i + 12)
#define INVERSES64(i) INVERSES16(i), INVERSES16(i + 16), INVERSES16(i + 32), INVERSES16(i + 48)
#define INVERSES256(i) INVERSES64(i), INVERSES64(i + 64), INVERSES64(i + 128), INVERSES64(i + 192)

/* miss / n as a sample's error, without a divider. Both guesses are a little low. After the first,
 * the remainder is below 2^31 + 2^28, and so is exact although its terms wrap. */
PEC_ALWAYS_INLINE uint32_t divide(uint32_t miss, uint32_t n) {
    /* Just under 2^40 / n, for n from 2^24 to 2^25 by the nine bits below its first. */
    static const uint16_t inverses[512] = {INVERSES256(0), INVERSES256(256)};
    /* The shift that takes n there, by its top five of 25 bits. */
    static const uint8_t shifts[32] = {0, 4, 3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1};
    for (; n >> 20 == 0; n <<= 5) {
        miss <<= 5;
    }
    miss <<= shifts[n >> 20];
    n <<= shifts[n >> 20];
    const uint32_t inverse = inverses[n << 8 >> 23];
    uint32_t quotient = (miss >> 9) * inverse >> 15;
    uint32_t rest = (miss << 16) + n / 2u - quotient * n;
    const uint32_t more = (rest >> 16) * inverse >> 24;
    for (quotient += more, rest -= more * n; rest >= n; rest -= n) {
        quotient++;
    }
    return quotient;
}

/* A weighted sum of whole counters, which wraps, and of their n alone. Together they give l. */
typedef struct {
    uint32_t both, n;
} sums_t;

/* Weights are factorials, so Horner's rule sums the counters from the longest key down. */
PEC_ALWAYS_INLINE sums_t fold(sums_t sums, uint32_t counter, uint32_t length) {
    return (sums_t){(sums.both + counter) * length, (sums.n + (counter >> 16)) * length};
}

PEC_ALWAYS_INLINE uint32_t sample_error(sums_t sums, uint32_t root, uint32_t step) {
    sums = fold(sums, root + PEC_COUNTER_NEW, 1);
    uint32_t miss = sums.both - (sums.n << 16);
    if (step << 16) { /* the step has a low half if the bit is 1 */
        miss = sums.n - miss;
    }
    return divide(miss, sums.n);
}

/* Teaches a counter, and returns what it was: 0 if it was unseen. */
PEC_ALWAYS_INLINE uint32_t teach(uint32_t *counter, uint32_t step) {
    uint32_t before = *counter, after = before + step;
    if (after >> 31) {
        after = after >> 1 & PEC_COUNTER_HALVES;
        if (before >> 31) {
            before = 0;
            after = PEC_COUNTER_NEW + step;
        }
    }
    *counter = after;
    return before;
}

/* Level 5 is most of the table, and a short window uses little of it. So it is cleared four
 * counters at a time, when their parent is first seen. */
PEC_ALWAYS_INLINE void clear_children(uint32_t *counters, uint32_t older, uint32_t unseen) {
    uint32_t *children = counters + older / 4 * 4 + LEVEL5;
    children[0] = children[1] = children[2] = children[3] = unseen;
}

/* Teaches a bit to levels 1 to 5, and returns what they predicted. A level's start is added last,
 * so that it becomes part of the load. */
PEC_ALWAYS_INLINE sums_t teach_all(uint32_t *counters, uint32_t older, uint32_t step) {
    sums_t sums = {0, 0};
    uint32_t *key = counters + older / 4;
    const uint32_t before = key[LEVEL4];
    if (before >> 31) {
        clear_children(counters, older, before);
        key[LEVEL4] = counters[older + LEVEL5] = PEC_COUNTER_NEW + step;
    } else {
        key[LEVEL4] = pec_counter_limit(before + step);
        sums = fold(fold(sums, teach(counters + older + LEVEL5, step), 6), before, 5);
    }
    key = counters + older / 16;
    sums = fold(sums, teach(key + LEVEL3, step), 4);
    key = counters + older / 64;
    sums = fold(sums, teach(key + LEVEL2, step), 3);
    return fold(sums, teach(counters, step), 2);
}

PEC_NEVER_INLINE void take_a(uint32_t *counters, uint32_t older, uint32_t step) {
    (void)teach_all(counters, older, step);
}

/* Returns the error. */
PEC_NEVER_INLINE uint32_t take_b(uint32_t *counters, uint32_t older, uint32_t step, uint32_t root) {
    return sample_error(teach_all(counters, older, step), root, step);
}

/* One pass at one word. Each mask has a bit for every sample that it concerns. */
typedef struct {
    uint32_t steps[2]; /* as constants, Thumb would build them anew in each round of a loop */
    uint32_t *counters;
    /* XOR with these leaves ones where a channel has the group's A[t], A[t-1] or B[t-1]. */
    uint32_t head, last_a, last_b;
    bool needs_roots, needs_older; /* or an earlier pass has left them in the workspace */
    uint32_t *roots;               /* the word's part of the block */
    uint8_t *older;
    uint32_t a, b;  /* the word of each channel */
    uint32_t of_a;  /* the group learns A[t] */
    uint32_t of_b;  /* the group predicts and learns B[t] */
    uint32_t early; /* keys repeat */
    /* What the next word needs of this one: */
    uint32_t before_a, before_b; /* the samples before those of the group */
    uint32_t root;               /* the level 0 counter of its head */
    uint32_t symbols;            /* the last five, oldest lowest */
} pass_t;

PEC_ALWAYS_INLINE uint32_t step_of(const pass_t *pass, uint32_t bit) {
    uint32_t step = pass->steps[0];
    if (bit) {
        step = pass->steps[1];
    }
    return step;
}

/* The root learns from every sample whose A[t] is its head, in the group or not. */
PEC_NEVER_INLINE void prepare_roots(pass_t *pass, uint32_t left) {
    uint32_t *const roots = pass->roots, *const first = roots + place_of(left & (0 - left));
    uint32_t root = pass->root ? pass->root : PEC_COUNTER_NEW;
    const uint32_t b = pass->b;
    do {
        const uint32_t now = left & (0 - left);
        roots[place_of(now)] = root;
        root = pec_counter_limit(root + step_of(pass, now & b));
        left -= now;
    } while (left);
    *first = pass->root;
    pass->root = root;
}

PEC_NEVER_INLINE void prepare_older(pass_t *pass) {
    static const uint8_t spread[16] = {0x00, 0x01, 0x04, 0x05, 0x10, 0x11, 0x14, 0x15,
                                       0x40, 0x41, 0x44, 0x45, 0x50, 0x51, 0x54, 0x55};
    uint32_t a = pass->a, b = pass->b, symbols = pass->symbols;
    uint8_t *older = pass->older;
    for (const uint8_t *stop = older + 32; older != stop; a >>= 4, b >>= 4) {
        symbols |= (spread[a % 16u] + 2u * spread[b % 16u]) << 10;
        PEC_UNROLL
        for (uint32_t i = 0; i < 4u; i++, symbols >>= 2) {
            *older++ = (uint8_t)symbols;
        }
    }
    pass->symbols = symbols;
}

/* take_a and take_b for a sample t < PEC_EARLY_SAMPLES, whose keys stop at level t and repeat. */
PEC_NEVER_INLINE uint32_t take_early(const pass_t *pass, uint32_t t) {
    uint32_t *const counters = pass->counters;
    const uint32_t older = pass->older[t], now = 1u << t;
    if (t >= 4u && counters[older / 4 + LEVEL4] == UNSEEN) {
        clear_children(counters, older, UNSEEN);
    }
    /* The parent of counter i is (i - 1) / 4. */
    const uint32_t last = (LEVEL5 >> (10u - 2u * t)) + (older >> (10u - 2u * t));
    if (now & pass->of_a) {
        const uint32_t step = step_of(pass, now & pass->a);
        for (uint32_t key = PEC_LEVELS, i = last; key > 0; key--) {
            (void)teach(counters + i, step);
            i = key > t ? i : (i - 1u) / 4u;
        }
    }
    if (!(now & pass->of_b)) {
        return 0;
    }
    const uint32_t step = step_of(pass, now & pass->b);
    const uint32_t before = teach(counters + last, step);
    sums_t sums = {0, 0};
    for (uint32_t key = t + 1u; key < PEC_LEVELS; key++) {
        /* A repeat finds the counter that the key has just been given. */
        sums = fold(sums, before ? before : PEC_COUNTER_NEW, t + 1u);
        counters[last] = pec_counter_limit(counters[last] + step);
    }
    sums = fold(sums, before, t + 1u);
    for (uint32_t length = t, i = last; length > 1u; length--) {
        i = (i - 1u) / 4u;
        sums = fold(sums, teach(counters + i, step), length);
    }
    return sample_error(sums, pass->roots[t], step);
}

/* Returns the sum of the errors at the samples in a mask, which is not empty. */
PEC_ALWAYS_INLINE uint32_t take_all(const pass_t *pass, uint32_t left) {
    uint32_t sum = 0;
    do {
        const uint32_t now = left & (0 - left), t = place_of(now);
        left -= now;
        if (now & pass->of_a) {
            take_a(pass->counters, pass->older[t], step_of(pass, now & pass->a));
        }
        if (now & pass->of_b) {
            const uint32_t root = pass->roots[t];
            sum += take_b(pass->counters, pass->older[t], step_of(pass, now & pass->b), root);
        }
    } while (left);
    return sum;
}

/* Runs a group over the `left` samples of a block. Returns the sum of its errors. */
PEC_NEVER_INLINE uint32_t run_block(pass_t *pass, const uint32_t *a, const uint32_t *b,
                                    uint32_t left) {
    uint32_t sum = 0;
    /* cppcheck-suppress ctuuninitvar ; each field is written before it is read */
    for (;; left -= 32u, pass->roots += 32, pass->older += 32) {
        const uint32_t word_a = pass->a = *a++, word_b = pass->b = *b++;
        const uint32_t heads = word_a ^ pass->head;
        const uint32_t before_b = (word_a ^ pass->last_a) & (word_b ^ pass->last_b);
        const uint32_t before_a = heads & ~word_b & pass->last_a & pass->last_b;
        pass->of_b = (before_b << 1 | pass->before_b >> 31) & heads;
        pass->of_a = before_a << 1 | pass->before_a >> 31;
        pass->before_b = before_b;
        pass->before_a = before_a;
        uint32_t mine = pass->of_a | pass->of_b;
        if (left < 32u) {
            mine &= (1u << left) - 1u;
        }
        if (pass->needs_roots) {
            if (heads) {
                prepare_roots(pass, heads);
            }
            if (pass->needs_older) {
                prepare_older(pass);
            }
        }
        for (; mine & pass->early; mine &= mine - 1u) {
            sum += take_early(pass, place_of(mine & (0 - mine)));
        }
        pass->early = 0;
        if (mine) {
            sum += take_all(pass, mine);
        }
        if (left <= 32u) {
            return sum;
        }
    }
}

/* Levels 1 to 4. */
PEC_ALWAYS_INLINE void clear(uint32_t *counters) {
    for (uint32_t *run = counters; run != counters + LEVEL5; run += LEVEL5 / 5) {
        PEC_UNROLL
        for (uint32_t i = 0; i < LEVEL5 / 5; i++) {
            run[i] = UNSEEN;
        }
    }
}

uint32_t pec_awc_pair(pec_awc_t *workspace, const uint32_t *a, const uint32_t *b,
                      uint32_t samples) {
    uint64_t sum = 1u << (PEC_SAMPLE_ERROR_BITS - 1); /* sample 0 errs by a half */
    /* All six keys of sample 0 are the new root, so that learns five times more. */
    const uint32_t first_root = PEC_COUNTER_NEW + 5u * PEC_COUNTER_STEP(b[0] & 1u);
    pass_t pass;
    pass.steps[0] = PEC_COUNTER_STEP(0);
    pass.steps[1] = PEC_COUNTER_STEP(1);
    pass.counters = workspace->words;
    for (uint32_t group = 0; group < 8; group++) {
        pass.head = group / 4 - 1;
        pass.last_a = group / 2 % 2 - 1;
        pass.last_b = group % 2 - 1;
        if (a == b && pass.last_a != pass.last_b) {
            continue; /* a channel never differs from itself */
        }
        pass.needs_roots = samples > BLOCK || group % 4 == 0;
        pass.needs_older = samples > BLOCK || group == 0;
        pass.root = (a[0] ^ pass.head) & 1u ? first_root : 0;
        pass.symbols = pass.before_a = pass.before_b = 0;
        pass.early = (1u << PEC_EARLY_SAMPLES) - 1u;
        clear(workspace->words);
        for (uint32_t t = 0; t < samples; t += BLOCK) {
            const uint32_t left = samples - t;
            pass.roots = workspace->words + ROOTS;
            pass.older = (uint8_t *)(workspace->words + OLDER);
            sum += run_block(&pass, a + t / 32u, b + t / 32u, left < BLOCK ? left : BLOCK);
        }
    }
    /* The mean, to nearest with ties up. Without a divider, 32 bits take a third of the time. */
    sum = (sum << (PEC_ERROR_BITS - PEC_SAMPLE_ERROR_BITS)) + samples / 2u;
    return sum >> 32 ? (uint32_t)(sum / samples) : (uint32_t)sum / samples;
}
