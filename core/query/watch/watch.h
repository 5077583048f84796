/* A watch is a standing query, compiled once. It never changes, so any number of sets (watch_set.h) and threads may
 * share it.
 */
#pragma once

#include "core/query/options.h"

typedef struct {
    sdx_pattern pattern;

    /* Only `match`, `both_strands`, `mismatches`, `wildcards`, `in_text`, `in_texts` and `where` count. The text of
     * `in_text` need not exist.
     */
    sdx_query_options options;

    /* If so, a hit is any window within `max_distance`, and only the choice of texts counts among the options. */
    bool by_distance;
    double max_distance;
    bool normalize;
} sdx_watch_query;

typedef struct sdx_watch sdx_watch;

/* Copies all of the query but the context of `where`, which must outlive the watch. What the collection cannot serve
 * is an SDX_UNSUPPORTED that names the setting. Only a pattern with `wildcards` may have gaps.
 */
sdx_watch *sdx_watch_make(const sdx_watch_query *query, const sdx_settings *settings, sdx_error *error);
void sdx_watch_free(sdx_watch *watch);
