/* The log: a ring of flash pages, each of which can be read without the others.
 *
 * A page holds entries with a CRC each. It begins with a context, which says what the records after
 * it mean. Nothing is ever written twice, so a power cut costs only the entry in progress.
 * docs/device-formats.md describes the format.
 *
 * Pages are numbered from 1. After a power cut, the device leaves the torn entry behind and
 * opens the next page. Page numbers do not wrap: that would take more erases than a flash can
 * bear, or 64 TiB of log on Linux. */
#ifndef PEC_RING_H
#define PEC_RING_H

#include "pec_board.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PEC_LOG_FORMAT 1u

typedef enum {
    PEC_FROM_NOWHERE,
    PEC_FROM_REPLAY,
    PEC_FROM_FEED,
    PEC_FROM_AMPLIFIER,
    PEC_FROM_BUTTON,        /* a note, as are all after the next: see pec_ring_note */
    PEC_FROM_RELAY,         /* a feed in real time, which the device's clock dates */
    PEC_FROM_START,         /* its value is a pec_start_t */
    PEC_FROM_BATTERY,       /* a pec_battery_t */
    PEC_FROM_DETECTION,     /* its length so far, in ms */
    PEC_FROM_DETECTION_END, /* its whole length; the time into the run is again its beginning */
    PEC_FROM_LOST_CLIP      /* the number of a clip that was given up before it was fetched */
} pec_from_t;

/* In flash, the channels' names follow. */
typedef struct {
    uint64_t sequence; /* of the next record */
    uint64_t run;      /* the sequence of this stream's first record */
    uint64_t model;
    int64_t clock_ms; /* Unix time at this boot; 0 until a host says */
    int64_t start_ms; /* a feed's own local time at its frame 0; otherwise clock_set_ms */
    uint32_t page, page_count;
    uint32_t device; /* 0 until a host names it */
    uint32_t boot;
    uint32_t from; /* a pec_from_t */
    pec_config_t config;
} pec_context_t;

/* What a note has in the place of a context's settings. */
typedef struct {
    uint64_t into_run_ms;
    int64_t feed_ms; /* the start_ms of a feed that is the run, or 0 */
    uint32_t value;
} pec_note_t;

/* In flash, the features follow. */
typedef struct {
    uint64_t number;
    uint64_t uptime_ms; /* at the window's end */
    double margin;      /* without a vote, its bits are the electrodes that were off */
    uint8_t quality;    /* as in pec_window.h */
    int8_t vote;        /* 1, 0, or -1 for none */
    uint8_t yes, usable;
    uint32_t warning_periods;
} pec_summary_t;

typedef struct {
    pec_context_t context; /* set `changed` after changing it */
    uint64_t clock_set_ms; /* the uptime at which context.clock_ms was right */
    const char *channels;
    uint32_t channels_bytes;
    uint32_t used; /* bytes of context.page; all of them if it takes no more */
    uint32_t failures;
    uint8_t start; /* the pec_start_t of this boot, until the log has it */
    bool changed;
    bool counted; /* this boot is in the log, so the next one has a higher number */
} pec_ring_t;

/* Finds the end of the log, and counts a boot. It writes nothing, so that a board which keeps
 * restarting does not wear its log away: the note of its start goes before its first entry. */
void pec_ring_init(pec_ring_t *ring, const pec_board_t *board);

/* Whether a page has room for a context and a record of these sizes. */
bool pec_ring_holds(const pec_board_t *board, uint32_t channels_bytes, uint32_t feature_count);

void pec_ring_save_context(pec_ring_t *ring, const pec_board_t *board);

void pec_ring_append(pec_ring_t *ring, const pec_board_t *board, const pec_summary_t *summary,
                     const uint32_t *features, uint32_t feature_count);

/* Logs a note. It is a context without records, as every release's tools pass over those: `model`
 * holds the uptime, and `config` the rest. */
void pec_ring_note(pec_ring_t *ring, const pec_board_t *board, pec_from_t kind, uint64_t uptime_ms,
                   const pec_note_t *note);

/* Shows `visit` every context from a page on, oldest first, with the last record after it or NULL,
 * until it returns false. */
typedef bool pec_visit_t(void *state, const pec_context_t *context, const pec_summary_t *last);
void pec_ring_walk(const pec_ring_t *ring, const pec_board_t *board, uint32_t first_page,
                   pec_visit_t *visit, void *state);

/* The page that holds a record, or the oldest page if that record is gone. */
uint32_t pec_ring_find(const pec_ring_t *ring, const pec_board_t *board, uint64_t sequence);

/* A page and the length of its entries, or NULL if it is gone. */
const uint8_t *pec_ring_page(const pec_board_t *board, uint32_t page, uint32_t *bytes);

#ifdef __cplusplus
}
#endif

#endif
