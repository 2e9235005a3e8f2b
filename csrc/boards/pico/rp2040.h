/* What the Pico's files share. Registers are those of the RP2040 datasheet.
 *
 * The runtime runs from RAM, so interrupts go on while the flash is being erased. */
#ifndef RP2040_H
#define RP2040_H

#include "ads1299_bus.h"
#include "cortex_m.h"

/* Each peripheral has aliases that set or clear the bits written to them. */
enum { SET = 0x2000, CLEAR = 0x3000 };

#define SIO(offset) REGISTER(0xD0000000u + (offset))
enum { GPIO_OUT_SET = 0x14, GPIO_OUT_CLR = 0x18, GPIO_OE_SET = 0x24 };

enum { TIMER_IRQ = 0, SECOND_ALARM_IRQ = 1, PINS_IRQ = 13, UART_IRQ = 20 };

/* clocks.c. The UART and the SPI run from the crystal, whatever the processor does. */
#define CRYSTAL_HZ 12000000u
enum { ADC_BLOCK = 1 << 0, PINS_BLOCKS = 1 << 5 | 1 << 8, PLL_BLOCK = 1 << 12 };
enum { SPI_BLOCK = 1 << 16, TIMER_BLOCK = 1 << 21, UART_BLOCK = 1 << 22 };
/* Why the chip was reset. Ask before clocks_start. */
pec_start_t clocks_start_cause(void);
void clocks_start(void);
void clocks_reset_blocks(uint32_t blocks);
/* Runs the processor at 125 MHz, or else from the crystal with the PLL off. */
void clocks_hurry(bool on);
uint64_t clocks_now_us(void);
void clocks_wait_us(uint32_t duration_us);
/* Has TIMER_IRQ come by this time, and within a second. clocks_tick serves it. */
void clocks_wake_by(uint64_t time_us);
void clocks_tick(void);
/* Clears SECOND_ALARM_IRQ, and has it come after this time unless that is 0. */
void clocks_second_alarm(uint32_t after_us);
/* Tells the watchdog that the loop has turned. */
void clocks_feed_watchdog(void);

/* pins.c */
enum { AS_SPI = 1, AS_UART = 2, AS_GPIO = 5, AS_ANALOGUE = 31 };
enum { PULL_NONE = 0, PULL_DOWN = 1 << 2, PULL_UP = 1 << 3 };
void pin_use(uint32_t pin, uint32_t function, uint32_t pull);
void pin_output(uint32_t pin);
void pin_set(uint32_t pin, bool high);
/* Lets a falling edge raise PINS_IRQ, or no longer. */
void pin_watch(uint32_t pin, bool on);
/* Whether a watched pin has fallen since the last call. */
bool pin_fell(uint32_t pin);
bool pin_high(uint32_t pin);

/* converter.c */
extern const ads1299_bus_t converter_bus;
void converter_start(void);

/* battery.c */
pec_battery_t battery_measure(void);

#endif
