/* The device, the ADS1299's driver and the Pico's writing of flash, on a host. tests/wearable.py
 * supplies the converter's bus and the flash chip. */
#include <string.h>

#include "ads1299_live.h"
#include "pec_clips.h"
#include "w25q.h"

#define SLOT_SECTORS 2u
#define LOG_SECTORS 3u
#ifndef CLIP_SECTORS
#define CLIP_SECTORS 0u
#endif
#define SECTORS (2u * SLOT_SECTORS + LOG_SECTORS + CLIP_SECTORS)

extern const pec_image_t pec_image;

ads1299_bus_t rig_bus;
void (*rig_erase)(uint32_t address);
void (*rig_program)(uint32_t address, const uint8_t *page);
__attribute__((aligned(8))) uint8_t rig_flash[SECTORS * W25Q_SECTOR_BYTES];
const uint32_t rig_sectors = SECTORS;
uint8_t rig_output[4096];

PEC_DEFINE_MEMORY(link_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_MEMORY(live_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_SECOND_MEMORY(second_memory);
static pec_clips_t clips;
static pec_amplifier_t amplifier;
static ads1299_live_t live;
static pec_scope_t scope;
static int32_t scope_words[512u * (1u + ADS1299_INPUTS)];
static pec_device_t device;
static const uint8_t *unread;
static uint32_t unread_bytes, output_bytes;

void w25q_erase(uint32_t address) {
    rig_erase(address);
}

void w25q_program(uint32_t address, const uint8_t *page) {
    rig_program(address, page);
}

/* Any code stands for the factory model, with its first byte for an id. */
static const pec_image_t *load(uint32_t slot, const uint8_t *code, uint32_t bytes) {
    static pec_image_t images[2];
    images[slot] = pec_image;
    images[slot].id = bytes > 0 ? code[0] : 0;
    return &images[slot];
}

static int receive(void) {
    return unread_bytes > 0 ? (unread_bytes--, *unread++) : -1;
}

static void send(const uint8_t *data, uint32_t bytes) {
    memcpy(rig_output + output_bytes, data, bytes);
    output_bytes += bytes;
}

static uint32_t ticks_ms(void) {
    return (uint32_t)(rig_bus.now_us() / 1000u);
}

static void show(pec_show_t state) {
    (void)state;
}

static const pec_board_t board = {
    .name = "pico",
    .factory = &pec_image,
    .memory = &link_memory,
    .second_memory = &second_memory,
    .amplifier = &amplifier,
    .clips = CLIP_SECTORS > 0 ? &clips : NULL,
    .spare_pages = CLIP_SECTORS,
    .spare_end = SECTORS * W25Q_SECTOR_BYTES,
    .flash = rig_flash,
    .page_bytes = W25Q_SECTOR_BYTES,
    .slot_pages = SLOT_SECTORS,
    .log_pages = LOG_SECTORS,
    .erase = w25q_erase,
    .write = w25q_write,
    .load = load,
    .receive = receive,
    .send = send,
    .ticks_ms = ticks_ms,
    .show = show,
};

void rig_boot(void) {
    memset(&live, 0, sizeof live);
    amplifier = (pec_amplifier_t){.memory = &live_memory, .second_memory = &second_memory};
    amplifier.scope = pec_scope_init(&scope, scope_words, sizeof scope_words / sizeof *scope_words);
    ads1299_live_init(&live, &rig_bus, &amplifier);
    pec_device_init(&device, &board);
}

uint64_t rig_turn(void) {
    (void)pec_device_poll(&device);
    return ads1299_live_poll(&live, &device);
}

void rig_mark(void) {
    pec_device_mark(&device);
}

void rig_ready(uint64_t time_us) {
    ads1299_ready(&live.chip, time_us);
}

uint32_t rig_exchange(const uint8_t *input, uint32_t bytes) {
    unread = input;
    unread_bytes = bytes;
    output_bytes = 0;
    while (pec_device_poll(&device)) {
    }
    return output_bytes;
}

/* Frames of noise, without the converter. */
void rig_push(uint32_t seed, uint32_t frames) {
    int32_t inputs_nv[ADS1299_INPUTS];
    while (frames-- > 0) {
        for (uint32_t i = 0; i < ADS1299_INPUTS; i++) {
            seed = seed * 1664525u + 1013904223u;
            inputs_nv[i] = (int32_t)(seed >> 16);
        }
        pec_device_push(&device, inputs_nv, false);
    }
}
