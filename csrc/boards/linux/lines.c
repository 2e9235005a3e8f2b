#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "amplifiers.h"
#include "pec_scope.h"

#define BLANKS " \t\r"
#define DELIMITERS ",;"
/* Lines carry no time, so after a longer pause nobody knows how many are missing. */
#define PAUSE_MS 10000u

static int source = -1;
static bool ended;
static char line[32 * LINES_INPUTS];
static size_t length; /* sizeof line, once it is too long */
static uint64_t heard_ms;

static bool parse(const pec_input_t *input, int32_t *inputs_nv) {
    char *rest = line;
    for (uint32_t i = 0; i < input->inputs; i++) {
        rest += strspn(rest, BLANKS);
        bool delimited = i > 0 && strspn(rest, DELIMITERS) > 0;
        if (delimited) {
            rest += 1u + strspn(rest + 1, BLANKS);
        }
        const char *cell = rest;
        bool empty = (delimited || i == 0) && strchr(DELIMITERS "!", *cell) != NULL;
        inputs_nv[i] = pec_input_nv(input, empty ? (double)NAN : strtod(cell, &rest));
        if (!empty && (rest == cell || strchr(BLANKS DELIMITERS "!", *rest) == NULL)) {
            return false;
        }
    }
    return true;
}

static void take_line(pec_device_t *device) {
    static int32_t inputs_nv[LINES_INPUTS];
    static bool complained;
    const pec_input_t *input = pec_device_input(device);
    bool whole = length < sizeof line;
    line[whole ? length : sizeof line - 1u] = '\0';
    length = 0;
    if (input == NULL || strchr("#%", line[strspn(line, BLANKS)]) != NULL) {
        return; /* no model, an empty line or a comment */
    }
    if (whole && parse(input, inputs_nv)) {
        const bool clipped = strchr(line, '!') != NULL;
        pec_scope_push(device, inputs_nv, input->inputs,
                       (uint32_t)clipped << PEC_SCOPE_ALL_CLIPPED);
        pec_device_push(device, inputs_nv, clipped);
        return;
    }
    if (!complained) {
        fprintf(stderr, "A line does not begin with %u numbers. Such lines count as missing.\n",
                (unsigned)input->inputs);
        complained = true;
    }
    pec_scope_skip(device, 1);
    pec_device_skip(device, 1);
}

static void open_source(const char *path) {
    source = strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (source < 0) {
        fprintf(stderr, "Cannot read %s: %s. Check --lines.\n", path, strerror(errno));
        exit(2);
    }
}

/* A named pipe may get another writer. Anything else has ended for good. */
static void end_source(pec_device_t *device, const char *path) {
    struct stat facts;
    int old = source;
    if (length > 0) {
        take_line(device);
    }
    pec_device_break(device);
    ended = old == STDIN_FILENO || fstat(old, &facts) != 0 || !S_ISFIFO(facts.st_mode);
    if (!ended) {
        open_source(path);
        close(old);
    }
}

int lines_poll(pec_device_t *device, const char *path) {
    char bytes[4096];
    if (source < 0) {
        open_source(path);
    }
    struct pollfd ready = {.fd = source, .events = POLLIN};
    if (!ended && poll(&ready, 1, 0) > 0) {
        ssize_t got = read(source, bytes, sizeof bytes);
        if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR)) {
            end_source(device, path);
        }
        for (ssize_t i = 0; i < got; i++) {
            if (bytes[i] == '\n') {
                take_line(device);
            } else if (length < sizeof line) {
                line[length++] = bytes[i];
            }
        }
        heard_ms = device->uptime_ms;
    } else if (device->uptime_ms - heard_ms > PAUSE_MS) {
        pec_device_break(device);
    }
    return ended ? -1 : source;
}
