/* Where the reader of a file puts its texts. It joins the formats to the store, which know nothing of each other. */
#pragma once

#include "core/text/packer.h"
#include "core/text/times.h"

enum { SDX_MAX_ID = 1024 };

typedef enum { SDX_AS_DEFAULT, SDX_LINEAR, SDX_CIRCULAR } sdx_topology;

/* A text as a file has it. The sink deals with an id that is missing, repeated or invalid, and with an empty text. */
typedef struct {
    uint64_t number; /* its place in the file, from 1 */
    sdx_span id;
    sdx_span meta;   /* JSON, or empty */
    sdx_span values; /* from a packer with the sink's alphabet */
    sdx_topology topology;
    sdx_span labels; /* packed (labels.h), one for each value; or empty */
    bool has_at;     /* for an append: whether its text must have `at` values so far */
    uint32_t at;
    bool only_extends; /* it has only gaps, which may go on a text but make none */
    sdx_time max_step; /* the longest step in time that got no gap, for the joint of an append; or 0 */
} sdx_record;

typedef struct sdx_sink {
    /* Unless the alphabet is known, a reader sets both from what the file shows, before it adds a record. */
    sdx_alphabet alphabet;
    bool alphabet_known;

    uint32_t longest; /* for the packer: a longer text is sure to be refused; 0 for no bound */

    /* Each copies what it keeps. */
    bool (*add)(struct sdx_sink *sink, const sdx_record *record, sdx_error *error);
    void (*warn)(struct sdx_sink *sink, const char *message);

    /* A reader that fails sets this if the file is sound, and only has nothing for this sink. */
    bool textless;

    bool appends; /* to a collection that exists, so it takes records that only extend */
} sdx_sink;

/* As sdx_fail, for such a file. A folder or an archive goes on without it. */
#define sdx_fail_textless(sink, ...) ((sink)->textless = true, sdx_fail(__VA_ARGS__))

/* Call it once the alphabet is known. */
static inline sdx_packer sdx_sink_packer(const sdx_sink *sink) {
    return (sdx_packer){.alphabet = sink->alphabet, .longest = sink->longest};
}
