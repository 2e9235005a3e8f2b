/* The crystal, the PLL, the timer and the watchdog. */
#include "rp2040.h"

#define RESETS(offset) REGISTER(0x4000C000u + (offset))
enum { HELD = 0x0, RESET_DONE = 0x8 };

#define XOSC(offset) REGISTER(0x40024000u + (offset))
enum { XOSC_CTRL = 0x0, XOSC_STATUS = 0x4, STARTUP = 0xC, XOSC_ON = 0xFABAA0, STABLE_BIT = 31 };
enum { STARTUP_64_MS = CRYSTAL_HZ / 1000 * 64 / 256 };

#define CLOCKS(offset) REGISTER(0x40008000u + (offset))
enum { REF_CTRL = 0x30, REF_SELECTED = 0x38, SYS_CTRL = 0x3C, SYS_SELECTED = 0x44 };
enum { PERI_CTRL = 0x48, ADC_CTRL = 0x60, SLEEP_EN0 = 0xA8, SLEEP_EN1 = 0xAC };
enum { REF_FROM_CRYSTAL = 2, SYS_FROM_REF = 0, SYS_FROM_PLL = 1, CLOCK_ON = 1 << 11 };
enum { PERI_FROM_CRYSTAL = 4 << 5, ADC_FROM_CRYSTAL = 3 << 5 };
/* What must be able to end a sleep: the pins; the timer, the UART, the watchdog and the crystal. */
enum { AWAKE0 = 1 << 0 | 1 << 8 | 1 << 11, AWAKE1 = 1 << 5 | 3 << 6 | 1 << 12 | 1 << 14 };
#define SCR REGISTER(0xE000ED10u)
enum { SLEEPDEEP = 1 << 2 };

#define PLL(offset) REGISTER(0x40028000u + (offset))
enum { PLL_CS = 0x0, PWR = 0x4, FBDIV = 0x8, PRIM = 0xC, LOCK_BIT = 31 };
enum {
    PLL_OFF = 1 << 0 | 1 << 5,
    DIVIDERS_OFF = 1 << 3,
    TIMES_125 = 125,
    BY_12 = 6 << 16 | 2 << 12
};

#define TIMER(offset) REGISTER(0x40054000u + (offset))
enum { ALARM0 = 0x10, ALARM1 = 0x14, RAW_HIGH = 0x24, RAW_LOW = 0x28 };
enum { TIMER_INTR = 0x34, TIMER_INTE = 0x38 };
#define TICK_US 1000000u
/* An alarm rings only at exactly its time, so it must not be set in the past. */
#define SOONEST_US 100u

#define WATCHDOG(offset) REGISTER(0x40058000u + (offset))
enum { WATCHDOG_CTRL = 0x00, LOAD = 0x04, TICK = 0x2C, TICK_ON = 1 << 9, LONGEST = 0xFFFFFF };
/* It runs, except while a debugger holds the processor. */
enum { WATCHDOG_ON = 1 << 30 | 7 << 24, TRIGGER_BIT = 31 };
enum { REASON = 0x08, SCRATCH0 = 0x0C, FORCED = 2, OURS = 0x50454331 };
#define CHIP_RESET REGISTER(0x40064008u)
enum { HAD_POWER_ON = 1 << 8 };
#define PSM_WDSEL REGISTER(0x40010008u)
enum { ALL_BUT_OSCILLATORS = 0x1FFFC };
/* The watchdog counts 8 s at most, and the error matrix of a long window may take more. So the
 * timer's interrupt winds it up, as long as the loop has turned within this time. */
#define LOOP_PATIENCE_US 120000000u

static volatile uint32_t turned_us;

void clocks_reset_blocks(uint32_t blocks) {
    RESETS(SET + HELD) = blocks;
    RESETS(CLEAR + HELD) = blocks;
    while ((RESETS(RESET_DONE) & blocks) != blocks) {
    }
}

static void drive_processor(uint32_t source) {
    CLOCKS(SYS_CTRL) = source;
    while (CLOCKS(SYS_SELECTED) != 1u << source) {
    }
}

void clocks_hurry(bool on) {
    static bool hurrying;
    if (on && !hurrying) {
        PLL(FBDIV) = TIMES_125;
        PLL(CLEAR + PWR) = PLL_OFF;
        while (PLL(PLL_CS) >> LOCK_BIT == 0) {
        }
        PLL(PRIM) = BY_12;
        PLL(CLEAR + PWR) = DIVIDERS_OFF;
        drive_processor(SYS_FROM_PLL);
    } else if (!on && hurrying) {
        drive_processor(SYS_FROM_REF);
        PLL(SET + PWR) = PLL_OFF | DIVIDERS_OFF;
    }
    hurrying = on;
}

/* A generator's source may change only while it is stopped. */
static void start_generator(uint32_t control, uint32_t source) {
    CLOCKS(CLEAR + control) = CLOCK_ON;
    clocks_wait_us(2);
    CLOCKS(control) = source;
    CLOCKS(SET + control) = CLOCK_ON;
}

/* The ROM restarts through the watchdog too, after it has taken a UF2 file. Only the reset pin or
 * the power leads there, and both clear the scratch register. */
pec_start_t clocks_start_cause(void) {
    const uint32_t reason = WATCHDOG(REASON);
    const bool ours = WATCHDOG(SCRATCH0) == OURS;
    WATCHDOG(SCRATCH0) = OURS;
    if (reason != 0) {
        return !ours ? PEC_START_COMMAND : reason & FORCED ? PEC_START_FAULT : PEC_START_WATCHDOG;
    }
    return CHIP_RESET & HAD_POWER_ON ? PEC_START_POWER : PEC_START_COMMAND;
}

void clocks_start(void) {
    XOSC(STARTUP) = STARTUP_64_MS;
    XOSC(XOSC_CTRL) = XOSC_ON;
    while (XOSC(XOSC_STATUS) >> STABLE_BIT == 0) {
    }
    CLOCKS(CLEAR + SYS_CTRL) = SYS_FROM_PLL;
    CLOCKS(REF_CTRL) = REF_FROM_CRYSTAL;
    while (CLOCKS(REF_SELECTED) != 1u << REF_FROM_CRYSTAL || CLOCKS(SYS_SELECTED) != 1u) {
    }
    drive_processor(SYS_FROM_REF);
    WATCHDOG(TICK) = TICK_ON | CRYSTAL_HZ / 1000000u;
    clocks_reset_blocks(PLL_BLOCK | TIMER_BLOCK | PINS_BLOCKS);
    start_generator(PERI_CTRL, PERI_FROM_CRYSTAL);
    start_generator(ADC_CTRL, ADC_FROM_CRYSTAL);
    clocks_hurry(true);
    CLOCKS(SLEEP_EN0) = AWAKE0;
    CLOCKS(SLEEP_EN1) = AWAKE1;
    SCR |= SLEEPDEEP;

    PSM_WDSEL = ALL_BUT_OSCILLATORS;
    clocks_tick();
    WATCHDOG(WATCHDOG_CTRL) = WATCHDOG_ON;
    TIMER(TIMER_INTE) = 1u << TIMER_IRQ | 1u << SECOND_ALARM_IRQ;
    NVIC_ENABLE = 1u << TIMER_IRQ | 1u << SECOND_ALARM_IRQ;
}

uint64_t clocks_now_us(void) {
    uint32_t high, low;
    do {
        high = TIMER(RAW_HIGH);
        low = TIMER(RAW_LOW);
    } while (high != TIMER(RAW_HIGH));
    return (uint64_t)high << 32 | low;
}

void clocks_wait_us(uint32_t duration_us) {
    for (uint32_t start_us = TIMER(RAW_LOW); TIMER(RAW_LOW) - start_us <= duration_us;) {
    }
}

void clocks_wake_by(uint64_t time_us) {
    __asm volatile("cpsid i" ::: "memory");
    uint64_t now_us = clocks_now_us();
    uint64_t wait_us = time_us > now_us + SOONEST_US ? time_us - now_us : SOONEST_US;
    TIMER(ALARM0) = (uint32_t)(now_us + (wait_us < TICK_US ? wait_us : TICK_US));
    __asm volatile("cpsie i" ::: "memory");
}

void clocks_tick(void) {
    uint32_t now_us = TIMER(RAW_LOW);
    TIMER(TIMER_INTR) = 1u << TIMER_IRQ;
    TIMER(ALARM0) = now_us + TICK_US;
    if (now_us - turned_us < LOOP_PATIENCE_US) {
        WATCHDOG(LOAD) = LONGEST;
    }
}

void clocks_second_alarm(uint32_t after_us) {
    TIMER(TIMER_INTR) = 1u << SECOND_ALARM_IRQ;
    if (after_us > 0) {
        TIMER(ALARM1) = TIMER(RAW_LOW) + after_us;
    }
}

void clocks_feed_watchdog(void) {
    turned_us = TIMER(RAW_LOW);
    WATCHDOG(LOAD) = LONGEST;
}

/* The core's own reset request would leave the rest of this chip as it is. */
void board_restart(void) {
    PSM_WDSEL = ALL_BUT_OSCILLATORS;
    WATCHDOG(WATCHDOG_CTRL) = 1u << TRIGGER_BIT;
}
