/* What the methods share while they search one text. It is searched a block at a time, and a block has the windows
 * whose last values lie in a range. In a circular text, positions go on past its end.
 */
#pragma once

#include "core/base/memory.h"
#include "core/query/watch/layout.h"
#include "core/query/watch/watch_set.h"

/* The `matched` values from `start` on match the first values of a pattern. */
typedef struct {
    size_t start, matched;
} sdx_watch_progress;

/* What a search has learned about a watch. */
typedef struct {
    uint64_t search;      /* the number of that search */
    bool judged, refused; /* whether the choice of texts has been tested, and has left this text out */
    sdx_watch_progress progress[SDX_MAX_STRANDS];
} sdx_watch_state;

/* Memory that only grows. */
typedef struct {
    void *data;
    size_t capacity;
} sdx_watch_room;

struct sdx_watch_scratch {
    uint64_t searches;
    sdx_watch_room states, values;
    sdx_watch_room codes[SDX_WATCH_FORMS];
    sdx_watch_room starts, stack, is_out; /* for tolerant watches */
    sdx_watch_room numbers, series;       /* for those by distance */
};

typedef struct {
    const sdx_watch_set *set;
    const sdx_text *text;
    sdx_watch_scratch *scratch;
    sdx_watch_visitor *visit;
    void *context;
    sdx_error *error;

    size_t begin, end; /* the block's range */
    size_t origin;     /* the position that the scratch's values and numbers would start with; no window is earlier */
    size_t values_from, numbers_from; /* they are read backwards from `end`, only as far as some watch needs them */
    bool encoded[SDX_WATCH_FORMS];
} sdx_watch_search;

bool sdx_watch_room_grow(sdx_watch_room *room, size_t count, size_t size, sdx_error *error);

/* Returns room for `count` elements, at least one, or NULL. If it has to grow, it starts again as zeros. */
static inline void *sdx_watch_reserve(sdx_watch_room *room, size_t count, size_t size, sdx_error *error) {
    return count <= room->capacity || sdx_watch_room_grow(room, count, size, error) ? room->data : NULL;
}

/* The starts of the block's windows of a length. */
typedef struct {
    size_t first, count;
} sdx_watch_windows;

sdx_watch_windows sdx_watch_windows_of(const sdx_watch_search *search, size_t length);

/* The values from a position to the block's end. */
const sdx_symbol *sdx_watch_values(sdx_watch_search *search, size_t position);

static inline sdx_watch_state *sdx_watch_state_of(const sdx_watch_search *search, const sdx_watch_entry *entry) {
    sdx_watch_state *state = (sdx_watch_state *)search->scratch->states.data + entry->number;
    if (state->search != search->scratch->searches)
        *state = (sdx_watch_state){.search = search->scratch->searches};
    return state;
}

/* Sets the `refused` of the watch's state. Since `where` may take longer than a few windows, this can wait for a hit.
 */
bool sdx_watch_judge(const sdx_watch_search *search, const sdx_watch_entry *entry);

/* Visits the hit, if the watch chooses the text. */
bool sdx_watch_report(const sdx_watch_search *search, const sdx_watch_entry *entry, sdx_watch_hit hit);
