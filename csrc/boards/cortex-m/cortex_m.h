/* What every Cortex-M board shares: start-up, the run loop, and a queue of received bytes. */
#ifndef CORTEX_M_H
#define CORTEX_M_H

#include "pec_device.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The Makefile sets this, and gives the linker a stack to match. */
#ifndef PEC_MODEL_STACK
#define PEC_MODEL_STACK 512
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NVIC_ENABLE REGISTER(0xE000E100u)
#define NVIC_PEND REGISTER(0xE000E200u)

/* A board provides these three. `board_start` gets a table in which the memory, the flash's place,
 * the stack, `receive` and a guess at `start` are filled in, and adds the rest. */
void board_start(pec_board_t *board);
/* Called on every turn of the loop: feeds the watchdog, and takes the amplifier's frames. */
void board_turn(pec_device_t *device);
/* Serves every interrupt that the board enables. One of them must come at least once a second. */
void board_interrupt(uint32_t number);

/* A board may replace these three. The first sleeps until an interrupt, unless one has come since
 * it last returned. The second resets the whole chip. The third gets the finished table before the
 * device starts: a board whose slots outlast a new runtime calls pec_owner_claim in it. */
void board_sleep(void);
void board_restart(void);
void board_claim(const pec_board_t *board);

/* For the receive interrupt. */
bool queue_full(void);
void queue_put(uint8_t byte);

#ifdef __cplusplus
}
#endif

#endif
