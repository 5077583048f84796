#include "core/index/common/exact.h"

#include "core/base/memory.h"

enum { FINDS_AT_ONCE = 128 };

size_t sdx_exact_plan_size(size_t length) {
    return sizeof(sdx_exact_pattern) + length * sizeof(sdx_symbol);
}

void sdx_exact_plan(const sdx_symbol *pattern, size_t length, uint32_t parameter, void *plan) {
    (void)parameter;
    sdx_exact_pattern *copy = plan;
    copy->length = length;
    memcpy(copy->symbols, pattern, length * sizeof *pattern);
}

static void find_together(sdx_search *searches, size_t count,
                          void (*find_longest_suffix)(sdx_suffix_search *, size_t)) {
    sdx_suffix_search jobs[FINDS_AT_ONCE];
    for (size_t i = 0; i < count; i++) {
        const sdx_exact_pattern *plan = searches[i].plan;
        jobs[i] = (sdx_suffix_search){plan->symbols + plan->length, plan->length, .search.index = searches[i].index};
    }
    find_longest_suffix(jobs, count);
    for (size_t i = 0; i < count; i++) {
        sdx_search found = jobs[i].search;
        if (jobs[i].length < jobs[i].max_length)
            found.count = found.begin = found.end = 0;
        found.plan = searches[i].plan;
        searches[i] = found;
    }
}

void sdx_exact_find(sdx_search *searches, size_t count,
                    void (*find_longest_suffix)(sdx_suffix_search *jobs, size_t count)) {
    for (size_t first = 0; first < count; first += FINDS_AT_ONCE)
        find_together(searches + first, SDX_MIN(count - first, FINDS_AT_ONCE), find_longest_suffix);
}
