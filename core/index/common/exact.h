/* What the r-index and the dictionary share, as both match equal symbols by backward search. */
#pragma once

#include "core/index/common/cycles.h"

typedef struct {
    uint64_t length;
    sdx_symbol symbols[];
} sdx_exact_pattern;

/* The plan is an sdx_exact_pattern. */
size_t sdx_exact_plan_size(size_t length);
void sdx_exact_plan(const sdx_symbol *pattern, size_t length, uint32_t parameter, void *plan);

/* A pattern has hits if its longest suffix with a hit is the whole pattern. */
void sdx_exact_find(sdx_search *searches, size_t count,
                    void (*find_longest_suffix)(sdx_suffix_search *jobs, size_t count));

/* Fills in the result: the stretch from `matched` on has these rows. */
static inline void sdx_suffix_search_finish(sdx_suffix_search *job, const sdx_symbol *matched, sdx_row_range rows) {
    job->length = (size_t)(job->end - matched);
    job->search =
        (sdx_search){.index = job->search.index, .count = rows.end - rows.begin, .begin = rows.begin, .end = rows.end};
}
