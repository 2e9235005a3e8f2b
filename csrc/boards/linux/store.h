/* A file in place of flash, and model images as shared objects. */
#ifndef STORE_H
#define STORE_H

#include "pec_board.h"

/* Opens or makes FOLDER/flash.bin, and fills in the board's flash and `load`. If that fails, it
 * says why on standard error. */
bool store_open(pec_board_t *board, const char *folder);

/* Why this program has started, going by what the last one left in FOLDER/last-start. From here on,
 * the watchdog's signal and a crash leave word there. */
pec_start_t store_start(const char *folder);

/* Erases models that were flashed under another key, and records this one in FOLDER/owner.bin. If
 * that fails, it says why on standard error. */
bool store_claim(const pec_board_t *board, const char *folder);

/* Waits until all that was written is on the disk. */
void store_sync(void);

#endif
