#include "pec_lock.h"

#include <string.h>

/* So a request that someone holds back soon goes stale. */
#define SESSION_PATIENCE_MS 60000u
/* A host writes a HELLO only once its session has begun, so a young session bounds its lateness. */
#define YOUNG_SESSION_MS 30000u
#define NOISE_WORDS 4u

/* The first byte of what the key itself signs, so that no challenge is ever a session's key. */
enum { FOR_CHALLENGE = 'C', FOR_SESSION = 'S', FOR_OWNER = 'O' };

static void draw_challenge(pec_lock_t *lock, const pec_ring_t *ring, const pec_board_t *board) {
    uint32_t facts[4u + NOISE_WORDS + PEC_NONCE_BYTES / 4u] = {FOR_CHALLENGE, ring->context.device,
                                                               ring->context.boot, lock->drawn++};
    uint8_t code[PEC_SHA256_BYTES];
    for (uint32_t i = 0; i < NOISE_WORDS && board->noise != NULL; i++) {
        facts[4u + i] = board->noise();
    }
    memcpy(&facts[4u + NOISE_WORDS], pec_key.salt, PEC_NONCE_BYTES);
    pec_hmac(pec_key.secret, PEC_KEY_BYTES, facts, sizeof facts, code);
    memcpy(lock->challenge, code, PEC_NONCE_BYTES);
    lock->offered = true;
}

static bool bears_tag(const uint8_t *session, const pec_message_t *message, uint32_t length) {
    uint8_t code[PEC_SHA256_BYTES];
    pec_hmac(session, PEC_SHA256_BYTES, message, length - PEC_TAG_BYTES, code);
    return pec_hmac_equal(code, (const uint8_t *)message + length - PEC_TAG_BYTES, PEC_TAG_BYTES);
}

static bool continues_session(const pec_lock_t *lock, uint64_t uptime_ms,
                              const pec_message_t *message, uint32_t length) {
    return lock->open && uptime_ms - lock->heard_ms <= SESSION_PATIENCE_MS &&
           message->head.sequence > lock->sequence &&
           length >= sizeof(pec_head_t) + PEC_TAG_BYTES &&
           bears_tag(lock->session, message, length);
}

/* If the request answers the challenge, that is used up, and the session is the request's. */
static bool begins_session(pec_lock_t *lock, const pec_message_t *message, uint32_t length) {
    uint8_t text[1u + 2u * PEC_NONCE_BYTES] = {FOR_SESSION};
    if (!lock->offered || message->head.command != (PEC_UNLOCK | PEC_SIGNED) ||
        length != sizeof(pec_head_t) + PEC_NONCE_BYTES + PEC_TAG_BYTES) {
        return false;
    }
    memcpy(text + 1, lock->challenge, PEC_NONCE_BYTES);
    memcpy(text + 1 + PEC_NONCE_BYTES, message->body.bytes, PEC_NONCE_BYTES);
    pec_hmac(pec_key.secret, PEC_KEY_BYTES, text, sizeof text, text);
    if (!bears_tag(text, message, length)) {
        return false;
    }
    memcpy(lock->session, text, sizeof lock->session);
    lock->offered = false;
    return true;
}

/* Each try of a HELLO is valid and keeps its session open, so they could be let through a minute
 * apart, for hours. A late time can only be too early: in an old session, it may not set a clock
 * back or for the first time. */
static void doubt_time(const pec_lock_t *lock, int64_t clock_ms, uint64_t uptime_ms,
                       pec_message_t *message, uint32_t length) {
    int64_t *now_ms = &message->body.hello.now_ms;
    if (message->head.command == (PEC_HELLO | PEC_SIGNED) &&
        length >= sizeof(pec_head_t) + sizeof *now_ms + PEC_TAG_BYTES &&
        uptime_ms - lock->opened_ms > YOUNG_SESSION_MS &&
        (clock_ms == 0 || *now_ms < (int64_t)((uint64_t)clock_ms + uptime_ms))) {
        *now_ms = 0;
    }
}

pec_result_t pec_lock_admit(pec_lock_t *lock, pec_ring_t *ring, const pec_board_t *board,
                            uint64_t uptime_ms, pec_message_t *message, uint32_t length) {
    if (begins_session(lock, message, length)) {
        /* Until the log has this boot's number, the next boot could draw the same challenges. */
        if (!ring->counted) {
            pec_ring_save_context(ring, board);
        }
        lock->open = ring->counted;
        lock->opened_ms = uptime_ms;
    } else if (!continues_session(lock, uptime_ms, message, length)) {
        if (!lock->offered) {
            draw_challenge(lock, ring, board);
        }
        memcpy(message->body.bytes, lock->challenge, PEC_NONCE_BYTES);
        return PEC_NEEDS_KEY;
    }
    doubt_time(lock, ring->context.clock_ms, uptime_ms, message, length);
    lock->sequence = message->head.sequence;
    lock->heard_ms = uptime_ms;
    return lock->open ? PEC_DONE : PEC_FLASH_FAILED;
}

void pec_lock_key_code(uint8_t *code, uint32_t bytes) {
    const uint8_t text = FOR_OWNER;
    uint8_t whole[PEC_SHA256_BYTES];
    pec_hmac(pec_key.secret, PEC_KEY_BYTES, &text, sizeof text, whole);
    memcpy(code, whole, bytes);
}

void pec_lock_sign(const pec_lock_t *lock, pec_message_t *message, uint32_t length) {
    uint8_t code[PEC_SHA256_BYTES];
    pec_hmac(lock->session, PEC_SHA256_BYTES, message, length, code);
    memcpy((uint8_t *)message + length, code, PEC_TAG_BYTES);
}
