/* The amplifier's raw frames for a host, while the models go on.
 *
 * A driver pushes each frame here too. They wait in a ring, which never holds the driver up: a host
 * that is too slow loses frames, and no window does. pec_scope.c has the messages.
 *
 *     static int32_t words[9 * 512];
 *     static pec_scope_t scope;
 *     amplifier.scope = pec_scope_init(&scope, words, 9 * 512);
 */
#ifndef PEC_SCOPE_H
#define PEC_SCOPE_H

#include "pec_run.h"

#ifdef __cplusplus
extern "C" {
#endif

/* What the host wants. A driver that has no test signal gives its electrodes for both. */
typedef enum { PEC_SCOPE_CLOSED, PEC_SCOPE_ELECTRODES, PEC_SCOPE_TEST_SIGNAL } pec_scope_mode_t;

/* A frame's state has three bytes with a bit for each of the first eight inputs, and two flags. */
enum {
    PEC_SCOPE_OFF = 0,      /* its electrode is off */
    PEC_SCOPE_WAVED = 8,    /* it has the converter's test signal */
    PEC_SCOPE_CLIPPED = 16, /* it stands at the converter's limit */
    PEC_SCOPE_REFERENCE_OFF = 24,
    PEC_SCOPE_ALL_CLIPPED = 25 /* from an amplifier that does not say which */
};

typedef struct pec_scope {
    /* Obeys PEC_SCOPE. It is a pointer, so that a board without a scope links none of this. */
    pec_result_t (*command)(pec_device_t *device, uint32_t bytes, uint32_t *reply);
    int32_t *words; /* for each frame, its state and then its inputs */
    uint32_t word_count;
    pec_scope_mode_t mode;
    uint64_t asked_ms;  /* when the host was last heard */
    uint32_t opened_ms; /* when the frames began to be counted */
    uint32_t inputs;    /* 0 until the first frame */
    uint32_t frames;    /* so far, modulo 2^32 */
    uint32_t kept;      /* the latest of them, which the ring still has */
    uint32_t next;      /* the place in the ring, in frames, of the one to come */
} pec_scope_t;

/* The words must outlive the scope, which is returned. They should hold a second or two. A scope
 * and a stream on the link end each other, so a board may give the trends of its `memory`. */
pec_scope_t *pec_scope_init(pec_scope_t *scope, int32_t *words, uint32_t word_count);

/* Closed on a board without a scope, and once the host has been silent for a while. */
pec_scope_mode_t pec_scope_mode(const pec_device_t *device);

/* Takes a frame, in which any input may be PEC_MISSING. A closed scope takes nothing. */
void pec_scope_push(pec_device_t *device, const int32_t *inputs_nv, uint32_t inputs,
                    uint32_t state);

/* Counts frames that the amplifier lost. */
void pec_scope_skip(pec_device_t *device, uint32_t frames);

#ifdef __cplusplus
}
#endif

#endif
