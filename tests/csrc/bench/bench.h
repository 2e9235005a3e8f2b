/* A board for tests: strict flash whose power can be cut, a clock that is set by hand, and a line
 * that is two buffers. The device on it is the real one. */
#ifndef BENCH_H
#define BENCH_H

#include "pec_device.h"

#define BENCH_PAGE_BYTES 512u
#define BENCH_SLOT_PAGES 2u
#define BENCH_LOG_PAGES 4u
#define BENCH_FLASH_BYTES ((2u * BENCH_SLOT_PAGES + BENCH_LOG_PAGES) * BENCH_PAGE_BYTES)
#define BENCH_MOST_CLIP_PAGES 128u /* they follow the log */

/* What an operation has done when the power fails in it. */
enum { TEAR_NOTHING, TEAR_SOME_BITS, TEAR_SECOND_HALF, TEAR_ALL_BUT_ONE_BIT, TEAR_ALL };

typedef struct {
    uint32_t operations; /* words written and pages erased */
    uint32_t cut_at;     /* the power fails in this operation; 0 for never */
    uint32_t tear;
    uint32_t misuses; /* writes to words that were not erased, and anything unaligned */
    uint32_t
        worn_page; /* the place in the log, from 1, that takes no writes; 5 for all; then clips' */
    uint32_t powered;
    uint32_t ticks_ms;
    uint32_t shown;
    pec_leads_t leads; /* that are off in the amplifier's frames */
    uint32_t senses_leads;
    uint32_t noise; /* all that a build with a key has of it */
    /* From the next boot on: */
    uint32_t clip_pages, lent_pages;
    uint32_t start;      /* a pec_start_t */
    uint32_t battery_mv; /* 0 for none */
} bench_t;

extern bench_t bench;
extern uint8_t bench_flash[BENCH_FLASH_BYTES + BENCH_MOST_CLIP_PAGES * BENCH_PAGE_BYTES];

void bench_boot(void);

/* Gives the device bytes, and returns the length of what it sent back, which is in bench_output. */
uint32_t bench_exchange(const uint8_t *input, uint32_t bytes);
extern uint8_t bench_output[4096];

/* Frames from the amplifier, of one input each; NULL for lost ones. */
void bench_push(const int32_t *inputs_nv, uint32_t frames);

/* The button is down. */
void bench_mark(void);

/* Sets the open stream's counts of bytes and records. */
void bench_age_stream(uint32_t count);

#endif
