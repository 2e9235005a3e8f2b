#include "bench.h"

#include <setjmp.h>
#include <string.h>

#include "pec_clips.h"

bench_t bench;
__attribute__((aligned(8)))
uint8_t bench_flash[BENCH_FLASH_BYTES + BENCH_MOST_CLIP_PAGES * BENCH_PAGE_BYTES];
uint8_t bench_output[4096];

static pec_device_t device;
static jmp_buf power_cut;
static const uint8_t *unread;
static uint32_t unread_bytes, output_bytes;

PEC_DEFINE_MEMORY(link_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_MEMORY(live_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_SECOND_MEMORY(second_link_memory);
PEC_DEFINE_SECOND_MEMORY(second_live_memory);

/* One channel at 100 Hz, 0.1 s in every second. The margin is the line length less 10 uV. */
static double margin(const uint32_t *features) {
    return features[0] / 8000.0 - 10.0;
}

#define MODEL(channels, input_rate_mhz)                                                            \
    {                                                                                              \
        .config = {channels, input_rate_mhz, 100000, 100, 1000, 0, 2}, .rule = {1, 500000, 3},     \
        .margin = margin                                                                           \
    }

static const pec_model_t model = MODEL(1, 100000), wide = MODEL(9, 100000);
static const pec_model_t faster = MODEL(1, 200000);

/* The detector sees every sample, and its margin is the line length less 100 uV. */
static double detect(const uint32_t *features) {
    return features[0] / 8000.0 - 100.0;
}

static const pec_model_t detector = {
    .config = {1, 100000, 100000, 1000, 1000, 0, 2}, .rule = {1, 500000, 1}, .margin = detect};
static const pec_model_t logger = {.config = {1, 100000, 100000, 1000, 60000, 0, 2},
                                   .rule = {1, 1, 1}};
static const pec_source_t source = {1, 0, -INT32_MAX, INT32_MAX};
static const uint32_t test_features[27] = {88000};
static const uint64_t one = UINT64_C(0x3FF0000000000000), nearly_one = UINT64_C(0x3FF0000000000001);

#define PART(id, model, expected, tests, about, next)                                              \
    {                                                                                              \
        id, &model, {1000.0, &source, 1, -INT32_MAX, INT32_MAX}, test_features, &expected, tests,  \
            "[\"A\"]   ", about, 8, sizeof about - 1, next                                         \
    }
#define IMAGE(id, model, expected) PART(id, model, expected, 1, "{}", NULL)

static const pec_image_t second = PART(20, detector, one, 0, "{}", NULL);
static const pec_image_t unsound = PART(21, detector, one, 1, "{}", NULL);

/* The first byte of an image's code picks one of these. */
static const pec_image_t images[] = {IMAGE(0, model, one),
                                     IMAGE(1, model, one),
                                     IMAGE(2, model, one),
                                     IMAGE(3, model, one),
                                     IMAGE(4, wide, one),
                                     IMAGE(5, model, nearly_one),
                                     IMAGE(6, faster, one),
                                     PART(7, model, one, 1, "{}", &second),
                                     PART(8, logger, one, 0, "{}", &second),
                                     PART(9, model, one, 1, "{}", &unsound)};

static const pec_image_t *load(uint32_t slot, const uint8_t *code, uint32_t bytes) {
    (void)slot;
    return bytes > 0 && code[0] < sizeof images / sizeof images[0] ? &images[code[0]] : NULL;
}

/* Moves flash towards `wanted`, or to 0xFF, as one operation. */
static void operate(uint32_t offset, const uint8_t *wanted, uint32_t bytes) {
    bool cut = ++bench.operations == bench.cut_at, spare = cut;
    uint32_t noise = bench.operations;
    for (uint32_t i = 0; i < bytes; i++) {
        uint32_t change = bench_flash[offset + i] ^ (wanted != NULL ? wanted[i] : 0xFFu);
        noise = noise * 1664525u + 1013904223u;
        if (cut &&
            (bench.tear == TEAR_NOTHING || (bench.tear == TEAR_SECOND_HALF && i < bytes / 2))) {
            change = 0;
        } else if (cut && bench.tear == TEAR_SOME_BITS) {
            change &= noise >> 24;
        } else if (spare && bench.tear == TEAR_ALL_BUT_ONE_BIT && change != 0) {
            change &= change - 1u;
            spare = false;
        }
        bench_flash[offset + i] ^= (uint8_t)change;
    }
    if (cut) {
        bench.powered = 0;
        longjmp(power_cut, 1);
    }
}

static void erase(uint32_t offset) {
    bench.misuses += offset % BENCH_PAGE_BYTES != 0;
    operate(offset, NULL, BENCH_PAGE_BYTES);
}

static void write_words(uint32_t offset, const void *data, uint32_t bytes) {
    bench.misuses += (offset | bytes) % 4u != 0;
    if (bench.worn_page == BENCH_LOG_PAGES + 1u ||
        (bench.worn_page > 0 &&
         offset / BENCH_PAGE_BYTES == 2u * BENCH_SLOT_PAGES + bench.worn_page - 1u)) {
        return;
    }
    for (uint32_t at = 0; at < bytes; at += 4) {
        bench.misuses += memcmp(bench_flash + offset + at, "\xFF\xFF\xFF\xFF", 4) != 0;
        operate(offset + at, (const uint8_t *)data + at, 4);
    }
}

static int receive(void) {
    if (unread_bytes == 0) {
        return -1;
    }
    unread_bytes--;
    return *unread++;
}

static void send(const uint8_t *data, uint32_t bytes) {
    if (bytes <= sizeof bench_output - output_bytes) {
        memcpy(bench_output + output_bytes, data, bytes);
        output_bytes += bytes;
    }
}

static uint32_t ticks_ms(void) {
    return bench.ticks_ms;
}

static void show(pec_show_t state) {
    bench.shown = state;
}

static pec_battery_t battery(void) {
    return (pec_battery_t){(uint16_t)bench.battery_mv, -1};
}

#ifdef PEC_KEYED
const pec_key_t pec_key = {{1, 2, 3}, {4, 5, 6}};

static uint32_t noise(void) {
    return bench.noise;
}
#endif

static pec_amplifier_t amplifier = {
    .rate_mhz = 100000, .inputs = 1, .memory = &live_memory, .second_memory = &second_live_memory};

static pec_board_t board = {
    .name = "bench",
    .factory = &images[0],
    .memory = &link_memory,
    .second_memory = &second_link_memory,
    .amplifier = &amplifier,
    .flash = bench_flash,
    .page_bytes = BENCH_PAGE_BYTES,
    .slot_pages = BENCH_SLOT_PAGES,
    .log_pages = BENCH_LOG_PAGES,
    .erase = erase,
    .write = write_words,
    .load = load,
    .receive = receive,
    .send = send,
    .ticks_ms = ticks_ms,
    .show = show,
#ifdef PEC_KEYED
    .noise = noise,
#endif
};

void bench_boot(void) {
    static pec_clips_t clips;
    board.clips = bench.clip_pages > 0 ? &clips : NULL;
    board.spare_pages = (uint16_t)bench.clip_pages;
    board.lent_pages = (uint16_t)bench.lent_pages;
    board.spare_end = (int32_t)(BENCH_FLASH_BYTES + bench.clip_pages * BENCH_PAGE_BYTES);
    board.start = (pec_start_t)bench.start;
    board.battery = bench.battery_mv > 0 ? battery : NULL;
    bench.cut_at = 0;
    bench.powered = 1;
    amplifier.senses_leads = bench.senses_leads;
    pec_device_init(&device, &board);
}

uint32_t bench_exchange(const uint8_t *input, uint32_t bytes) {
    unread = input;
    unread_bytes = bytes;
    output_bytes = 0;
    if (bench.powered) {
        if (setjmp(power_cut) == 0) {
            while (pec_device_poll(&device)) {
            }
        }
    }
    return output_bytes;
}

static void push(const int32_t *inputs_nv, uint32_t frames) {
    for (uint32_t i = 0; i < frames; i++) {
        bench.ticks_ms += 10;
        (void)pec_device_poll(&device);
        if (inputs_nv != NULL) {
            pec_device_push_leads(&device, inputs_nv + i, false, bench.leads);
        } else {
            pec_device_skip(&device, 1);
        }
    }
}

void bench_push(const int32_t *inputs_nv, uint32_t frames) {
    unread_bytes = 0;
    if (bench.powered) {
        if (setjmp(power_cut) == 0) {
            push(inputs_nv, frames);
        }
    }
}

void bench_mark(void) {
    if (bench.powered) {
        if (setjmp(power_cut) == 0) {
            pec_device_mark(&device);
        }
    }
}

void bench_age_stream(uint32_t count) {
    device.feed.offset = device.feed.records = count;
}
