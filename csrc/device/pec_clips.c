#include "pec_clips.h"

#include <string.h>

#include "pec_flash.h"

enum { PART = 3, BLOCK = 4, CAUSE = 5 };

#define NOWHERE UINT32_MAX
/* Causes that keep coming make a new clip after this time, so that no clip fills the store. */
#define LONGEST_MS 600000u
/* The minute before a cause is stored a block at a time, with so many samples between two. A page
 * then lasts over a second, which is more than the slowest flash takes to erase and write it. */
#define PACE_SAMPLES 12u

/* Opens every page. */
typedef struct {
    uint32_t number;
    uint16_t part;  /* from 0 */
    uint16_t first; /* the place of part 0 */
} part_t;

/* Opens a clip's first page. The channels' names follow. */
typedef struct {
    part_t part;
    uint64_t uptime_ms, position; /* of one moment */
    uint32_t frames, step_nv;     /* of a sample */
    pec_context_t context;        /* the log's, with the recorded model's id and settings */
} opening_t;

typedef struct {
    uint64_t position;
    uint32_t cause, zero;
} cause_t;

PEC_CHECK_SIZE(opening_t, 120);
PEC_CHECK_SIZE(cause_t, 16);

static uint32_t places(const pec_board_t *board) {
    return 2u * board->lent_pages + board->spare_pages;
}

/* Counted from the ends, so that a place stays the same when code grows. */
static uint32_t offset_of(const pec_board_t *board, uint32_t place) {
    const uint32_t lent = 2u * board->lent_pages;
    if (place >= lent) {
        return (uint32_t)board->spare_end - (place - lent + 1u) * board->page_bytes;
    }
    return ((place % 2u + 1u) * board->slot_pages - 1u - place / 2u) * board->page_bytes;
}

static bool usable(const pec_board_t *board, uint32_t place) {
    return place >= 2u * board->lent_pages
               ? place < places(board)
               : board->slot_pages - 1u - place / 2u >= board->clips->image_pages[place % 2u];
}

/* What a page says that it is. Its CRC is not looked at. */
static bool claims(const pec_board_t *board, uint32_t place, part_t *part) {
    if (!usable(board, place)) {
        return false;
    }
    const uint8_t *page = pec_flash_at(board, offset_of(board, place));
    memcpy(part, page + sizeof(pec_entry_t), sizeof *part);
    return page[0] == PART && page[1] == PEC_LOG_FORMAT;
}

static bool intact(const pec_board_t *board, uint32_t place) {
    const uint8_t *page = pec_flash_at(board, offset_of(board, place));
    pec_entry_t head;
    memcpy(&head, page, sizeof head);
    return head.bytes <= board->page_bytes - PEC_ENTRY_OVERHEAD &&
           pec_flash_intact(page, head.bytes + PEC_ENTRY_OVERHEAD);
}

/* Whether a page is part of a clip that exists. */
static bool taken(const pec_board_t *board, uint32_t place, part_t *part) {
    part_t first;
    return claims(board, place, part) && claims(board, part->first, &first) &&
           first.number == part->number && first.part == 0 && intact(board, place);
}

static bool begins_clip(const pec_board_t *board, uint32_t place, part_t *part) {
    return claims(board, place, part) && part->part == 0 && intact(board, place);
}

/* The last word of a clip's first page stays erased until a host has fetched the clip. */
static uint32_t receipt_of(const pec_board_t *board, uint32_t first) {
    return offset_of(board, first) + board->page_bytes - 4u;
}

static bool is_fetched(const pec_board_t *board, uint32_t first) {
    return !pec_flash_erased(board, receipt_of(board, first), 4);
}

static uint32_t place_of(const pec_board_t *board, uint32_t number, uint32_t index) {
    for (uint32_t place = 0; place < places(board); place++) {
        part_t part;
        if (claims(board, place, &part) && part.number == number && part.part == index &&
            taken(board, place, &part)) {
            return place;
        }
    }
    return NOWHERE;
}

void pec_clips_init(const pec_device_t *device) {
    const pec_board_t *board = device->board;
    pec_clips_t *clips = board->clips;
    memset(clips, 0, sizeof *clips);
    for (uint32_t slot = 0; slot < 2; slot++) {
        clips->image_pages[slot] = pec_slots_pages(board, slot);
    }
    for (uint32_t place = 0, newest_part = 0; place < places(board); place++) {
        part_t part;
        if (claims(board, place, &part) &&
            (part.number > clips->number ||
             (part.number == clips->number && part.part > newest_part)) &&
            intact(board, place)) {
            clips->number = part.number;
            clips->place = place;
            newest_part = part.part;
        }
    }
}

/* The log hears of a loss first, so that no power cut can hide one. */
static bool give_up(pec_device_t *device, uint32_t first, uint32_t number) {
    if (!is_fetched(device->board, first)) {
        pec_run_note(device, PEC_FROM_LOST_CLIP, 0, number);
    }
    return pec_flash_erase(device->board, offset_of(device->board, first));
}

/* Erases a page for the open clip: the next free one, so that all wear alike, or else the first of
 * the oldest fetched clip, or else of the oldest. */
static bool take_page(pec_device_t *device) {
    const pec_board_t *board = device->board;
    pec_clips_t *clips = board->clips;
    uint64_t least = UINT64_MAX;
    uint32_t oldest = NOWHERE;
    for (uint32_t turn = 1; turn <= places(board); turn++) {
        const uint32_t place = (clips->place + turn) % places(board);
        part_t part;
        if (taken(board, place, &part)) {
            uint64_t worth = (uint64_t)!is_fetched(board, part.first) << 32 | part.number;
            if (part.part == 0 && part.number != clips->number && worth < least) {
                least = worth;
                oldest = place;
            }
        } else if (usable(board, place)) {
            clips->place = place;
            return pec_flash_erase(board, offset_of(board, place));
        }
    }
    if (oldest == NOWHERE) {
        clips->open = false; /* it fills the store alone */
        return false;
    }
    clips->place = oldest;
    return give_up(device, oldest, (uint32_t)least);
}

/* After a failure the page takes no more, because a reader stops at a damaged entry. */
static bool put(pec_device_t *device, uint8_t kind, const void *fixed, uint32_t fixed_bytes,
                const void *rest, uint32_t rest_bytes) {
    const pec_board_t *board = device->board;
    pec_clips_t *clips = board->clips;
    const uint32_t end = clips->used + PEC_ENTRY_OVERHEAD + fixed_bytes + rest_bytes;
    if (end > board->page_bytes - 4u) {
        return false;
    }
    const pec_entry_t head = {kind, PEC_LOG_FORMAT, (uint16_t)(fixed_bytes + rest_bytes)};
    const bool done = pec_flash_put(board, offset_of(board, clips->place) + clips->used, head,
                                    fixed, fixed_bytes, rest);
    clips->used = done ? end : board->page_bytes;
    device->ring.failures += !done;
    return done;
}

static const pec_stream_t *recorded(const pec_clips_t *clips) {
    return &clips->pipeline->streams[pec_pipeline_count(clips->pipeline) - 1u];
}

static bool open_first_page(pec_device_t *device, part_t part) {
    const pec_clips_t *clips = device->board->clips;
    const pec_image_t *image = device->slots.image;
    image = pec_pipeline_count(clips->pipeline) > 1 ? image->next : image;
    opening_t opening = {part,
                         device->uptime_ms,
                         recorded(clips)->position,
                         clips->recorder.frames,
                         PEC_CLIP_STEP_NV,
                         device->ring.context};
    opening.context.model = image->id;
    opening.context.config = clips->recorder.plan->config;
    return put(device, PART, &opening, sizeof opening, image->channels, image->channels_bytes);
}

/* The later tries step over worn pages. */
static bool open_page(pec_device_t *device) {
    pec_clips_t *clips = device->board->clips;
    for (uint32_t tries = 0; tries < 3 && clips->open; tries++) {
        if (!take_page(device)) {
            device->ring.failures += clips->open;
            continue;
        }
        clips->first = clips->parts == 0 ? clips->place : clips->first;
        clips->used = 0;
        const part_t part = {clips->number, (uint16_t)clips->parts, (uint16_t)clips->first};
        if (clips->parts == 0 ? open_first_page(device, part)
                              : put(device, PART, &part, sizeof part, "", 0)) {
            clips->parts++;
            return true;
        }
    }
    clips->open = false;
    return false;
}

static void append(pec_device_t *device, uint8_t kind, const void *body, uint32_t bytes) {
    for (uint32_t tries = 0; tries < 3 && device->board->clips->open; tries++) {
        if (put(device, kind, body, bytes, "", 0) || !open_page(device)) {
            return;
        }
    }
}

static void store_block(pec_device_t *device) {
    pec_clips_t *clips = device->board->clips;
    const pec_block_t *block = pec_recorder_block(&clips->recorder, clips->stored++);
    append(device, BLOCK, block,
           (uint32_t)offsetof(pec_block_t, code) + (block->bits + 31u) / 32u * 4u);
}

static void complete(pec_device_t *device) {
    pec_clips_t *clips = device->board->clips;
    /* The block that is being filled comes last, since cutting it off frees the oldest. */
    for (uint32_t round = 0; round < 2 && clips->open; round++) {
        while (clips->open && clips->stored != clips->recorder.made) {
            store_block(device);
        }
        pec_recorder_cut(&clips->recorder);
    }
    clips->open = false;
    device->news++;
}

void pec_clips_follow(pec_device_t *device, const pec_pipeline_t *pipeline) {
    pec_clips_t *clips = device->board->clips;
    if (clips->open) {
        complete(device);
    }
    clips->pipeline = pipeline;
    if (pipeline != NULL && !pec_recorder_begin(&clips->recorder, &recorded(clips)->window.plan)) {
        clips->pipeline = NULL;
    }
}

void pec_clips_take(pec_device_t *device) {
    pec_clips_t *clips = device->board->clips;
    const pec_pipeline_t *pipeline = clips->pipeline;
    if (pipeline == NULL) {
        return;
    }
    const uint64_t position = recorded(clips)->position;
    const int32_t *frame_nv = pipeline->frame_nv[pec_pipeline_count(pipeline) - 1u];
    pec_recorder_push(&clips->recorder, position - 1u, pipeline->measured ? frame_nv : NULL);
    const uint32_t waiting = clips->open ? clips->recorder.made - clips->stored : 0;
    if (waiting > 0 && (waiting + 1u >= PEC_RECORDER_BLOCKS ||
                        position - clips->stored_at >= PACE_SAMPLES * clips->recorder.frames)) {
        clips->stored_at = position;
        store_block(device);
    }
    if (clips->open && position >= clips->until) {
        complete(device);
    }
}

static uint64_t frames_in(const pec_clips_t *clips, uint32_t span_ms) {
    return (uint64_t)span_ms * clips->recorder.plan->config.input_rate_mhz / 1000000u + 1u;
}

void pec_clips_keep(pec_device_t *device, pec_from_t cause, bool news) {
    pec_clips_t *clips = device->board->clips;
    if (clips->pipeline == NULL) {
        return;
    }
    const uint64_t now = recorded(clips)->position, before = frames_in(clips, PEC_CLIP_BEFORE_MS);
    if (clips->open && now - clips->began > frames_in(clips, LONGEST_MS)) {
        complete(device);
    }
    if (!clips->open) {
        clips->open = news = true;
        clips->number++;
        clips->parts = 0;
        clips->began = clips->stored_at = now;
        clips->stored = pec_recorder_since(&clips->recorder, now > before ? now - before : 0);
        if (open_page(device) && clips->stored != clips->recorder.made) {
            store_block(device); /* the oldest, which the next frame might overwrite */
        }
    }
    clips->until = now + frames_in(clips, PEC_CLIP_AFTER_MS);
    if (news) {
        append(device, CAUSE, &(cause_t){now, cause, 0}, sizeof(cause_t));
    }
}

void pec_clips_yield(pec_device_t *device, uint32_t slot, uint32_t page) {
    const pec_board_t *board = device->board;
    pec_clips_t *clips = board->clips;
    const uint32_t from_end = board->slot_pages - 1u - page;
    part_t part;
    if (from_end < board->lent_pages && taken(board, 2u * from_end + slot, &part)) {
        clips->open = clips->open && part.number != clips->number;
        (void)give_up(device, part.first, part.number);
    }
    if (page == 0 || page >= clips->image_pages[slot]) {
        clips->image_pages[slot] = page + 1u;
    }
}

pec_store_t pec_clips_survey(const pec_device_t *device) {
    const pec_board_t *board = device->board;
    pec_store_t store = {.memory_bytes = (PEC_RECORDER_BLOCKS - 1u) * PEC_CLIP_BLOCK_BYTES,
                         .block_bytes = PEC_CLIP_BLOCK_BYTES,
                         .lent_pages = board->lent_pages};
    for (uint32_t place = 0; place < places(board); place++) {
        part_t part;
        store.pages += usable(board, place);
        if (begins_clip(board, place, &part)) {
            store.clips++;
            store.waiting += !is_fetched(board, place);
        }
    }
    store.open = board->clips->open;
    return store;
}

pec_listing_t pec_clips_find(const pec_device_t *device, uint32_t after) {
    const pec_board_t *board = device->board;
    pec_listing_t found = {0, 0, 0, 0};
    part_t part;
    for (uint32_t place = 0; place < places(board); place++) {
        if (claims(board, place, &part) && part.number > after &&
            (found.number == 0 || part.number < found.number) && begins_clip(board, place, &part)) {
            found.number = part.number;
            found.fetched = is_fetched(board, place);
        }
    }
    for (uint32_t place = 0; place < places(board) && found.number > 0; place++) {
        if (claims(board, place, &part) && part.number == found.number &&
            part.part >= found.parts && taken(board, place, &part)) {
            found.parts = part.part + 1u;
        }
    }
    found.open = board->clips->open && found.number == board->clips->number;
    return found;
}

const uint8_t *pec_clips_page(const pec_device_t *device, uint32_t number, uint32_t part) {
    const uint32_t place = place_of(device->board, number, part);
    return place != NOWHERE ? pec_flash_at(device->board, offset_of(device->board, place)) : NULL;
}

pec_result_t pec_clips_fetched(const pec_device_t *device, uint32_t number) {
    const pec_board_t *board = device->board;
    const uint32_t first = place_of(board, number, 0), zero = 0;
    if (first == NOWHERE) {
        return PEC_NO_PAGE;
    }
    if (board->clips->open && number == board->clips->number) {
        return PEC_BAD_REQUEST;
    }
    bool done =
        is_fetched(board, first) || pec_flash_write(board, receipt_of(board, first), &zero, 4);
    return done ? PEC_DONE : PEC_FLASH_FAILED;
}
