#include "pec_slots.h"

#include <string.h>

#include "pec_crc.h"
#include "pec_flash.h"
#include "pec_ring.h"

/* A torn write or erase moves bits one way only, so it cannot forge both halves. */
typedef struct {
    uint32_t generation, complement;
} seal_t;

PEC_CHECK_SIZE(pec_image_header_t, 56);
#define CODE_OFFSET ((uint32_t)(sizeof(seal_t) + sizeof(pec_image_header_t)))

static uint32_t slot_offset(const pec_board_t *board, uint32_t slot) {
    return slot * board->slot_pages * board->page_bytes;
}

static seal_t seal_of(const pec_board_t *board, uint32_t slot) {
    seal_t seal;
    memcpy(&seal, board->flash + slot_offset(board, slot), sizeof seal);
    return seal;
}

uint32_t pec_slots_free(const pec_slots_t *slots) {
    return slots->active == 0 ? 1u : 0u;
}

uint32_t pec_slots_capacity(const pec_board_t *board) {
    return slot_offset(board, 1) - (uint32_t)sizeof(seal_t);
}

uint32_t pec_slots_address(const pec_board_t *board, uint32_t slot) {
    uintptr_t code = (uintptr_t)(board->flash + slot_offset(board, slot) + CODE_OFFSET);
    return board->load == NULL ? (uint32_t)code : 0;
}

uint32_t pec_slots_pages(const pec_board_t *board, uint32_t slot) {
    const seal_t seal = seal_of(board, slot);
    pec_image_header_t header;
    memcpy(&header, board->flash + slot_offset(board, slot) + sizeof seal, sizeof header);
    bool sealed = seal.generation == ~seal.complement && header.magic == PEC_IMAGE_MAGIC;
    return sealed ? (CODE_OFFSET + header.size - 1u) / board->page_bytes + 1u : 0;
}

static bool fits(const pec_model_t *model, const pec_plan_t *plan, const pec_memory_t *memory) {
    const pec_buffers_t *buffers = &memory->buffers;
    uint32_t channels = plan->config.channels;
    return pec_stream_holds(memory, model, plan) && channels <= PEC_MOST_CHANNELS &&
           channels <= buffers->channel_count &&
           channels * PEC_TREND_WORDS(plan->samples) <= buffers->trend_count &&
           channels * plan->rows <= buffers->product_count;
}

static bool suits(const pec_image_t *image, const pec_amplifier_t *amplifier) {
    uint32_t rate_mhz = image->model->config.input_rate_mhz;
    return (amplifier->rate_mhz == 0 || amplifier->rate_mhz == rate_mhz) &&
           (amplifier->inputs == 0 || amplifier->inputs >= image->input.inputs);
}

static pec_result_t check_model(const pec_board_t *board, const pec_image_t *image, bool second) {
    const pec_model_t *model = image->model;
    const pec_amplifier_t *amplifier = board->amplifier;
    const pec_memory_t *memory = second ? board->second_memory : board->memory;
    pec_plan_t plan;
    if (pec_plan_init(&plan, &model->config) != PEC_OK || !pec_rule_valid(&model->rule) ||
        model->config.period_ms < model->config.window_ms || !fits(model, &plan, memory) ||
        (amplifier != NULL &&
         !fits(model, &plan, second ? amplifier->second_memory : amplifier->memory)) ||
        !pec_ring_holds(board, image->channels_bytes, second ? 0 : plan.feature_count)) {
        return PEC_IMAGE_UNFIT;
    }
    if (amplifier != NULL && !suits(image, amplifier)) {
        return PEC_IMAGE_INPUT;
    }
    for (uint32_t test = 0; test < image->tests; test++) {
        double margin = model->margin(image->test_features + test * plan.feature_count);
        if (memcmp(&margin, &image->test_margins[test], sizeof margin) != 0) {
            return PEC_IMAGE_SELF_TEST;
        }
    }
    return PEC_DONE;
}

/* Where RAM is scarce, the first model's AWC works in the second's buffers. These are free only as
 * a window of the second ends, and only if it has nothing but kernel sets. */
static bool can_share(const pec_board_t *board, const pec_config_t *first,
                      const pec_config_t *second) {
    return board->memory->awc != board->second_memory->awc ||
           (second->features % 8u == 0 && first->window_ms == second->window_ms &&
            first->rate_mhz == second->rate_mhz && second->period_ms > 0 &&
            first->period_ms % second->period_ms == 0);
}

pec_result_t pec_slots_check(const pec_board_t *board, const pec_image_t *image) {
    pec_result_t result = check_model(board, image, false);
    if (result != PEC_DONE || image->next == NULL) {
        return result;
    }
    bool room = PEC_MODELS > 1 && image->next->next == NULL && board->second_memory != NULL &&
                (board->amplifier == NULL || board->amplifier->second_memory != NULL) &&
                can_share(board, &image->model->config, &image->next->model->config);
    return room ? check_model(board, image->next, true) : PEC_IMAGE_UNFIT;
}

static void point_inwards(pec_slots_t *slots) {
    slots->image = &slots->current;
    slots->current.model = &slots->model;
}

static pec_result_t open_slot(const pec_board_t *board, uint32_t slot, pec_slots_t *opened) {
    const uint8_t *stored = board->flash + slot_offset(board, slot) + sizeof(seal_t);
    const uint32_t unchecked = (uint32_t)offsetof(pec_image_header_t, size);
    pec_image_header_t header;
    memcpy(&header, stored, sizeof header);
    if (header.magic != PEC_IMAGE_MAGIC || header.size > slot_offset(board, 1) - CODE_OFFSET ||
        header.crc !=
            pec_crc(0, stored + unchecked, (uint32_t)sizeof header - unchecked + header.size)) {
        return PEC_IMAGE_DAMAGED;
    }
    if (header.format != PEC_IMAGE_FORMAT || header.interface == 0 ||
        header.interface > PEC_IMAGE_INTERFACE) {
        return PEC_IMAGE_VERSION;
    }
    if (strncmp(header.board, board->name, sizeof header.board) != 0 ||
        header.address != pec_slots_address(board, slot)) {
        return PEC_IMAGE_FOREIGN;
    }
    const void *code = stored + sizeof header;
    const pec_image_t *image = board->load != NULL ? board->load(slot, code, header.size) : code;
    if (image == NULL || image->id != header.model) {
        return PEC_IMAGE_FOREIGN;
    }
    *opened = (pec_slots_t){.active = slot};
    memcpy(&opened->current, image,
           header.interface < 3 ? offsetof(pec_image_t, next) : sizeof(pec_image_t));
    static const uint8_t model_bytes[PEC_IMAGE_INTERFACE] = {
        offsetof(pec_model_t, guarded), offsetof(pec_model_t, kernel_sets), sizeof(pec_model_t)};
    memcpy(&opened->model, image->model, model_bytes[header.interface - 1]);
    point_inwards(opened);
    return pec_slots_check(board, opened->image);
}

void pec_slots_init(pec_slots_t *slots, const pec_board_t *board) {
    uint32_t lead = seal_of(board, 1).generation - seal_of(board, 0).generation;
    uint32_t newer = lead < UINT32_C(1) << 31 ? 1u : 0u;
    for (uint32_t turn = 0; turn < 2; turn++) {
        seal_t seal = seal_of(board, newer ^ turn);
        if (seal.generation == ~seal.complement &&
            open_slot(board, newer ^ turn, slots) == PEC_DONE) {
            return;
        }
    }
    bool usable = board->factory != NULL && pec_slots_check(board, board->factory) == PEC_DONE;
    slots->image = usable ? board->factory : NULL;
    slots->active = usable ? PEC_SLOT_FACTORY : PEC_SLOT_NONE;
}

pec_result_t pec_slots_erase(const pec_slots_t *slots, const pec_board_t *board, uint32_t slot,
                             uint32_t page) {
    if (slot != pec_slots_free(slots) || page >= board->slot_pages) {
        return PEC_BAD_REQUEST;
    }
    uint32_t offset = slot_offset(board, slot) + page * board->page_bytes;
    return pec_flash_erase(board, offset) ? PEC_DONE : PEC_FLASH_FAILED;
}

pec_result_t pec_slots_write(const pec_slots_t *slots, const pec_board_t *board, uint32_t slot,
                             uint32_t offset, const uint8_t *data, uint32_t bytes) {
    uint32_t capacity = pec_slots_capacity(board);
    if (slot != pec_slots_free(slots) || (offset | bytes) % 4u != 0 || offset > capacity ||
        bytes > capacity - offset) {
        return PEC_BAD_REQUEST;
    }
    offset += slot_offset(board, slot) + (uint32_t)sizeof(seal_t);
    return pec_flash_write(board, offset, data, bytes) ? PEC_DONE : PEC_FLASH_FAILED;
}

pec_result_t pec_slots_commit(pec_slots_t *slots, const pec_board_t *board, uint32_t slot) {
    if (slot != pec_slots_free(slots)) {
        return slot == slots->active && slot < PEC_SLOT_FACTORY ? PEC_DONE : PEC_BAD_REQUEST;
    }
    pec_slots_t opened;
    pec_result_t result = open_slot(board, slot, &opened);
    if (result != PEC_DONE) {
        return result;
    }
    uint32_t generation = seal_of(board, slot ^ 1u).generation + 1u;
    const seal_t seal = {generation, ~generation};
    if (!pec_flash_write(board, slot_offset(board, slot), &seal, sizeof seal)) {
        return PEC_FLASH_FAILED;
    }
    *slots = opened;
    point_inwards(slots);
    return PEC_DONE;
}
