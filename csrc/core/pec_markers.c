#include "pec_markers.h"

#include "pec_wide.h"

/* Lifted above zero, the sums may wrap: the centred ones made from them are still exact. */
PEC_ALWAYS_INLINE uint32_t lifted(const pec_markers_t *markers, int32_t sample_nv) {
    return (uint32_t)(sample_nv + PEC_SWING_NV + 1) >> markers->shift;
}

PEC_ALWAYS_INLINE uint32_t *second_half(const pec_markers_t *markers) {
    return (uint32_t *)markers->products;
}

void pec_markers_begin(pec_markers_t *markers, const pec_plan_t *plan, uint64_t *products,
                       uint32_t *edges) {
    *markers = (pec_markers_t){.products = products, .edges = edges};
    markers->in_edges = plan->samples == 4u * plan->lags ? 2u * plan->lags : 0;
    markers->shift = pec_plan_shift(plan->samples);
    for (uint32_t lag = 0; markers->in_edges == 0 && lag < plan->lags; lag++) {
        products[lag] = 0;
    }
}

PEC_NEVER_INLINE void add_products(pec_markers_t *markers, uint32_t lags, uint32_t index,
                                   int32_t value) {
    int32_t *ring = (int32_t *)markers->edges + lags;
    const uint32_t to_end = lags - markers->newest;
    pec_add_product(&markers->squares, value, value);
    if (index < lags) {
        pec_add_products(markers->products, ring + markers->newest, index, value);
        markers->edges[index] = (uint32_t)value;
    } else {
        pec_add_products(markers->products, ring + markers->newest, to_end, value);
        pec_add_products(markers->products + to_end, ring, markers->newest, value);
    }
    markers->newest = (markers->newest > 0 ? markers->newest : lags) - 1u;
    ring[markers->newest] = value;
}

void pec_markers_push(pec_markers_t *markers, const pec_plan_t *plan, uint32_t index,
                      int32_t sample_nv, int32_t previous_nv) {
    if (index > 0) {
        int32_t step = sample_nv - previous_nv;
        markers->steps_nv += (uint32_t)(step < 0 ? -step : step);
    }
    const uint32_t value = lifted(markers, sample_nv);
    markers->sum += value;
    if (markers->in_edges == 0) {
        add_products(markers, plan->lags, index, (int32_t)value);
    } else if (index < markers->in_edges) {
        markers->edges[index] = value;
    } else {
        second_half(markers)[index - markers->in_edges] = value;
    }
}

/* The sum of x[t] x[t - lag], for a lag from 0. */
static uint64_t products_at(const pec_markers_t *markers, const pec_plan_t *plan, uint32_t lag) {
    if (markers->in_edges == 0) {
        return lag > 0 ? markers->products[lag - 1u] : markers->squares;
    }
    const uint32_t *first = markers->edges, *second = second_half(markers);
    const uint32_t within = markers->in_edges - lag;
    const uint64_t sum = pec_sum_products(first + lag, first, within, markers->largest);
    if (markers->in_edges == plan->samples) {
        return sum;
    }
    return sum + pec_sum_products(second, first + within, lag, markers->largest) +
           pec_sum_products(second + lag, second, within, markers->largest);
}

/* The sample that is `lag` from the window's end, for a lag from 1. */
static uint32_t from_end(const pec_markers_t *markers, const pec_plan_t *plan, uint32_t lag) {
    if (markers->in_edges > 0) {
        const bool whole = markers->in_edges == plan->samples;
        return (whole ? markers->edges : second_half(markers))[markers->in_edges - lag];
    }
    return markers->edges[plan->lags + (markers->newest + lag - 1u) % plan->lags];
}

/* The lag, with 16 fraction bits, at which the autocovariance first falls to half of `power`. */
static uint64_t half_lag(const pec_markers_t *markers, const pec_plan_t *plan, uint64_t mean,
                         uint64_t power) {
    uint64_t paired = 2u * markers->sum; /* the sum of both factors over the products at a lag */
    uint64_t before = power;
    for (uint32_t lag = 1; lag <= plan->lags; lag++) {
        paired -= markers->edges[lag - 1u] + from_end(markers, plan, lag);
        uint64_t covariance =
            products_at(markers, plan, lag) - mean * (paired - (plan->samples - lag) * mean);
        bool negative = covariance >> 63;
        if (negative || covariance <= power / 2u) {
            uint64_t above = before - power / 2u;
            uint64_t fall = before - covariance;
            for (; fall >> 32; fall >>= 1) {
                above >>= 1;
            }
            return ((uint64_t)(lag - 1u) << 16) + pec_quotient(above << 16, (uint32_t)fall);
        }
        before = covariance;
    }
    return (uint64_t)plan->lags << 16;
}

/* Moves a kept window down to zero. That changes no centred sum, and small products cost less. */
static void lower(pec_markers_t *markers, const pec_plan_t *plan, uint32_t lowest,
                  uint32_t highest) {
    uint32_t *first = markers->edges, *second = second_half(markers);
    for (uint32_t i = 0; i < markers->in_edges; i++) {
        first[i] -= lowest;
    }
    for (uint32_t i = 0; i < plan->samples - markers->in_edges; i++) {
        second[i] -= lowest;
    }
    markers->sum -= (uint64_t)plan->samples * lowest;
    markers->largest = highest - lowest;
}

pec_marker_values_t pec_markers_finish(pec_markers_t *markers, const pec_plan_t *plan,
                                       int32_t lowest_nv, int32_t highest_nv) {
    if (markers->in_edges > 0) {
        lower(markers, plan, lifted(markers, lowest_nv), lifted(markers, highest_nv));
    }
    uint32_t count = plan->samples;
    uint64_t mean = pec_quotient(markers->sum + count / 2u, count);
    uint64_t power = products_at(markers, plan, 0) - mean * (2u * markers->sum - count * mean);
    uint64_t lag = power > 0 ? half_lag(markers, plan, mean, power) : 0;
    return (pec_marker_values_t){
        .line_length = (uint32_t)pec_quotient(8u * markers->steps_nv, count - 1u),
        .deviation = pec_square_root(pec_quotient(power, count) << (6u + 2u * markers->shift)),
        .acf_width_us = (uint32_t)(lag * 2000000000u / plan->config.rate_mhz >> 16),
    };
}

pec_marker_values_t pec_markers_of(const pec_plan_t *plan, const int32_t *samples_nv,
                                   uint32_t *scratch, int32_t lowest_nv, int32_t highest_nv) {
    pec_markers_t markers = {.edges = scratch, .in_edges = plan->samples};
    markers.shift = pec_plan_shift(plan->samples);
    int32_t previous_nv = *samples_nv;
    for (uint32_t t = 0; t < plan->samples; previous_nv = samples_nv[t++]) {
        pec_markers_push(&markers, plan, t, samples_nv[t], previous_nv);
    }
    return pec_markers_finish(&markers, plan, lowest_nv, highest_nv);
}
