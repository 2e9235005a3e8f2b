#include "pec_owner.h"

#include <string.h>

#include "pec_crc.h"
#include "pec_flash.h"
#include "pec_slots.h"
#ifdef PEC_KEYED
#include "pec_lock.h"
#endif

PEC_CHECK_SIZE(pec_owner_t, 16);

static uint32_t crc_of(const pec_owner_t *owner) {
    return pec_crc(0, owner->key_code, sizeof owner->key_code);
}

pec_owner_change_t pec_owner_claim(const pec_board_t *board, pec_owner_t *owner) {
    const pec_owner_t stored = *owner;
    memset(owner, 0, sizeof *owner);
#ifdef PEC_KEYED
    pec_lock_key_code(owner->key_code, sizeof owner->key_code);
#endif
    owner->crc = crc_of(owner);
    if (memcmp(&stored, owner, sizeof stored) == 0) {
        return PEC_OWNER_SAME;
    }
#ifdef PEC_KEYED
    if (stored.crc == crc_of(&stored)) {
        const bool first = pec_flash_erase(board, 0);
        const bool second = pec_flash_erase(board, board->slot_pages * board->page_bytes);
        return first && second ? PEC_OWNER_CLEARED : PEC_OWNER_FAILED;
    }
#else
    (void)board;
#endif
    return PEC_OWNER_NEW;
}
