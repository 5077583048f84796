/* Watches by distance. A window is sketched and normalized at most once for all watches of a group. What is reported
 * comes from the same arithmetic as in nearest/.
 */
#include "core/base/vector.h"
#include "core/query/watch/methods.h"

typedef struct {
    sdx_watch_search *search;
    const sdx_watch_group *group;
    double *normal;   /* room for a window */
    double *prefixes; /* room for a sketcher */
    double sketch_error;
} group_search;

typedef struct {
    const double *values;
    bool flat;
    bool sketched, normalized;
    sdx_sketch sketch;
} current_window;

/* Stops as soon as it is sure. The slack covers rounding and underflow; where the limit overflows, it is never sure. */
SDX_INLINE bool surely_farther(const double *a, const double *b, size_t count, double limit) {
    enum { STEP = 4 * SDX_DOUBLE_LANES };
    double most = limit * limit * (1 + 1e-6) + 1e-290, squares = 0;
    for (size_t i = 0; i + STEP <= count && !(squares > most); i += STEP) {
        sdx_doubles lanes = {0};
#pragma GCC unroll 4
        for (size_t k = 0; k < STEP; k += SDX_DOUBLE_LANES) {
            sdx_doubles step = sdx_doubles_load(a + i + k) - sdx_doubles_load(b + i + k);
            lanes += step * step;
        }
        squares += SDX_DOUBLES_SUM(lanes);
    }
    return squares > most;
}

/* May give infinity for a distance above the watch's limit. */
SDX_INLINE double measure(const group_search *self, const sdx_watch *watch, current_window *window) {
    size_t length = watch->length;
    const double *values = window->values;
    if (watch->method == SDX_WATCH_NORMALIZED) {
        if (window->flat || watch->flat)
            return window->flat == watch->flat ? 0 : sqrt((double)length);
        if (window->sketched && surely_farther(watch->sketch.parts, window->sketch.parts, SDX_SKETCH_PARTS,
                                               watch->max_distance + self->sketch_error))
            return INFINITY;
        if (!window->normalized)
            sdx_series_normalize(values, length, self->normal);
        window->normalized = true;
        values = self->normal;
    }
    return surely_farther(watch->numbers, values, length, watch->max_distance)
               ? INFINITY
               : sdx_series_distance(watch->numbers, values, length);
}

SDX_VECTORIZED static bool try_window(const group_search *self, size_t start, current_window *window) {
    const sdx_watch_entry *entries = self->search->set->entries;
    for (uint32_t at = self->group->first; at; at = entries[at].next) {
        const sdx_watch_entry *entry = &entries[at];
        if (sdx_watch_state_of(self->search, entry)->refused)
            continue;
        sdx_watch_hit hit = {entry->number, (uint32_t)start, .distance = measure(self, entry->watch, window)};
        if (hit.distance <= entry->watch->max_distance && !sdx_watch_report(self->search, entry, hit))
            return false;
    }
    return true;
}

/* Tries the windows of `count` values without a gap, of which the first is at `position`. */
static bool search_piece(const group_search *self, size_t position, const double *values, size_t count) {
    size_t length = self->group->length, windows = count + 1 - length;
    sdx_sketcher sketcher;
    bool sketches = self->group->method == SDX_WATCH_NORMALIZED && length >= SDX_SKETCH_PARTS &&
                    windows >= SDX_WATCH_MANY_WINDOWS &&
                    sdx_sketcher_make(&sketcher, values, count, length, self->prefixes);
    current_window window;
    for (size_t start = 0, run_end = 0; start < windows; start++) {
        run_end = SDX_MAX(run_end, start + 1);
        while (run_end < start + length && values[run_end] == values[start])
            run_end++;
        window.values = values + start;
        window.flat = run_end == start + length;
        window.sketched = sketches && sdx_sketcher_sketch(&sketcher, start, &window.sketch);
        window.normalized = false;
        if (!try_window(self, position + start, &window))
            return false;
    }
    return true;
}

/* The values from a position to the block's end, with NaN for a gap. */
static const double *read_numbers(sdx_watch_search *search, size_t position) {
    double *numbers =
        sdx_watch_reserve(&search->scratch->numbers, search->end - search->origin, sizeof *numbers, search->error);
    if (!numbers)
        return NULL;
    numbers += position - search->origin;
    const sdx_symbol *values = sdx_watch_values(search, position);
    for (size_t i = 0, end = search->numbers_from; position + i < end; i++)
        numbers[i] = sdx_symbol_to_number(values[i]);
    search->numbers_from = SDX_MIN(search->numbers_from, position);
    return numbers;
}

static bool judge_all(const sdx_watch_search *search, const sdx_watch_group *group, bool *wanted) {
    const sdx_watch_entry *entries = search->set->entries;
    *wanted = false;
    for (uint32_t at = group->first; at; at = entries[at].next) {
        if (!sdx_watch_judge(search, &entries[at]))
            return false;
        *wanted |= !sdx_watch_state_of(search, &entries[at])->refused;
    }
    return true;
}

bool sdx_watch_search_distances(sdx_watch_search *search, uint32_t number) {
    const sdx_watch_group *group = &search->set->groups[number];
    sdx_watch_windows windows = sdx_watch_windows_of(search, group->length);
    bool wanted = windows.count > 0;
    if (windows.count >= SDX_WATCH_MANY_WINDOWS && !judge_all(search, group, &wanted))
        return false;
    if (!wanted)
        return true;
    size_t length = group->length, count = windows.count + length - 1;
    const double *values = read_numbers(search, windows.first);
    double *room = sdx_watch_reserve(&search->scratch->series, length + 2 * (count + 1), sizeof *room, search->error);
    if (!values || !room)
        return false;
    group_search self = {search, group, room, room + length, sdx_sketch_error(length)};
    for (size_t begin = 0, end; begin + length <= count; begin = end + 1) {
        end = begin;
        while (end < count && !isnan(values[end]))
            end++;
        if (end - begin >= length && !search_piece(&self, windows.first + begin, values + begin, end - begin))
            return false;
    }
    return true;
}
