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
#define TEST_US (ADS1299_SETTLE_US + ADS1299_TEST_FRAMES * ADS1299_FRAME_US * 11u / 10u)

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

/* The inputs that the model reads; none while the device wants no frames. */
static uint32_t wanted_inputs(const pec_device_t *device) {
    return device->link != PEC_FROM_FEED ? pec_device_inputs(device) : 0;
}

static bool in_run(const pec_device_t *device) {
    return device->ring.context.from == PEC_FROM_AMPLIFIER;
}

/* When the chip must be started, to have settled for the next frame that a window needs. */
static uint64_t start_time(const ads1299_live_t *live, const pec_device_t *device) {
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
    live->missed = cause == PEC_HEALTH_ABSENT;
    enter(live, ADS1299_OFF, LEAST_REST_US);
}

static void deliver(ads1299_live_t *live, pec_device_t *device, const ads1299_frame_t *frame) {
    if (!in_run(device)) {
        live->due_us = frame->time_us;
    } else {
        uint64_t next_us = live->last_us != 0 ? live->last_us + ADS1299_FRAME_US : live->due_us;
        skip(live, device, ads1299_frames_in(next_us, frame->time_us));
    }
    live->last_us = frame->time_us;
    live->due_us += ADS1299_FRAME_US;

    int32_t inputs_nv[ADS1299_INPUTS];
    const pec_input_t *input = pec_device_input(device);
    bool plain = input->nv_per_unit == 1000.0, clipped = false;
    for (uint32_t i = 0; i < ADS1299_INPUTS; i++) {
        inputs_nv[i] = PEC_MISSING;
        if (i < live->chip.inputs && live->used >> i & 1u) {
            int32_t count = frame->counts[i];
            inputs_nv[i] =
                plain ? ads1299_nv(count) : pec_input_nv(input, count * ADS1299_UV_PER_COUNT);
            clipped = clipped || count >= ADS1299_FULL_SCALE || count < -ADS1299_FULL_SCALE;
        }
    }
    const pec_leads_t leads = {frame->inputs_off & live->used,
                               frame->reference_off ? live->used : 0};
    pec_device_push_leads(device, inputs_nv, clipped, leads);
}

/* Whether the chip can stop: for a rest, or to be configured for other inputs. */
static bool done_measuring(const ads1299_live_t *live, const pec_device_t *device) {
    return wanted_inputs(device) != live->used ||
           (pec_device_idle(device) > LEAST_REST_US / ADS1299_FRAME_US &&
            start_time(live, device) > live->chip.bus->now_us() + LEAST_REST_US);
}

static void take_frames(ads1299_live_t *live, pec_device_t *device) {
    pec_health_t *health = &live->health;
    bool testing = live->phase == ADS1299_TESTING;
    ads1299_frame_t frame;
    /* Bounded, so that a model too slow for its period starves neither host nor watchdog. */
    for (uint32_t taken = 0; taken < ADS1299_QUEUE; taken++) {
        if (testing ? live->tested : done_measuring(live, device)) {
            ads1299_stop(&live->chip);
            enter(live, ADS1299_AWAKE, 0);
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
        }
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
        enter(live, ADS1299_AWAKE, ADS1299_REFERENCE_US);
    }
}

/* From being awake, goes on to the test, the next window or a rest. */
static void choose(ads1299_live_t *live, pec_device_t *device, uint64_t spare_us) {
    if (live->tested && spare_us > POWER_DOWN_US && live->chip.bus->power != NULL) {
        enter(live, ADS1299_OFF, LEAST_REST_US);
        return;
    }
    if (live->tested && spare_us > LEAST_REST_US / 2u) {
        ads1299_standby(&live->chip);
        enter(live, ADS1299_STANDBY, 0);
        return;
    }
    live->used = live->tested ? wanted_inputs(device) : (1u << ADS1299_INPUTS) - 1u;
    if (!ads1299_configure(&live->chip, live->used, !live->tested)) {
        fail(live, device, PEC_HEALTH_GARBLED);
    } else if (live->tested) {
        enter(live, ADS1299_ARMED, 0);
    } else {
        live->test = (ads1299_test_t){0};
        ads1299_start(&live->chip);
        enter(live, ADS1299_TESTING, 0);
    }
}

/* When the present phase ends, while the chip does not convert. */
static uint64_t phase_end(const ads1299_live_t *live, const pec_device_t *device) {
    const uint32_t cold_us = ADS1299_POWER_US + ADS1299_REFERENCE_US + EARLY_US;
    uint64_t start_us = start_time(live, device), end_us = 0;
    if (live->phase == ADS1299_OFF) {
        end_us = before(start_us, cold_us + (live->tested ? 0 : TEST_US) +
                                      (live->missed ? ADS1299_POWER_US : 0));
    } else if (live->phase == ADS1299_STANDBY) {
        end_us = before(start_us, EARLY_US);
    } else if (live->phase == ADS1299_ARMED && wanted_inputs(device) == live->used) {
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
    } else if (live->phase == ADS1299_STANDBY || wanted_inputs(device) != live->used) {
        enter(live, ADS1299_AWAKE, 0);
    } else {
        live->last_us = 0;
        ads1299_start(&live->chip);
        enter(live, ADS1299_MEASURING, 0);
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
