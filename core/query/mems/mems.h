/* Maximal exact matches: the stretches of a query that occur in a collection, and do not once they are extended on
 * either side. See docs/rindex.md.
 */
#pragma once

#include "core/query/options.h"

enum { SDX_DEFAULT_MIN_LENGTH = 20 };

typedef struct {
    uint32_t query;         /* which of those that were searched together */
    uint32_t start, length; /* in the query as it was given, whichever strand has the hit */
    uint64_t count;
    sdx_hit hit; /* one of them */
} sdx_mem;

/* Zeroed, it is empty. Its owner frees `mems`. */
typedef struct {
    sdx_mem *mems;
    size_t count, capacity;
} sdx_mem_list;

typedef struct {
    uint64_t min_length; /* at least 1 */
    bool both_strands;   /* a stretch also occurs where its reverse complement does */
    sdx_query_budget budget;
} sdx_mem_options;

/* Fails with an SDX_UNSUPPORTED that names the setting which is in the way. */
bool sdx_mems_allowed(const sdx_snapshot *snapshot, const sdx_mem_options *options, sdx_error *error);

/* Replaces the list by the matches of the queries, in the order of query and start. A query may have gaps, and at most
 * INT32_MAX values. It takes one thread, which gains from having some dozens of short queries at once.
 */
bool sdx_mems_find(const sdx_snapshot *snapshot, const sdx_pattern *queries, size_t count,
                   const sdx_mem_options *options, sdx_mem_list *list, sdx_error *error);

/* Turns the matches in several sets of texts, listed in any order, into those in their union: it drops a match that
 * lies inside another, and adds up the counts of equal ones.
 */
void sdx_mems_merge(sdx_mem_list *list);
