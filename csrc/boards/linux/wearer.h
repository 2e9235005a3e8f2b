/* What a wearer meets: commands that show the state, a signal for the button, and the battery. */
#ifndef WEARER_H
#define WEARER_H

#include "pec_device.h"

/* Shell commands, and a folder like /sys/class/power_supply/BAT0. Each may be NULL. */
typedef struct {
    const char *on_warning, *on_clear, *on_calm, *on_unknown, *on_detection, *battery;
} wearer_settings_t;

/* Fills in the board's `show` and `battery`. From here on, SIGUSR1 is a press of the button. */
void wearer_start(pec_board_t *board, wearer_settings_t settings);

/* Logs a press, and takes up a standing warning once the network has set the system's time. */
void wearer_poll(pec_device_t *device);

#endif
