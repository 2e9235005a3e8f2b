#include "pec_scope.h"

#include <string.h>

/* An open scope keeps the converter awake, so one whose host has gone must close by itself. */
#define PATIENCE_MS 10000u
#define LONGEST_NUMBER 5u

/* Asks for about `most` bytes of frames, from the number `first` on. */
typedef struct {
    uint32_t first, most, mode;
} request_t;

/* The frames follow, each as its state and then its inputs in nanovolts, as `encode` writes them.
 * `first` is later than was asked for if the ring no longer has those. */
typedef struct {
    uint32_t boot, opened_ms; /* while these stay, so does the meaning of a frame's number */
    uint32_t first, frames_so_far;
    uint16_t inputs, frames;
} reply_t;

PEC_CHECK_SIZE(reply_t, 20);

#define MOST_INPUTS ((PEC_PAYLOAD - (uint32_t)sizeof(reply_t)) / LONGEST_NUMBER - 1u)

pec_scope_mode_t pec_scope_mode(const pec_device_t *device) {
    const pec_scope_t *scope = device->board->amplifier->scope;
    const bool open = scope != NULL && device->link == PEC_FROM_NOWHERE &&
                      device->uptime_ms - scope->asked_ms <= PATIENCE_MS;
    return open ? scope->mode : PEC_SCOPE_CLOSED;
}

static void begin(pec_scope_t *scope, uint64_t uptime_ms, uint32_t inputs) {
    const uint32_t now_ms = (uint32_t)uptime_ms;
    scope->opened_ms = now_ms != scope->opened_ms ? now_ms : now_ms + 1u;
    scope->inputs = inputs;
    scope->frames = scope->kept = scope->next = 0;
}

static uint32_t capacity(const pec_scope_t *scope) {
    return scope->word_count / (scope->inputs + 1u);
}

/* Adds a frame, which is missing if there are no inputs. */
static void append(pec_scope_t *scope, const int32_t *inputs_nv, uint32_t state) {
    const uint32_t room = capacity(scope);
    int32_t *words = scope->words + scope->next * (scope->inputs + 1u);
    words[0] = (int32_t)state;
    for (uint32_t i = 0; i < scope->inputs; i++) {
        words[1u + i] = inputs_nv != NULL ? inputs_nv[i] : PEC_MISSING;
    }
    scope->next = scope->next + 1u < room ? scope->next + 1u : 0;
    scope->kept += scope->kept < room;
    scope->frames++;
}

void pec_scope_push(pec_device_t *device, const int32_t *inputs_nv, uint32_t inputs,
                    uint32_t state) {
    pec_scope_t *scope = device->board->amplifier->scope;
    if (pec_scope_mode(device) == PEC_SCOPE_CLOSED) {
        return;
    }
    inputs = inputs < MOST_INPUTS ? inputs : MOST_INPUTS;
    inputs = inputs < scope->word_count ? inputs : scope->word_count - 1u;
    if (inputs != scope->inputs) {
        begin(scope, device->uptime_ms, inputs);
    }
    append(scope, inputs_nv, state);
}

void pec_scope_skip(pec_device_t *device, uint32_t frames) {
    pec_scope_t *scope = device->board->amplifier->scope;
    if (frames == 0 || pec_scope_mode(device) == PEC_SCOPE_CLOSED || scope->inputs == 0) {
        return;
    }
    if (frames >= capacity(scope)) {
        scope->frames += frames;
        scope->kept = 0;
        return;
    }
    while (frames-- > 0) {
        append(scope, NULL, 0);
    }
}

/* Each word as its difference from that of the frame before, in the numbers of the sample code. */
static uint8_t *encode(uint8_t *code, const int32_t *words, const int32_t *before, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        const uint32_t step = (uint32_t)words[i] - (before != NULL ? (uint32_t)before[i] : 0);
        uint32_t number = step << 1 ^ (0u - (step >> 31));
        for (; number > 0x7Fu; number >>= 7) {
            *code++ = (uint8_t)(number | 0x80u);
        }
        *code++ = (uint8_t)number;
    }
    return code;
}

static pec_result_t command(pec_device_t *device, uint32_t bytes, uint32_t *reply_bytes) {
    pec_scope_t *scope = device->board->amplifier->scope;
    uint8_t *const body = device->message.body.bytes;
    request_t request;
    memcpy(&request, body, sizeof request);
    if (bytes < sizeof request || request.mode > PEC_SCOPE_TEST_SIGNAL) {
        return PEC_BAD_REQUEST;
    }
    if (pec_scope_mode(device) == PEC_SCOPE_CLOSED || request.mode != (uint32_t)scope->mode) {
        begin(scope, device->uptime_ms, 0);
    }
    pec_run_close_link(device);
    scope->mode = (pec_scope_mode_t)request.mode;
    scope->asked_ms = device->uptime_ms;

    const uint32_t width = scope->inputs + 1u, room = capacity(scope);
    uint32_t waiting = scope->frames - request.first;
    waiting = waiting < scope->kept ? waiting : scope->kept;
    reply_t reply = {device->ring.context.boot, scope->opened_ms,
                     scope->frames - waiting,   scope->frames,
                     (uint16_t)scope->inputs,   0};
    uint8_t *code = body + sizeof reply;
    const int32_t *before = NULL;
    for (uint32_t place = (scope->next + room - waiting) % room; reply.frames < waiting;) {
        const uint32_t used = (uint32_t)(code - body);
        if (used + LONGEST_NUMBER * width > PEC_PAYLOAD || used >= request.most) {
            break;
        }
        const int32_t *words = scope->words + place * width;
        code = encode(code, words, before, width);
        before = words;
        place = place + 1u < room ? place + 1u : 0;
        reply.frames++;
    }
    memcpy(body, &reply, sizeof reply);
    *reply_bytes = (uint32_t)(code - body);
    return PEC_DONE;
}

pec_scope_t *pec_scope_init(pec_scope_t *scope, int32_t *words, uint32_t word_count) {
    *scope = (pec_scope_t){.command = command, .words = words, .word_count = word_count};
    return scope;
}
