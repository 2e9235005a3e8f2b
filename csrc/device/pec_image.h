/* A model as a device holds it. docs/device-formats.md describes the stored form. */
#ifndef PEC_IMAGE_H
#define PEC_IMAGE_H

#include "pec_input.h"
#include "pec_stream.h"

/* Of pec_image_header_t. */
#define PEC_IMAGE_FORMAT 1u
/* Of pec_image_t and all that it points to: compiled models depend on their layout. Earlier ones
 * run too. In interface 1, pec_model_t ends before `guarded`, and no model has bands. In interface
 * 2, it ends before `kernel_sets`. */
#define PEC_IMAGE_INTERFACE 3u
#define PEC_IMAGE_MAGIC 0x49434550u /* "PECI" */
#define PEC_BOARD_NAME_BYTES 28u

typedef struct {
    uint32_t magic;
    uint32_t crc;  /* of the rest of this header, and the code */
    uint32_t size; /* of the code, which follows */
    uint16_t format, interface;
    uint64_t model;
    uint32_t address; /* that the code was linked for; 0 for a shared object */
    char board[PEC_BOARD_NAME_BYTES];
} pec_image_header_t;

/* One of an image's models. An image begins with its first, whose records are logged.
 * That one has no `margin` if it only gives features. A second one is the detector. */
typedef struct pec_image {
    uint64_t id;
    const pec_model_t *model;
    pec_input_t input;
    /* The self-test: rows of features, and the bits of the margin that the host got for each. */
    const uint32_t *test_features;
    const uint64_t *test_margins;
    uint32_t tests;
    /* JSON, which the device only passes on. Spaces pad `channels` to a multiple of 4 bytes. */
    const char *channels, *about;
    uint32_t channels_bytes, about_bytes;
    /* From interface 3 on. */
    const struct pec_image *next; /* the model that runs beside it, or NULL */
} pec_image_t;

#endif
