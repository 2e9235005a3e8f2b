/* What the device looks up in its own log. */
#ifndef PEC_HISTORY_H
#define PEC_HISTORY_H

#include "pec_ring.h"

#ifdef __cplusplus
extern "C" {
#endif

/* How much longer than `now_ms`, a Unix time, the warnings of earlier boots stand. Only a boot that
 * knew the time counts. */
uint64_t pec_history_warning_ms(const pec_ring_t *ring, const pec_board_t *board, int64_t now_ms);

/* How long before `now_ms` the button was last pressed in a boot that knew the time by then;
 * UINT64_MAX if it never was. */
uint64_t pec_history_since_mark_ms(const pec_ring_t *ring, const pec_board_t *board,
                                   int64_t now_ms);

/* A search for notes. A request that ends after `boot` is for the marks of the button. */
typedef struct {
    uint64_t uptime_ms;
    uint32_t boot;
    uint32_t kinds; /* bit n stands for the pec_from_t n */
    uint32_t page;  /* none lies before this one */
} pec_search_t;

/* Fetches the first such note that is later than this boot and uptime, if there is one. */
bool pec_history_note(const pec_ring_t *ring, const pec_board_t *board, pec_search_t search,
                      pec_context_t *note);

/* How many notes of a kind the log holds. */
uint32_t pec_history_count(const pec_ring_t *ring, const pec_board_t *board, pec_from_t kind);

#ifdef __cplusplus
}
#endif

#endif
