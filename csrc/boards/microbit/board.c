/* The BBC micro:bit V1: an nRF51822 at 16 MHz, with 256 KiB of flash and 16 KiB of RAM.
 *
 * Registers are those of the nRF51 Series Reference Manual. A task starts when 1 is written to it,
 * and an event stays set until 0 is. */
#include <string.h>

#include "cortex_m.h"

#define CLOCK(offset) REGISTER(0x40000000u + (offset))
enum { HFCLKSTART = 0x000, LFCLKSTART = 0x008, HFCLKSTARTED = 0x100, LFCLKSTARTED = 0x104 };
enum { LFCLKSRC = 0x518, LFCLKSRC_SYNTH = 2, RAMON = 0x524, RAMON_BOTH_BLOCKS = 3 };
enum { RESETREAS = 0x400, BY_WATCHDOG = 1 << 1, BY_LOCKUP = 1 << 3 };

/* Every peripheral has these two in the same place. */
enum { INTENSET = 0x304, INTENCLR = 0x308 };

#define UART(offset) REGISTER(0x40002000u + (offset))
enum { STARTRX = 0x000, STARTTX = 0x008, RXDRDY = 0x108, TXDRDY = 0x11C, ENABLE = 0x500 };
enum { PSELTXD = 0x50C, PSELRXD = 0x514, RXD = 0x518, TXD = 0x51C, BAUDRATE = 0x524 };
enum { UART_IRQ = 2, UART_ON = 4, RXDRDY_INTERRUPT = 1 << 2, BAUD_115200 = 0x01D7E000 };

#define TIMER(offset) REGISTER(0x40008000u + (offset))
#define RTC(offset) REGISTER(0x40011000u + (offset))
enum { START = 0x000, SHUTDOWN = 0x010, CAPTURE0 = 0x040, CAPTURE1 = 0x044 };
enum { COMPARE0 = 0x140, COUNTER = 0x504 };
enum { BITMODE = 0x508, TIMER_PRESCALER = 0x510, RTC_PRESCALER = 0x508, CC0 = 0x540, CC1 = 0x544 };
enum { TIMER_IRQ = 8, RTC_IRQ = 17, BITMODE_32 = 3, COMPARE0_INTERRUPT = 1 << 16 };
enum { TIMER_HZ = 16000000 >> 9, RTC_HZ = 32768 / 32, RTC_MASK = 0xFFFFFF };

#define WDT(offset) REGISTER(0x40010000u + (offset))
enum { CRV = 0x504, RREN = 0x508, WDT_CONFIG = 0x50C, RR0 = 0x600 };
enum { RUN_IN_SLEEP = 1, RELOAD = 0x6E524635 };
/* Longer than the error matrix of the largest window that fits in RAM takes. */
#define WATCHDOG_S 120u

#define NVMC(offset) REGISTER(0x4001E000u + (offset))
enum { READY = 0x400, NVMC_CONFIG = 0x504, ERASEPAGE = 0x508 };
enum { READ_ONLY = 0, WRITABLE = 1, ERASABLE = 2, PAGE_BYTES = 1024 };

#define GPIO(offset) REGISTER(0x50000000u + (offset))
enum { OUT = 0x504, OUTSET = 0x508, IN = 0x510, DIRSET = 0x518, PIN_CNF = 0x700 };
enum { INPUT_PULLED_UP = 3 << 2, SENSE_LOW = 3 << 16 };
enum { TX_PIN = 24, RX_PIN = 25, BUTTON_A_PIN = 17, RING_0 = 1 << 3, RING_1 = 1 << 2 };
enum { RING_2 = 1 << 1, RINGS = RING_0 | RING_1 | RING_2 };
/* An LED of the matrix shines where its row is high and its column low. */
#define ROW(n) (1u << (12 + (n)))
#define COLUMN(n) (1u << (3 + (n)))
#define ROWS (ROW(4) - ROW(1))
#define COLUMNS (COLUMN(10) - COLUMN(1))

#define GPIOTE(offset) REGISTER(0x40006000u + (offset))
enum { GPIOTE_IRQ = 6, PORT = 0x17C };
#define PORT_INTERRUPT (1u << 31)

#define ADC(offset) REGISTER(0x40007000u + (offset))
enum { END = 0x100, ADC_CONFIG = 0x504, RESULT = 0x508, THIRD_OF_SUPPLY_IN_10_BITS = 6 << 2 | 2 };

#define RNG(offset) REGISTER(0x4000D000u + (offset))
enum { RNG_CONFIG = 0x504, CORRECT_BIAS = 1 };
enum { STOP = 0x004, VALRDY = 0x100, VALUE = 0x508 };

static uintptr_t flash_start;
static bool has_rtc;
static volatile bool pressed;

static void wait_for_flash(void) {
    while (NVMC(READY) == 0) {
    }
}

static void set_flash_mode(uint32_t mode) {
    NVMC(NVMC_CONFIG) = mode;
    wait_for_flash();
}

/* The CPU stands still for the 22 ms of an erase, and the UART holds six bytes. A host that waits
 * for each reply sends nothing meanwhile, and repeats a request that a log's erase has cut. */
static void erase_page(uint32_t offset) {
    set_flash_mode(ERASABLE);
    NVMC(ERASEPAGE) = (uint32_t)flash_start + offset;
    wait_for_flash();
    set_flash_mode(READ_ONLY);
}

static void write_words(uint32_t offset, const void *data, uint32_t bytes) {
    set_flash_mode(WRITABLE);
    for (uint32_t at = 0; at < bytes; at += 4) {
        uint32_t word;
        memcpy(&word, (const uint8_t *)data + at, sizeof word);
        REGISTER(flash_start + offset + at) = word;
        wait_for_flash();
    }
    set_flash_mode(READ_ONLY);
}

static void send(const uint8_t *data, uint32_t bytes) {
    for (uint32_t i = 0; i < bytes; i++) {
        UART(TXDRDY) = 0;
        UART(TXD) = data[i];
        while (UART(TXDRDY) == 0) {
        }
    }
}

static uint32_t timer_count(void) {
    TIMER(CAPTURE1) = 1;
    return TIMER(CC1);
}

static uint32_t ticks_ms(void) {
    static uint64_t total;
    static uint32_t last;
    uint32_t now = has_rtc ? RTC(COUNTER) : timer_count();
    total += (now - last) & (has_rtc ? RTC_MASK : UINT32_MAX);
    last = now;
    return (uint32_t)(total * 1000u / (has_rtc ? RTC_HZ : TIMER_HZ));
}

/* A dot in the centre with ring 1 high while calm, and a bar with ring 0 high during a warning.
 * A detection is another pattern, with both ring 0 and ring 2 high. Each lies in one row of the
 * matrix, so nothing has to scan it. */
static void show(pec_show_t state) {
    uint32_t pins = COLUMNS;
    if (state == PEC_SHOW_CALM) {
        pins = RING_1 | ROW(2) | (COLUMNS & ~COLUMN(3));
    } else if (state == PEC_SHOW_WARNING) {
        pins = RING_0 | ROW(1) | (COLUMNS & ~(COLUMN(9) - COLUMN(4)));
    } else if (PEC_MODELS > 1 && state == PEC_SHOW_DETECTION) {
        pins = RING_0 | RING_2 | ROW(3);
    }
    GPIO(OUT) = (GPIO(OUT) & ~(RINGS | ROWS | COLUMNS)) | pins;
}

/* The chip's supply, against its 1.2 V reference. QEMU has no such converter, and reads far less
 * than the chip can run on. */
static pec_battery_t battery(void) {
    ADC(ADC_CONFIG) = THIRD_OF_SUPPLY_IN_10_BITS;
    ADC(ENABLE) = 1;
    ADC(END) = 0;
    ADC(START) = 1;
    for (uint32_t turns = 0; turns < 1000u && ADC(END) == 0; turns++) {
    }
    uint32_t mv = ADC(RESULT) * 3600u / 1023u;
    ADC(ENABLE) = 0;
    return (pec_battery_t){(uint16_t)(mv > 1500u ? mv : 0), -1};
}

#ifdef PEC_KEYED
static uint32_t noise(void) {
    uint32_t word = 0;
    RNG(RNG_CONFIG) = CORRECT_BIAS;
    RNG(START) = 1;
    for (uint32_t i = 0; i < 4; i++) {
        RNG(VALRDY) = 0;
        while (RNG(VALRDY) == 0) {
        }
        word = word << 8 | RNG(VALUE);
    }
    RNG(STOP) = 1;
    return word;
}
#endif

static void start_clocks(void) {
    /* The UART needs the crystal to hold its baud rate. The board has no 32 kHz crystal, and the
     * slow clock is far more exact when derived from the fast one than from the RC oscillator. */
    CLOCK(HFCLKSTARTED) = 0;
    CLOCK(HFCLKSTART) = 1;
    while (CLOCK(HFCLKSTARTED) == 0) {
    }
    CLOCK(LFCLKSRC) = LFCLKSRC_SYNTH;
    CLOCK(LFCLKSTARTED) = 0;
    CLOCK(LFCLKSTART) = 1;
    while (CLOCK(LFCLKSTARTED) == 0) {
    }
    RTC(RTC_PRESCALER) = 32768 / RTC_HZ - 1;
    RTC(START) = 1;
    TIMER(BITMODE) = BITMODE_32;
    TIMER(TIMER_PRESCALER) = 9;
    TIMER(START) = 1;

    /* QEMU has no RTC. Where it stands still for 10 ms, the hungrier TIMER0 keeps time. */
    while (timer_count() < TIMER_HZ / 100) {
    }
    has_rtc = RTC(COUNTER) > 1;
    if (has_rtc) {
        TIMER(SHUTDOWN) = 1;
        RTC(INTENSET) = COMPARE0_INTERRUPT;
    } else {
        TIMER(INTENSET) = COMPARE0_INTERRUPT;
    }
    NVIC_ENABLE = NVIC_PEND = 1u << (has_rtc ? RTC_IRQ : TIMER_IRQ);
}

static void start_uart(void) {
    GPIO(OUTSET) = 1u << TX_PIN;
    GPIO(DIRSET) = 1u << TX_PIN;
    GPIO(PIN_CNF + 4 * RX_PIN) = INPUT_PULLED_UP;
    UART(PSELTXD) = TX_PIN;
    UART(PSELRXD) = RX_PIN;
    UART(BAUDRATE) = BAUD_115200;
    UART(ENABLE) = UART_ON;
    UART(STARTTX) = 1;
    UART(STARTRX) = 1;
    UART(INTENSET) = RXDRDY_INTERRUPT;
    NVIC_ENABLE = 1u << UART_IRQ;
}

void board_start(pec_board_t *board) {
    flash_start = (uintptr_t)board->flash;
    board->name = "microbit";
    board->page_bytes = PAGE_BYTES;
    board->erase = erase_page;
    board->write = write_words;
    board->send = send;
    board->ticks_ms = ticks_ms;
    board->show = show;
    board->battery = battery;
#ifdef PEC_KEYED
    board->noise = noise;
#endif

    const uint32_t reasons = CLOCK(RESETREAS);
    CLOCK(RESETREAS) = reasons; /* they add up until they are cleared */
    if (reasons == 0 || reasons & (BY_WATCHDOG | BY_LOCKUP)) {
        board->start = reasons == 0            ? PEC_START_POWER
                       : reasons & BY_WATCHDOG ? PEC_START_WATCHDOG
                                               : PEC_START_FAULT;
    }
    CLOCK(RAMON) |= RAMON_BOTH_BLOCKS;
    show(PEC_SHOW_UNKNOWN);
    GPIO(DIRSET) = RINGS | ROWS | COLUMNS;
    GPIO(PIN_CNF + 4 * BUTTON_A_PIN) = INPUT_PULLED_UP | SENSE_LOW;
    GPIOTE(INTENSET) = PORT_INTERRUPT;
    NVIC_ENABLE = 1u << GPIOTE_IRQ;
    start_clocks();
    start_uart();
    WDT(WDT_CONFIG) = RUN_IN_SLEEP;
    WDT(CRV) = WATCHDOG_S * 32768u;
    WDT(RREN) = 1;
    WDT(START) = 1;
}

void board_turn(pec_device_t *device) {
    WDT(RR0) = RELOAD;
    if (pressed || (GPIO(IN) >> BUTTON_A_PIN & 1u) == 0) {
        pressed = false;
        pec_device_mark(device);
    }
    if (!queue_full()) {
        UART(INTENSET) = RXDRDY_INTERRUPT;
    }
}

void board_interrupt(uint32_t number) {
    if (number == UART_IRQ) {
        /* Reading RXD brings up the next byte and its event, so the event is cleared first. */
        while (UART(RXDRDY) != 0 && !queue_full()) {
            UART(RXDRDY) = 0;
            queue_put((uint8_t)UART(RXD));
        }
        if (queue_full()) {
            UART(INTENCLR) = RXDRDY_INTERRUPT;
        }
    } else if (number == GPIOTE_IRQ) {
        GPIOTE(PORT) = 0;
        pressed = true;
    } else if (number == RTC_IRQ) {
        RTC(COMPARE0) = 0;
        RTC(CC0) = (RTC(COUNTER) + RTC_HZ) & RTC_MASK;
    } else if (number == TIMER_IRQ) {
        TIMER(CAPTURE0) = 1;
        TIMER(CC0) += TIMER_HZ;
        TIMER(COMPARE0) = 0;
    }
}
