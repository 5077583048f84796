/* What a query finds in one shard. It has the same form for every query, so merging, encoding and decoding it are
 * written once. A query uses the parts that suit it:
 *
 *     totals   numbers that add up over the shards, such as counts
 *     items    hits or texts in the order of rank and id, each with bytes of its own, which as a rule are its JSON
 *     bytes    without items, whatever else the query wants to pass on; the shards' bytes are joined
 */
#pragma once

#include "core/query/locate.h"
#include "proto/json/writer.h"
#include "proto/wire.h"

typedef struct {
    uint64_t rank;
    sdx_progress after;   /* where a page starts that follows this item; only if the pages are in order */
    size_t offset;        /* in the result's bytes, where its id and then its body lie */
    size_t id_size, size; /* of those two */
    size_t source;        /* after a merge, which of the results it came from */
} sdx_item;

/* Zeroed, it is empty. A failed allocation sticks in `bytes`. */
typedef struct {
    uint64_t *totals;
    size_t total_count;
    sdx_item *items;
    size_t item_count, item_capacity;
    sdx_buffer bytes;

    bool more;         /* whether the shard has another page or chunk to give */
    sdx_progress next; /* where that starts */
} sdx_result;

/* Leaves it zeroed. */
void sdx_result_free(sdx_result *result);

/* Gives the result so many totals, all 0. Requires that it has none. */
bool sdx_result_make_totals(sdx_result *result, size_t count, sdx_error *error);

/* Adds an item. Its body is all that is appended to the result's bytes until it is ended, by this writer or otherwise.
 */
sdx_json_writer sdx_result_begin_item(sdx_result *result, uint64_t rank, sdx_span id, sdx_progress after);
void sdx_result_end_item(sdx_result *result);

static inline sdx_span sdx_item_id(const sdx_result *result, const sdx_item *item) {
    return (sdx_span){item->id_size ? result->bytes.data + item->offset : "", item->id_size};
}

static inline sdx_span sdx_item_body(const sdx_result *result, const sdx_item *item) {
    return (sdx_span){item->size ? result->bytes.data + item->offset + item->id_size : "", item->size};
}

/* Writes the bodies of the items as an array. */
void sdx_result_write_items(sdx_json_writer *json, const char *key, const sdx_result *result);

/* Merging: add each result in turn, and then sort. Items that tie stay in the order in which they were added. */
bool sdx_result_add(sdx_result *merged, const sdx_result *result, size_t source, sdx_error *error);
void sdx_result_sort(sdx_result *merged);

void sdx_result_encode(const sdx_result *result, sdx_buffer *out);

/* Requires an empty result, which is to be freed whatever this returns. */
bool sdx_result_decode(sdx_result *result, sdx_wire *wire, sdx_error *error);

void sdx_progress_encode(sdx_progress progress, sdx_buffer *out);
sdx_progress sdx_progress_decode(sdx_wire *wire);
