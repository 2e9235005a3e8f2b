/* The wiring, by GP number. docs/pico.md has it as a table. */
#ifndef PINS_H
#define PINS_H

enum { TX_PIN = 0, RX_PIN = 1 };
enum { DETECTION_PIN = 12, CALM_PIN = 13, WARNING_PIN = 14 };
enum { BUTTON_PIN = 15, LED_PIN = 25, VSYS_PIN = 29 };
enum { DOUT_PIN = 16, CS_PIN = 17, SCLK_PIN = 18, DIN_PIN = 19 };
enum { DRDY_PIN = 20, PWDN_PIN = 21, RESET_PIN = 22 };

#endif
