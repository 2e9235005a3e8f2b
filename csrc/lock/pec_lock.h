/* Lets only the requests of a host with the key through, each once. It is part of a build with
 * PEC_KEYED. docs/protocol.md describes the exchange.
 *
 * What stands against each attack:
 *
 * - A request that is played again: the sequence, and in a later session the challenge.
 * - The same after a reset: the boot count, which is in the log before a boot's first UNLOCK is
 *   answered. If the flash fails, no session begins. So no random source is needed.
 * - Wear, and a stranger's interference: only a right tag changes the flash, the clock, the
 *   session or the challenge. A boot costs one entry at most.
 * - A reply that is played again, or given to another request: the nonce and the sequence.
 * - A request that is sent back as a reply: PEC_REPLY in its head.
 * - A request that is held back: the session's 60 s, and the next request.
 * - Another device with the same key, or a runtime installed again on erased flash: the name,
 *   which a host draws at random, and the salt, which each export draws. Two nameless devices
 *   with the very same firmware differ only by the board's noise.
 *
 * That noise is a random source on the micro:bit, the Pico and Linux. The MPS2 has only the
 * moment of the request, so someone who can cut its power again and again may meet an old
 * challenge. */
#ifndef PEC_LOCK_H
#define PEC_LOCK_H

#include "pec_hmac.h"
#include "pec_protocol.h"
#include "pec_result.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PEC_KEY_BYTES 32u
#define PEC_NONCE_BYTES 16u /* of a challenge, a host's nonce and a salt */

typedef struct {
    uint8_t secret[PEC_KEY_BYTES];
    uint8_t salt[PEC_NONCE_BYTES]; /* new in each export */
} pec_key_t;

/* `pec-edge export --key` writes it to key/pec_key.c. */
extern const pec_key_t pec_key;

/* All zero is a lock that is shut. */
typedef struct {
    uint8_t session[PEC_SHA256_BYTES]; /* the key of the tags */
    uint8_t challenge[PEC_NONCE_BYTES];
    uint64_t opened_ms; /* when the session began */
    uint64_t heard_ms;  /* when the session last had a request */
    uint32_t sequence;  /* of that request */
    uint32_t drawn;     /* challenges of this boot */
    bool open, offered;
} pec_lock_t;

/* Judges a request of `length` bytes, head and tag included. PEC_DONE lets it through, but a
 * HELLO that may have been held back has then lost its time. With
 * PEC_NEEDS_KEY, the message's body has become the challenge, and nothing else has changed. */
pec_result_t pec_lock_admit(pec_lock_t *lock, pec_ring_t *ring, const pec_board_t *board,
                            uint64_t uptime_ms, pec_message_t *message, uint32_t length);

/* Up to PEC_SHA256_BYTES that stand for the key, and from which nobody can find it. */
void pec_lock_key_code(uint8_t *code, uint32_t bytes);

/* Puts the tag after the reply, of `length` bytes, to a request that bore one. */
void pec_lock_sign(const pec_lock_t *lock, pec_message_t *message, uint32_t length);

#ifdef __cplusplus
}
#endif

#endif
