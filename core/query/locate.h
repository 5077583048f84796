#pragma once

#include "core/query/hit_list.h"
#include "core/query/tolerant/tolerant_matcher.h"

/* How far the hits of one query in one snapshot have been given. Zeroed, it is the start. Any value is
 * safe to pass, so it may travel in a cursor.
 */
typedef struct {
    uint64_t part, candidate;
} sdx_progress;

typedef struct {
    sdx_hit *hits; /* the caller's, with room for `limit`, which may be 0 only if they come in no order */
    size_t limit;
    sdx_query_options options;
    sdx_progress progress; /* where to start; afterwards, where the next page starts */

    /* Both may be NULL, and matter only where a page visits all hits. That page also fills `copy`. Given such a copy as
     * `all`, a page of the same query and snapshot takes its hits from there, and visits none.
     */
    sdx_hit_copy *copy;
    const sdx_hit_list *all;

    sdx_left_out *left_out; /* NULL, or room for the places that each hit leaves out */

    size_t size;          /* the hits on this page */
    uint64_t count;       /* the hits on all pages */
    size_t length;        /* of the pattern, or of the suffix that `min_count` chose */
    bool more;            /* whether the next page has any */
    bool visits_all_hits; /* whether each page costs time in the number of all hits: they are sorted, filtered or
                             excluded */
} sdx_page;

/* Fills a page with hits. Fails with SDX_UNSUPPORTED if the collection keeps no positions. */
bool sdx_locate(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_page *page, sdx_error *error);

/* Where the next page would start if this one ended with hit number `last`. Requires hits that come in order. */
sdx_progress sdx_page_progress_after(const sdx_page *page, size_t last);
