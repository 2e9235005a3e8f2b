#include "pec_outlook.h"

#include <stddef.h>

#include "pec_exact.h"
#include "pec_math.h"

#define DAY_MS INT64_C(86400000)

double pec_curve_at(const pec_curve_t *curve, double x) {
    const double *xs = curve->x, *ys = curve->y;
    const uint32_t last = curve->count - 1u;
    x = x < xs[0] ? xs[0] : x > xs[last] ? xs[last] : x;
    uint32_t low = 0;
    while (low + 1u < last && xs[low + 1u] <= x) {
        low++;
    }
    const double share = pec_div(pec_sub(x, xs[low]), pec_sub(xs[low + 1u], xs[low]));
    return pec_add(ys[low], pec_mul(share, pec_sub(ys[low + 1u], ys[low])));
}

double pec_probability(const pec_curve_t *log_odds, double margin) {
    return pec_div(1.0, pec_add(1.0, pec_exp(-pec_curve_at(log_odds, margin))));
}

/* Of a curve of whole seconds, for 0 to DAY_MS. */
static double at_second(const pec_curve_t *curve, int64_t ms) {
    const uint32_t seconds = (uint32_t)ms / 1000u;
    return pec_curve_at(curve, (double)seconds);
}

double pec_diary_margin(const pec_diary_t *diary, const pec_config_t *config,
                        const pec_times_t *times, uint64_t number, double margin) {
    static const pec_times_t unknown = {0, 0, 0, PEC_CLOCK_NONE, false};
    times = times != NULL ? times : &unknown;
    /* From that frame to the window's end. */
    const int64_t later_ms = (int64_t)(number * config->period_ms + config->window_ms -
                                       times->frame * 1000000u / config->input_rate_mhz);
    int64_t since_ms = times->seizure ? times->since_ms + later_ms : PEC_DIARY_MEMORY_MS;
    since_ms = since_ms < 0 ? 0 : since_ms < PEC_DIARY_MEMORY_MS ? since_ms : PEC_DIARY_MEMORY_MS;
    margin = pec_add(pec_curve_at(&diary->eeg, margin), at_second(&diary->since, since_ms));
    if (times->clock == PEC_CLOCK_NONE) {
        return margin;
    }
    const int64_t zone_ms = times->clock == PEC_CLOCK_UNIX ? diary->utc_offset_s * 1000 : 0;
    const int64_t of_day_ms = (times->clock_ms % DAY_MS + zone_ms + later_ms) % DAY_MS;
    return pec_add(margin, at_second(&diary->clock, of_day_ms + (of_day_ms < 0 ? DAY_MS : 0)));
}
