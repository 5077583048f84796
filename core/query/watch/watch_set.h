/* Finds the hits of many watches among the new values of a text. */
#pragma once

#include "core/query/watch/watch.h"

/* It never changes, so threads may share it. */
typedef struct sdx_watch_set sdx_watch_set;

/* The watches must be of one collection, and outlive the set; the array need not. Nothing is compiled again, so a
 * change to the watches simply makes a new set.
 */
sdx_watch_set *sdx_watch_set_make(const sdx_watch *const *watches, size_t count, sdx_error *error);
void sdx_watch_set_free(sdx_watch_set *set);

typedef struct {
    uint32_t watch; /* its place in the array that the set was made of */
    uint32_t start;
    bool reverse;
    uint8_t mismatches;
    double distance; /* of a watch by distance */
} sdx_watch_hit;

/* Returning false ends the search, which then fails. */
typedef bool sdx_watch_visitor(void *context, const sdx_watch_hit *hit, sdx_error *error);

/* Memory that one thread keeps from text to text, for any sets. */
typedef struct sdx_watch_scratch sdx_watch_scratch;

sdx_watch_scratch *sdx_watch_scratch_make(sdx_error *error);
void sdx_watch_scratch_free(sdx_watch_scratch *scratch);

/* Visits every hit whose last value is at `from` or later. Those of one watch come by start, and then by strand. The
 * order among watches depends only on the set, the text and `from`.
 *
 * The values must be readable: where the collection keeps none, take them from sdx_snapshot_values. A circular text
 * requires `from` to be 0, and has all its hits visited.
 */
bool sdx_watch_set_match(const sdx_watch_set *set, const sdx_text *text, uint32_t from, sdx_watch_scratch *scratch,
                         sdx_watch_visitor *visit, void *context, sdx_error *error);
