/* Runs the model on samples from standard input, and prints a CSV row for each window.
 *
 * A line holds one value in microvolts for each channel, or "nan" for a missing one. A final "!"
 * says that the amplifier stood at its limit. With --binary, a frame is one int32 of nanovolts for
 * each channel and one more that is 1 if clipped, all in this computer's byte order. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

#include "pec_exact.h"
#include "pec_model.h"

PEC_MODEL_MEMORY(memory);

#define BLANKS " \t\r\n"
#define SEPARATORS BLANKS ",;"

typedef enum { READ_FRAME, READ_END, READ_BAD } outcome_t;

/* Both readers fill the channels, and then the clipped flag. */
static outcome_t read_binary(int32_t *frame) {
    size_t size = (PEC_MODEL_CHANNELS + 1) * sizeof *frame;
    size_t got = fread(frame, 1, size, stdin);
    return got == size ? READ_FRAME : got == 0 ? READ_END : READ_BAD;
}

/* By its bits, because -ffast-math lets a comparison assume that there is no NaN. */
static bool is_nan(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits << 1 > UINT64_C(0x7FF) << 53;
}

static outcome_t read_text(int32_t *frame) {
    char line[40 * PEC_MODEL_CHANNELS + 8];
    if (fgets(line, sizeof line, stdin) == NULL) {
        return READ_END;
    }
    if (strchr(line, '\n') == NULL && !feof(stdin)) {
        return READ_BAD;
    }
    char *rest = line;
    for (int c = 0; c < PEC_MODEL_CHANNELS; c++) {
        const char *cell = rest + strspn(rest, BLANKS);
        if (c > 0 && (*cell == ',' || *cell == ';')) {
            cell++; /* only one, or an empty cell would shift the channels */
        }
        double nv = pec_mul(strtod(cell, &rest), 1000.0);
        if (rest == cell || (!is_nan(nv) && (nv < -INT32_MAX || nv > INT32_MAX))) {
            return READ_BAD;
        }
        frame[c] = is_nan(nv) ? PEC_MISSING : (int32_t)pec_add(nv, nv < 0.0 ? -0.5 : 0.5);
    }
    rest += strspn(rest, SEPARATORS);
    frame[PEC_MODEL_CHANNELS] = *rest == '!';
    return rest[strspn(rest, "!" SEPARATORS)] == '\0' ? READ_FRAME : READ_BAD;
}

/* 17 digits bring a double back to the bit. */
static void print_cell(bool known, double value) {
    printf(known ? ",%.17g" : ",", value);
}

static void print_record(const pec_record_t *record) {
    static const char *const qualities[] = {"ok", "flat", "clipped", "gap", "artefact"};
    const pec_config_t *config = &pec_model.config;
    uint64_t start_ms = record->number * config->period_ms;
    printf("%.3f,%.3f,%s", (double)start_ms / 1000.0,
           (double)(start_ms + config->window_ms) / 1000.0, qualities[record->quality]);
    for (uint32_t i = 0; i < record->feature_count; i++) {
        print_cell(record->quality != PEC_QUALITY_GAP,
                   pec_feature_value(config, i, record->features[i]));
    }
    print_cell(record->vote != PEC_VOTE_NONE, record->margin);
    print_cell(record->vote != PEC_VOTE_NONE, record->vote);
    print_cell(record->usable > 0, record->usable > 0 ? pec_div(record->yes, record->usable) : 0.0);
    printf(",%d", record->warning);
#ifdef PEC_MODEL_PROBABILITY
    print_cell(record->vote != PEC_VOTE_NONE, pec_model_probability(record->margin));
#endif
    printf("\n");
    fflush(stdout);
}

int main(int argc, char **argv) {
    bool binary = argc == 2 && strcmp(argv[1], "--binary") == 0;
    if (argc > 1 && !binary) {
        fprintf(stderr, "usage: %s [--binary] < samples\n", argv[0]);
        return 2;
    }
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
#endif
    pec_stream_t stream;
    pec_status_t status = pec_stream_open(&stream, &pec_model, &memory);
    if (status != PEC_OK) {
        fprintf(stderr, "The model's settings are refused: see %d in pec_plan.h.\n", status);
        return 1;
    }
    printf("start_s,end_s,quality,%s,margin,vote,risk,warning", PEC_MODEL_COLUMNS);
#ifdef PEC_MODEL_PROBABILITY
    printf(",probability");
#endif
    printf("\n");

    int32_t frame[PEC_MODEL_CHANNELS + 1];
    outcome_t outcome;
    while ((outcome = binary ? read_binary(frame) : read_text(frame)) == READ_FRAME) {
        bool clipped = frame[PEC_MODEL_CHANNELS] != 0;
        pec_stream_push(&stream, frame, &clipped, 1);
        const pec_record_t *record = pec_stream_take(&stream);
        if (record != NULL) {
            print_record(record);
        }
    }
    if (outcome == READ_BAD) {
        fprintf(stderr, "Frame %" PRIu64 " is not %d values within 2.1 V. See README.md.\n",
                stream.position + 1u, PEC_MODEL_CHANNELS);
        return 2;
    }
    return 0;
}
