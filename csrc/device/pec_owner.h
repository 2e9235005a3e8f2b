/* Whose models the slots hold. A model is code, so one that came under another key, or under none,
 * must not outlast a new key. Boards whose flash outlasts a new runtime keep this mark beside it.
 */
#ifndef PEC_OWNER_H
#define PEC_OWNER_H

#include "pec_board.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    uint8_t key_code[12]; /* tells keys apart, and gives none away; all zero without one */
    uint32_t crc;
} pec_owner_t;

typedef enum {
    PEC_OWNER_SAME,
    PEC_OWNER_NEW,     /* there was no mark, or the key is gone: the models stay */
    PEC_OWNER_CLEARED, /* the models were another's, and have been erased */
    PEC_OWNER_FAILED   /* they could not be: do not start the device */
} pec_owner_change_t;

/* Call before pec_device_init, with the stored mark or any bytes if there is none. `owner` becomes
 * this build's, which the board stores after PEC_OWNER_NEW and PEC_OWNER_CLEARED. */
pec_owner_change_t pec_owner_claim(const pec_board_t *board, pec_owner_t *owner);

#ifdef __cplusplus
}
#endif

#endif
