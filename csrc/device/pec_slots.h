/* Two slots for model images. The valid one with the newer seal runs.
 *
 * The seal is written last, and only after the image has passed every check. So a power cut leaves
 * the old model or the new one, and an image that crashes its self-test never runs again.
 *
 * Each boot checks the images again, and compares their generations modulo 2^32. If neither is
 * sound, the factory model runs. */
#ifndef PEC_SLOTS_H
#define PEC_SLOTS_H

#include "pec_board.h"
#include "pec_result.h"

#ifdef __cplusplus
extern "C" {
#endif

enum { PEC_SLOT_FACTORY = 2, PEC_SLOT_NONE = 3 };

typedef struct {
    const pec_image_t *image; /* NULL with PEC_SLOT_NONE */
    uint32_t active;
    /* What `image` points to for a slot: its image, brought up to this build's interface. */
    pec_image_t current;
    pec_model_t model;
} pec_slots_t;

void pec_slots_init(pec_slots_t *slots, const pec_board_t *board);

/* Whether this board can run an image's models, and computes their margins as the host does. */
pec_result_t pec_slots_check(const pec_board_t *board, const pec_image_t *image);

uint32_t pec_slots_free(const pec_slots_t *slots);

/* The most bytes of an image, and the address that its code must be linked for. */
uint32_t pec_slots_capacity(const pec_board_t *board);
uint32_t pec_slots_address(const pec_board_t *board, uint32_t slot);

/* The pages that a slot's image takes, going by its header; 0 without a seal. */
uint32_t pec_slots_pages(const pec_board_t *board, uint32_t slot);

/* These three refuse to change the active slot, and each is safe to repeat. */
pec_result_t pec_slots_erase(const pec_slots_t *slots, const pec_board_t *board, uint32_t slot,
                             uint32_t page);
pec_result_t pec_slots_write(const pec_slots_t *slots, const pec_board_t *board, uint32_t slot,
                             uint32_t offset, const uint8_t *data, uint32_t bytes);
pec_result_t pec_slots_commit(pec_slots_t *slots, const pec_board_t *board, uint32_t slot);

#ifdef __cplusplus
}
#endif

#endif
