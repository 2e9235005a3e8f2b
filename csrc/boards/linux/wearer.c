#define _GNU_SOURCE
#include "wearer.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/timex.h>
#include <unistd.h>

/* A command waits this long for the one before it, so that quick ones take effect in order. */
#define TURN_MS 1000

static wearer_settings_t given;
static volatile sig_atomic_t pressed;

/* Does not wait, and keeps the command off standard input and output, which may carry data. */
static void run(const char *command) {
    static int last = -1; /* a pipe that closes when the last command ends */
    int ends[2] = {-1, -1};
    if (command == NULL) {
        return;
    }
    pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (child < 0) {
        perror("Cannot run the command");
    } else if (child == 0) {
        signal(SIGCHLD, SIG_DFL);
        signal(SIGPIPE, SIG_DFL);
        dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
        dup2(STDERR_FILENO, STDOUT_FILENO);
        fcntl(ends[1], F_SETFD, 0);
        (void)poll(&(struct pollfd){last, POLLIN, 0}, 1, last >= 0 ? TURN_MS : 0);
        execl("/bin/sh", "sh", "-c", command, (char *)NULL);
        _exit(127);
    }
    close(last);
    close(ends[1]);
    last = ends[0];
}

static void show(pec_show_t state) {
    static pec_show_t before;
    static bool begun;
    const bool alarm = state >= PEC_SHOW_WARNING;
    if (state == PEC_SHOW_DETECTION) {
        fputs("A seizure is detected.\n", stderr);
        run(given.on_detection != NULL ? given.on_detection : given.on_warning);
    } else if (alarm) {
        fputs("A warning begins.\n", stderr);
        run(given.on_warning);
    } else if (before >= PEC_SHOW_WARNING) {
        fputs(before == PEC_SHOW_WARNING ? "The warning ends.\n" : "The detection ends.\n", stderr);
        run(given.on_clear);
    } else if (!begun) {
        run(given.on_clear); /* the last program may have ended during a warning */
    }
    if (!alarm) {
        run(state == PEC_SHOW_CALM ? given.on_calm : given.on_unknown);
    }
    before = state;
    begun = true;
}

/* The number in one of the battery's files, or -1. With strtol or fscanf, a program that is built
 * against glibc 2.38 or later would not start on an older one. */
static long battery_number(const char *name) {
    char path[PATH_MAX], text[10] = "", *end;
    snprintf(path, sizeof path, "%s/%s", given.battery, name);
    FILE *file = fopen(path, "re");
    if (file != NULL) {
        text[fread(text, 1, sizeof text - 1u, file)] = '\0';
        fclose(file);
    }
    double number = strtod(text, &end);
    return end != text && number >= 0 && number < 1e9 ? (long)number : -1;
}

static pec_battery_t battery(void) {
    long mv = battery_number("voltage_now") / 1000, percent = battery_number("capacity");
    return (pec_battery_t){(uint16_t)(mv > 0 && mv <= UINT16_MAX ? mv : 0),
                           (int16_t)(percent < 0     ? -1
                                     : percent < 100 ? percent
                                                     : 100)};
}

static void press(int number) {
    (void)number;
    pressed = 1;
}

void wearer_start(pec_board_t *board, wearer_settings_t settings) {
    given = settings;
    board->show = show;
    if (given.battery != NULL) {
        board->battery = battery;
        if (battery().mv == 0 && battery().percent < 0) {
            fprintf(stderr, "%s has no capacity or voltage_now. Check --battery.\n", given.battery);
        }
    }
    signal(SIGUSR1, press);
}

void wearer_poll(pec_device_t *device) {
    if (pressed) {
        pressed = 0;
        pec_device_mark(device);
    }
    struct timex clock = {.modes = 0};
    int state = device->recalled ? TIME_ERROR : adjtimex(&clock);
    if (state >= 0 && state != TIME_ERROR) {
        pec_device_recall(device, (int64_t)clock.time.tv_sec * 1000);
    }
}
