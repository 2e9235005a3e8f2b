/* The device as a Linux program: a Raspberry Pi, or this computer. */
#define _GNU_SOURCE
#include <errno.h>
#include <getopt.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "amplifiers.h"
#include "cyton_packets.h"
#include "pec_scope.h"
#include "port.h"
#include "store.h"
#include "wearer.h"

#ifndef PEC_BOARD_NAME
#define PEC_BOARD_NAME "native"
#endif
#define WATCHDOG_S 120u
#define SCOPE_WORDS (1u << 18)

static const char usage[] =
    "usage: firmware.elf [OPTION]...\n"
    "  --state FOLDER        where models and log are kept; default: state\n"
    "  --serial PORT         the line to the host, or - for standard input and output;\n"
    "                        default: a new pty, whose path is printed\n"
    "  --cyton PORT          take live input from an OpenBCI Cyton\n"
    "  --pieeg SPI           take live input from a PiEEG, which is on /dev/spidev0.0\n"
    "  --gpiochip FILE       the chip with the header's pins; default: /dev/gpiochip0\n"
    "  --lines FILE          take live input as lines of numbers; - for standard input\n"
    "  --on-warning COMMAND  run this in a shell when a warning begins\n"
    "  --on-detection CMD    this when a seizure is detected; default: as for a warning\n"
    "  --on-clear COMMAND    and this when either ends, and at the start\n"
    "  --on-calm COMMAND     run this when the state turns calm\n"
    "  --on-unknown COMMAND  and this when it turns unknown, and at the start\n"
    "  --battery FOLDER      report this battery, such as /sys/class/power_supply/BAT0\n"
    "The signal USR1 marks a seizure in the log.\n";

enum { STATE, SERIAL, CYTON, PIEEG, GPIOCHIP, LINES };
enum { ON_WARNING = LINES + 1, ON_CLEAR, ON_CALM, ON_UNKNOWN, ON_DETECTION, BATTERY, HELP };
static const char *settings[HELP + 1] = {[STATE] = "state", [GPIOCHIP] = "/dev/gpiochip0"};

/* The factory model, if this build has one. */
extern const pec_image_t pec_image __attribute__((weak));

PEC_DEFINE_MEMORY(link_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_MEMORY(live_memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
PEC_DEFINE_SECOND_MEMORY(second_link_memory);
PEC_DEFINE_SECOND_MEMORY(second_live_memory);

static uint32_t ticks_ms(void) {
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}

#ifdef PEC_KEYED
/* Early in a boot the kernel may have nothing random yet. */
static uint32_t noise(void) {
    struct timespec now;
    uint32_t word = 0;
    clock_gettime(CLOCK_REALTIME, &now);
    return getrandom(&word, sizeof word, GRND_NONBLOCK) > 0 ? word : (uint32_t)now.tv_nsec;
}
#endif

static bool is_standard(const char *path) {
    return path != NULL && strcmp(path, "-") == 0;
}

static int amplifiers_given(void) {
    return (settings[CYTON] != NULL) + (settings[PIEEG] != NULL) + (settings[LINES] != NULL);
}

static bool read_settings(int argc, char **argv) {
    static const struct option options[] = {
        {"state", required_argument, NULL, STATE},
        {"serial", required_argument, NULL, SERIAL},
        {"cyton", required_argument, NULL, CYTON},
        {"pieeg", required_argument, NULL, PIEEG},
        {"gpiochip", required_argument, NULL, GPIOCHIP},
        {"lines", required_argument, NULL, LINES},
        {"on-warning", required_argument, NULL, ON_WARNING},
        {"on-clear", required_argument, NULL, ON_CLEAR},
        {"on-calm", required_argument, NULL, ON_CALM},
        {"on-unknown", required_argument, NULL, ON_UNKNOWN},
        {"on-detection", required_argument, NULL, ON_DETECTION},
        {"battery", required_argument, NULL, BATTERY},
        {"help", no_argument, NULL, HELP},
        {NULL, 0, NULL, 0},
    };
    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option > HELP) {
            return false;
        }
        settings[option] = option == HELP ? "" : optarg;
    }
    if (amplifiers_given() > 1) {
        fputs("Give --cyton, --pieeg or --lines, not both or all.\n", stderr);
        return false;
    }
    if (is_standard(settings[SERIAL]) && is_standard(settings[LINES])) {
        fputs("Standard input can serve --serial or --lines, not both.\n", stderr);
        return false;
    }
    return optind == argc;
}

static void report_model(const pec_device_t *device) {
    const pec_board_t *board = device->board;
    if (device->slots.image != NULL) {
        fprintf(stderr, "Running model %016llx.\n", (unsigned long long)device->slots.image->id);
    } else if (board->factory != NULL &&
               pec_slots_check(board, board->factory) == PEC_IMAGE_INPUT) {
        fputs("No model runs: a Cyton has 8 inputs at 250 Hz, as has a PiEEG, and the model's "
              "input map does not. Export or flash it with --input-rate 250 and --input.\n",
              stderr);
    } else {
        fputs("No model runs. Send one with `pec-edge flash`.\n", stderr);
    }
}

static void serve(pec_device_t *device) {
    for (;;) {
        alarm(WATCHDOG_S); /* its signal ends the program, and systemd starts it again */
        struct pollfd waits[] = {{-1, 0, 0}, {-1, POLLIN, 0}};
        bool busy = pec_device_poll(device);
        int wait_ms = device->board->amplifier != NULL ? 100 : 1000;
        if (settings[PIEEG] != NULL) {
            wait_ms = pieeg_poll(device);
        } else if (settings[CYTON] != NULL) {
            waits[1].fd = cyton_poll(device, settings[CYTON]);
        } else if (settings[LINES] != NULL) {
            waits[1].fd = lines_poll(device, settings[LINES]);
        }
        wearer_poll(device);
        /* In this order, a host never learns of a record that a power cut could take back. */
        store_sync();
        port_flush(device->uptime_ms);
        waits[0] = port_wait();
        if (!busy) {
            (void)poll(waits, 2, wait_ms);
        }
    }
}

int main(int argc, char **argv) {
    static pec_amplifier_t amplifier;
    static pec_scope_t scope;
    static int32_t scope_words[SCOPE_WORDS];
    static pec_board_t board;
    static pec_device_t device;
    if (!read_settings(argc, argv) || settings[HELP] != NULL) {
        fputs(usage, settings[HELP] != NULL ? stdout : stderr);
        return settings[HELP] != NULL ? 0 : 2;
    }
    amplifier.memory = &live_memory;
    amplifier.second_memory = &second_live_memory;
    amplifier.scope = pec_scope_init(&scope, scope_words, SCOPE_WORDS);
    amplifier.rate_mhz = settings[CYTON] != NULL ? CYTON_RATE_HZ * 1000u : 0;
    amplifier.inputs = settings[CYTON] != NULL ? CYTON_INPUTS : LINES_INPUTS;
    if (settings[PIEEG] != NULL && !pieeg_open(&amplifier, settings[PIEEG], settings[GPIOCHIP])) {
        return 2;
    }
    board = (pec_board_t){
        .name = PEC_BOARD_NAME,
        .factory = &pec_image,
        .memory = &link_memory,
        .second_memory = &second_link_memory,
        .amplifier = amplifiers_given() > 0 ? &amplifier : NULL,
        .receive = port_receive,
        .send = port_send,
        .ticks_ms = ticks_ms,
#ifdef PEC_KEYED
        .noise = noise,
#endif
    };
    wearer_start(&board, (wearer_settings_t){settings[ON_WARNING], settings[ON_CLEAR],
                                             settings[ON_CALM], settings[ON_UNKNOWN],
                                             settings[ON_DETECTION], settings[BATTERY]});
    signal(SIGCHLD, SIG_IGN);
    signal(SIGPIPE, SIG_IGN);
    if (!store_open(&board, settings[STATE]) || !store_claim(&board, settings[STATE])) {
        return 2;
    }
    /* A patient is watched over even while no host can be reached. */
    if (!port_open(settings[SERIAL])) {
        fprintf(stderr, "Cannot open the serial line: %s. Check --serial.\n", strerror(errno));
        if (board.amplifier == NULL) {
            return 2;
        }
    }
    board.start = store_start(settings[STATE]);
    pec_device_init(&device, &board);
    report_model(&device);
    serve(&device);
}
