/* An OpenBCI Cyton behind its dongle: eight inputs at 250 Hz and a gain of 24.
 *
 * Its reset turns a Daisy on, whose packets look like the board's own. So none is used until the
 * board has answered the reset and has said that any Daisy is off. Packets have no checksum: one
 * counts only if its counter continues the last packet's, or if the next continues its own. After a
 * silence the clock counts the missing frames, and the board is started again and again. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "amplifiers.h"
#include "cyton_packets.h"
#include "cyton_start.h"
#include "pec_scope.h"
#include "port.h"

#define FRAME_MS (1000u / CYTON_RATE_HZ)
/* The packets' counter comes round in 1,024 ms, so the clock must measure any longer break. */
#define SILENCE_MS 900u
#define RESTART_MS 6000u
#define FULL_SCALE 0x7FFFFF

static int dongle = -1;
static cyton_parser_t parser;
static uint64_t opened_ms, heard_ms;
static uint64_t counted_ms; /* up to when every frame has been pushed or skipped */
static cyton_start_t start;
static const char *last_fault;
static bool begun, silent;

static void close_dongle(void) {
    if (dongle >= 0) {
        close(dongle);
    }
    dongle = -1;
}

static void open_dongle(const char *path, uint64_t now_ms) {
    static int last_cause;
    close_dongle();
    dongle = port_open_terminal(path);
    int cause = dongle < 0 ? errno : 0;
    if (cause != 0 && cause != last_cause) {
        fprintf(stderr, "Cannot open the Cyton at %s: %s. Trying on.\n", path, strerror(cause));
    }
    last_cause = cause;
    opened_ms = now_ms;
    start = (cyton_start_t){0};
}

/* Says why the last start has brought no packets, once for each cause in a row. */
static void report_fault(const char *path) {
    static const char stalled[] = "sends no packets. Check its battery, and bring it nearer";
    const char *fault = cyton_start_fault(&start) != NULL ? cyton_start_fault(&start) : stalled;
    if (fault != last_fault) {
        fprintf(stderr, "The Cyton at %s %s. Trying on.\n", path, fault);
    }
    last_fault = fault;
}

static void deliver(pec_device_t *device, const cyton_packet_t *packet) {
    static const pec_input_t in_microvolts = {.nv_per_unit = 1000.0};
    const pec_input_t *input = pec_device_input(device);
    heard_ms = counted_ms = device->uptime_ms;
    begun = true;
    silent = false;
    last_fault = NULL;
    int32_t inputs_nv[CYTON_INPUTS];
    uint32_t clipped = 0;
    for (uint32_t i = 0; i < CYTON_INPUTS; i++) {
        const int32_t count = packet->counts[i];
        inputs_nv[i] =
            pec_input_nv(input != NULL ? input : &in_microvolts, count * CYTON_UV_PER_COUNT);
        clipped |= (uint32_t)(count >= FULL_SCALE || count <= -FULL_SCALE) << i;
    }
    pec_scope_skip(device, packet->lost);
    pec_scope_push(device, inputs_nv, CYTON_INPUTS, clipped << PEC_SCOPE_CLIPPED);
    if (input != NULL) {
        pec_device_skip(device, packet->lost);
        pec_device_push(device, inputs_nv, false);
    }
}

static void read_packets(pec_device_t *device) {
    uint8_t bytes[4096];
    ssize_t got = read(dongle, bytes, sizeof bytes);
    if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR)) {
        close_dongle();
    }
    for (ssize_t i = 0; i < got; i++) {
        cyton_packet_t packet;
        cyton_start_hear(&start, bytes[i]);
        if (cyton_start_fault(&start) != NULL) {
            continue;
        }
        cyton_put(&parser, bytes[i]);
        while (cyton_take(&parser, &packet)) {
            deliver(device, &packet);
        }
    }
}

int cyton_poll(pec_device_t *device, const char *path) {
    static bool tried;
    uint64_t now_ms = device->uptime_ms;
    if (dongle >= 0) {
        read_packets(device);
    }
    if (!tried || (now_ms - heard_ms > RESTART_MS && now_ms - opened_ms > RESTART_MS)) {
        if (dongle >= 0) {
            report_fault(path);
        }
        tried = true;
        open_dongle(path, now_ms);
    }
    char command = dongle >= 0 ? cyton_start_command(&start, (uint32_t)(now_ms - opened_ms)) : 0;
    if (command != 0 && write(dongle, &command, 1) != 1) {
        close_dongle();
    }
    if (begun && now_ms - heard_ms > SILENCE_MS) {
        if (!silent) {
            parser = (cyton_parser_t){0};
            silent = true;
        }
        uint32_t frames = (uint32_t)((now_ms - counted_ms) / FRAME_MS);
        pec_scope_skip(device, frames);
        pec_device_skip(device, frames);
        counted_ms += (uint64_t)frames * FRAME_MS;
    }
    return dongle;
}
