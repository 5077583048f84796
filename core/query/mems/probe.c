#include "core/query/mems/probe.h"

#include "core/base/memory.h"
#include "core/query/plan.h"

static sdx_suffix_search longest_suffix_in(const sdx_segment *segment, const sdx_symbol *end, size_t most) {
    sdx_suffix_search suffix = {end, most, .search.index = segment->index};
    sdx_settings_index(&segment->settings)->find_longest_suffix(&suffix, 1);
    return suffix;
}

static uint64_t live_count(const sdx_part *part, const sdx_suffix_search *suffix) {
    uint64_t count = suffix->search.count;
    for (size_t i = 0; suffix->length && i < sdx_tombstone_segment_count(part->removed); i++) {
        sdx_suffix_search removed = longest_suffix_in(part->removed->segments[i], suffix->end, suffix->length);
        count -= removed.length == suffix->length ? removed.search.count : 0;
    }
    return count;
}

static bool shorten(const sdx_part *part, sdx_probe *probe, const sdx_symbol *end, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(&part->segment->settings);
    size_t length = sdx_probe_length(probe);
    sdx_plans memory = {0};
    const void *plan;
    uint64_t *all = sdx_allocate_zeroed(length, 2 * sizeof *all, error);
    bool ok =
        all && sdx_plans_make(&memory, &part->segment->settings, &(sdx_pattern){end - length, length}, 1, &plan, error);
    if (ok) {
        uint64_t *removed = all + length;
        kind->count_suffixes(part->segment->index, plan, all);
        for (size_t i = 0; i < sdx_tombstone_segment_count(part->removed); i++)
            kind->count_suffixes(part->removed->segments[i]->index, plan, removed);
        while (length && all[length - 1] <= removed[length - 1])
            length--;
        *probe = (sdx_probe){.start = probe->end - (uint32_t)length, .end = probe->end};
        if (length) {
            probe->count = all[length - 1] - removed[length - 1];
            probe->search = longest_suffix_in(part->segment, end, length).search;
        }
    }
    sdx_plans_free(&memory);
    free(all);
    return ok;
}

bool sdx_probe_make(const sdx_part *part, const sdx_suffix_search *suffix, uint32_t end, sdx_probe *probe,
                    sdx_error *error) {
    *probe = (sdx_probe){end - (uint32_t)suffix->length, end, live_count(part, suffix), suffix->search};
    return !suffix->length || probe->count || shorten(part, probe, suffix->end, error);
}
