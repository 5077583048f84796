#include "core/query/watch/search.h"

#include "core/query/glob.h"

bool sdx_watch_room_grow(sdx_watch_room *room, size_t count, size_t size, sdx_error *error) {
    size_t capacity = SDX_MAX(count, 2 * room->capacity);
    free(room->data);
    room->data = sdx_allocate_zeroed(capacity, size, error);
    room->capacity = room->data ? capacity : 0;
    return room->data != NULL;
}

sdx_watch_windows sdx_watch_windows_of(const sdx_watch_search *search, size_t length) {
    size_t first = SDX_MAX(search->begin + 1, length) - length;
    size_t end = SDX_MIN(SDX_MAX(search->end + 1, length) - length, search->text->values.length);
    return (sdx_watch_windows){first, SDX_MAX(first, end) - first};
}

const sdx_symbol *sdx_watch_values(sdx_watch_search *search, size_t position) {
    sdx_symbol *values = (sdx_symbol *)search->scratch->values.data + (position - search->origin);
    if (position < search->values_from) {
        sdx_text_read(search->text, position, search->values_from - position, values);
        search->values_from = position;
    }
    return values;
}

static bool takes_id(const sdx_watch *watch, sdx_span id) {
    bool fits = !watch->in_texts.globs;
    for (size_t i = 0; !fits && i < watch->in_texts.count; i++)
        fits = sdx_glob_matches(watch->in_texts.globs[i], id);
    return fits && (!watch->in_text.size || sdx_span_compare(watch->in_text, id) == 0);
}

bool sdx_watch_judge(const sdx_watch_search *search, const sdx_watch_entry *entry) {
    sdx_watch_state *state = sdx_watch_state_of(search, entry);
    if (state->judged)
        return true;
    sdx_meta_filter where = entry->watch->where;
    bool chosen = takes_id(entry->watch, search->text->id);
    if (chosen && where.test && !where.test(where.context, search->text->meta, &chosen, search->error))
        return false;
    state->judged = true;
    state->refused = !chosen;
    return true;
}

bool sdx_watch_report(const sdx_watch_search *search, const sdx_watch_entry *entry, sdx_watch_hit hit) {
    return sdx_watch_judge(search, entry) &&
           (sdx_watch_state_of(search, entry)->refused || search->visit(search->context, &hit, search->error));
}
