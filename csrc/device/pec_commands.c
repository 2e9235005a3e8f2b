/* Each request is safe to repeat, so the device remembers no sequence numbers and no replies. */
#include "pec_commands.h"

#include <string.h>

#include "pec_clips.h"
#include "pec_scope.h"

/* A host's time is late by its transit, so a smaller difference is no news. */
#define CLOCK_SLACK_MS 2000u
#define HAS_DETAILS (PEC_MODELS > 1 || PEC_CLIP_BLOCKS > 0)

PEC_CHECK_SIZE(pec_head_t, 8);
PEC_CHECK_SIZE(pec_health_t, 24);
PEC_CHECK_SIZE(pec_report_t, 240);
PEC_CHECK_SIZE(pec_details_t, 96);

/* `bytes` is the length of the request's body at first. `reply` starts at 0. */
typedef pec_result_t command_t(pec_device_t *device, uint32_t bytes, uint32_t *reply);

static void set_clock(pec_device_t *device, int64_t now_ms, uint32_t name) {
    pec_context_t *context = &device->ring.context;
    uint64_t clock_ms = (uint64_t)now_ms - device->uptime_ms;
    bool off = clock_ms - (uint64_t)context->clock_ms + CLOCK_SLACK_MS > 2u * CLOCK_SLACK_MS;
    if (now_ms > 0 && name != 0 && (off || context->device == 0)) {
        pec_run_recall(device, now_ms);
        device->ring.clock_set_ms = device->uptime_ms;
        context->clock_ms = now_ms - (int64_t)device->uptime_ms;
        context->device = context->device != 0 ? context->device : name;
        pec_ring_save_context(&device->ring, device->board);
    }
}

static pec_result_t hello(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const pec_board_t *board = device->board;
    const pec_context_t *context = &device->ring.context;
    pec_report_t *report = &device->message.body.report;
    uint32_t most = bytes >= sizeof device->message.body.hello
                        ? device->message.body.hello.most
                        : (uint32_t)offsetof(pec_report_t, newest_interface);
    set_clock(device, device->message.body.hello.now_ms, device->message.body.hello.device);

    memset(report, 0, sizeof *report);
    report->uptime_ms = device->uptime_ms;
    report->sequence = context->sequence;
    report->clock_ms = context->clock_ms;
    report->latest = device->latest;
    report->has_latest = device->has_latest;
    report->detecting = PEC_MODELS > 1 && device->shown == PEC_SHOW_DETECTION;
    report->shown = report->detecting ? PEC_SHOW_WARNING : device->shown;
    report->device = context->device;
    report->boot = context->boot;
    report->page = context->page;
    report->log_failures = device->ring.failures;
    report->active_slot = device->slots.active;
    report->free_slot = pec_slots_free(&device->slots);
    report->free_address = pec_slots_address(board, report->free_slot);
    report->slot_bytes = pec_slots_capacity(board);
    report->page_bytes = board->page_bytes;
    report->log_pages = board->log_pages;
    report->interface = 1; /* the oldest that it takes */
    report->newest_interface = PEC_IMAGE_INTERFACE;
    report->payload_bytes = PEC_PAYLOAD;
    report->channels = board->memory->buffers.channel_count;
    report->trend_words = board->memory->buffers.trend_count;
    report->products = board->memory->buffers.product_count;
    report->model_stack_bytes = board->model_stack_bytes;
    report->stack_used = board->stack_used != NULL ? board->stack_used() : 0;
    report->marks = device->marks;
    report->battery = board->battery != NULL ? board->battery() : (pec_battery_t){0, -1};
    report->clock_set_ms = device->ring.clock_set_ms;
    report->news = device->news;
    report->models = PEC_MODELS > 1 && board->second_memory != NULL ? 2 : 1;
    report->has_details = HAS_DETAILS;
    report->start = (uint8_t)board->start;
    if (board->amplifier != NULL) {
        report->senses_leads = board->amplifier->senses_leads;
        report->has_amplifier = 1;
        report->amplifier_rate_mhz = board->amplifier->rate_mhz;
        report->amplifier_inputs = board->amplifier->inputs;
    }
    if (device->slots.image != NULL) {
        report->model = device->slots.image->id;
        report->config = device->slots.image->model->config;
    }
    strncpy(report->board, board->name, sizeof report->board - 1u);
    *reply = most < sizeof *report ? most : (uint32_t)sizeof *report;
    return PEC_DONE;
}

/* Replies with the part asked for of `head` followed by `rest`; with nothing past their end. */
static uint32_t excerpt(pec_message_t *message, const void *head, uint32_t head_bytes,
                        const void *rest, uint32_t rest_bytes) {
    const uint8_t *first = head, *second = rest;
    uint32_t at = message->body.read.offset, most = message->body.read.most, bytes = 0;
    for (; bytes < most && bytes < PEC_PAYLOAD && at < head_bytes + rest_bytes; at++) {
        message->body.bytes[bytes++] = at < head_bytes ? first[at] : second[at - head_bytes];
    }
    return bytes;
}

/* Whether a request to read is about the second model. */
static bool of_second(const pec_message_t *message, uint32_t bytes) {
    return PEC_MODELS > 1 && bytes >= 12 && message->body.read.page == 1;
}

static pec_result_t read_about(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const pec_image_t *image = device->slots.image;
    if (image != NULL && of_second(&device->message, bytes)) {
        image = image->next;
    }
    if (image == NULL) {
        return PEC_NO_MODEL;
    }
    *reply = excerpt(&device->message, image->about, image->about_bytes, "", 0);
    return PEC_DONE;
}

static pec_result_t erase(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const uint32_t slot = device->message.body.slot.slot, page = device->message.body.slot.where;
    (void)bytes, (void)reply;
    if (pec_clips_of(device) != NULL && slot == pec_slots_free(&device->slots) &&
        page < device->board->slot_pages) {
        pec_clips_yield(device, slot, page);
    }
    return pec_slots_erase(&device->slots, device->board, slot, page);
}

static pec_result_t write_slot(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    pec_message_t *message = &device->message;
    uint32_t offset = message->body.slot.where;
    pec_result_t result = pec_slots_write(&device->slots, device->board, message->body.slot.slot,
                                          offset, message->body.bytes + 8, bytes - 8u);
    message->body.word = offset + bytes - 8u;
    *reply = sizeof message->body.word;
    return result;
}

static pec_result_t commit(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    uint32_t before = device->slots.active;
    (void)bytes, (void)reply;
    pec_result_t result =
        pec_slots_commit(&device->slots, device->board, device->message.body.slot.slot);
    if (device->slots.active != before) {
        /* Nothing may point into the old image any more: its slot is the next to be erased. */
        device->link = PEC_FROM_NOWHERE;
        pec_run_begin(device, PEC_FROM_NOWHERE, NULL, 0);
    }
    return result;
}

static pec_result_t open_stream(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    pec_message_t *message = &device->message;
    bool relay = message->body.open.from == PEC_FROM_RELAY;
    uint32_t from = relay ? PEC_FROM_FEED : message->body.open.from;
    (void)reply;
    if (PEC_MODELS > 1 && bytes <= offsetof(pec_opening_t, layout)) {
        message->body.open.layout = PEC_FEED_FIRST;
    }
    pec_run_close_link(device);
    if (from == PEC_FROM_NOWHERE) {
        return PEC_DONE;
    }
    if (device->slots.image == NULL) {
        return PEC_NO_MODEL;
    }
    if (from > PEC_FROM_FEED ||
        !pec_feed_open(&device->feed, device->slots.image, device->board, &message->body.open)) {
        return PEC_BAD_REQUEST;
    }
#if PEC_MODELS > 1
    device->feed.pipeline.times.clock_ms = message->body.open.start_ms;
    device->feed.pipeline.times.clock =
        message->body.open.start_ms != 0 ? PEC_CLOCK_LOCAL : PEC_CLOCK_NONE;
#endif
    device->link = (pec_from_t)from;
    device->heard_ms = device->uptime_ms;
    if (from == PEC_FROM_FEED) {
        pec_run_begin(device, relay ? PEC_FROM_RELAY : PEC_FROM_FEED, &device->feed.pipeline,
                      message->body.open.start_ms);
    }
    return PEC_DONE;
}

static pec_result_t take_samples(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    pec_message_t *message = &device->message;
    pec_feed_t *feed = &device->feed;
    if (device->link == PEC_FROM_NOWHERE) {
        return PEC_NO_STREAM;
    }
    device->heard_ms = device->uptime_ms;
#if PEC_MODELS > 1
    if (device->link == PEC_FROM_FEED && device->ring.context.from == PEC_FROM_RELAY) {
        pec_run_tell_times(device, &feed->pipeline);
    }
#endif
    bool repeated = message->body.samples.offset != feed->offset ||
                    message->body.samples.records != feed->records;
    for (uint32_t at = 8; !repeated && (at < bytes || pec_feed_pending(feed));) {
        if (!pec_feed_take(feed, message->body.bytes, &at)) {
            continue;
        }
        if (device->link == PEC_FROM_FEED) {
            pec_run_take(device, &feed->pipeline, 0);
        }
        if (pec_pipeline_ready(&feed->pipeline) != 0) {
            feed->records++;
            break;
        }
    }
    message->body.samples.offset = feed->offset;
    message->body.samples.records = feed->records;
    message->body.samples.pending = pec_feed_pending(feed);
    *reply = sizeof message->body.samples - sizeof message->body.samples.ready;
    if (pec_pipeline_count(&feed->pipeline) > 1) {
        message->body.samples.ready = pec_pipeline_ready(&feed->pipeline);
        *reply = sizeof message->body.samples;
    }
    return PEC_DONE;
}

static pec_result_t read_record(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const pec_stream_t *stream = &device->feed.pipeline.streams[of_second(&device->message, bytes)];
    const pec_record_t *record = &stream->record;
    if (device->link == PEC_FROM_NOWHERE || record->features == NULL) {
        return PEC_NO_STREAM;
    }
    pec_summary_t summary = pec_run_summary(device, stream);
    summary.uptime_ms = 0; /* or it would change between two parts of one record */
    *reply = excerpt(&device->message, &summary, sizeof summary, record->features,
                     4u * record->feature_count);
    return PEC_DONE;
}

static pec_result_t find(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    (void)bytes;
    uint32_t page = pec_ring_find(&device->ring, device->board, device->message.body.sequence);
    device->message.body.word = page;
    *reply = sizeof page;
    return PEC_DONE;
}

static pec_result_t read_log(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    uint32_t used = 0;
    const uint8_t *page = pec_ring_page(device->board, device->message.body.read.page, &used);
    (void)bytes;
    if (page == NULL) {
        return PEC_NO_PAGE;
    }
    *reply = excerpt(&device->message, page, used, "", 0);
    return PEC_DONE;
}

static pec_result_t read_mark(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    pec_message_t *message = &device->message;
    if (bytes <= offsetof(pec_search_t, page)) {
        message->body.search.kinds = 1u << PEC_FROM_BUTTON;
        message->body.search.page = 0;
    }
    if (pec_history_note(&device->ring, device->board, message->body.search, &message->body.note)) {
        *reply = sizeof message->body.note;
    }
    return PEC_DONE;
}

static pec_result_t read_health(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const pec_amplifier_t *amplifier = device->board->amplifier;
    (void)bytes;
    if (amplifier != NULL && amplifier->health != NULL) {
        device->message.body.health = *amplifier->health;
        *reply = sizeof *amplifier->health;
    }
    return PEC_DONE;
}

#if HAS_DETAILS
static pec_result_t read_details(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    const pec_board_t *board = device->board;
    const pec_image_t *second = device->slots.image != NULL ? device->slots.image->next : NULL;
    pec_details_t *details = &device->message.body.details;
    (void)bytes;
    memset(details, 0, sizeof *details);
#if PEC_MODELS > 1
    details->detection_into_run_ms = device->detection.began_ms;
    details->detection_ms = device->detection.length_ms;
    details->watching = device->uptime_ms < device->detection.watching_ms;
#endif
    if (second != NULL) {
        details->model = second->id;
        details->config = second->model->config;
    }
    if (board->second_memory != NULL) {
        details->channels = board->second_memory->buffers.channel_count;
        details->trend_words = board->second_memory->buffers.trend_count;
        details->products = board->second_memory->buffers.product_count;
    }
    if (pec_clips_of(device) != NULL) {
        details->store = pec_clips_survey(device);
        details->store.lost = pec_history_count(&device->ring, board, PEC_FROM_LOST_CLIP);
    }
    *reply = sizeof *details;
    return PEC_DONE;
}

static pec_result_t find_clip(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    (void)bytes;
    if (pec_clips_of(device) != NULL) {
        device->message.body.listing = pec_clips_find(device, device->message.body.word);
        *reply = device->message.body.listing.number > 0 ? sizeof(pec_listing_t) : 0;
    }
    return PEC_DONE;
}

static pec_result_t read_clip(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    pec_message_t *message = &device->message;
    const uint8_t *page =
        pec_clips_of(device) == NULL
            ? NULL
            : pec_clips_page(device, message->body.read.clip, message->body.read.page);
    (void)bytes;
    if (page == NULL) {
        return PEC_NO_PAGE;
    }
    *reply = excerpt(message, page, device->board->page_bytes, "", 0);
    return PEC_DONE;
}

static pec_result_t clip_fetched(pec_device_t *device, uint32_t bytes, uint32_t *reply) {
    (void)bytes, (void)reply;
    return pec_clips_of(device) != NULL ? pec_clips_fetched(device, device->message.body.word)
                                        : PEC_NO_PAGE;
}
#endif

uint32_t pec_commands_run(pec_device_t *device, uint32_t bytes) {
    static const struct {
        command_t *run;
        uint32_t least_bytes;
    } commands[] = {
        [PEC_HELLO] = {hello, 12},
        [PEC_READ_ABOUT] = {read_about, 8},
        [PEC_ERASE] = {erase, 8},
        [PEC_WRITE] = {write_slot, 8},
        [PEC_COMMIT] = {commit, 4},
        [PEC_OPEN] = {open_stream, 24},
        [PEC_SAMPLES_IN] = {take_samples, 8},
        [PEC_READ_RECORD] = {read_record, 8},
        [PEC_FIND] = {find, 8},
        [PEC_READ_LOG] = {read_log, 12},
        [PEC_READ_MARK] = {read_mark, 12},
        [PEC_READ_HEALTH] = {read_health, 0},
#if HAS_DETAILS
        [PEC_READ_DETAILS] = {read_details, 0},
        [PEC_FIND_CLIP] = {find_clip, 4},
        [PEC_READ_CLIP] = {read_clip, 16},
        [PEC_CLIP_FETCHED] = {clip_fetched, 4},
#endif
    };
    uint8_t command = device->message.head.command;
    uint32_t reply = 0;
    pec_result_t result = PEC_BAD_REQUEST;
    if (command < sizeof commands / sizeof commands[0] && commands[command].run != NULL &&
        bytes >= commands[command].least_bytes) {
        result = commands[command].run(device, bytes, &reply);
    } else if (command == PEC_SCOPE && device->board->amplifier != NULL &&
               device->board->amplifier->scope != NULL) {
        result = device->board->amplifier->scope->command(device, bytes, &reply);
    }
    device->message.head.result = (uint8_t)result;
    return result == PEC_DONE ? reply : 0;
}
