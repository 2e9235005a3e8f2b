#include "cortex_m.h"

#include <string.h>

#include "pec_clips.h"

#define AIRCR REGISTER(0xE000ED0Cu)
#define AIRCR_RESET 0x05FA0004u
#define CPACR REGISTER(0xE000ED88u)
#define CPACR_FPU (0xFu << 20)
#define FIRST_INTERRUPT 16u
#define PAINT 0x5AC3A53Cu
#define NMI 2u

/* From firmware.ld. */
extern uint32_t stack_bottom[], stack_top[];
extern uint8_t data_start[], data_end[], data_load[], bss_start[], bss_end[];
extern const uint8_t code_end[], spare_end[], slots_start[], log_start[], log_end[];
/* The factory model, if this build has one. */
extern const pec_image_t pec_image __attribute__((weak));

#if PEC_MODELS > 1
PEC_DEFINE_SECOND_MEMORY(second_memory);
#endif
#if PEC_LAGS > 0
PEC_DEFINE_MEMORY(memory, PEC_CHANNELS, PEC_SAMPLES, PEC_LAGS);
#else
/* For the error matrix alone, which borrows its scratch memory from the second model. */
static pec_channel_t channels[PEC_CHANNELS];
static uint32_t trends[PEC_CHANNELS * PEC_TREND_WORDS(PEC_SAMPLES)];
static uint32_t features[PEC_CHANNELS * PEC_CHANNELS];
static const pec_memory_t memory = {
    {channels, trends, second_memory_storage.in_turn.markers.products,
     second_memory_storage.in_turn.markers.edges, PEC_CHANNELS, sizeof trends / sizeof *trends, 0},
    features,
    &second_memory_storage.in_turn.awc,
    NULL,
    PEC_CHANNELS *PEC_CHANNELS};
#endif

/* A host sends one request and waits, so the queue only has to bridge a turn of the loop. Half of
 * it will do where no amplifier keeps the loop busy. */
#ifndef PEC_QUEUE
#define PEC_QUEUE 256u
#endif
static volatile uint8_t queue[PEC_QUEUE];
static volatile uint8_t queue_head, queue_tail;
static volatile bool woken;

static uint32_t span(const void *start, const void *end) {
    return (uint32_t)((uintptr_t)end - (uintptr_t)start);
}

bool queue_full(void) {
    return (queue_head + 1u) % PEC_QUEUE == queue_tail;
}

void queue_put(uint8_t byte) {
    queue[queue_head] = byte;
    queue_head = (uint8_t)((queue_head + 1u) % PEC_QUEUE);
}

static int queue_take(void) {
    if (queue_head == queue_tail) {
        return -1;
    }
    uint8_t byte = queue[queue_tail];
    queue_tail = (uint8_t)((queue_tail + 1u) % PEC_QUEUE);
    return byte;
}

static uint32_t stack_used(void) {
    const uint32_t *word = stack_bottom;
    while (*word == PAINT) {
        word++;
    }
    return span(word, stack_top);
}

/* With interrupts masked, one that comes after the test still ends the sleep. */
__attribute__((weak)) void board_sleep(void) {
    __asm volatile("cpsid i" ::: "memory");
    if (!woken) {
        __asm volatile("dsb\n wfi" ::: "memory");
    }
    __asm volatile("cpsie i\n isb" ::: "memory");
    woken = false;
}

__attribute__((weak)) void board_claim(const pec_board_t *board) {
    (void)board;
}

__attribute__((noinline, noreturn)) static void run(pec_start_t start) {
    static pec_board_t board;
    static pec_device_t device;
    board.factory = &pec_image;
    board.memory = &memory;
    board.flash = slots_start;
    board.receive = queue_take;
    board.model_stack_bytes = PEC_MODEL_STACK;
    board.stack_used = stack_used;
    board.start = start;
    board_start(&board);
    board.slot_pages = span(slots_start, log_start) / 2u / board.page_bytes;
    board.log_pages = span(log_start, log_end) / board.page_bytes;
#if PEC_MODELS > 1
    board.second_memory = &second_memory;
#endif
#if PEC_CLIP_BLOCKS > 0
    static pec_clips_t clips;
    board.clips = &clips;
    board.spare_end = -(int32_t)span(spare_end, slots_start);
    board.spare_pages = (uint16_t)(span(code_end, spare_end) / board.page_bytes);
    /* An image seldom takes more than a quarter of a large slot. */
    board.lent_pages =
        (uint16_t)(board.page_bytes > 1024u ? board.slot_pages - board.slot_pages / 4u : 0);
#endif
    board_claim(&board);
    pec_device_init(&device, &board);
    for (;;) {
        bool busy = pec_device_poll(&device);
        board_turn(&device);
        if (!busy) {
            board_sleep();
        }
    }
}

void reset(void);
void reset(void) {
#ifdef __ARM_FP
    CPACR |= CPACR_FPU;
    __asm volatile("dsb\n isb" ::: "memory");
#endif
    /* RAM outlasts every reset but a loss of power, and `restart` leaves its cause there. */
    const uint32_t left = stack_bottom[0] - PAINT;
    uintptr_t in_use = 0;
    __asm volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_bottom; (uintptr_t)word < in_use; word++) {
        *word = PAINT;
    }
    memcpy(data_start, data_load, span(data_start, data_end));
    memset(bss_start, 0, span(bss_start, bss_end));
    run(left == 0                 ? PEC_START_COMMAND
        : left <= PEC_START_FAULT ? (pec_start_t)left
                                  : PEC_START_POWER);
}

__attribute__((weak)) void board_restart(void) {
    AIRCR = AIRCR_RESET;
}

static uint32_t exception(void) {
    uint32_t number = 0;
    __asm volatile("mrs %0, ipsr" : "=r"(number));
    return number;
}

/* A fault, or the watchdog's last call. The log and the slots survive a restart. */
static void restart(void) {
    stack_bottom[0] = PAINT + (exception() == NMI ? PEC_START_WATCHDOG : PEC_START_FAULT);
    __asm volatile("dsb" ::: "memory");
    board_restart();
    for (;;) {
    }
}

static void interrupt(void) {
    board_interrupt(exception() - FIRST_INTERRUPT);
    woken = true;
}

#define TWO(handler) handler, handler
#define FOUR(handler) TWO(handler), TWO(handler)
#define EIGHT(handler) FOUR(handler), FOUR(handler)

__attribute__((section(".vectors"), used)) static const struct {
    const void *stack;            // cppcheck-suppress unusedStructMember
    void (*exceptions[15])(void); // cppcheck-suppress unusedStructMember
    void (*interrupts[32])(void); // cppcheck-suppress unusedStructMember
} vectors = {
    stack_top,
    {reset, TWO(restart), FOUR(restart), EIGHT(restart)},
    {EIGHT(interrupt), EIGHT(interrupt), EIGHT(interrupt), EIGHT(interrupt)},
};
