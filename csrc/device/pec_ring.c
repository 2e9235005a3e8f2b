#include "pec_ring.h"

#include <string.h>

#include "pec_flash.h"

enum { CONTEXT = 1, RECORD = 2 };

PEC_CHECK_SIZE(pec_context_t, 88);
PEC_CHECK_SIZE(pec_summary_t, 32);

static uint32_t page_offset(const pec_board_t *board, uint32_t page) {
    return (2u * board->slot_pages + page % board->log_pages) * board->page_bytes;
}

/* The length of the entry at `at` in a page, going by its head alone; 0 if there is none. */
static uint32_t entry_bytes(const pec_board_t *board, const uint8_t *page, uint32_t at) {
    pec_entry_t head;
    if (board->page_bytes - at < PEC_ENTRY_OVERHEAD) {
        return 0;
    }
    memcpy(&head, page + at, sizeof head);
    size_t least = head.kind == CONTEXT ? sizeof(pec_context_t) : sizeof(pec_summary_t);
    bool sound = (head.kind == CONTEXT || head.kind == RECORD) && head.format == PEC_LOG_FORMAT &&
                 head.bytes >= least && head.bytes % 4u == 0 &&
                 head.bytes <= board->page_bytes - at - PEC_ENTRY_OVERHEAD;
    return sound ? head.bytes + PEC_ENTRY_OVERHEAD : 0;
}

/* The context that opens whichever page lies in the place of this one. */
static bool first_context(const pec_board_t *board, uint32_t page, pec_context_t *context) {
    const uint8_t *start = board->flash + page_offset(board, page);
    if (start[0] != CONTEXT || !pec_flash_intact(start, entry_bytes(board, start, 0))) {
        return false;
    }
    memcpy(context, start + sizeof(pec_entry_t), sizeof *context);
    return context->page_count == board->log_pages &&
           page_offset(board, context->page) == page_offset(board, page);
}

static void read_last_page(pec_ring_t *ring, const pec_board_t *board) {
    uint32_t offset = page_offset(board, ring->context.page);
    const uint8_t *page = board->flash + offset;
    uint32_t at = 0;
    for (uint32_t bytes;
         bytes = entry_bytes(board, page, at), pec_flash_intact(page + at, bytes);) {
        if (page[at] == CONTEXT) {
            memcpy(&ring->context, page + at + sizeof(pec_entry_t), sizeof ring->context);
        } else {
            ring->context.sequence++;
        }
        at += bytes;
    }
    if (pec_flash_erased(board, offset + at, board->page_bytes - at)) {
        ring->used = at;
    }
}

void pec_ring_init(pec_ring_t *ring, const pec_board_t *board) {
    /* Pages count from 1, so an empty log is one whose page 0 is full. */
    *ring =
        (pec_ring_t){.used = board->page_bytes, .start = (uint8_t)board->start, .changed = true};
    for (uint32_t place = 0; place < board->log_pages; place++) {
        pec_context_t context;
        if (first_context(board, place, &context) && context.page > ring->context.page) {
            ring->context.page = context.page;
        }
    }
    if (ring->context.page > 0) {
        read_last_page(ring, board);
    }
    if (ring->context.from >= PEC_FROM_BUTTON && ring->context.from != PEC_FROM_RELAY) {
        ring->context.model = 0;
        memset(&ring->context.config, 0, sizeof ring->context.config);
    }
    ring->context.page_count = board->log_pages;
    ring->context.boot++;
    ring->context.clock_ms = 0;
    ring->context.from = PEC_FROM_NOWHERE;
}

bool pec_ring_holds(const pec_board_t *board, uint32_t channels_bytes, uint32_t feature_count) {
    uint64_t bytes = 2u * PEC_ENTRY_OVERHEAD + sizeof(pec_context_t) + sizeof(pec_summary_t);
    return channels_bytes % 4u == 0 &&
           bytes + channels_bytes + 4u * feature_count <= board->page_bytes;
}

/* After a failure the page takes no more, because a reader stops at a damaged entry. */
static bool put(pec_ring_t *ring, const pec_board_t *board, uint8_t kind, const void *fixed,
                uint32_t fixed_bytes, const void *rest, uint32_t rest_bytes) {
    const pec_entry_t head = {kind, PEC_LOG_FORMAT, (uint16_t)(fixed_bytes + rest_bytes)};
    uint32_t at = page_offset(board, ring->context.page) + ring->used;
    bool done = pec_flash_put(board, at, head, fixed, fixed_bytes, rest);
    ring->used = done ? ring->used + head.bytes + PEC_ENTRY_OVERHEAD : board->page_bytes;
    return done;
}

/* Brings the context up to date in a page that then has room for `bytes` more. */
static bool prepare(pec_ring_t *ring, const pec_board_t *board, uint32_t bytes) {
    uint32_t context_bytes =
        PEC_ENTRY_OVERHEAD + (uint32_t)sizeof ring->context + ring->channels_bytes;
    if (ring->used + (ring->changed ? context_bytes : 0) + bytes > board->page_bytes) {
        ring->context.page++;
        ring->changed = true;
        ring->used = board->page_bytes;
        if (!pec_flash_erase(board, page_offset(board, ring->context.page))) {
            return false;
        }
        ring->used = 0;
    }
    if (ring->changed) {
        if (ring->context.from != PEC_FROM_FEED) {
            ring->context.start_ms = (int64_t)ring->clock_set_ms;
        }
        ring->changed = !put(ring, board, CONTEXT, &ring->context, sizeof ring->context,
                             ring->channels, ring->channels_bytes);
        ring->counted |= !ring->changed;
    }
    return !ring->changed;
}

static void save(pec_ring_t *ring, const pec_board_t *board) {
    ring->changed = true;
    /* The second try steps over a worn page. */
    for (uint32_t tries = 0; tries < 2 && !prepare(ring, board, 0); tries++) {
        ring->failures++;
    }
}

static void save_note(pec_ring_t *ring, const pec_board_t *board, pec_from_t kind,
                      uint64_t uptime_ms, const pec_note_t *note) {
    pec_context_t usual = ring->context;
    uint32_t channels_bytes = ring->channels_bytes;
    ring->context.from = kind;
    ring->context.model = uptime_ms;
    memset(&ring->context.config, 0, sizeof ring->context.config);
    memcpy(&ring->context.config, note, offsetof(pec_note_t, value) + sizeof note->value);
    ring->channels_bytes = 0;
    save(ring, board);
    usual.page = ring->context.page;
    ring->context = usual;
    ring->channels_bytes = channels_bytes;
    ring->changed = true;
}

static void note_start(pec_ring_t *ring, const pec_board_t *board) {
    if (ring->start != PEC_START_UNTOLD) {
        save_note(ring, board, PEC_FROM_START, 0, &(pec_note_t){.value = ring->start});
        ring->start = PEC_START_UNTOLD;
    }
}

void pec_ring_note(pec_ring_t *ring, const pec_board_t *board, pec_from_t kind, uint64_t uptime_ms,
                   const pec_note_t *note) {
    note_start(ring, board);
    save_note(ring, board, kind, uptime_ms, note);
}

void pec_ring_save_context(pec_ring_t *ring, const pec_board_t *board) {
    note_start(ring, board);
    save(ring, board);
}

void pec_ring_append(pec_ring_t *ring, const pec_board_t *board, const pec_summary_t *summary,
                     const uint32_t *features, uint32_t feature_count) {
    uint32_t feature_bytes = 4u * feature_count;
    note_start(ring, board);
    for (uint32_t tries = 0; tries < 2; tries++) {
        if (prepare(ring, board, PEC_ENTRY_OVERHEAD + (uint32_t)sizeof *summary + feature_bytes) &&
            put(ring, board, RECORD, summary, sizeof *summary, features, feature_bytes)) {
            break;
        }
        ring->failures++;
    }
    ring->context.sequence++;
}

/* Checking the CRC of every record would stall a large log's device for seconds. */
static bool walk_page(const uint8_t *page, uint32_t end, const pec_board_t *board,
                      pec_visit_t *visit, void *state) {
    for (uint32_t at = 0; at < end && pec_flash_intact(page + at, entry_bytes(board, page, at));) {
        pec_context_t context;
        pec_summary_t summary;
        uint32_t last = 0, before = 0;
        memcpy(&context, page + at + sizeof(pec_entry_t), sizeof context);
        while (at += entry_bytes(board, page, at), at < end && page[at] == RECORD) {
            before = last;
            last = at;
        }
        while (last > 0 && !pec_flash_intact(page + last, entry_bytes(board, page, last))) {
            last = before;
            before = 0;
        }
        memcpy(&summary, page + last + sizeof(pec_entry_t), sizeof summary);
        if (!visit(state, &context, last > 0 ? &summary : NULL)) {
            return false;
        }
    }
    return true;
}

void pec_ring_walk(const pec_ring_t *ring, const pec_board_t *board, uint32_t first_page,
                   pec_visit_t *visit, void *state) {
    uint32_t newest = ring->context.page;
    for (uint32_t back = newest < board->log_pages ? newest : board->log_pages; back-- > 0;) {
        uint32_t end = 0;
        const uint8_t *page =
            newest - back < first_page ? NULL : pec_ring_page(board, newest - back, &end);
        if (page != NULL && !walk_page(page, end, board, visit, state)) {
            return;
        }
    }
}

uint32_t pec_ring_find(const pec_ring_t *ring, const pec_board_t *board, uint64_t sequence) {
    uint32_t found = ring->context.page;
    for (uint32_t back = 0; back < board->log_pages && back < ring->context.page; back++) {
        pec_context_t context;
        uint32_t page = ring->context.page - back;
        if (first_context(board, page, &context) && context.page == page) {
            found = page;
            if (context.sequence <= sequence) {
                break;
            }
        }
    }
    return found;
}

const uint8_t *pec_ring_page(const pec_board_t *board, uint32_t page, uint32_t *bytes) {
    pec_context_t context;
    if (!first_context(board, page, &context) || context.page != page) {
        return NULL;
    }
    const uint8_t *start = board->flash + page_offset(board, page);
    *bytes = 0;
    for (uint32_t more; (more = entry_bytes(board, start, *bytes)) > 0;) {
        *bytes += more;
    }
    return start;
}
