#include "core/query/nearest/candidates.h"

#include "core/base/memory.h"
#include "core/query/sort.h"

/* The bound is tightened once so many windows have been added, or a quarter more than there were. */
enum { MIN_UNSORTED = 16 };

bool sdx_candidates_make(sdx_candidates *candidates, const sdx_snapshot *snapshot, size_t k, uint64_t exclude,
                         double max_distance, const sdx_query_budget *budget, sdx_error *error) {
    size_t slots = 16;
    while (slots < 4 * k)
        slots *= 2;
    *candidates = (sdx_candidates){snapshot,
                                   budget,
                                   .k = k,
                                   .exclude = exclude,
                                   .version = 1,
                                   .lock = PTHREAD_MUTEX_INITIALIZER,
                                   .bound = {.worst.distance = max_distance, .version = 1},
                                   .kept = sdx_allocate(slots, sizeof *candidates->kept, error),
                                   .kept_mask = slots - 1};
    return candidates->kept != NULL;
}

void sdx_candidates_free(sdx_candidates *candidates) {
    free(candidates->list);
    free(candidates->kept);
}

/* The list grows by doubling. */
static bool make_room(sdx_candidates *self, size_t count, sdx_error *error) {
    if (count <= self->capacity)
        return true;
    bool fits = count < UINT32_MAX
                    ? sdx_query_reserve(self->budget, self->reserved + 2 * count * sizeof *self->list, error)
                    : sdx_fail(error, SDX_TOO_LARGE, "they cannot be numbered");
    return (fits || sdx_fail_at(error, "too many windows are close, so lower k or exclude, or give max_distance")) &&
           sdx_reserve(&self->list, &self->capacity, count, sizeof *self->list, error);
}

static int compare(const void *a, const void *b, void *snapshot) {
    return sdx_hits_compare(snapshot, a, b);
}

/* Sorts the new windows, and merges them with the others from the end. */
static bool sort(sdx_candidates *self, sdx_error *error) {
    size_t old = self->sorted, fresh = self->count - old;
    if (!fresh)
        return true;
    if (!make_room(self, self->count + fresh, error))
        return false;
    sdx_candidate *list = self->list, *copy = memcpy(list + self->count, list + old, fresh * sizeof *list);
    if (!sdx_sort_in_time(copy, fresh, sizeof *copy, compare, (void *)self->snapshot, self->budget, error))
        return false;
    for (size_t to = self->count; fresh;) {
        bool old_is_later = old && sdx_hits_compare(self->snapshot, &list[old - 1].hit, &copy[fresh - 1].hit) > 0;
        list[--to] = old_is_later ? list[--old] : copy[--fresh];
    }
    self->sorted = self->count;
    return true;
}

/* A text is cut into cells of `apart` positions, each of which has one kept window at most. This gives the slot of that
 * window, or the empty one where it would go. A slot holds a place in the list, plus 1.
 */
static uint32_t *slot_of(const sdx_candidates *self, sdx_ref ref, uint64_t cell, uint64_t apart) {
    uint64_t hash =
        (((uint64_t)ref.part << 32 | ref.text) * UINT64_C(0x9E3779B1) + cell) * UINT64_C(0x9E3779B97F4A7C15);
    for (size_t at = hash >> 32;; at++) {
        uint32_t *slot = &self->kept[at & self->kept_mask];
        const sdx_hit *kept = *slot ? &self->list[*slot - 1].hit : NULL;
        if (!kept || (kept->ref.part == ref.part && kept->ref.text == ref.text && kept->start - cell * apart < apart))
            return slot;
    }
}

static bool is_crowded(const sdx_candidates *self, const sdx_candidate *window, uint64_t apart) {
    uint64_t start = window->hit.start, own = start / apart, last = window->circle ? (window->circle - 1) / apart : 0;
    const uint64_t cells[] = {own, own + 1, own - (own > 0), 0, last, last - (last > 0)};
    for (size_t i = 0; i < (window->circle ? SDX_COUNT(cells) : 3); i++) {
        uint32_t slot = *slot_of(self, window->hit.ref, cells[i], apart);
        uint64_t other = slot ? self->list[slot - 1].hit.start : 0,
                 steps = SDX_MAX(start, other) - SDX_MIN(start, other);
        if (slot && (steps < apart || (window->circle && window->circle - steps < apart)))
            return true;
    }
    return false;
}

/* Goes through the sorted list, and keeps up to k windows that lie `apart`. It copies them to `out` unless that is
 * NULL, and returns their number. `*end` is the place after the last one.
 */
static size_t keep_apart(const sdx_candidates *self, uint64_t apart, sdx_hit *out, size_t *end) {
    size_t count = 0;
    memset(self->kept, 0, (self->kept_mask + 1) * sizeof *self->kept);
    for (*end = 0; *end < self->count && count < self->k; ++*end) {
        const sdx_candidate *window = &self->list[*end];
        if (is_crowded(self, window, apart))
            continue;
        *slot_of(self, window->hit.ref, window->hit.start / apart, apart) = (uint32_t)*end + 1;
        if (out)
            out[count] = window->hit;
        count++;
    }
    return count;
}

bool sdx_candidates_tighten(sdx_candidates *candidates, sdx_error *error) {
    size_t end;
    if (!sort(candidates, error))
        return false;
    if (keep_apart(candidates, 2 * candidates->exclude - 1, NULL, &end) == candidates->k) {
        candidates->count = candidates->sorted = end;
        candidates->bound =
            (sdx_bound){candidates->list[end - 1].hit, true, atomic_fetch_add(&candidates->version, 1) + 1};
    }
    return true;
}

void sdx_candidates_update_bound(sdx_candidates *candidates, sdx_bound *bound) {
    if (bound->version == atomic_load_explicit(&candidates->version, memory_order_relaxed))
        return;
    pthread_mutex_lock(&candidates->lock);
    *bound = candidates->bound;
    pthread_mutex_unlock(&candidates->lock);
}

bool sdx_candidates_offer(sdx_candidates *candidates, sdx_bound *bound, sdx_candidate window, sdx_error *error) {
    if (window.hit.distance > bound->worst.distance ||
        (bound->is_hit && sdx_hits_compare(candidates->snapshot, &window.hit, &bound->worst) >= 0))
        return true;
    pthread_mutex_lock(&candidates->lock);
    bool ok = make_room(candidates, candidates->count + 1, error);
    if (ok)
        candidates->list[candidates->count++] = window;
    if (ok && candidates->count - candidates->sorted >= SDX_MAX(MIN_UNSORTED, candidates->sorted / 4))
        ok = sdx_candidates_tighten(candidates, error);
    *bound = candidates->bound;
    pthread_mutex_unlock(&candidates->lock);
    return ok;
}

bool sdx_candidates_finish(sdx_candidates *candidates, sdx_hit_list *hits, sdx_error *error) {
    if (!sort(candidates, error) ||
        !sdx_reserve(&hits->hits, &hits->capacity, candidates->k, sizeof *hits->hits, error))
        return false;
    hits->count = keep_apart(candidates, candidates->exclude, hits->hits, &(size_t){0});
    return true;
}
