#include "pec_flash.h"

#include <string.h>

#include "pec_crc.h"

bool pec_flash_erased(const pec_board_t *board, uint32_t offset, uint32_t bytes) {
    for (uint32_t i = 0; i < bytes; i++) {
        if (pec_flash_at(board, offset)[i] != 0xFFu) {
            return false;
        }
    }
    return true;
}

bool pec_flash_erase(const pec_board_t *board, uint32_t offset) {
    board->erase(offset);
    return pec_flash_erased(board, offset, board->page_bytes);
}

bool pec_flash_write(const pec_board_t *board, uint32_t offset, const void *data, uint32_t bytes) {
    const uint8_t *wanted = data;
    while (bytes > 0 && memcmp(pec_flash_at(board, offset), wanted, 4) == 0) {
        offset += 4;
        wanted += 4;
        bytes -= 4;
    }
    if (bytes == 0) {
        return true;
    }
    if (!pec_flash_erased(board, offset, bytes)) {
        return false;
    }
    board->write(offset, wanted, bytes);
    return memcmp(pec_flash_at(board, offset), wanted, bytes) == 0;
}

bool pec_flash_put(const pec_board_t *board, uint32_t offset, pec_entry_t head, const void *fixed,
                   uint32_t fixed_bytes, const void *rest) {
    const uint32_t rest_bytes = head.bytes - fixed_bytes;
    uint32_t crc = pec_crc(pec_crc(0, &head, sizeof head), fixed, fixed_bytes);
    crc = pec_crc(crc, rest, rest_bytes);
    return pec_flash_write(board, offset, &head, sizeof head) &&
           pec_flash_write(board, offset + 4u, fixed, fixed_bytes) &&
           pec_flash_write(board, offset + 4u + fixed_bytes, rest, rest_bytes) &&
           pec_flash_write(board, offset + 4u + head.bytes, &crc, sizeof crc);
}

bool pec_flash_intact(const uint8_t *entry, uint32_t bytes) {
    if (bytes == 0) {
        return false;
    }
    uint32_t crc = pec_crc(0, entry, bytes - 4u);
    return memcmp(entry + bytes - 4u, &crc, sizeof crc) == 0;
}
