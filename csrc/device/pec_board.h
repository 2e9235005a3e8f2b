/* All that the device knows of its hardware. docs/porting.md walks through it. */
#ifndef PEC_BOARD_H
#define PEC_BOARD_H

#include "pec_health.h"
#include "pec_pipeline.h"

/* The most bytes in a request. The Makefile sets it. */
#ifndef PEC_PAYLOAD
#define PEC_PAYLOAD 256
#endif

/* The memory that holds the EEG before an event: at least 3 blocks, or 0 for a build without clips.
 * A page must hold a block and 40 bytes. */
#ifndef PEC_CLIP_BLOCKS
#define PEC_CLIP_BLOCKS 96u
#endif
#ifndef PEC_CLIP_BLOCK_BYTES
#define PEC_CLIP_BLOCK_BYTES 496u
#endif

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Frames, images and the log are little-endian structs."
#endif

/* Stops the build if a stored or sent struct does not have the size of its format. */
#define PEC_CHECK_SIZE(type, bytes)                                                                \
    typedef char type##_has_its_size[sizeof(type) == (bytes) ? 1 : -1]

typedef enum { PEC_SHOW_UNKNOWN, PEC_SHOW_CALM, PEC_SHOW_WARNING, PEC_SHOW_DETECTION } pec_show_t;

/* Why the device has started. The numbers are part of the log. */
typedef enum {
    PEC_START_UNTOLD, /* the log then has no note of it */
    PEC_START_POWER,
    PEC_START_WATCHDOG,
    PEC_START_COMMAND, /* a reset button, a debugger, or whoever ran the program */
    PEC_START_FAULT
} pec_start_t;

/* Live input has a pipeline and memory of its own, so that it goes on while a host verifies. */
typedef struct {
    uint32_t rate_mhz, inputs;                  /* 0 takes any; otherwise a model must suit them */
    const pec_memory_t *memory, *second_memory; /* as a board's */
    pec_pipeline_t pipeline;
    bool senses_leads;              /* set by a board that calls pec_device_push_leads */
    uint64_t leads_off[PEC_MODELS]; /* in each model's window in progress */
    const pec_health_t *health;     /* may be NULL */
    struct pec_scope *scope;        /* may be NULL; see pec_scope.h */
} pec_amplifier_t;

typedef struct {
    uint16_t mv;     /* 0 if it is not known */
    int16_t percent; /* of a full charge; -1 if it is not known */
} pec_battery_t;

typedef struct {
    const char *name;                  /* an image must bear the same */
    const pec_image_t *factory;        /* runs while no slot holds a valid image; may be NULL */
    const pec_memory_t *memory;        /* for samples that come over the link */
    const pec_memory_t *second_memory; /* the same for an image's second model; may be NULL */
    pec_amplifier_t *amplifier;        /* may be NULL */

    /* Two slots, and then the log: whole pages, aligned to 8 bytes, readable through `flash`. */
    const uint8_t *flash;
    uint32_t page_bytes, slot_pages, log_pages;
    /* Offsets count from `flash`. Erasing sets a page to 0xFF. Writing takes whole, erased words
     * from memory of any alignment. The device reads back what it wrote. */
    void (*erase)(uint32_t offset);
    void (*write)(uint32_t offset, const void *data, uint32_t bytes);

    /* Clips lie in the last `lent_pages` of each slot, as far as its image leaves them free, and in
     * `spare_pages` that end at the offset `spare_end`. That may be negative, and offsets are then
     * given modulo 2^32. */
    struct pec_clips *clips; /* may be NULL */
    uint16_t lent_pages, spare_pages;
    int32_t spare_end;

    /* Makes a slot's code callable, in place of what that slot held before, or returns NULL. If
     * `load` itself is NULL, code runs where it lies and begins with its pec_image_t. */
    const pec_image_t *(*load)(uint32_t slot, const uint8_t *code, uint32_t bytes);

    int (*receive)(void); /* the next byte, or -1 at once */
    void (*send)(const uint8_t *data, uint32_t bytes);
    uint32_t (*ticks_ms)(void); /* may start anywhere, and wraps */
    void (*show)(pec_show_t state);
    pec_start_t start;

    uint32_t model_stack_bytes;   /* that a margin may take; 0 for no limit */
    uint32_t (*stack_used)(void); /* the most so far; may be NULL */

    pec_battery_t (*battery)(void); /* called for each status, and hourly; may be NULL */
#ifdef PEC_KEYED
    /* 32 bits that differ from call to call and from chip to chip, as far
     * as the board has any, such as a random source, a serial number or a fast timer. May be NULL
     * if the flash outlasts a power cut. pec_lock.h says what it adds. */
    uint32_t (*noise)(void);
#endif
} pec_board_t;

#endif
