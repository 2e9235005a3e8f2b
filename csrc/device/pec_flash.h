/* Flash operations that check their own result, and the entries that logs and clips are made of. */
#ifndef PEC_FLASH_H
#define PEC_FLASH_H

#include "pec_board.h"

#ifdef __cplusplus
extern "C" {
#endif

/* An entry is this head, `bytes` of body, and the CRC of both. */
typedef struct {
    uint8_t kind, format;
    uint16_t bytes;
} pec_entry_t;

#define PEC_ENTRY_OVERHEAD 8u

static inline const uint8_t *pec_flash_at(const pec_board_t *board, uint32_t offset) {
    return board->flash + (int32_t)offset;
}

bool pec_flash_erased(const pec_board_t *board, uint32_t offset, uint32_t bytes);

bool pec_flash_erase(const pec_board_t *board, uint32_t offset);

/* Succeeds without writing if the bytes are there already, and never writes over others. */
bool pec_flash_write(const pec_board_t *board, uint32_t offset, const void *data, uint32_t bytes);

/* Writes an entry whose body is `fixed` and then as much of `rest` as its head says. */
bool pec_flash_put(const pec_board_t *board, uint32_t offset, pec_entry_t head, const void *fixed,
                   uint32_t fixed_bytes, const void *rest);

/* Whether an entry of this whole length, which may be 0 for none, has the right CRC. */
bool pec_flash_intact(const uint8_t *entry, uint32_t bytes);

#ifdef __cplusplus
}
#endif

#endif
