/* The Raspberry Pi Pico, an RP2040 with 2 MiB of flash and 264 KiB of RAM, with an ADS1299. */
#include <string.h>

#include "ads1299_live.h"
#include "pec_owner.h"
#include "pins.h"
#include "rp2040.h"
#include "w25q.h"

#define UART(offset) REGISTER(0x40034000u + (offset))
enum { DATA = 0x00, FLAGS = 0x18, IBRD = 0x24, FBRD = 0x28, LCR_H = 0x2C, CR = 0x30, IMSC = 0x38 };
enum { RX_EMPTY = 1 << 4, TX_FULL = 1 << 5, EIGHT_BITS_WITH_FIFO = 0x70, UART_ON = 0x301 };
enum { RX_INTERRUPTS = 1 << 4 | 1 << 6, SIXTY_FOURTHS = (4 * CRYSTAL_HZ + 57600) / 115200 };

#define RANDOM_BIT REGISTER(0x4006001Cu) /* of the ring oscillator */
#define RANDOM_BIT_US 10u
#define FLASH_START 0x10000000u
/* The processor keeps its speed this long after a host's last byte. */
#define HOST_US 2000000u
/* The button must still be down this long after it fell: a spike on its wire is no press. */
#define PRESS_US 20000u
/* The LED and the warning's pin change this often during a detection. */
#define PULSE_US (1u << 18)

PEC_DEFINE_MEMORY(live_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
#if PEC_MODELS > 1
PEC_DEFINE_SECOND_MEMORY(second_live_memory);
#endif
static pec_amplifier_t amplifier = {.memory = &live_memory};
static ads1299_live_t live;
static pec_scope_t scope;

static uint32_t slots_address;
static uint64_t next_turn_us, host_until_us;
static volatile bool heard, pressed, woken;

static void erase(uint32_t offset) {
    w25q_erase(slots_address + offset);
}

static void write(uint32_t offset, const void *data, uint32_t bytes) {
    w25q_write(slots_address + offset, data, bytes);
}

static void send(const uint8_t *data, uint32_t bytes) {
    for (uint32_t i = 0; i < bytes; i++) {
        while (UART(FLAGS) & TX_FULL) {
        }
        UART(DATA) = data[i];
    }
}

static uint32_t ticks_ms(void) {
    return (uint32_t)(clocks_now_us() / 1000u);
}

#ifdef PEC_KEYED
/* The oscillator's bit is biased, and repeats itself when it is read quickly. So it is read at the
 * pace of the maker's own SDK, and each bit of the word is the parity of four. */
static uint32_t noise(void) {
    uint32_t bits = 0;
    for (uint32_t i = 0; i < 4u * 32u; i++) {
        clocks_wait_us(RANDOM_BIT_US);
        bits ^= (RANDOM_BIT & 1u) << i % 32u;
    }
    return bits ^ (uint32_t)clocks_now_us();
}
#endif

static void warn(bool on) {
    pin_set(WARNING_PIN, on);
    pin_set(LED_PIN, on);
}

/* No pin is high while the risk is unknown, as when the battery is flat. */
static void show(pec_show_t state) {
    pin_set(CALM_PIN, state == PEC_SHOW_CALM);
    pin_set(DETECTION_PIN, state == PEC_SHOW_DETECTION);
    warn(state >= PEC_SHOW_WARNING);
}

static void start_uart(void) {
    clocks_reset_blocks(UART_BLOCK);
    UART(IBRD) = SIXTY_FOURTHS / 64;
    UART(FBRD) = SIXTY_FOURTHS % 64;
    UART(LCR_H) = EIGHT_BITS_WITH_FIFO;
    UART(CR) = UART_ON;
    pin_use(TX_PIN, AS_UART, PULL_NONE);
    pin_use(RX_PIN, AS_UART, PULL_UP);
}

void board_start(pec_board_t *board) {
    slots_address = (uint32_t)(uintptr_t)board->flash - FLASH_START;
    board->name = "pico";
    board->amplifier = &amplifier;
#if PEC_MODELS > 1
    amplifier.second_memory = &second_live_memory;
#endif
    board->start = clocks_start_cause();
    const pec_buffers_t *spare = &board->memory->buffers;
    amplifier.scope = pec_scope_init(&scope, (int32_t *)spare->trends, spare->trend_count);
    board->page_bytes = W25Q_SECTOR_BYTES;
    board->erase = erase;
    board->write = write;
    board->send = send;
    board->ticks_ms = ticks_ms;
    board->show = show;
    board->battery = battery_measure;
#ifdef PEC_KEYED
    board->noise = noise;
#endif

    clocks_start();
    pin_output(DETECTION_PIN);
    pin_output(CALM_PIN);
    pin_output(WARNING_PIN);
    pin_output(LED_PIN);
    pin_use(VSYS_PIN, AS_ANALOGUE, PULL_NONE);
    pin_use(BUTTON_PIN, AS_GPIO, PULL_UP);
    start_uart();
    converter_start();
    ads1299_live_init(&live, &converter_bus, &amplifier);
    pin_watch(BUTTON_PIN, true);
    NVIC_ENABLE = 1u << UART_IRQ | 1u << PINS_IRQ;
}

void board_claim(const pec_board_t *board) {
    extern const pec_owner_t owner_start;
    const uint32_t address = (uint32_t)(uintptr_t)&owner_start - FLASH_START;
    pec_owner_t owner = owner_start, blank;
    const pec_owner_change_t change = pec_owner_claim(board, &owner);
    while (change == PEC_OWNER_FAILED) {
        board_restart();
    }
    if (change != PEC_OWNER_SAME) {
        if (memcmp(&owner_start, memset(&blank, 0xFF, sizeof blank), sizeof blank) != 0) {
            w25q_erase(address);
        }
        w25q_write(address, &owner, sizeof owner);
    }
}

void board_turn(pec_device_t *device) {
    clocks_feed_watchdog();
    if (heard) {
        heard = false;
        host_until_us = clocks_now_us() + HOST_US;
        clocks_hurry(true);
    }
    if (pressed) {
        pressed = false;
        pec_device_mark(device);
    }
    if (device->shown == PEC_SHOW_DETECTION) {
        warn((clocks_now_us() & PULSE_US) == 0);
    }
    if (!queue_full()) {
        UART(IMSC) = RX_INTERRUPTS;
    }
    next_turn_us = ads1299_live_poll(&live, device);
}

void board_sleep(void) {
    clocks_hurry(ads1299_live_busy(&live) || clocks_now_us() < host_until_us);
    clocks_wake_by(next_turn_us);
    /* An interrupt between the test and the sleep leaves an event, which ends the sleep at once. */
    while (!woken) {
        __asm volatile("wfe" ::: "memory");
    }
    woken = false;
}

/* This runs during an erase too, so it must not touch a model. A frame does not wake the loop. */
void board_interrupt(uint32_t number) {
    if (number == PINS_IRQ) {
        if (pin_fell(DRDY_PIN)) {
            ads1299_ready(&live.chip, clocks_now_us());
        }
        if (pin_fell(BUTTON_PIN)) {
            clocks_second_alarm(PRESS_US);
        }
        return;
    }
    if (number == UART_IRQ) {
        while ((UART(FLAGS) & RX_EMPTY) == 0 && !queue_full()) {
            queue_put((uint8_t)UART(DATA));
        }
        UART(IMSC) = queue_full() ? 0 : RX_INTERRUPTS;
        heard = true;
    } else if (number == SECOND_ALARM_IRQ) {
        clocks_second_alarm(0);
        pressed = pressed || !pin_high(BUTTON_PIN);
    } else {
        clocks_tick();
    }
    woken = true;
}
