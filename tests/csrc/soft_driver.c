/* Holds the doubles of pec_soft.c against this processor's own. Prints the first that differs. */
#include <stdio.h>
#include <string.h>

#include "pec_exact.h"

static uint64_t next(void) {
    static uint64_t state = 88172645463325252u;
    state ^= state << 13;
    state ^= state >> 7;
    return state ^= state << 17;
}

/* Short mantissas and long runs of ones make ties and carries, which random bits never would. */
static double number(uint64_t near) {
    static const uint64_t edges[] = {0, 0, 1, 2, 53, 1022, 1023, 1024, 2045, 2046};
    const uint64_t kind = next(), run = UINT64_MAX >> next() % 64u;
    const uint64_t shapes[] = {next(), next() & ~run, next() | run, run, ~run, 0, next() & run};
    const uint64_t exponents[] = {next() % 2047u, edges[next() % 10u], near,
                                  (near + 1987u + next() % 121u) % 2047u};
    const uint64_t bits =
        (next() & UINT64_C(1) << 63) | exponents[kind % 4u] << 52 | shapes[kind / 4u % 7u] >> 12;
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static double between_1_and_2(void) {
    double value = number(0);
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bits = bits << 12 >> 12 | UINT64_C(1023) << 52;
    memcpy(&value, &bits, sizeof value);
    return value;
}

int main(void) {
    for (uint32_t round = 0; round < 3000000u; round++) {
        const uint64_t near = round % 2u ? 1023u : next() % 2047u;
        const double a = number(near), b = number(near);
        const double ours[] = {pec_add(a, b), pec_sub(a, b), pec_mul(a, b),
                               a != 0 || b != 0 ? pec_div(a, b) : 0, pec_less(a, b)};
        const double theirs[] = {a + b, a - b, a * b, a != 0 || b != 0 ? a / b : 0, a < b};
        for (uint32_t i = 0; i < 5u; i++) {
            if (memcmp(&ours[i], &theirs[i], sizeof *ours) != 0) {
                printf("%a %c %a is %a, not %a\n", a, "+-*/<"[i], b, ours[i], theirs[i]);
                return 1;
            }
        }
    }
    for (uint32_t round = 0; round < 1000000u; round++) {
        const double x = between_1_and_2() / (double)(4u << next() % 28u);
        const double terms[3] = {between_1_and_2(), between_1_and_2(), between_1_and_2()};
        const double ours = pec_series(terms, 3, x),
                     theirs = (terms[0] * x + terms[1]) * x + terms[2];
        if (ours != theirs) {
            printf("the series of %a %a %a at %a is %a\n", terms[0], terms[1], terms[2], x, ours);
            return 1;
        }
    }
    printf("same\n");
    return 0;
}
