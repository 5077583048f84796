/* One pattern with its options, prepared so that it can be searched in each part of a snapshot, on each strand. */
#pragma once

#include "core/query/chosen.h"
#include "core/query/plan.h"
#include "core/query/verify/flat_cache.h"
#include "core/query/verify/window_matcher.h"

enum { SDX_MAX_STRANDS = 2 };

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_options *options;
    size_t length, strands;
    bool filtered;      /* some of what the index finds may be no hits, so they must be visited to be counted */
    bool verifies;      /* it must be compared with the values */
    sdx_chosen *chosen; /* NULL if all texts and times are; else that of the options, or `own_chosen` */

    const void *plans[SDX_MAX_STRANDS];
    sdx_window_matcher matcher[SDX_MAX_STRANDS];
    sdx_plans plan_memory;
    sdx_symbol *complement;
    sdx_symbol *window; /* room for a hit's values, or NULL if they are not looked at */
    sdx_chosen own_chosen;
    sdx_flat_cache *flats; /* for distances */
} sdx_prepared_query;

/* Takes the pattern as it is, whatever `min_count` says. Whatever this returns, the query is to be freed. It points to
 * itself, so it must not move.
 */
bool sdx_query_prepare(sdx_prepared_query *query, const sdx_snapshot *snapshot, sdx_pattern pattern,
                       const sdx_query_options *options, sdx_error *error);
void sdx_prepared_query_free(sdx_prepared_query *query);

/* The searches of a query are numbered: each part on one strand, and then on the other. */
static inline size_t sdx_query_searches(const sdx_prepared_query *query) {
    return query->strands * query->snapshot->count;
}

sdx_part_hits sdx_query_search(const sdx_prepared_query *query, size_t number);

/* Sets whether the hit's values match strictly enough. If so, it also sets the distance, if that is wanted. */
bool sdx_query_verify(const sdx_prepared_query *query, sdx_hit *hit, bool *matches, sdx_error *error);

/* It may set `*enough` to end the visit. */
typedef bool (*sdx_hit_visitor)(void *context, const sdx_hit *hit, bool *enough, sdx_error *error);

/* Visits every hit that passes the filters, always in the same order, without regard to `exclude`. Where locating and
 * verifying a segment's candidates would take longer than reading its chosen texts, it reads those. */
bool sdx_query_visit(const sdx_prepared_query *query, sdx_hit_visitor visit, void *context, sdx_error *error);

/* The number of those hits. It may stop counting at `enough`. */
bool sdx_query_count(const sdx_prepared_query *query, uint64_t enough, uint64_t *count, sdx_error *error);

/* The same for one search that has been run already, with a plan like the query's. */
bool sdx_query_count_among(const sdx_prepared_query *query, sdx_part_hits candidates, uint64_t *count,
                           sdx_error *error);
