/* Watches that leave out places. Each tries every window, or where there are many, those that its bit filter passes. */
#include "core/query/watch/methods.h"

bool sdx_watch_try_tolerant(sdx_watch_search *search, const sdx_watch_entry *entry, size_t start, bool reverse) {
    sdx_tolerant_matcher matcher = entry->watch->tolerances[reverse].matcher;
    sdx_watch_scratch *scratch = search->scratch;
    matcher.edge = sdx_watch_reserve(&scratch->stack, matcher.pattern.length + 1, sizeof *matcher.edge, search->error);
    matcher.is_out = sdx_watch_reserve(&scratch->is_out, matcher.pattern.length, sizeof *matcher.is_out, search->error);
    if (!matcher.edge || !matcher.is_out)
        return false;
    sdx_left_out out;
    return !sdx_tolerant_match(&matcher, sdx_watch_values(search, start), &out) ||
           sdx_watch_report(search, entry,
                            (sdx_watch_hit){entry->number, (uint32_t)start, reverse, .mismatches = (uint8_t)out.count});
}

static bool try_all(sdx_watch_search *search, const sdx_watch_entry *entry, sdx_watch_windows windows) {
    for (size_t start = windows.first; start < windows.first + windows.count; start++)
        for (size_t strand = 0; strand < entry->watch->strands; strand++)
            if (!sdx_watch_try_tolerant(search, entry, start, strand > 0))
                return false;
    return true;
}

/* Merges the lists of the two strands, each of which ends with a start that is too large. */
static bool try_filtered(sdx_watch_search *search, const sdx_watch_entry *entry, sdx_watch_windows windows) {
    const sdx_watch *watch = entry->watch;
    uint32_t *room =
        sdx_watch_reserve(&search->scratch->starts, SDX_MAX_STRANDS * (windows.count + 1), sizeof *room, search->error);
    if (!room)
        return false;
    const sdx_symbol *values = sdx_watch_values(search, windows.first);
    uint32_t *starts[SDX_MAX_STRANDS] = {room, room + windows.count + 1};
    for (size_t strand = 0; strand < SDX_MAX_STRANDS; strand++) {
        size_t passed = strand < watch->strands ? sdx_bit_filter_run(&watch->tolerances[strand].filter, values,
                                                                     windows.count, starts[strand])
                                                : 0;
        starts[strand][passed] = UINT32_MAX;
    }
    while (*starts[0] != UINT32_MAX || *starts[1] != UINT32_MAX) {
        bool reverse = *starts[1] < *starts[0];
        if (!sdx_watch_try_tolerant(search, entry, windows.first + *starts[reverse]++, reverse))
            return false;
    }
    return true;
}

static bool search_watch(sdx_watch_search *search, const sdx_watch_entry *entry, sdx_watch_windows windows) {
    if (windows.count < SDX_WATCH_MANY_WINDOWS)
        return try_all(search, entry, windows);
    return sdx_watch_judge(search, entry) &&
           (sdx_watch_state_of(search, entry)->refused || try_filtered(search, entry, windows));
}

bool sdx_watch_search_tolerant(sdx_watch_search *search, uint32_t group) {
    const sdx_watch_set *set = search->set;
    sdx_watch_windows windows = sdx_watch_windows_of(search, set->groups[group].length);
    for (uint32_t at = set->groups[group].first; at; at = set->entries[at].next)
        if (!search_watch(search, &set->entries[at], windows))
            return false;
    return true;
}
