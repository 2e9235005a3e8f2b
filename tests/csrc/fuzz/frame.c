/* Fuzzes the frame parser, and every command behind it.
 *
 * The input goes to a fresh device twice: as it is, and then cut into messages (a length byte
 * before each) that are framed soundly, since no fuzzer would guess a CRC. A build with a
 * key gets each message bare, with its tag, and once more later, when it must be refused. */
#include <stdlib.h>
#include <string.h>

#include "bench.h"
#include "pec_crc.h"

#define LONGEST (255u + PEC_TAG_BYTES)

static uint8_t wire[1024], back[sizeof(pec_message_t)];
static uint32_t wire_bytes;

static void require(bool holds) {
    if (!holds) {
        abort();
    }
}

static void to_wire(const uint8_t *data, uint32_t bytes) {
    memcpy(wire + wire_bytes, data, bytes);
    wire_bytes += bytes;
}

/* The length of the one message in these bytes, which must be sound. */
static uint32_t unframe(const uint8_t *bytes, uint32_t count, uint8_t *message, uint32_t capacity) {
    pec_frame_t parser = {0};
    for (uint32_t i = 0; i + 1 < count; i++) {
        require(pec_frame_take(&parser, message, capacity, bytes[i]) == PEC_FRAME_MORE);
    }
    int32_t length = pec_frame_take(&parser, message, capacity, bytes[count - 1]);
    require(length >= 0);
    return (uint32_t)length;
}

/* Lets an image in the free slot past its CRC, so that the checks behind that are reached. */
static void mend_images(void) {
    for (uint32_t slot = 0; slot < 2; slot++) {
        uint8_t *stored = bench_flash + slot * BENCH_SLOT_PAGES * BENCH_PAGE_BYTES + 8;
        pec_image_header_t header;
        memcpy(&header, stored, sizeof header);
        if (header.magic == PEC_IMAGE_MAGIC && header.size < BENCH_PAGE_BYTES) {
            header.crc = pec_crc(0, stored + 8, (uint32_t)sizeof header - 8 + header.size);
            memcpy(stored, &header, sizeof header);
        }
    }
}

/* Sends a message in a sound frame. Returns the length of the reply, which is then in `back`. */
static uint32_t exchange(const uint8_t *data, uint32_t bytes) {
    uint8_t message[LONGEST + PEC_FRAME_CRC_BYTES];
    memcpy(message, data, bytes);
    wire_bytes = 0;
    pec_frame_send(to_wire, message, bytes);
    require(unframe(wire, wire_bytes, back, sizeof back) == bytes && !memcmp(back, data, bytes));

    uint32_t answered = bench_exchange(wire, wire_bytes), length = 0;
    if (bytes >= sizeof(pec_head_t) && data[1] < PEC_REPLY) {
        require(answered > 0 && (length = unframe(bench_output, answered, back, sizeof back)) >= 8);
        require(back[1] == (data[1] | PEC_REPLY) && memcmp(back + 4, data + 4, 4) == 0);
    }
    return length;
}

#ifdef PEC_KEYED
static uint8_t session[PEC_SHA256_BYTES], unlocking[LONGEST], latest[LONGEST];
static uint32_t sequence, unlocking_bytes, latest_bytes;

/* What is not the owner's, or not new, gets the challenge alone and leaves the flash alone. */
static void ask_in_vain(const uint8_t *data, uint32_t bytes) {
    uint32_t operations = bench.operations, length = exchange(data, bytes);
    require(length == 0 || (length == 8u + PEC_NONCE_BYTES && back[2] == PEC_NEEDS_KEY));
    require(bench.operations == operations);
}

/* Numbers and signs a message in place. Returns whether the device let it through. */
static bool ask_signed(uint8_t *message, uint32_t bytes) {
    uint8_t code[PEC_SHA256_BYTES];
    sequence++;
    message[1] = (uint8_t)((message[1] & ~PEC_REPLY) | PEC_SIGNED);
    memcpy(message + 4, &sequence, sizeof sequence);
    pec_hmac(session, sizeof session, message, bytes, code);
    memcpy(message + bytes, code, PEC_TAG_BYTES);
    uint32_t length = exchange(message, bytes + PEC_TAG_BYTES);
    if (back[2] == PEC_NEEDS_KEY) {
        return false;
    }
    require(length >= 8u + PEC_TAG_BYTES);
    pec_hmac(session, sizeof session, back, length - PEC_TAG_BYTES, code);
    require(memcmp(code, back + length - PEC_TAG_BYTES, PEC_TAG_BYTES) == 0);
    return true;
}

/* Answers the challenge in `back`, always with the same nonce. */
static void unlock(void) {
    uint8_t text[1u + 2u * PEC_NONCE_BYTES] = {'S'};
    memcpy(text + 1, back + 8, PEC_NONCE_BYTES);
    pec_hmac(pec_key.secret, PEC_KEY_BYTES, text, sizeof text, session);
    memset(unlocking, 0, sizeof unlocking);
    unlocking[1] = PEC_UNLOCK;
    require(ask_signed(unlocking, 8u + PEC_NONCE_BYTES));
    unlocking_bytes = 8u + PEC_NONCE_BYTES + PEC_TAG_BYTES;
}

static void ask(const uint8_t *data, uint32_t bytes) {
    ask_in_vain(unlocking, unlocking_bytes);
    ask_in_vain(latest, latest_bytes);
    ask_in_vain(data, bytes);
    if (bytes >= sizeof(pec_head_t)) {
        memcpy(latest, data, bytes);
        latest_bytes = bytes + PEC_TAG_BYTES;
        mend_images();
        if (!ask_signed(latest, bytes)) {
            unlock();
            require(ask_signed(latest, bytes));
        }
    }
}
#else
static void ask(const uint8_t *data, uint32_t bytes) {
    mend_images();
    (void)exchange(data, bytes);
}
#endif

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    bench = (bench_t){.ticks_ms = UINT32_MAX - 500u, .clip_pages = 3, .lent_pages = 1};
    memset(bench_flash, 0xFF, sizeof bench_flash);
#ifdef PEC_KEYED
    unlocking_bytes = latest_bytes = 0;
    memset(session, 0, sizeof session);
#endif
    bench_boot();
    (void)bench_exchange(data, (uint32_t)size);
    (void)bench_exchange((const uint8_t *)"", 1);
    /* More messages than this would only slow the search down. */
    for (size_t at = 0, left = 24; left > 0 && at < size && data[at] < size - at;
         at += data[at] + 1u, left--) {
        ask(data + at + 1, data[at]);
        if (data[at] == 0) {
            bench_boot();
        } else if (data[at] == 1) {
            bench_push(NULL, data[at + 1]);
        } else if (data[at] == 2) {
            bench.ticks_ms += 1000u * data[at + 1];
            bench_mark();
        }
    }
    require(bench.misuses == 0);
    return 0;
}
