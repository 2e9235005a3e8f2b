#include "pec_pipeline.h"

pec_status_t pec_pipeline_open(pec_pipeline_t *pipeline, uint32_t place, const pec_model_t *model,
                               const pec_memory_t *memory, uint64_t first) {
    pec_stream_t *stream = &pipeline->streams[place];
    pec_status_t status = pec_stream_init(stream, model, memory);
    if (status != PEC_OK) {
        return status;
    }
#if PEC_MODELS > 1
    stream->times = &pipeline->times;
#endif
    const pec_plan_t *plan = &stream->window.plan;
    stream->number = first;
    stream->start = pec_plan_start(plan, first);
    stream->next_start = pec_plan_start(plan, first + 1u);
    stream->position = stream->start > plan->lead_frames ? stream->start - plan->lead_frames : 0;
    pipeline->count = (uint8_t)(place + 1u);
    if (PEC_MODELS > 1 && place > 0) {
        uint64_t theirs = pipeline->streams[0].position, own = stream->position;
        uint64_t earliest = own < theirs ? own : theirs;
        /* A stream looks no further ahead than this. */
        if (own + theirs - 2u * earliest >= UINT32_C(1) << 30) {
            return PEC_ERR_PERIOD;
        }
        for (uint32_t i = 0; i <= place; i++) {
            pipeline->streams[i].position = earliest;
        }
    }
    return PEC_OK;
}

void pec_pipeline_push(pec_pipeline_t *pipeline, uint32_t clipped) {
    pipeline->measured = true;
    /* The first comes last, because it may borrow memory that the second has just done with. */
    for (uint32_t i = pec_pipeline_count(pipeline); i-- > 0;) {
        const bool own = clipped >> i & 1u;
        (void)pec_stream_push(&pipeline->streams[i], pipeline->frame_nv[i], &own, 1);
    }
}

uint32_t pec_pipeline_skip(pec_pipeline_t *pipeline, uint32_t frames) {
    pipeline->measured = false;
    /* A stream stops at a record, which none of several may do before the others. */
    if (pec_pipeline_count(pipeline) > 1) {
        uint64_t idle = pec_pipeline_idle(pipeline);
        frames = idle < frames ? (uint32_t)idle + 1u : frames;
    }
    for (uint32_t i = pec_pipeline_count(pipeline); i-- > 0;) {
        frames = (uint32_t)pec_stream_push(&pipeline->streams[i], NULL, NULL, frames);
    }
    return frames;
}

uint32_t pec_pipeline_ready(const pec_pipeline_t *pipeline) {
    uint32_t ready = 0;
    for (uint32_t i = 0; i < pec_pipeline_count(pipeline); i++) {
        ready |= (uint32_t)pipeline->streams[i].ready << i;
    }
    return ready;
}

uint64_t pec_pipeline_idle(const pec_pipeline_t *pipeline) {
    uint64_t least = pec_stream_idle(&pipeline->streams[0]);
    for (uint32_t i = 1; i < pec_pipeline_count(pipeline); i++) {
        uint64_t idle = pec_stream_idle(&pipeline->streams[i]);
        least = idle < least ? idle : least;
    }
    return least;
}
