/* Lets only the requests of a host with the key through, each once. It is part of a build with
 * PEC_KEYED. docs/protocol.md describes the exchange, and why it is so. */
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
