/* The device: runs a model on live input, logs its records, and serves a host.
 *
 *     pec_device_init(&device, &board);
 *     for (;;) {
 *         pec_device_poll(&device);
 *         ... pec_device_push for each frame that the amplifier has ...
 *         ... feed the watchdog, and sleep for up to a second or until input comes ...
 *     }
 */
#ifndef PEC_DEVICE_H
#define PEC_DEVICE_H

#include "pec_leads.h"
#include "pec_run.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The board must outlive the device. */
void pec_device_init(pec_device_t *device, const pec_board_t *board);

/* Keeps time, and answers one request if it has arrived. Returns whether input may be waiting. */
bool pec_device_poll(pec_device_t *device);

/* The input map of the running model, or NULL if there is none. Two models share its gain, and
 * its `inputs` covers both. */
const pec_input_t *pec_device_input(const pec_device_t *device);

/* Which of the first 32 inputs the running models read. Bit 0 is input 1. */
uint32_t pec_device_inputs(const pec_device_t *device);

/* Takes one frame of the amplifier: as many inputs as the input map says, or more. */
void pec_device_push(pec_device_t *device, const int32_t *inputs_nv, bool clipped);

/* The same from an amplifier that senses its electrodes. If one that the model uses is off in any
 * frame of a window, that window casts no vote, and its record names the electrode. */
void pec_device_push_leads(pec_device_t *device, const int32_t *inputs_nv, bool clipped,
                           pec_leads_t leads);

/* Passes over frames that the amplifier lost, or slept through. */
void pec_device_skip(pec_device_t *device, uint32_t frames);

/* How many of the amplifier's coming frames neither a window nor a clip needs. */
uint64_t pec_device_idle(const pec_device_t *device);

/* Ends the amplifier's run after a break of unknown length. Its next frame begins another. */
void pec_device_break(pec_device_t *device);

/* Logs that the wearer has pressed the button, to mark a seizure. Call it from the loop, for each
 * press or all through one: a call within 10 s of the call before adds no mark. */
void pec_device_mark(pec_device_t *device);

/* The Unix time, or 0 until a host has told it. */
int64_t pec_device_now_ms(const pec_device_t *device);

/* For a board that knows the Unix time without a host: takes up a warning that was standing when an
 * earlier boot ended. It dates no records, and only the first call of a boot counts. */
void pec_device_recall(pec_device_t *device, int64_t now_ms);

#ifdef __cplusplus
}
#endif

#endif
