#include "ads1299_live.h"

#define NEVER UINT64_MAX
/* Each step comes this much early, for a loop that is late. It is a whole number of frames. */
#define EARLY_US 20000u
#define STALL_US 250000u
/* Frames are fetched in batches, so that the loop need not turn for each. */
#define BATCH_US 40000u
#define LEAST_REST_US 200000u
/* A start from cold takes about the energy of so long a standby. */
#define POWER_DOWN_US 20000000u
#define TEST_US                                                                                    \
    (ADS1299_REFERENCE_US + ADS1299_SETTLE_US + ADS1299_TEST_FRAMES * ADS1299_FRAME_US * 11u / 10u)
/* So long before a window its inputs go back from the test signal: to settle, and for a late loop.
 */
#define RETURN_FRAMES 750u
/* A jolt of an electrode is shorter. */
#define CLIPPED_FRAMES 250u

void ads1299_live_init(ads1299_live_t *live, const ads1299_bus_t *bus, pec_amplifier_t *amplifier) {
    live->chip.bus = bus;
    amplifier->rate_mhz = ADS1299_RATE_MHZ;
    amplifier->inputs = ADS1299_INPUTS;
    amplifier->senses_leads = true;
    amplifier->health = &live->health;
}

bool ads1299_live_busy(const ads1299_live_t *live) {
    return live->phase >= ADS1299_TESTING;
}

static uint64_t before(uint64_t time_us, uint32_t lead_us) {
    return time_us > lead_us ? time_us - lead_us : 0;
}

static void enter(ads1299_live_t *live, ads1299_phase_t phase, uint32_t least_us) {
    const ads1299_bus_t *bus = live->chip.bus;
    if (bus->power != NULL && phase <= ADS1299_CHARGING) {
        bus->power(phase == ADS1299_CHARGING);
    }
    live->phase = phase;
    live->until_us = bus->now_us() + least_us;
}

/* The inputs that the models read; none while the device wants no frames. */
static uint32_t wanted_inputs(const pec_device_t *device) {
    return device->link != PEC_FROM_FEED ? pec_device_inputs(device) : 0;
}

static bool in_run(const pec_device_t *device) {
    return device->ring.context.from == PEC_FROM_AMPLIFIER;
}

static ads1299_setup_t wanted_setup(const ads1299_live_t *live, const pec_device_t *device) {
    const uint32_t all = (1u << live->chip.inputs) - 1u, used = live->used & all;
    const pec_scope_mode_t mode = pec_scope_mode(device);
    uint32_t on = mode == PEC_SCOPE_CLOSED ? used : all, waved = 0;
    if (!live->tested) {
        on = waved = all;
    } else if (mode == PEC_SCOPE_TEST_SIGNAL) {
        waved = pec_device_idle(device) > RETURN_FRAMES ? all : all & ~used;
    }
    /* An input that only the scope sees must not disturb the models' through the bias electrode. */
    const uint32_t biased = (used != 0 ? used : on) & ~waved;
    return (ads1299_setup_t){(uint8_t)on, (uint8_t)waved, (uint8_t)biased, live->halvings};
}

/* When the chip must be started, to have settled for the next frame that a window needs. */
static uint64_t start_time(const ads1299_live_t *live, const pec_device_t *device) {
    if (pec_scope_mode(device) != PEC_SCOPE_CLOSED) {
        return 0;
    }
    if (wanted_inputs(device) == 0) {
        return live->tested ? NEVER : 0;
    }
    uint64_t needed_us = live->due_us + pec_device_idle(device) * ADS1299_FRAME_US;
    return in_run(device) ? before(needed_us, ADS1299_SETTLE_US + EARLY_US) : 0;
}

static void skip(ads1299_live_t *live, pec_device_t *device, uint32_t frames) {
    live->due_us += (uint64_t)frames * ADS1299_FRAME_US;
    pec_device_skip(device, frames);
}

static void fail(ads1299_live_t *live, pec_device_t *device, pec_health_state_t cause) {
    pec_health_t *health = &live->health;
    if (ads1299_live_busy(live)) {
        live->chip.bus->listen(false);
    }
    if (!in_run(device) && wanted_inputs(device) != 0) {
        /* The run begins all the same, so that the log shows its windows as gaps. */
        live->due_us = live->chip.bus->now_us();
        skip(live, device, 1);
    } else if (live->phase == ADS1299_MEASURING && live->last_us != 0) {
        live->due_us = live->last_us + ADS1299_FRAME_US;
    }
    health->state = (uint8_t)cause;
    health->faults = (uint16_t)(health->faults + (health->faults < UINT16_MAX));
    live->tested = false;
    live->halvings = 0;
    live->missed = cause == PEC_HEALTH_ABSENT;
    enter(live, ADS1299_OFF, LEAST_REST_US);
}

/* Halves the gain of an input that stays at its limit, and restores it once its electrode is off.
 */
static void adjust_gains(ads1299_live_t *live, const ads1299_frame_t *frame) {
    const uint32_t loose = frame->reference_off ? frame->valid : frame->inputs_off;
    for (uint32_t i = 0; i < live->chip.inputs; i++) {
        uint32_t halvings = (uint32_t)live->halvings >> 2u * i & 3u;
        uint32_t frames = (frame->clipped & ~loose) >> i & 1u ? live->clipped_frames[i] + 1u : 0;
        if (frames == CLIPPED_FRAMES) {
            halvings += halvings < ADS1299_MOST_HALVINGS;
            frames = 0;
        }
        halvings = loose >> i & 1u ? 0 : halvings;
        live->clipped_frames[i] = (uint8_t)frames;
        live->halvings = (uint16_t)((live->halvings & ~(3u << 2u * i)) | halvings << 2u * i);
    }
}

/* Passes over the frames that the stream has missed. Returns whether it is to take this one. */
static bool catch_up(ads1299_live_t *live, pec_device_t *device, uint64_t time_us) {
    if (!in_run(device)) {
        live->due_us = time_us;
    } else if (live->last_us == 0) {
        skip(live, device, ads1299_frames_in(live->due_us, time_us));
    } else if (pec_scope_mode(device) == PEC_SCOPE_CLOSED || pec_device_idle(device) == 0) {
        skip(live, device, ads1299_frames_in(live->last_us + ADS1299_FRAME_US, time_us));
    } else if (ads1299_frames_in(time_us, live->due_us) > 0) {
        return false; /* it would be resting but for the scope, so the board's clock still rules */
    } else {
        const uint64_t idle = pec_device_idle(device);
        const uint32_t behind = ads1299_frames_in(live->due_us, time_us);
        skip(live, device, behind < idle ? behind : (uint32_t)idle);
    }
    return true;
}

static void deliver(ads1299_live_t *live, pec_device_t *device, const ads1299_frame_t *frame) {
    int32_t inputs_nv[ADS1299_INPUTS];
    const pec_input_t *input = pec_device_input(device);
    const uint32_t plain = input == NULL || input->nv_per_unit == 1000.0 ? 0xFFu : frame->waved;
    for (uint32_t i = 0; i < ADS1299_INPUTS; i++) {
        inputs_nv[i] = PEC_MISSING;
        if (frame->valid >> i & 1) {
            const int32_t count = frame->counts[i];
            inputs_nv[i] = plain >> i & 1u ? ads1299_nv(count)
                                           : pec_input_nv(input, count * ADS1299_UV_PER_COUNT);
        }
    }
    pec_scope_skip(device, ads1299_frames_in(live->shown_us + ADS1299_FRAME_US, frame->time_us));
    pec_scope_push(device, inputs_nv, live->chip.inputs,
                   (uint32_t)frame->inputs_off << PEC_SCOPE_OFF |
                       (uint32_t)frame->waved << PEC_SCOPE_WAVED |
                       (uint32_t)frame->clipped << PEC_SCOPE_CLIPPED |
                       (uint32_t)frame->reference_off << PEC_SCOPE_REFERENCE_OFF);
    live->shown_us = frame->time_us;

    if (live->used != 0 && catch_up(live, device, frame->time_us)) {
        const pec_leads_t leads = {frame->inputs_off & live->used,
                                   frame->reference_off ? live->used : 0};
        for (uint32_t i = 0; frame->waved >> i != 0; i++) {
            inputs_nv[i] = frame->waved >> i & 1 ? PEC_MISSING : inputs_nv[i];
        }
        live->due_us += ADS1299_FRAME_US;
        pec_device_push_leads(device, inputs_nv, (frame->clipped & live->used) != 0, leads);
    }
    live->last_us = frame->time_us;
}

/* Whether the chip can stop: for a rest, or to be configured for other models' inputs. */
static bool done_measuring(const ads1299_live_t *live, const pec_device_t *device) {
    const uint32_t least_us = LEAST_REST_US + ADS1299_ELECTRODE_US;
    return wanted_inputs(device) != live->used ||
           ((live->used == 0 || pec_device_idle(device) > least_us / ADS1299_FRAME_US) &&
            start_time(live, device) > live->chip.bus->now_us() + least_us);
}

static void take_frames(ads1299_live_t *live, pec_device_t *device) {
    pec_health_t *health = &live->health;
    bool testing = live->phase == ADS1299_TESTING;
    ads1299_frame_t frame;
    /* Bounded, so that a model too slow for its period starves neither host nor watchdog. */
    for (uint32_t taken = 0; taken < ADS1299_QUEUE; taken++) {
        if (testing ? live->tested : done_measuring(live, device)) {
            ads1299_stop(&live->chip);
            enter(live, ADS1299_AWAKE, ADS1299_STOP_US);
            return;
        }
        if (!ads1299_take(&live->chip, &frame)) {
            break;
        }
        if (!frame.sound) {
            fail(live, device, PEC_HEALTH_GARBLED);
            return;
        }
        health->state = PEC_HEALTH_WORKING;
        if (testing) {
            live->tested = ads1299_test_push(&live->test, &frame, live->chip.inputs, health);
        } else {
            deliver(live, device, &frame);
            adjust_gains(live, &frame);
        }
    }
    if (!testing) {
        ads1299_change(&live->chip, wanted_setup(live, device));
    }
    if (ads1299_silence_us(&live->chip) > STALL_US) {
        fail(live, device, PEC_HEALTH_STALLED);
    }
}

static void identify(ads1299_live_t *live, pec_device_t *device) {
    pec_amplifier_t *amplifier = device->board->amplifier;
    if (!ads1299_reset(&live->chip)) {
        fail(live, device, PEC_HEALTH_ABSENT);
    } else if (live->missed) {
        live->missed = false;
        enter(live, ADS1299_CHARGING, ADS1299_POWER_US); /* it may have had power only just now */
    } else {
        amplifier->inputs = live->chip.inputs;
        live->health.inputs = (uint8_t)live->chip.inputs;
        enter(live, ADS1299_AWAKE, 0);
    }
}

/* From being awake, goes on to the test, the next window or a rest. */
static void choose(ads1299_live_t *live, pec_device_t *device, uint64_t spare_us) {
    if (live->tested && spare_us > POWER_DOWN_US && live->chip.bus->power != NULL) {
        enter(live, ADS1299_OFF, LEAST_REST_US);
        return;
    }
    if (live->tested && spare_us > ADS1299_ELECTRODE_US + LEAST_REST_US / 2u) {
        ads1299_standby(&live->chip);
        enter(live, ADS1299_STANDBY, 0);
        return;
    }
    live->used = wanted_inputs(device);
    if (ads1299_configure(&live->chip, wanted_setup(live, device))) {
        enter(live, ADS1299_ARMED, live->tested ? ADS1299_ELECTRODE_US : ADS1299_REFERENCE_US);
    } else {
        fail(live, device, PEC_HEALTH_GARBLED);
    }
}

/* Other models have come, or the scope that woke the chip has closed. */
static bool is_armed_in_vain(const ads1299_live_t *live, const pec_device_t *device) {
    return wanted_inputs(device) != live->used ||
           start_time(live, device) > live->until_us + LEAST_REST_US + ADS1299_ELECTRODE_US;
}

/* When the present phase ends, while the chip does not convert. */
static uint64_t phase_end(const ads1299_live_t *live, const pec_device_t *device) {
    const uint32_t warm_us = ADS1299_ELECTRODE_US + EARLY_US, cold_us = ADS1299_POWER_US + warm_us;
    uint64_t start_us = start_time(live, device), end_us = 0;
    if (live->phase == ADS1299_OFF) {
        end_us = before(start_us, cold_us + (live->tested ? 0 : TEST_US) +
                                      (live->missed ? ADS1299_POWER_US : 0));
    } else if (live->phase == ADS1299_STANDBY) {
        end_us = before(start_us, warm_us);
    } else if (live->phase == ADS1299_ARMED && live->tested && !is_armed_in_vain(live, device)) {
        end_us = start_us;
    }
    return end_us > live->until_us ? end_us : live->until_us;
}

static void end_phase(ads1299_live_t *live, pec_device_t *device, uint64_t now_us) {
    if (live->phase == ADS1299_OFF) {
        enter(live, ADS1299_CHARGING, ADS1299_POWER_US);
    } else if (live->phase == ADS1299_CHARGING) {
        identify(live, device);
    } else if (live->phase == ADS1299_AWAKE) {
        uint64_t start_us = start_time(live, device);
        choose(live, device, start_us > now_us ? start_us - now_us : 0);
    } else if (live->phase == ADS1299_STANDBY && !ads1299_wake(&live->chip)) {
        fail(live, device, PEC_HEALTH_GARBLED);
    } else if (live->phase == ADS1299_STANDBY || (live->tested && is_armed_in_vain(live, device))) {
        enter(live, ADS1299_AWAKE, 0);
    } else {
        live->last_us = 0;
        live->test = (ads1299_test_t){0};
        ads1299_start(&live->chip);
        enter(live, live->tested ? ADS1299_MEASURING : ADS1299_TESTING, 0);
    }
}

uint64_t ads1299_live_poll(ads1299_live_t *live, pec_device_t *device) {
    const ads1299_bus_t *bus = live->chip.bus;
    if (ads1299_live_busy(live)) {
        take_frames(live, device);
    }
    if (live->phase != ADS1299_MEASURING && in_run(device)) {
        skip(live, device, ads1299_frames_in(live->due_us, bus->now_us()));
    }
    if (!ads1299_live_busy(live) && bus->now_us() >= phase_end(live, device)) {
        end_phase(live, device, bus->now_us());
    }
    return ads1299_live_busy(live) ? bus->now_us() + BATCH_US : phase_end(live, device);
}
