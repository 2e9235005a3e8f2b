/* The commands, registers and frames of TI's ADS1299, ADS1299-6 and ADS1299-4 (datasheet SBAS499C).
 *
 * It runs at 250 Hz, with every input against the reference electrode on SRB1.
 * ads1299_live.h says when to call what. */
#ifndef ADS1299_H
#define ADS1299_H

#include "ads1299_bus.h"

#ifdef __cplusplus
extern "C" {
#endif

#define ADS1299_INPUTS 8u
#define ADS1299_RATE_MHZ 250000u
#define ADS1299_FRAME_US 4000u
#define ADS1299_FULL_SCALE 0x7FFFFF
#define ADS1299_UV_PER_COUNT (4.5e6 / 24.0 / 8388608.0) /* at a gain of 24 */
#define ADS1299_MOST_HALVINGS 2u /* of that gain: 12 takes 375 mV, and 6 takes 750 */

/* From power to ads1299_reset, until VCAP1's 100 uF have charged to 1.1 V. The datasheet gives no
 * time. On a board where you have measured a shorter one, define that: at least 130000. */
#ifndef ADS1299_POWER_US
#define ADS1299_POWER_US 2500000u
#endif
/* From ads1299_reset to the first conversion, for the reference. */
#define ADS1299_REFERENCE_US 200000u
/* From the start of the bias and of the lead-off currents to the first frame of an electrode. This
 * is ten time constants of a dry one: the datasheet's 47 nF, across 1 MOhm in place of 51 kOhm. */
#define ADS1299_ELECTRODE_US 500000u
/* From ads1299_start to the first frame. */
#define ADS1299_SETTLE_US 16004u
/* From ads1299_stop to the next command, while the running conversion finishes. */
#define ADS1299_STOP_US 5000u

/* Frames that wait while the loop computes a window or erases flash: 4 s. A power of two. */
#define ADS1299_QUEUE 1024u

/* What the inputs measure. In each mask, bit 0 is input 1. */
typedef struct {
    uint8_t on;        /* the others are switched off */
    uint8_t waved;     /* of those, the ones with the chip's square wave in place of an electrode */
    uint8_t biased;    /* of the rest, the ones whose mean the bias electrode cancels */
    uint16_t halvings; /* of each input's gain, in two bits */
} ads1299_setup_t;

typedef struct {
    uint64_t time_us;
    int32_t counts[ADS1299_INPUTS]; /* as if at a gain of 24 */
    uint8_t valid;                  /* inputs that are on, and have settled since a change */
    uint8_t waved, clipped;
    uint8_t inputs_off; /* electrodes that are off */
    bool reference_off;
    bool sound; /* it begins as every frame does, and every register took its value */
} ads1299_frame_t;

typedef struct {
    const ads1299_bus_t *bus;
    uint32_t inputs;                      /* of this part: 4, 6 or 8 */
    ads1299_setup_t setup;                /* of the frames that are being taken */
    uint32_t unsettled, unsettled_frames; /* inputs, and for how long yet */
    /* These belong to ads1299_ready while the chip converts, but for `taken` and a new `change`. */
    uint32_t given, taken;
    ads1299_setup_t change;
    uint32_t change_state;
    uint32_t changed_at; /* the count of frames that were given before it */
    uint32_t heard_us;   /* when DRDY last fell */
    uint64_t late_us;    /* when a read last ended too late to say which frame it got */
    struct {
        uint32_t time_us;
        uint8_t bytes[1u + 3u + 3u * ADS1299_INPUTS]; /* the command, the status and the counts */
    } queue[ADS1299_QUEUE];
} ads1299_t;

/* Resets the chip, whatever state it is in, and turns its reference on. False if none answers. */
bool ads1299_reset(ads1299_t *chip);

/* For a chip that is stopped. False if the registers read back otherwise. */
bool ads1299_configure(ads1299_t *chip, ads1299_setup_t setup);

/* For a chip that converts. The registers are written just after a frame has been read, so inputs
 * that stay as they are lose nothing. While an earlier change is on its way, this does nothing. */
void ads1299_change(ads1299_t *chip, ads1299_setup_t setup);

void ads1299_start(ads1299_t *chip);
void ads1299_stop(const ads1299_t *chip);

/* Standby keeps the registers and the reference. Waking is false if the chip has lost them. */
void ads1299_standby(const ads1299_t *chip);
bool ads1299_wake(const ads1299_t *chip);

/* For the board: DRDY fell at this time. Reads the frame into the queue. */
void ads1299_ready(ads1299_t *chip, uint64_t time_us);

/* The oldest frame in the queue, if there is one. Lost frames show in the times of the others. */
bool ads1299_take(ads1299_t *chip, ads1299_frame_t *frame);

/* How long ago DRDY last fell, or the chip was started. */
uint32_t ads1299_silence_us(const ads1299_t *chip);

/* A count to the nearest nanovolt, as pec_input_nv rounds, but without floating point. */
int32_t ads1299_nv(int32_t count);

/* The nearest whole number of frames from one time to another; 0 if that is the earlier. */
uint32_t ads1299_frames_in(uint64_t from_us, uint64_t to_us);

#ifdef __cplusplus
}
#endif

#endif
