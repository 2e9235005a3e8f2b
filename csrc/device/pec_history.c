#include "pec_history.h"

/* A warning that began further in the future than this was dated by a wrong clock. */
#define CLOCKS_DIFFER_MS 60000u

/* A warning, from the uptime of the last record that bore it. */
typedef struct {
    uint64_t from_ms, until_ms;
} span_t;

typedef struct {
    uint64_t now_ms, left_ms;
    uint64_t run, clock_ms;
    uint32_t boot;
    span_t of_run, of_boot; /* the last record's, and the latest to end of the runs before */
} recall_t;

static void end_run(recall_t *recall) {
    if (recall->of_run.until_ms > recall->of_boot.until_ms) {
        recall->of_boot = recall->of_run;
    }
    recall->of_run.until_ms = 0;
}

static void end_boot(recall_t *recall) {
    end_run(recall);
    uint64_t uptime_ms = recall->now_ms - recall->clock_ms; /* huge, if the boot is yet to come */
    const span_t *span = &recall->of_boot;
    if (recall->clock_ms != 0 && uptime_ms < span->until_ms &&
        uptime_ms + CLOCKS_DIFFER_MS >= span->from_ms &&
        span->until_ms - uptime_ms > recall->left_ms) {
        recall->left_ms = span->until_ms - uptime_ms;
    }
    recall->of_boot.until_ms = 0;
}

static bool recall_section(void *state, const pec_context_t *context, const pec_summary_t *last) {
    recall_t *recall = state;
    if (context->boot != recall->boot) {
        end_boot(recall);
    } else if (context->run != recall->run) {
        end_run(recall);
    }
    recall->boot = context->boot;
    recall->run = context->run;
    recall->clock_ms = (uint64_t)context->clock_ms;
    if (last != NULL) {
        uint64_t hold_ms = (uint64_t)last->warning_periods * context->config.period_ms;
        recall->of_run = (span_t){last->uptime_ms, hold_ms > 0 ? last->uptime_ms + hold_ms : 0};
    }
    return true;
}

uint64_t pec_history_warning_ms(const pec_ring_t *ring, const pec_board_t *board, int64_t now_ms) {
    recall_t recall = {.now_ms = (uint64_t)now_ms};
    pec_ring_walk(ring, board, 0, recall_section, &recall);
    if (recall.boot != ring->context.boot) {
        end_boot(&recall);
    }
    return recall.left_ms;
}

typedef struct {
    pec_search_t search;
    pec_context_t *note; /* NULL once it has been found */
} finding_t;

static bool search_section(void *state, const pec_context_t *context, const pec_summary_t *last) {
    finding_t *finding = state;
    const pec_search_t *search = &finding->search;
    (void)last;
    if (search->kinds >> context->from % 32u & 1u &&
        (context->boot > search->boot ||
         (context->boot == search->boot && context->model > search->uptime_ms))) {
        *finding->note = *context;
        finding->note = NULL;
    }
    return finding->note != NULL;
}

bool pec_history_note(const pec_ring_t *ring, const pec_board_t *board, pec_search_t search,
                      pec_context_t *note) {
    finding_t finding = {search, note};
    pec_ring_walk(ring, board, search.page, search_section, &finding);
    return finding.note == NULL;
}

typedef struct {
    uint32_t kind, count;
} tally_t;

static bool count_section(void *state, const pec_context_t *context, const pec_summary_t *last) {
    tally_t *tally = state;
    (void)last;
    tally->count += context->from == tally->kind;
    return true;
}

uint32_t pec_history_count(const pec_ring_t *ring, const pec_board_t *board, pec_from_t kind) {
    tally_t tally = {kind, 0};
    pec_ring_walk(ring, board, 0, count_section, &tally);
    return tally.count;
}

typedef struct {
    uint64_t now_ms, ago_ms;
} latest_mark_t;

static bool note_mark(void *state, const pec_context_t *context, const pec_summary_t *last) {
    latest_mark_t *mark = state;
    (void)last;
    /* A note has its uptime in the place of the model. One from the future comes out huge. */
    uint64_t ago_ms = mark->now_ms - (uint64_t)context->clock_ms - context->model;
    if (context->from == PEC_FROM_BUTTON && context->clock_ms != 0 && ago_ms < mark->ago_ms) {
        mark->ago_ms = ago_ms;
    }
    return true;
}

uint64_t pec_history_since_mark_ms(const pec_ring_t *ring, const pec_board_t *board,
                                   int64_t now_ms) {
    latest_mark_t mark = {(uint64_t)now_ms, UINT64_MAX};
    pec_ring_walk(ring, board, 0, note_mark, &mark);
    return mark.ago_ms;
}
