/* Measures each period of an exported model. INPUT has the frames that the stream does not sleep
 * through, which are pushed one at a time. The result is the sum of a record's features. */
#include "input.h"
#include "meter.h"
#include "pec_model.h"

PEC_MODEL_MEMORY(memory);

void run(void) {
    static pec_stream_t stream;
    if (pec_stream_open(&stream, &pec_model, &memory) != PEC_OK) {
        return;
    }
    for (size_t next = 0; next < sizeof INPUT / sizeof *INPUT;) {
        const pec_record_t *record = NULL;
        meter_start();
        pec_stream_push(&stream, NULL, NULL, (size_t)pec_stream_idle(&stream));
        for (; record == NULL; next += PEC_MODEL_CHANNELS) {
            pec_stream_push(&stream, (const int32_t *)&INPUT[next], NULL, 1);
            record = pec_stream_take(&stream);
        }
        uint32_t sum = 0;
        for (uint32_t i = 0; i < record->feature_count; i++) {
            sum += record->features[i];
        }
        meter_stop(sum);
    }
}
