/* An ADS1299 as the device's live input: it rests between windows, wakes in time for the next, and
 * is started again after any fault.
 *
 *     ads1299_live_init(&live, &bus, &amplifier);
 *     for (;;) {
 *         pec_device_poll(&device);
 *         ... sleep until ads1299_live_poll(&live, &device), or until input comes ...
 *     }
 *
 * An input that stands at its limit for a second with its electrode on gets half the gain, down to
 * 6, so that an offset beyond 187 mV does not clip it for ever. A host's scope keeps the chip awake
 * with every input on. It gets the test signal only at inputs that no window needs at the time.
 *
 * The board's clock times the rests. So the chip's own, which may be 2.5 % off, stretches a window
 * but does not move the later ones, unless windows follow each other without a rest. */
#ifndef ADS1299_LIVE_H
#define ADS1299_LIVE_H

#include "ads1299_test.h"
#include "pec_device.h"
#include "pec_scope.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    ADS1299_OFF,
    ADS1299_CHARGING,
    ADS1299_STANDBY,
    ADS1299_AWAKE,
    ADS1299_ARMED, /* configured for the test or the next window, and settling */
    ADS1299_TESTING,
    ADS1299_MEASURING
} ads1299_phase_t;

typedef struct {
    ads1299_phase_t phase;
    uint64_t until_us; /* the phase lasts at least so long */
    uint64_t due_us;   /* when the stream's next frame belongs, at exactly 250 Hz */
    uint64_t last_us;  /* of the latest frame since the start; 0 before the first */
    uint64_t shown_us; /* of the latest frame of any start */
    uint32_t used;     /* the inputs that the models read */
    uint16_t halvings; /* of the gains, as in ads1299_setup_t */
    uint8_t clipped_frames[ADS1299_INPUTS]; /* in a row */
    bool tested;                            /* since the last fault */
    bool missed; /* it did not answer, so it may be plugged in at any moment */
    pec_health_t health;
    ads1299_test_t test;
    ads1299_t chip; /* for ads1299_ready */
} ads1299_live_t;

/* `live` must be all zero. This fills in what the amplifier is, but not its memory and scope. */
void ads1299_live_init(ads1299_live_t *live, const ads1299_bus_t *bus, pec_amplifier_t *amplifier);

/* Gives the device the frames that have come, and moves the chip on. Returns when to call again. */
uint64_t ads1299_live_poll(ads1299_live_t *live, pec_device_t *device);

/* Whether frames are coming, which a board may want its full speed for. */
bool ads1299_live_busy(const ads1299_live_t *live);

#ifdef __cplusplus
}
#endif

#endif
