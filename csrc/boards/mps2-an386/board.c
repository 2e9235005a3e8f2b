/* Arm's MPS2 with the AN386 image: a Cortex-M4F at 25 MHz with the CMSDK's APB peripherals.
 *
 * Its code memory is RAM. So slots and log outlast a reset, but not a loss of power. */
#include <string.h>

#include "cortex_m.h"

#define CLOCK_HZ 25000000u

#define UART(offset) REGISTER(0x40004000u + (offset))
enum { DATA = 0x00, STATE = 0x04, UART_CTRL = 0x08, UART_INTCLEAR = 0x0C, BAUDDIV = 0x10 };
enum { TX_FULL = 1, RX_FULL = 2, RX_OVERRUN = 8, TX_ON = 1, RX_ON = 2, RX_INTERRUPT_ON = 8 };
enum { UART_IRQ = 0, RX_INTERRUPT = 2 };

#define TIMER(offset) REGISTER(0x40000000u + (offset))
enum { TIMER_CTRL = 0x00, VALUE = 0x04, RELOAD = 0x08, TIMER_INTCLEAR = 0x0C };
enum { TIMER_IRQ = 8, TIMER_ON = 1, TIMER_INTERRUPT_ON = 8 };

#define WATCHDOG(offset) REGISTER(0x40008000u + (offset))
enum { LOAD = 0x000, CONTROL = 0x008, WATCHDOG_INTCLEAR = 0x00C, LOCK = 0xC00 };
enum { NMI_THEN_RESET = 3, UNLOCK = 0x1ACCE551 };
#define WATCHDOG_S 120u

#define FPGAIO(offset) REGISTER(0x40028000u + (offset))
enum { LEDS = 0x00, CLK100HZ = 0x14 };

#define PAGE_BYTES 16384u

static uintptr_t flash_start;

/* What was written may be code, which must not be fetched before it has arrived. */
static void write_bytes(uint32_t offset, const void *data, uint32_t bytes) {
    memcpy((void *)(flash_start + offset), data, bytes);
    __asm volatile("dsb\n isb" ::: "memory");
}

static void erase_page(uint32_t offset) {
    memset((void *)(flash_start + offset), 0xFF, PAGE_BYTES);
}

static void send(const uint8_t *data, uint32_t bytes) {
    for (uint32_t i = 0; i < bytes; i++) {
        while (UART(STATE) & TX_FULL) {
        }
        UART(DATA) = data[i];
    }
}

/* The product wraps where a count of milliseconds would. */
static uint32_t ticks_ms(void) {
    return FPGAIO(CLK100HZ) * 10u;
}

/* User LED 0 while the risk is known, both during a warning, and LED 1 alone for a detection. */
static void show(pec_show_t state) {
    static const uint8_t leds[] = {
        [PEC_SHOW_CALM] = 1, [PEC_SHOW_WARNING] = 3, [PEC_SHOW_DETECTION] = 2};
    FPGAIO(LEDS) = leds[state];
}

#ifdef PEC_KEYED
/* The moment of the call, to 40 ns. After a loss of power nothing else tells two boots apart. */
static uint32_t noise(void) {
    return TIMER(VALUE) ^ FPGAIO(CLK100HZ) << 18;
}
#endif

void board_start(pec_board_t *board) {
    flash_start = (uintptr_t)board->flash;
    board->name = "mps2-an386";
    board->page_bytes = PAGE_BYTES;
    board->erase = erase_page;
    board->write = write_bytes;
    board->send = send;
    board->ticks_ms = ticks_ms;
    board->show = show;
#ifdef PEC_KEYED
    board->noise = noise;
#endif

    UART(BAUDDIV) = CLOCK_HZ / 115200u;
    UART(UART_CTRL) = TX_ON | RX_ON | RX_INTERRUPT_ON;
    TIMER(RELOAD) = CLOCK_HZ - 1u;
    TIMER(VALUE) = CLOCK_HZ - 1u;
    TIMER(TIMER_CTRL) = TIMER_ON | TIMER_INTERRUPT_ON;
    NVIC_ENABLE = 1u << UART_IRQ | 1u << TIMER_IRQ;
    WATCHDOG(LOCK) = UNLOCK;
    WATCHDOG(LOAD) = WATCHDOG_S * CLOCK_HZ;
    WATCHDOG(CONTROL) = NMI_THEN_RESET;
    WATCHDOG(LOCK) = 0;
}

void board_turn(pec_device_t *device) {
    static uint64_t fed_ms;
    if (device->uptime_ms - fed_ms >= 1000u) {
        fed_ms = device->uptime_ms;
        WATCHDOG(LOCK) = UNLOCK;
        WATCHDOG(WATCHDOG_INTCLEAR) = 1;
        WATCHDOG(LOCK) = 0;
    }
    /* A byte that found the queue full is still waiting, and raises no second interrupt. */
    if (UART(STATE) & RX_FULL) {
        NVIC_PEND = 1u << UART_IRQ;
    }
}

void board_interrupt(uint32_t number) {
    if (number == UART_IRQ) {
        UART(UART_INTCLEAR) = RX_INTERRUPT;
        UART(STATE) = RX_OVERRUN;
        while ((UART(STATE) & RX_FULL) && !queue_full()) {
            queue_put((uint8_t)UART(DATA));
        }
    } else if (number == TIMER_IRQ) {
        TIMER(TIMER_INTCLEAR) = 1;
    }
}
