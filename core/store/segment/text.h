/* A stored text, and the bytes that stand for it in a segment:
 *
 *     | flags (varint) | id (field) | meta (field) | start (varint) | labels (field) | packed values, to the end |
 *
 * Bit 0 of the flags says that it is circular, and bit 1 that the labels are there. Bit 3 says that it is an extent
 * (tail.h), and only then has it a start.
 *
 * Within a segment, a text may instead share the labels of an earlier one, as the columns of a table do. Bit 2 says so.
 * In place of the labels it then has two varints: how far before its own first byte they start, and their size.
 */
#pragma once

#include <stdatomic.h>

#include "core/text/labels.h"
#include "core/text/times.h"
#include "core/text/values.h"

/* Where labels of format 1 are kept with their times, once a query has needed those. Any thread may fill it. */
typedef struct {
    _Atomic(sdx_buffer *) upgraded;
} sdx_label_cache;

void sdx_label_cache_free(sdx_label_cache *cache);

/* A view of those bytes. */
typedef struct sdx_text {
    sdx_span id;
    sdx_span meta; /* JSON, or empty */
    bool circular;
    sdx_values values;
    sdx_span labels;        /* packed, or empty */
    sdx_label_cache *cache; /* NULL, unless whoever holds the text sets it */
    bool shares_labels, is_extent;
    uint32_t start; /* of an extent in its text; else 0 */

    /* NULL, unless it is a text that has grown. Its values are then read from their source, its gaps and labels by the
     * functions below, and `labels` only tells whether it has any. This gives the base or extent with a position.
     */
    struct sdx_text (*stored_at)(const sdx_values_source *source, size_t position);
} sdx_text;

/* How large some texts are together. */
typedef struct {
    uint64_t texts, symbols;
    uint64_t pieces; /* no fewer than an index will see */
    uint64_t bytes;  /* as they are kept */
    uint64_t weight; /* the symbols, and some more for each text, so that many tiny texts count for what they cost */
} sdx_text_totals;

static inline sdx_text_totals sdx_text_totals_of(const sdx_text *text) {
    enum { OVERHEAD = 64 };
    uint64_t head = text->id.size + text->meta.size;
    return (sdx_text_totals){1, text->values.length, text->values.gaps + UINT64_C(1),
                             head + text->labels.size + text->values.bytes.size, text->values.length + head + OVERHEAD};
}

static inline sdx_text_totals sdx_text_totals_plus(sdx_text_totals a, sdx_text_totals b) {
    return (sdx_text_totals){a.texts + b.texts, a.symbols + b.symbols, a.pieces + b.pieces, a.bytes + b.bytes,
                             a.weight + b.weight};
}

static inline sdx_text_totals sdx_text_totals_minus(sdx_text_totals a, sdx_text_totals b) {
    return (sdx_text_totals){a.texts - b.texts, a.symbols - b.symbols, a.pieces - b.pieces, a.bytes - b.bytes,
                             a.weight - b.weight};
}

/* Appends all that comes before the values, with labels of its own. */
void sdx_text_append_head(const sdx_text *text, sdx_buffer *out);

/* The same for a text that shares the labels that start `distance` bytes before it. */
void sdx_text_append_sharing_head(const sdx_text *text, uint64_t distance, sdx_buffer *out);

/* Appends all of a field with the text but its values, which are to follow as they are. */
void sdx_text_append_field_head(const sdx_text *text, sdx_buffer *out);

/* Checks bytes from outside in full. Fails with SDX_DAMAGED. They may share labels among the `before` bytes in front of
 * them.
 */
bool sdx_text_check_after(sdx_span bytes, size_t before, sdx_error *error);

static inline bool sdx_text_check(sdx_span bytes, sdx_error *error) {
    return sdx_text_check_after(bytes, 0, error);
}

/* These require bytes that were written here or have been checked. */
sdx_text sdx_text_view(sdx_span bytes);
sdx_span sdx_text_id(sdx_span bytes);
uint32_t sdx_text_start(sdx_span bytes);
sdx_values sdx_text_values(sdx_span bytes);

/* Reads from `start`, going round the end as often as it takes. Requires values that can be read. */
void sdx_text_read(const sdx_text *text, size_t start, size_t count, sdx_symbol *out);

/* Requires a text with labels, and a position in it. */
void sdx_text_label(const sdx_text *text, size_t position, sdx_label *label);

/* Goes through the runs of gaps in order. In a text that has grown, any two may touch. */
typedef struct {
    const sdx_text *text;
    sdx_values values; /* of the base or extent that it has come to */
    uint32_t start, run;
    bool has_gap;
    sdx_gap gap;
} sdx_gap_walk;

sdx_gap_walk sdx_gap_walk_begin(const sdx_text *text);
void sdx_gap_walk_step(sdx_gap_walk *walk);

/* Sets whether the text has times, and if so the latest. */
bool sdx_text_last_time(const sdx_text *text, bool *dated, sdx_time *last, sdx_error *error);

/* Replaces the list by the maximal runs of positions whose times lie in the period, in order. A text without times has
 * none. For times in order it takes logarithmic time. Fails with SDX_UNSUPPORTED if the text has dates that can be read
 * in several ways.
 */
bool sdx_text_ranges_in(const sdx_text *text, sdx_period period, sdx_range_list *out, sdx_error *error);

/* An id is 1 to SDX_MAX_ID bytes of UTF-8 without a NUL. Anything else is an SDX_BAD_REQUEST. */
bool sdx_id_check(sdx_span id, sdx_error *error);
