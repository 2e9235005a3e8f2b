/* The floating point of the path: what a classifier sees, and the functions that it calls.
 *
 * Only + - * / on IEEE doubles are used, in a fixed order, so no platform's libm decides a bit. */
#ifndef PEC_MATH_H
#define PEC_MATH_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Within 2 units in the last place; 0 below -708, and DBL_MAX above 709. */
double pec_exp(double x);

/* Within 3 units in the last place. Anything below 1e-9 counts as 1e-9, so the result is finite. */
double pec_log(double x);

/* For the small whole exponents that m2cgen writes. */
double pec_pow(double base, double exponent);

/* Feature number `index` of a record in the tables' units: uV, uV^2, seconds or a pure number. */
double pec_feature_value(const pec_config_t *config, uint32_t index, uint32_t feature);

/* The same as a classifier takes it: the logarithm of line lengths and variances. */
double pec_feature_input(const pec_config_t *config, uint32_t index, uint32_t feature);

#ifdef __cplusplus
}
#endif

#endif
