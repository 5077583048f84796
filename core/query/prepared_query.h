/* One pattern with its options, prepared so that it can be searched in each part of a snapshot, on each strand. */
#pragma once

#include "core/query/chosen.h"
#include "core/query/plan.h"
#include "core/query/tail_hits.h"
#include "core/query/tolerant/seeds.h"
#include "core/query/verify/flat_cache.h"
#include "core/query/verify/window_matcher.h"

enum { SDX_MAX_STRANDS = 2 };

typedef struct {
    sdx_tolerant_matcher matcher;
    sdx_seeds seeds;
} sdx_tolerant_pattern;

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_options *options;
    size_t length, strands;
    bool filtered;      /* some of what the index finds may be no hits, so they must be visited to be counted */
    bool verifies;      /* it must be compared with the values */
    sdx_chosen *chosen; /* NULL if all texts and times are; else that of the options, or `own_chosen` */

    sdx_tolerant_pattern *tolerant; /* for each strand, if places are left out or intervals compared; else NULL */

    /* A tolerant query has no plans, and its matchers are only for distances. */
    const void *plans[SDX_MAX_STRANDS];
    sdx_window_matcher matcher[SDX_MAX_STRANDS];
    sdx_plans plan_memory;
    sdx_symbol *complement;
    sdx_symbol *window; /* room for a hit's values, or NULL if they are not looked at */
    sdx_chosen own_chosen;
    sdx_flat_cache *flats; /* for distances */
} sdx_prepared_query;

/* Fails with SDX_UNSUPPORTED unless the collection can serve `match`, `both_strands`, `mismatches` and `wildcards`. */
bool sdx_query_check_matching(const sdx_query_options *options, const sdx_settings *settings, sdx_error *error);

/* Whether places are left out or intervals compared. */
bool sdx_query_is_tolerant(sdx_pattern pattern, const sdx_settings *settings, const sdx_query_options *options);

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

/* Requires a query that is not tolerant. */
sdx_part_hits sdx_query_search(const sdx_prepared_query *query, size_t number);

/* Its searches in tails are numbered in the same way. */
static inline size_t sdx_query_tail_searches(const sdx_prepared_query *query) {
    return query->strands * query->snapshot->tail_count;
}

/* These two require a query that is not tolerant. */
sdx_tail_hits sdx_query_search_tail(const sdx_prepared_query *query, size_t number);

/* Takes the next candidate of such a search, and tells whether it is a hit by the query's match. */
bool sdx_query_next_in_tail(const sdx_prepared_query *query, size_t number, sdx_tail_hits *hits, sdx_hit *hit);

typedef struct {
    bool matches;
    sdx_left_out left_out;
    uint64_t work; /* about the number of values that were looked at */
} sdx_verdict;

/* Tells whether the hit's values match strictly enough. If so, it sets the hit's mismatches, and measures it. */
bool sdx_query_verify(const sdx_prepared_query *query, sdx_hit *hit, sdx_verdict *verdict, sdx_error *error);

/* Sets a hit's distance, if that is wanted, and adds to `*work`. */
bool sdx_query_measure(const sdx_prepared_query *query, const sdx_text *text, sdx_hit *hit, uint64_t *work,
                       sdx_error *error);
