#include "pec_feed.h"

#include <string.h>

enum { RUN_CLIPPED = 1, RUN_MISSING = 2, RUN_SECOND_CLIPPED = 4 };
#define LAST_FIRST_WINDOW (UINT64_C(1) << 40)

static bool add(pec_feed_t *feed, uint32_t place, const pec_image_t *image,
                const pec_memory_t *memory, uint32_t input_rate_mhz, uint64_t first) {
    pec_model_t *model = &feed->models[place];
    *model = *image->model;
    model->config.input_rate_mhz = input_rate_mhz;
    return first <= LAST_FIRST_WINDOW &&
           pec_pipeline_open(&feed->pipeline, place, model, memory, first) == PEC_OK;
}

bool pec_feed_open(pec_feed_t *feed, const pec_image_t *image, const pec_board_t *board,
                   const pec_opening_t *opening) {
    memset(feed, 0, sizeof *feed);
    if (!add(feed, 0, image, board->memory, opening->input_rate_mhz, opening->first)) {
        return false;
    }
    if (PEC_MODELS == 1 || opening->layout == PEC_FEED_FIRST) {
        return true;
    }
    const pec_image_t *second = image->next;
    feed->layout = (uint8_t)opening->layout;
    return second != NULL &&
           (opening->layout == PEC_FEED_APART ||
            (opening->layout == PEC_FEED_SHARED &&
             second->model->config.channels == image->model->config.channels)) &&
           add(feed, PEC_MODELS - 1, second, board->second_memory, opening->input_rate_mhz,
               opening->second_first);
}

bool pec_feed_pending(const pec_feed_t *feed) {
    return feed->frames > 0 && (feed->kind & RUN_MISSING);
}

static void take_number(pec_feed_t *feed, uint32_t number) {
    const bool apart = PEC_MODELS > 1 && feed->layout == PEC_FEED_APART;
    if (feed->frames == 0) {
        feed->frames = number >> (apart ? 3 : 2);
        feed->kind = (uint8_t)(number & (apart ? 7u : 3u));
        return;
    }
    int32_t *first = feed->pipeline.frame_nv[0], *second = feed->pipeline.frame_nv[PEC_MODELS - 1];
    uint32_t channels = feed->models[0].config.channels, channel = feed->channel++;
    int32_t *value = !apart || channel < channels ? first + channel : second + (channel - channels);
    uint32_t sum = (uint32_t)*value + (number >> 1 ^ (0u - (number & 1u)));
    *value = sum >> 31 ? -(int32_t)~sum - 1 : (int32_t)sum;
    if (!apart) {
        second[channel] = *value;
    }
    if (feed->channel == channels + (apart ? feed->models[PEC_MODELS - 1].config.channels : 0)) {
        bool second_clipped = feed->kind & (apart ? RUN_SECOND_CLIPPED : RUN_CLIPPED);
        pec_pipeline_push(&feed->pipeline, (feed->kind & RUN_CLIPPED) | (second_clipped ? 2u : 0));
        feed->channel = 0;
        feed->frames--;
    }
}

static void take_byte(pec_feed_t *feed, uint8_t byte) {
    uint32_t number = feed->number | (uint32_t)(byte & 0x7Fu) << feed->shift;
    bool more = byte >> 7 && feed->shift < 28u;
    feed->number = more ? number : 0;
    feed->shift = more ? feed->shift + 7u : 0;
    feed->offset++;
    if (!more) {
        take_number(feed, number);
    }
}

bool pec_feed_take(pec_feed_t *feed, const uint8_t *data, uint32_t *at) {
    const uint32_t before = (uint32_t)feed->pipeline.streams[0].position;
    if (pec_feed_pending(feed)) {
        feed->frames -= pec_pipeline_skip(&feed->pipeline, feed->frames);
    } else {
        take_byte(feed, data[(*at)++]);
    }
    return (uint32_t)feed->pipeline.streams[0].position != before;
}
