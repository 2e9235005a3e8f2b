/* The probability of a seizure, and what the clock and the last seizure add to a margin. */
#ifndef PEC_OUTLOOK_H
#define PEC_OUTLOOK_H

#include "pec_plan.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Straight lines through two or more points, whose x rises; level beyond the first and the last. */
typedef struct {
    const double *x, *y;
    uint32_t count;
} pec_curve_t;

/* A diary knows no seizure that is longer ago. */
#define PEC_DIARY_MEMORY_MS 86400000u

enum { PEC_CLOCK_NONE, PEC_CLOCK_LOCAL, PEC_CLOCK_UNIX };

/* What the caller knew at one frame of a stream. All zero is no clock, and no seizure. */
typedef struct {
    uint64_t frame;
    int64_t clock_ms; /* since 1970; of a local clock, the time since any midnight will do */
    int64_t since_ms; /* since the last seizure began; negative if it began after that frame */
    uint8_t clock;    /* what kind `clock_ms` is */
    bool seizure;     /* whether there has been one */
} pec_times_t;

typedef struct {
    pec_curve_t eeg;      /* of the classifier's margin */
    pec_curve_t clock;    /* of the second of the day */
    pec_curve_t since;    /* of the seconds since the last seizure, up to a day */
    int32_t utc_offset_s; /* by which local time is ahead of PEC_CLOCK_UNIX */
} pec_diary_t;

double pec_curve_at(const pec_curve_t *curve, double x);

/* From 0 to 1, for a record's margin. */
double pec_probability(const pec_curve_t *log_odds, double margin);

/* The margin that votes, from the classifier's for window `number`. `times` may be NULL. */
double pec_diary_margin(const pec_diary_t *diary, const pec_config_t *config,
                        const pec_times_t *times, uint64_t number, double margin);

#ifdef __cplusplus
}
#endif

#endif
