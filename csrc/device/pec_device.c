#include "pec_device.h"

#include <string.h>

#include "pec_clips.h"
#include "pec_commands.h"

/* A feed holds the amplifier off, so one whose host has gone must end by itself. */
#define FEED_PATIENCE_MS 30000u
/* So a button that bounces, sticks or is pressed again and again makes one mark. */
#define ONE_MARK_MS 10000u
#define HOUR_MS UINT64_C(3600000)

static void keep_time(pec_device_t *device) {
    uint32_t ticks_ms = device->board->ticks_ms();
    device->uptime_ms += ticks_ms - device->ticks_ms;
    device->ticks_ms = ticks_ms;
}

void pec_device_init(pec_device_t *device, const pec_board_t *board) {
    *device = (pec_device_t){.board = board, .ticks_ms = board->ticks_ms()};
    pec_slots_init(&device->slots, board);
    pec_ring_init(&device->ring, board);
    if (pec_clips_of(device) != NULL) {
        pec_clips_init(device);
    }
    board->show(device->shown);
}

/* As soon as this boot is in the log, and then at each full hour of its uptime. */
static void note_battery(pec_device_t *device) {
    if (device->board->battery == NULL || !device->ring.counted ||
        device->uptime_ms < device->hours * HOUR_MS) {
        return;
    }
    const pec_battery_t battery = device->board->battery();
    uint32_t value;
    memcpy(&value, &battery, sizeof value);
    device->hours = (uint32_t)(device->uptime_ms / HOUR_MS) + 1u;
    if (battery.mv > 0 || battery.percent >= 0) {
        pec_run_note(device, PEC_FROM_BATTERY, pec_run_length_ms(device), value);
    }
}

/* Turns a request into its reply. Takes and returns the length of a body. */
static uint32_t obey(pec_device_t *device, uint32_t bytes) {
    if (device->message.head.version != PEC_PROTOCOL_VERSION) {
        device->message.head.result = PEC_BAD_VERSION;
        return 0;
    }
    return pec_commands_run(device, bytes);
}

#ifdef PEC_KEYED
/* The same, for the owner alone. */
static uint32_t obey_owner(pec_device_t *device, uint32_t bytes) {
    pec_message_t *message = &device->message;
    pec_head_t *head = &message->head;
    head->result =
        (uint8_t)pec_lock_admit(&device->lock, &device->ring, device->board, device->uptime_ms,
                                message, (uint32_t)sizeof *head + bytes);
    if (head->result == PEC_NEEDS_KEY) {
        return PEC_NONCE_BYTES;
    }
    head->command &= (uint8_t)~PEC_SIGNED;
    bool more = head->result == PEC_DONE && head->command != PEC_UNLOCK;
    bytes = more ? obey(device, bytes - PEC_TAG_BYTES) : 0;
    head->version = PEC_PROTOCOL_VERSION;
    head->command |= PEC_SIGNED | PEC_REPLY;
    pec_lock_sign(&device->lock, message, (uint32_t)sizeof *head + bytes);
    return bytes + PEC_TAG_BYTES;
}
#endif

static void answer(pec_device_t *device, int32_t length) {
    pec_head_t *head = &device->message.head;
    uint32_t bytes = 0;
    if (length < (int32_t)sizeof *head) {
        *head = (pec_head_t){.result = PEC_BAD_FRAME};
    } else if (head->command & PEC_REPLY) {
        return; /* a line that echoes */
    } else {
#ifdef PEC_KEYED
        bytes = obey_owner(device, (uint32_t)length - (uint32_t)sizeof *head);
#else
        bytes = obey(device, (uint32_t)length - (uint32_t)sizeof *head);
#endif
    }
    head->version = PEC_PROTOCOL_VERSION;
    head->command |= PEC_REPLY;
    pec_frame_send(device->board->send, (uint8_t *)&device->message,
                   (uint32_t)sizeof *head + bytes);
}

bool pec_device_poll(pec_device_t *device) {
    const uint32_t capacity =
        sizeof(pec_head_t) + PEC_PAYLOAD + PEC_TAG_BYTES + PEC_FRAME_CRC_BYTES;
    keep_time(device);
    pec_run_show(device);
    note_battery(device);
    if (device->link == PEC_FROM_FEED && device->board->amplifier != NULL &&
        device->uptime_ms - device->heard_ms > FEED_PATIENCE_MS) {
        pec_run_close_link(device);
    }
    /* Bounded, so that a babbling line starves neither the amplifier nor the watchdog. */
    for (uint32_t taken = 0; taken < capacity; taken++) {
        int byte = device->board->receive();
        if (byte < 0) {
            return false;
        }
        int32_t length =
            pec_frame_take(&device->frame, (uint8_t *)&device->message, capacity, (uint8_t)byte);
        if (length != PEC_FRAME_MORE) {
            answer(device, length);
            break;
        }
    }
    return true;
}

const pec_input_t *pec_device_input(const pec_device_t *device) {
    return device->slots.image != NULL ? &device->slots.image->input : NULL;
}

uint32_t pec_device_inputs(const pec_device_t *device) {
    uint32_t inputs = 0;
    for (const pec_image_t *image = device->slots.image; image != NULL; image = image->next) {
        for (uint32_t c = 0; c < image->model->config.channels; c++) {
            const uint32_t sides[] = {image->input.sources[c].plus, image->input.sources[c].minus};
            for (uint32_t side = 0; side < 2; side++) {
                inputs |= sides[side] - 1u < 32u ? UINT32_C(1) << (sides[side] - 1u) : 0;
            }
        }
    }
    return inputs;
}

/* The board's amplifier, whose run is begun if need be; NULL while its frames are not wanted. */
static pec_amplifier_t *live_amplifier(pec_device_t *device) {
    pec_amplifier_t *amplifier = device->board->amplifier;
    const pec_image_t *image = device->slots.image;
    if (image == NULL || device->link == PEC_FROM_FEED) {
        return NULL;
    }
    if (device->ring.context.from != PEC_FROM_AMPLIFIER) {
        for (uint32_t i = 0; i < PEC_MODELS && image != NULL; i++, image = image->next) {
            /* It cannot fail for an image that pec_slots_check has passed. */
            (void)pec_pipeline_open(&amplifier->pipeline, i, image->model,
                                    i == 0 ? amplifier->memory : amplifier->second_memory, 0);
            amplifier->leads_off[i] = 0;
        }
        pec_run_begin(device, PEC_FROM_AMPLIFIER, &amplifier->pipeline, 0);
    }
    return amplifier;
}

static void take_records(pec_device_t *device, pec_amplifier_t *amplifier) {
    const pec_pipeline_t *pipeline = &amplifier->pipeline;
    pec_run_take(device, pipeline, amplifier->leads_off[0]);
    for (uint32_t i = 0; i < pec_pipeline_count(pipeline); i++) {
        if (pipeline->streams[i].ready) {
            amplifier->leads_off[i] = 0;
        }
    }
}

void pec_device_push_leads(pec_device_t *device, const int32_t *inputs_nv, bool clipped,
                           pec_leads_t leads) {
    pec_amplifier_t *amplifier = live_amplifier(device);
    if (amplifier == NULL) {
        return;
    }
    pec_pipeline_t *pipeline = &amplifier->pipeline;
    const pec_image_t *image = device->slots.image;
    uint32_t clipped_models = 0;
    for (uint32_t i = 0; i < pec_pipeline_count(pipeline); i++, image = image->next) {
        pec_stream_t *stream = &pipeline->streams[i];
        const pec_input_t *input = &image->input;
        uint32_t channels = stream->model->config.channels;
        bool recorded = pec_clips_of(device) != NULL && image->next == NULL;
        if ((recorded || pec_stream_idle(stream) == 0) &&
            (pec_input_map(input, inputs_nv, pipeline->frame_nv[i], channels) || clipped)) {
            clipped_models |= 1u << i;
        }
        if ((leads.positive | leads.negative) != 0 && stream->position >= stream->start) {
            amplifier->leads_off[i] |= pec_leads_off(input, channels, leads);
        }
        if (amplifier->leads_off[i] != 0) {
            /* To the core, the whole window is clipped. */
            stream->window.clipped_frames = stream->window.plan.window_frames;
        }
    }
#if PEC_MODELS > 1
    pec_run_tell_times(device, pipeline);
#endif
    pec_pipeline_push(pipeline, clipped_models);
    take_records(device, amplifier);
}

void pec_device_push(pec_device_t *device, const int32_t *inputs_nv, bool clipped) {
    pec_device_push_leads(device, inputs_nv, clipped, (pec_leads_t){0, 0});
}

void pec_device_skip(pec_device_t *device, uint32_t frames) {
    pec_amplifier_t *amplifier = frames > 0 ? live_amplifier(device) : NULL;
    while (amplifier != NULL && frames > 0) {
        frames -= pec_pipeline_skip(&amplifier->pipeline, frames);
        take_records(device, amplifier);
    }
}

uint64_t pec_device_idle(const pec_device_t *device) {
    const pec_clips_t *clips = pec_clips_of(device);
    bool running = device->ring.context.from == PEC_FROM_AMPLIFIER;
    return running && (clips == NULL || !clips->open)
               ? pec_pipeline_idle(&device->board->amplifier->pipeline)
               : 0;
}

void pec_device_break(pec_device_t *device) {
    if (device->ring.context.from == PEC_FROM_AMPLIFIER) {
        pec_run_end(device);
        device->ring.context.from = PEC_FROM_NOWHERE;
    }
}

void pec_device_mark(pec_device_t *device) {
    keep_time(device);
    if (device->marks == 0 || device->uptime_ms - device->pressed_ms >= ONE_MARK_MS) {
        pec_run_mark(device);
    }
    device->pressed_ms = device->uptime_ms;
}

int64_t pec_device_now_ms(const pec_device_t *device) {
    int64_t clock_ms = device->ring.context.clock_ms;
    return clock_ms != 0 ? (int64_t)((uint64_t)clock_ms + device->uptime_ms) : 0;
}

void pec_device_recall(pec_device_t *device, int64_t now_ms) {
    keep_time(device);
    pec_run_recall(device, now_ms);
}
