/* The messages on the link. docs/protocol.md lists the commands and their fields.
 *
 * The head is the same in every version. A device answers another version with PEC_BAD_VERSION
 * and its own, and a damaged frame with the command 0x80 and PEC_BAD_FRAME. A body has up to the
 * report's `payload_bytes`, at least 256, and a tag does not count towards them. A read past the
 * end gives an empty body.
 *
 * - HELLO sets the clock, and a device without a name takes the one offered. A time or a name of
 *   0 does neither. Without `most`, the reply is the report's first 208 bytes. A device whose
 *   report ends there has only the commands 1 to 10.
 * - ERASE, WRITE and COMMIT work on the report's `free_slot` only. WRITE takes whole words.
 *   COMMIT checks the image, and makes it the one that runs.
 * - OPEN ends any stream on the link, and begins one from PEC_FROM_REPLAY, PEC_FROM_FEED or
 *   PEC_FROM_RELAY, or from PEC_FROM_NOWHERE none. The stream begins with the lead of its first
 *   window. `start_ms` is a feed's local time at frame 0, counted from 1970. A device with an
 *   amplifier ends a feed that is silent for 30 s.
 * - SAMPLES counts bytes and records modulo 2^32. It stops after a record, so the host reads
 *   that if it wants to, and sends the rest again. While `pending` is set, a run of missing
 *   frames goes on with the next request, even an empty one.
 * - FIND gives the oldest page if the record is gone. */
#ifndef PEC_PROTOCOL_H
#define PEC_PROTOCOL_H

#include "pec_feed.h"
#include "pec_frame.h"
#include "pec_history.h"

#define PEC_PROTOCOL_VERSION 1u
#define PEC_REPLY 0x80u
#define PEC_SIGNED 0x40u /* in a command: a tag follows the body */
#ifdef PEC_KEYED
#define PEC_TAG_BYTES 16u
#else
#define PEC_TAG_BYTES 0u
#endif

enum {
    PEC_HELLO = 1,
    PEC_READ_ABOUT = 2,
    PEC_ERASE = 3,
    PEC_WRITE = 4,
    PEC_COMMIT = 5,
    PEC_OPEN = 6,
    PEC_SAMPLES_IN = 7,
    PEC_READ_RECORD = 8,
    PEC_FIND = 9,
    PEC_READ_LOG = 10,
    PEC_READ_MARK = 11,
    PEC_READ_HEALTH = 12,
    PEC_READ_DETAILS = 13,
    PEC_FIND_CLIP = 14,
    PEC_READ_CLIP = 15,
    PEC_CLIP_FETCHED = 16,
    PEC_SCOPE = 24,
    PEC_UNLOCK = 32
};

typedef struct {
    uint8_t version, command, result, zero;
    uint32_t sequence;
} pec_head_t;

typedef struct {
    uint64_t uptime_ms, sequence, model;
    int64_t clock_ms;
    pec_summary_t latest;
    uint32_t has_latest, shown, device, boot, page, log_failures;
    uint32_t active_slot, free_slot, free_address, slot_bytes, page_bytes, log_pages;
    uint32_t interface, payload_bytes, channels, trend_words, products;
    uint32_t model_stack_bytes, stack_used, amplifier_rate_mhz, amplifier_inputs, has_amplifier;
    pec_config_t config;
    char board[PEC_BOARD_NAME_BYTES];
    /* The rest is for a host that says how much it takes. */
    uint32_t newest_interface, senses_leads, marks;
    pec_battery_t battery;
    uint64_t clock_set_ms;
    uint32_t news;       /* changes with each note and each completed clip of this boot */
    uint8_t models;      /* that this build can run at once */
    uint8_t has_details; /* it takes PEC_READ_DETAILS */
    uint8_t start;       /* a pec_start_t */
    uint8_t detecting;   /* `shown` then says a warning, which every release's tools know */
} pec_report_t;

/* The flash and the memory for clips. All zero on a board that keeps none. */
typedef struct {
    uint32_t pages, lent_pages, memory_bytes, block_bytes;
    uint32_t clips, waiting; /* that it holds, and those of them that no host has fetched */
    uint32_t open;           /* the newest is still being recorded */
    uint32_t lost;           /* before they were fetched, as far back as the log goes */
} pec_store_t;

typedef struct {
    uint32_t number, parts, fetched, open;
} pec_listing_t;

/* What the report says of the first model, for the second; and the clips. */
typedef struct {
    uint64_t model;
    uint64_t detection_into_run_ms; /* the beginning of one that has not ended, */
    uint32_t detection_ms;          /* and its length so far, or 0 */
    pec_config_t config;
    uint32_t channels, trend_words, products;
    uint32_t watching; /* its latest window was recent, and it had votes enough to detect */
    pec_store_t store;
} pec_details_t;

typedef struct {
    pec_head_t head;
    union {
        struct {
            int64_t now_ms;
            uint32_t device, most;
        } hello;
        pec_opening_t open;
        struct {
            uint32_t slot, where; /* a page to erase, or the offset of the bytes that follow */
        } slot;
        struct {
            uint32_t offset, records, pending; /* in a request, bytes follow `records` */
            uint32_t ready; /* only for several models: a bit for each with a new record */
        } samples;
        struct {
            uint32_t offset, most;
            uint32_t page; /* or the place of a model in its image, or the part of a clip */
            uint32_t clip;
        } read;
        pec_search_t search;
        uint64_t sequence;
        uint32_t word;
        pec_context_t note;
        pec_listing_t listing;
        pec_details_t details;
        pec_health_t health;
        pec_report_t report;
        uint8_t bytes[PEC_PAYLOAD + PEC_TAG_BYTES + PEC_FRAME_CRC_BYTES];
    } body;
} pec_message_t;

#endif
