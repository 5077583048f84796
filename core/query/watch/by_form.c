/* Plain watches. One lookup of a window's form finds the few watches of a group that may end there. */
#include "core/query/watch/methods.h"

/* The search of Morris and Pratt, taken only as far as it must go to judge one window. Since windows come in order, a
 * watch takes linear time for a whole text, however many of them are tried.
 */
static bool matches_at(sdx_watch_search *search, const sdx_window_matcher *matcher, sdx_watch_progress *progress,
                       size_t start) {
    size_t end = SDX_MAX(progress->start + progress->matched, start);
    size_t matched = end > start ? progress->matched : 0;
    while (end - matched < start)
        matched = matcher->borders[matched];
    if (end - matched == start) {
        const sdx_symbol *window = sdx_watch_values(search, start);
        for (; matched < matcher->pattern.length && sdx_window_matcher_extends(matcher, window, matched); end++)
            matched++;
    }
    *progress = (sdx_watch_progress){end - matched, matched};
    return matched == matcher->pattern.length;
}

static bool try_window(sdx_watch_search *search, const sdx_watch_entry *entry, size_t end) {
    const sdx_watch *watch = entry->watch;
    if (end < watch->length || end - watch->length >= search->text->values.length)
        return true;
    size_t start = end - watch->length;
    sdx_watch_state *state = sdx_watch_state_of(search, entry);
    if (state->refused ||
        !matches_at(search, &watch->matchers[entry->reverse], &state->progress[entry->reverse], start))
        return true;
    if (watch->tolerances)
        return sdx_watch_try_tolerant(search, entry, start, entry->reverse);
    return sdx_watch_report(search, entry, (sdx_watch_hit){entry->number, (uint32_t)start, .reverse = entry->reverse});
}

/* The codes of the values from `first` to the block's end, which all groups of the watch's method share. */
static const uint32_t *encode(sdx_watch_search *search, const sdx_watch *watch, size_t first) {
    size_t count = search->end - first;
    uint32_t *codes = sdx_watch_reserve(&search->scratch->codes[watch->method], count, sizeof *codes, search->error);
    if (codes && !search->encoded[watch->method])
        sdx_form_encode(watch->matchers, sdx_watch_values(search, first), count, codes);
    search->encoded[watch->method] = true;
    return codes;
}

bool sdx_watch_search_forms(sdx_watch_search *search, uint32_t group) {
    const sdx_watch_set *set = search->set;
    const sdx_watch *sample = set->entries[set->groups[group].first].watch;
    size_t length = set->groups[group].length;
    size_t first = search->begin - SDX_MIN(search->begin - search->origin, SDX_MAX_FORM - 1);
    const uint32_t *codes = encode(search, sample, first);
    if (!codes)
        return false;
    for (size_t end = SDX_MAX(search->begin + 1, length); end <= search->end; end++) {
        uint64_t form = sdx_form_hash(sample->matchers->match, codes + (end - length - first), length);
        for (uint32_t at = set->by_form[sdx_watch_bucket(set, form, group)]; at; at = set->entries[at].next) {
            const sdx_watch_entry *entry = &set->entries[at];
            if (entry->form == form && entry->group == group && !try_window(search, entry, end))
                return false;
        }
    }
    return true;
}
