#define _GNU_SOURCE
#include "store.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "pec_clips.h"
#include "pec_owner.h"

/* Stored logs depend on these. The file is sparse until the log has come round. */
#define PAGE_BYTES 16384u
#define SLOT_PAGES 256u
#define LENT_PAGES 192u
#define LOG_PAGES 1024u
#define FILE_BYTES ((2u * SLOT_PAGES + LOG_PAGES) * PAGE_BYTES)

static int file = -1, last_start = -1;
static bool unsynced;

static void write_bytes(uint32_t offset, const void *data, uint32_t bytes) {
    if (pwrite(file, data, bytes, (off_t)offset) < 0) {
        perror("Cannot write flash.bin");
    }
    unsynced = true;
}

static void erase_page(uint32_t offset) {
    static uint8_t ones[PAGE_BYTES];
    memset(ones, 0xFF, sizeof ones);
    write_bytes(offset, ones, sizeof ones);
}

void store_sync(void) {
    if (unsynced && fdatasync(file) != 0) {
        perror("Cannot write flash.bin");
    }
    unsynced = false;
}

static const pec_image_t *load(uint32_t slot, const uint8_t *code, uint32_t bytes) {
    /* The loader knows a library by its path, so each keeps its descriptor while it is open. */
    static void *libraries[2];
    static int copies[2] = {-1, -1};
    if (libraries[slot] != NULL) {
        dlclose(libraries[slot]);
        libraries[slot] = NULL;
    }
    if (copies[slot] >= 0) {
        close(copies[slot]);
    }
    copies[slot] = memfd_create("pec-model", MFD_CLOEXEC);
    if (copies[slot] < 0 || write(copies[slot], code, bytes) != (ssize_t)bytes) {
        perror("Cannot copy the model");
        return NULL;
    }
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", copies[slot]);
    libraries[slot] = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (libraries[slot] == NULL) {
        fprintf(stderr, "Cannot load the model: %s\n", dlerror());
        return NULL;
    }
    return dlsym(libraries[slot], "pec_image");
}

static bool fail(const char *path, const char *cause) {
    fprintf(stderr, "Cannot use %s: %s. Give another folder with --state.\n", path, cause);
    return false;
}

bool store_open(pec_board_t *board, const char *folder) {
    static pec_clips_t clips;
    char path[PATH_MAX];
    struct stat facts;
    if (snprintf(path, sizeof path, "%s/flash.bin", folder) >= (int)sizeof path) {
        return fail(folder, strerror(ENAMETOOLONG));
    }
    (void)mkdir(folder, 0700);
    file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0 || fstat(file, &facts) != 0) {
        return fail(path, strerror(errno));
    }
    if (flock(file, LOCK_EX | LOCK_NB) != 0) {
        return fail(path, "another device is running on it");
    }
    if (facts.st_size != 0 && facts.st_size != FILE_BYTES) {
        return fail(path, "it has the wrong size for a device's memory");
    }
    void *map = MAP_FAILED;
    if (ftruncate(file, FILE_BYTES) == 0) {
        map = mmap(NULL, FILE_BYTES, PROT_READ, MAP_SHARED, file, 0);
    }
    if (map == MAP_FAILED) {
        return fail(path, strerror(errno));
    }
    board->flash = map;
    board->page_bytes = PAGE_BYTES;
    board->slot_pages = SLOT_PAGES;
    board->log_pages = LOG_PAGES;
    board->erase = erase_page;
    board->write = write_bytes;
    board->load = load;
    board->clips = &clips;
    board->lent_pages = LENT_PAGES;
    return true;
}

static void leave_word(int number) {
    const uint8_t cause = number == SIGALRM ? PEC_START_WATCHDOG : PEC_START_FAULT;
    const ssize_t written = pwrite(last_start, &cause, 1, 0);
    (void)written; /* nothing can be done about it now */
    signal(number, SIG_DFL);
    raise(number);
}

pec_start_t store_start(const char *folder) {
    /* The cause of the next start, unless the system's own id for its boot has changed by then. */
    uint8_t now[1 + 36] = {PEC_START_COMMAND}, before[sizeof now] = {PEC_START_COMMAND};
    char path[PATH_MAX];
    const int id = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    const bool known = read(id, now + 1, sizeof now - 1u) > 0;
    close(id);
    snprintf(path, sizeof path, "%s/last-start", folder);
    last_start = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    const bool again = read(last_start, before, sizeof before) == sizeof before;
    if (pwrite(last_start, now, sizeof now, 0) == sizeof now && fdatasync(last_start) == 0) {
        const int endings[] = {SIGALRM, SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
        for (size_t i = 0; i < sizeof endings / sizeof *endings; i++) {
            signal(endings[i], leave_word);
        }
    }
    if (known && again && memcmp(now + 1, before + 1, sizeof now - 1u) != 0) {
        return PEC_START_POWER;
    }
    return before[0] > 0 && before[0] <= PEC_START_FAULT ? (pec_start_t)before[0]
                                                         : PEC_START_COMMAND;
}

bool store_claim(const pec_board_t *board, const char *folder) {
    char path[PATH_MAX];
    pec_owner_t owner = {{0}, 0};
    snprintf(path, sizeof path, "%s/owner.bin", folder);
    const int mark = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (mark < 0 || read(mark, &owner, sizeof owner) < 0) {
        return fail(path, strerror(errno));
    }
    const pec_owner_change_t change = pec_owner_claim(board, &owner);
    bool stored = change == PEC_OWNER_SAME;
    if (change == PEC_OWNER_NEW || change == PEC_OWNER_CLEARED) {
        stored = fdatasync(file) == 0 && pwrite(mark, &owner, sizeof owner, 0) == sizeof owner &&
                 fdatasync(mark) == 0;
    }
    close(mark);
    if (change == PEC_OWNER_CLEARED) {
        fputs("The key is new, so any flashed models were erased. The log stays.\n", stderr);
    }
    return stored || fail(folder, "it does not take a write");
}
