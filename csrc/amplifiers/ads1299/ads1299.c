#include "ads1299.h"

#include <stddef.h>

enum { WAKEUP = 0x02, STANDBY = 0x04, RESET = 0x06, START = 0x08, STOP = 0x0A };
enum { SDATAC = 0x11, RDATA = 0x12, RREG = 0x20, WREG = 0x40 };

enum { ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET };
enum { BIAS_SENSP = 0x0D, BIAS_SENSN, LOFF_SENSP, LOFF_SENSN, MISC1 = 0x15, CONFIG4 = 0x17 };

enum { ID_MASK = 0x1F, ID_FOUR_INPUTS = 0x1C, ID_EIGHT_INPUTS = 0x1E };
enum { AT_250_HZ = 0x96, NO_TEST = 0xC0, TEST_AT_2_HZ = 0xD1 };
enum { REFERENCE_ON = 0xE0, BIAS_ON = 0x0C, BIAS_STATUS = 0x01 };
enum { DC_AT_6_NA = 0x00, COMPARATORS_ON = 0x02, AGAINST_SRB1 = 0x20 };
enum { GAIN_24 = 0x60, GAIN_12 = 0x50, GAIN_6 = 0x30, TEST_SIGNAL = 0x05, SWITCHED_OFF = 0x81 };

enum { NO_CHANGE, CHANGE_WANTED, CHANGE_MADE, CHANGE_FAILED };

/* A reset takes 9 us, and waking 31. */
#define COMMAND_US 50u
/* The fastest clock brings the next frame after 3,900 us. */
#define IN_TIME_US 3800u
/* After a step the filter's fourth frame is settled, and one was being converted during it. */
#define FILTER_FRAMES 4u
/* Counted for the fastest clock too. */
#define ELECTRODE_FRAMES (ADS1299_ELECTRODE_US / IN_TIME_US)

static void command(const ads1299_t *chip, uint8_t code) {
    chip->bus->transfer(&code, 1);
    chip->bus->wait_us(COMMAND_US);
}

static uint32_t read_register(const ads1299_t *chip, uint32_t address) {
    uint8_t bytes[3] = {(uint8_t)(RREG + address), 0, 0};
    chip->bus->transfer(bytes, sizeof bytes);
    return address == CONFIG3 ? bytes[2] & ~(uint32_t)BIAS_STATUS : bytes[2];
}

static bool set(const ads1299_t *chip, uint32_t address, uint32_t value) {
    uint8_t bytes[3] = {(uint8_t)(WREG + address), 0, (uint8_t)value};
    chip->bus->transfer(bytes, sizeof bytes);
    return read_register(chip, address) == value;
}

/* In standby the chip hears only WAKEUP, and after a reset it streams until it hears SDATAC. */
static void get_attention(const ads1299_t *chip) {
    command(chip, WAKEUP);
    command(chip, SDATAC);
}

bool ads1299_reset(ads1299_t *chip) {
    get_attention(chip);
    command(chip, RESET);
    command(chip, SDATAC);
    uint32_t id = read_register(chip, ID) & ID_MASK;
    if (id < ID_FOUR_INPUTS || id > ID_EIGHT_INPUTS) {
        return false;
    }
    chip->inputs = 4u + 2u * (id - ID_FOUR_INPUTS);
    /* Every channel is on after a reset, and would be all the while that the reference settles. */
    for (uint32_t i = 0; i < chip->inputs; i++) {
        (void)set(chip, CH1SET + i, SWITCHED_OFF);
    }
    return set(chip, CONFIG3, REFERENCE_ON);
}

static uint32_t worn(const ads1299_setup_t *setup) {
    return setup->on & ~(uint32_t)setup->waved;
}

/* All negative inputs are the one reference electrode, so the lowest alone watches it. */
static uint32_t reference_watcher(const ads1299_setup_t *setup) {
    return setup->biased & (0u - setup->biased);
}

static uint32_t halvings_of(const ads1299_setup_t *setup, uint32_t input) {
    return (uint32_t)setup->halvings >> 2u * input & 3u;
}

/* Of a register that depends on the setup: CONFIG2, and those from CH1SET to LOFF_SENSN. */
static uint32_t value_of(const ads1299_setup_t *setup, uint32_t address) {
    static const uint8_t gains[ADS1299_MOST_HALVINGS + 1u] = {GAIN_24, GAIN_12, GAIN_6};
    switch (address) {
    case CONFIG2:
        return setup->waved ? TEST_AT_2_HZ : NO_TEST;
    case BIAS_SENSP:
    case BIAS_SENSN:
        return setup->biased;
    case LOFF_SENSP:
        return worn(setup);
    case LOFF_SENSN:
        return reference_watcher(setup);
    default:
        break;
    }
    const uint32_t input = address - CH1SET;
    if ((setup->on >> input & 1) == 0) {
        return SWITCHED_OFF;
    }
    return gains[halvings_of(setup, input)] | (setup->waved >> input & 1 ? TEST_SIGNAL : 0u);
}

/* Writes those registers: all of them, or with `old` those that differ from it. */
static bool write_setup(const ads1299_t *chip, const ads1299_setup_t *setup,
                        const ads1299_setup_t *old) {
    bool same = true;
    for (uint32_t at = CONFIG2; at <= LOFF_SENSN && same; at = at == CONFIG2 ? CH1SET : at + 1u) {
        const bool absent = at >= CH1SET + chip->inputs && at < BIAS_SENSP;
        if (!absent && (old == NULL || value_of(old, at) != value_of(setup, at))) {
            same = set(chip, at, value_of(setup, at));
        }
    }
    return same;
}

bool ads1299_configure(ads1299_t *chip, ads1299_setup_t setup) {
    chip->setup = setup;
    return write_setup(chip, &setup, NULL) && set(chip, CONFIG1, AT_250_HZ) &&
           set(chip, CONFIG3, REFERENCE_ON | BIAS_ON) && set(chip, MISC1, AGAINST_SRB1) &&
           set(chip, LOFF, DC_AT_6_NA) && set(chip, CONFIG4, COMPARATORS_ON);
}

void ads1299_change(ads1299_t *chip, ads1299_setup_t setup) {
    const ads1299_setup_t *old = &chip->setup;
    if ((setup.on != old->on || setup.waved != old->waved || setup.biased != old->biased ||
         setup.halvings != old->halvings) &&
        __atomic_load_n(&chip->change_state, __ATOMIC_ACQUIRE) == NO_CHANGE) {
        chip->change = setup;
        __atomic_store_n(&chip->change_state, CHANGE_WANTED, __ATOMIC_RELEASE);
    }
}

void ads1299_start(ads1299_t *chip) {
    chip->given = chip->taken = chip->unsettled = chip->unsettled_frames = 0;
    chip->change_state = NO_CHANGE;
    chip->late_us = chip->bus->now_us();
    chip->heard_us = (uint32_t)chip->late_us;
    command(chip, START);
    chip->bus->listen(true);
}

void ads1299_stop(const ads1299_t *chip) {
    chip->bus->listen(false);
    get_attention(chip); /* it may have been reset meanwhile */
    command(chip, STOP);
}

void ads1299_standby(const ads1299_t *chip) {
    command(chip, STANDBY);
}

bool ads1299_wake(const ads1299_t *chip) {
    get_attention(chip);
    return (read_register(chip, CONFIG3) & ~(uint32_t)BIAS_ON) == REFERENCE_ON;
}

/* Frames are read by command, because the next one cannot then overwrite one that is being read. */
void ads1299_ready(ads1299_t *chip, uint64_t time_us) {
    const ads1299_bus_t *bus = chip->bus;
    uint32_t given = chip->given, count = 4u + 3u * chip->inputs;
    __atomic_store_n(&chip->heard_us, (uint32_t)time_us, __ATOMIC_RELEASE);
    if (given - __atomic_load_n(&chip->taken, __ATOMIC_ACQUIRE) == ADS1299_QUEUE ||
        time_us <= chip->late_us || bus->now_us() - time_us > IN_TIME_US) {
        return;
    }
    uint8_t *bytes = chip->queue[given % ADS1299_QUEUE].bytes;
    for (uint32_t i = 0; i < count; i++) {
        bytes[i] = i == 0 ? RDATA : 0;
    }
    bus->transfer(bytes, count);
    uint64_t now_us = bus->now_us();
    if (now_us - time_us > IN_TIME_US) {
        chip->late_us = now_us;
        return;
    }
    chip->queue[given % ADS1299_QUEUE].time_us = (uint32_t)time_us;
    __atomic_store_n(&chip->given, given + 1u, __ATOMIC_RELEASE);
    if (__atomic_load_n(&chip->change_state, __ATOMIC_ACQUIRE) == CHANGE_WANTED) {
        const bool made = write_setup(chip, &chip->change, &chip->setup);
        chip->changed_at = given + 1u;
        __atomic_store_n(&chip->change_state, made ? CHANGE_MADE : CHANGE_FAILED, __ATOMIC_RELEASE);
    }
}

static uint32_t three_bytes(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 16 | (uint32_t)bytes[1] << 8 | bytes[2];
}

/* From this frame on, the change holds. */
static void take_change(ads1299_t *chip) {
    const ads1299_setup_t *old = &chip->setup, *setup = &chip->change;
    const uint32_t frames = (worn(setup) & ~worn(old)) ? ELECTRODE_FRAMES : FILTER_FRAMES;
    for (uint32_t i = 0; i < chip->inputs; i++) {
        chip->unsettled |= (uint32_t)(value_of(old, CH1SET + i) != value_of(setup, CH1SET + i))
                           << i;
    }
    chip->unsettled_frames = frames > chip->unsettled_frames ? frames : chip->unsettled_frames;
    chip->setup = *setup;
    __atomic_store_n(&chip->change_state, NO_CHANGE, __ATOMIC_RELEASE);
}

bool ads1299_take(ads1299_t *chip, ads1299_frame_t *frame) {
    if (chip->taken == __atomic_load_n(&chip->given, __ATOMIC_ACQUIRE)) {
        return false;
    }
    uint32_t place = chip->taken % ADS1299_QUEUE;
    const uint8_t *bytes = chip->queue[place].bytes + 1;
    uint64_t now_us = chip->bus->now_us();
    frame->time_us = now_us - (uint32_t)((uint32_t)now_us - chip->queue[place].time_us);
    const uint32_t change_state = __atomic_load_n(&chip->change_state, __ATOMIC_ACQUIRE);
    if (change_state == CHANGE_MADE && chip->taken == chip->changed_at) {
        take_change(chip);
    }
    const ads1299_setup_t *setup = &chip->setup;
    const uint32_t status = three_bytes(bytes), valid = setup->on & ~chip->unsettled;
    frame->sound = status >> 20 == 0xCu && change_state != CHANGE_FAILED;
    frame->valid = (uint8_t)valid;
    frame->waved = setup->waved;
    /* The status bits of an input that is not watched mean nothing. */
    frame->inputs_off = (uint8_t)(status >> 12 & worn(setup) & valid);
    frame->reference_off = (status >> 4 & reference_watcher(setup) & valid) != 0;
    frame->clipped = 0;
    for (uint32_t i = 0; i < chip->inputs; i++) {
        const int32_t count = (int32_t)(three_bytes(bytes + 3u + 3u * i) ^ 0x800000u) - 0x800000;
        if (count >= ADS1299_FULL_SCALE || count < -ADS1299_FULL_SCALE) {
            frame->clipped |= (uint8_t)(valid & 1u << i);
        }
        frame->counts[i] = count * (1 << halvings_of(setup, i));
    }
    if (chip->unsettled_frames > 0 && --chip->unsettled_frames == 0) {
        chip->unsettled = 0;
    }
    __atomic_store_n(&chip->taken, chip->taken + 1u, __ATOMIC_RELEASE);
    return true;
}

uint32_t ads1299_silence_us(const ads1299_t *chip) {
    uint32_t heard_us = __atomic_load_n(&chip->heard_us, __ATOMIC_ACQUIRE);
    return (uint32_t)chip->bus->now_us() - heard_us;
}

/* A count is 5,859,375 / 2^18 nV. */
int32_t ads1299_nv(int32_t count) {
    uint64_t size = (uint32_t)(count < 0 ? -count : count);
    int32_t nv = (int32_t)((size * 5859375u + (1u << 17)) >> 18);
    return count < 0 ? -nv : nv;
}

uint32_t ads1299_frames_in(uint64_t from_us, uint64_t to_us) {
    uint64_t span_us = to_us > from_us ? to_us - from_us + ADS1299_FRAME_US / 2u : 0;
    /* The usual case is spared a long division, which a Cortex-M0 does bit by bit. */
    if (span_us < 2u * ADS1299_FRAME_US) {
        return span_us >= ADS1299_FRAME_US;
    }
    return (uint32_t)(span_us / ADS1299_FRAME_US);
}
