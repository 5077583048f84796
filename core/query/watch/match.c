/* Takes the new values of a text, a block at a time, to the groups of watches that may want it. */
#include "core/query/watch/methods.h"

/* A block has this many new values, or as many as the longest pattern, so that no value is read more than twice. */
enum { BLOCK = 4096 };

sdx_watch_scratch *sdx_watch_scratch_make(sdx_error *error) {
    return sdx_allocate_zeroed(1, sizeof(sdx_watch_scratch), error);
}

void sdx_watch_scratch_free(sdx_watch_scratch *scratch) {
    if (!scratch)
        return;
    free(scratch->states.data);
    free(scratch->values.data);
    for (size_t i = 0; i < SDX_WATCH_FORMS; i++)
        free(scratch->codes[i].data);
    free(scratch->starts.data);
    free(scratch->stack.data);
    free(scratch->is_out.data);
    free(scratch->numbers.data);
    free(scratch->series.data);
    free(scratch);
}

static bool search_group(sdx_watch_search *search, uint32_t group) {
    switch (search->set->groups[group].method) {
    case SDX_WATCH_TOLERANT:
        return sdx_watch_search_tolerant(search, group);
    case SDX_WATCH_DISTANCE:
    case SDX_WATCH_NORMALIZED:
        return sdx_watch_search_distances(search, group);
    default:
        return sdx_watch_search_forms(search, group);
    }
}

static bool search_scope(sdx_watch_search *search, uint64_t scope) {
    const sdx_watch_set *set = search->set;
    for (uint32_t group = set->by_scope[sdx_watch_bucket(set, scope, 0)]; group; group = set->groups[group].next)
        if (set->groups[group].scope == scope && !search_group(search, group))
            return false;
    return true;
}

bool sdx_watch_set_match(const sdx_watch_set *set, const sdx_text *text, uint32_t from, sdx_watch_scratch *scratch,
                         sdx_watch_visitor *visit, void *context, sdx_error *error) {
    if (!set->count || from >= text->values.length)
        return true;
    if (!sdx_watch_reserve(&scratch->states, set->count, sizeof(sdx_watch_state), error))
        return false;
    scratch->searches++;
    size_t last = text->values.length + (text->circular ? set->longest - 1 : 0);
    uint64_t scope = sdx_watch_scope(text->id);
    for (size_t begin = from, end; begin < last; begin = end) {
        end = SDX_MIN(begin + SDX_MAX(BLOCK, set->longest), last);
        size_t origin = begin - SDX_MIN(begin, set->longest - 1);
        sdx_watch_search search = {
            set, text, scratch, visit, context, error, begin, end, origin, end, .numbers_from = end};
        if (!sdx_watch_reserve(&scratch->values, end - origin, sizeof(sdx_symbol), error) ||
            !search_scope(&search, SDX_ANY_TEXT) || !search_scope(&search, scope))
            return false;
    }
    return true;
}
