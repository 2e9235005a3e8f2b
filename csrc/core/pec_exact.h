/* Arithmetic on doubles that no compiler flag can change. The core and the models use no other.
 *
 * Each result passes through a volatile, so nothing can be fused, regrouped or turned into a
 * reciprocal, not even at link time. Pragmas would not do: Clang's -ffp-contract=fast ignores them.
 * A build that has -ffp-contract=off and nothing like -ffast-math may define PEC_STRICT_FLAGS, and
 * save the detour. What cannot be mended here stops the build. */
#ifndef PEC_EXACT_H
#define PEC_EXACT_H

#include <float.h>
#include <stdbool.h>

#include "pec_wide.h"

#if defined(FLT_EVAL_METHOD) && (FLT_EVAL_METHOD == 2 || FLT_EVAL_METHOD < 0)
#error "x87 arithmetic rounds twice, which changes margins. Add -msse2 -mfpmath=sse."
#endif
/* These two processors can also estimate a quotient. */
#if (defined(__FAST_MATH__) || defined(_M_FP_FAST)) &&                                             \
    (defined(PEC_STRICT_FLAGS) || defined(__aarch64__) || defined(__powerpc__))
#error "Here -ffast-math and -Ofast could change margins. Add -fno-fast-math for these files."
#endif

/* For each file with constants, because the preprocessor cannot see this flag. */
#define PEC_NEED_DOUBLE_CONSTANTS                                                                  \
    typedef char pec_needs_fno_single_precision_constant[sizeof 0.1 == sizeof(double) ? 1 : -1]

static inline double pec_opaque(double value) {
#ifdef PEC_STRICT_FLAGS
    return value;
#else
    volatile double stored = value;
    return stored;
#endif
}

#ifdef PEC_NARROW_MULTIPLY
/* Such a processor has no floating point. For finite numbers pec_soft.c gives the bits of IEEE 754
 * in half the instructions of its library, and in a third of the flash. */
#ifdef __cplusplus
extern "C" {
#endif
double pec_add(double a, double b);
double pec_mul(double a, double b);
double pec_div(double a, double b);
bool pec_less(double a, double b);
double pec_series(const double *terms, uint32_t count, double x);
#ifdef __cplusplus
}
#endif

static inline double pec_sub(double a, double b) {
    return pec_add(a, -b);
}
#else
static inline double pec_add(double a, double b) {
    return pec_opaque(a + b);
}

static inline double pec_sub(double a, double b) {
    return pec_opaque(a - b);
}

static inline double pec_mul(double a, double b) {
    return pec_opaque(a * b);
}

static inline double pec_div(double a, double b) {
    return pec_opaque(a / pec_opaque(b));
}

static inline bool pec_less(double a, double b) {
    return a < b;
}

/* Horner's rule, from the highest term. All is positive, and each product less than the next term.
 */
static inline double pec_series(const double *terms, uint32_t count, double x) {
    double sum = terms[0];
    for (uint32_t i = 1; i < count; i++) {
        sum = pec_add(pec_mul(sum, x), terms[i]);
    }
    return sum;
}
#endif

#endif
