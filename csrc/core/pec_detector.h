/* Judges each channel alone, against its own past: what `--context` puts behind the rhythm set.
 *
 * A seizure makes one channel rhythmic, unlike its last minutes, and keeps it so. Each feature
 * therefore has two running means, a recent one and a background. The same trees read every
 * channel, and no absolute size, so any montage, number of channels and gain will do. */
#ifndef PEC_DETECTOR_H
#define PEC_DETECTOR_H

#include "pec_rhythm.h"
#include "pec_trees.h"

#ifdef __cplusplus
extern "C" {
#endif

/* All of these count windows. */
#define PEC_DETECTOR_RECENT 4      /* the recent mean's time constant */
#define PEC_DETECTOR_BACKGROUND 60 /* the background's; a longer break starts a channel afresh */
#define PEC_DETECTOR_SPAN 4        /* evidence is the sum of the trees' answers to so many */
#define PEC_DETECTOR_WARM_UP 7     /* so many fit ones in a row come before any evidence */

#define PEC_DETECTOR_INPUTS (3 * PEC_RHYTHM_FEATURES)

/* Evidence is mean log-odds with this many fraction bits. It is never below PEC_DETECTOR_CALM,
 * which is also what a channel gives while it warms up. */
#define PEC_EVIDENCE_BITS (PEC_LEAF_BITS + 2)
#define PEC_DETECTOR_CALM (-(INT32_C(16) << PEC_EVIDENCE_BITS))
#define PEC_DETECTOR_UNFIT INT32_MIN

/* One channel's past. All zero is a channel that has none. */
typedef struct {
    uint32_t number;                    /* of the last window that was taken, modulo 2^32 */
    uint32_t windows;                   /* taken so far, up to PEC_DETECTOR_BACKGROUND */
    int32_t answers[PEC_DETECTOR_SPAN]; /* the latest first; the last only pads to 8 bytes */
    int32_t recent[PEC_RHYTHM_FEATURES], background[PEC_RHYTHM_FEATURES];
} pec_past_t;

/* Takes one channel's features, with `number` never falling, and writes what the trees read, with
 * 8 fraction bits. For each feature in turn there come, in three runs:
 *
 *     of a size                             of any other feature
 *     now - background                      now
 *     recent - background                   recent - background
 *     that, less the same of the mean step  recent
 *
 * Returns false, and changes nothing, where the channel is flat, railed or machine-like. */
bool pec_detector_inputs(pec_past_t *past, const int32_t *features, uint32_t number,
                         int16_t *inputs);

/* Does that, and returns the channel's evidence or PEC_DETECTOR_UNFIT. */
int32_t pec_detector_evidence(const pec_trees_t *trees, pec_past_t *past, const int32_t *features,
                              uint32_t number);

/* The highest evidence among channels whose features follow each other, or PEC_DETECTOR_UNFIT if
 * all are. `pasts` has room for a pec_past_t each, which is taken for all zero if `fresh`. */
int32_t pec_detector_judge(const pec_trees_t *trees, void *pasts, bool fresh,
                           const int32_t *features, uint32_t channels, uint32_t number);

/* The same without a past: what it would be if each channel had always been as it is now. */
int32_t pec_detector_steady(const pec_trees_t *trees, const int32_t *features, uint32_t channels);

#ifdef __cplusplus
}
#endif

#endif
