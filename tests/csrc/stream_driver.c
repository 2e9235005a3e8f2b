/* Runs pec_stream over a case from standard input and prints its records, for test_stream.py.
 *
 * Input, as 32-bit words: the config, the rule, the number of frames, 8 chunk sizes, whether to
 * skip idle frames; then the frames; then a byte for each that says if it is clipped. Every buffer
 * is allocated at its exact size, so that the sanitizer sees a step outside. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "pec_math.h"
#include "pec_stream.h"

static pec_model_t model;
static pec_plan_t plan;

/* A stand-in for an SVM. It hangs on every feature, and is about as often above zero as below. */
static double margin(const uint32_t *features) {
    double sum = 0.0;
    for (uint32_t i = 0; i < plan.feature_count; i++) {
        sum += pec_exp(-0.01 * pec_pow(pec_feature_input(&model.config, i, features[i]), 2.0));
    }
    sum *= 1e6;
    return sum - (double)(int64_t)sum - 0.5;
}

static void *take(size_t size) {
    void *bytes = malloc(size + !size);
    if (bytes == NULL || fread(bytes, 1, size, stdin) != size) {
        abort();
    }
    return bytes;
}

static void print_record(const pec_record_t *record) {
    printf("%" PRIu64 " %d %a %d %d %d %d", record->number, record->quality, record->margin,
           record->vote, record->yes, record->usable, record->warning);
    for (uint32_t i = 0; i < record->feature_count; i++) {
        printf(" %" PRIu32, record->features[i]);
    }
    printf("\n");
}

int main(void) {
    uint32_t *head = take(20 * sizeof *head);
    model = (pec_model_t){{head[0], head[1], head[2], head[3], head[4], head[5], head[6]},
                          {head[7], head[8], head[9]},
                          margin,
                          NULL};
    size_t count = head[10];
    uint32_t channels = head[0];
    pec_status_t status = pec_plan_init(&plan, &model.config);
    if (status != PEC_OK) {
        printf("%d\n", status);
        return 0;
    }
    int32_t *frames = take(count * channels * sizeof *frames);
    bool *clipped = take(count);

    uint32_t words = channels * PEC_TREND_WORDS(plan.samples), products = channels * plan.rows;
    pec_memory_t memory = {{malloc(channels * sizeof(pec_channel_t)), malloc(words * 4u),
                            malloc(products * 8u), malloc(products * 8u), channels, words,
                            products},
                           malloc(plan.feature_count * 4u),
                           malloc(sizeof(pec_awc_t)),
                           NULL,
                           plan.feature_count - 1u};
    pec_stream_t stream;
    status = pec_stream_init(&stream, &model, &memory);
    if (status == PEC_OK && pec_stream_open(&stream, &model, &memory) != PEC_ERR_MEMORY) {
        return 1; /* it has taken a buffer that is one feature short */
    }
    memory.feature_count++;
    status = pec_stream_open(&stream, &model, &memory);
    printf("%d\n", status);
    for (size_t done = 0, turn = 0; status == PEC_OK && done < count; turn++) {
        size_t size = head[11 + turn % 8] < count - done ? head[11 + turn % 8] : count - done;
        if (head[19] && pec_stream_idle(&stream) >= size) {
            done += pec_stream_push(&stream, NULL, NULL, size);
        } else {
            done += pec_stream_push(&stream, frames + done * channels, clipped + done, size);
        }
        for (const pec_record_t *record; (record = pec_stream_take(&stream)) != NULL;) {
            print_record(record);
        }
    }
    return 0;
}
