/* The option `min_count`: finding the longest suffix of a pattern that has enough hits. */
#pragma once

#include "core/query/visit.h"

/* As sdx_query_prepare, for the suffix of the pattern that `min_count` chooses. */
bool sdx_query_prepare_suffix(sdx_prepared_query *query, const sdx_snapshot *snapshot, sdx_pattern pattern,
                              const sdx_query_options *options, sdx_error *error);

/* The steps of that choice, for those who add up the hits of several snapshots. */

/* Counts the hits before `exclude`, and may stop at `min_count`. */
bool sdx_suffix_count(const sdx_snapshot *snapshot, sdx_pattern suffix, const sdx_query_options *options,
                      uint64_t *count, sdx_error *error);

/* Fails with the SDX_UNSUPPORTED for a suffix of `min_pattern` values that has too few hits. */
bool sdx_suffix_refuse(size_t min_pattern, sdx_error *error);

/* The length is from `low` to `high`. While they differ, the suffix of `middle` values is the next to be probed. */
typedef struct {
    size_t low, middle, high;
} sdx_bisection;

/* It starts at the upper bound, which is often the answer, and the cheapest to count. */
static inline sdx_bisection sdx_bisection_make(size_t low, size_t high) {
    return (sdx_bisection){low, high, high};
}

static inline bool sdx_bisection_open(const sdx_bisection *bisection) {
    return bisection->low < bisection->high;
}

static inline void sdx_bisection_narrow(sdx_bisection *bisection, bool enough) {
    if (enough)
        bisection->low = bisection->middle;
    else
        bisection->high = bisection->middle - 1;
    bisection->middle = bisection->high - (bisection->high - bisection->low) / 2;
}
