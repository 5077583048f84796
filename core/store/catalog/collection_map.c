#include "core/store/catalog/collection_map.h"

/* The "bulletproof" flavour registers threads by itself, so the library asks nothing of its callers' threads. */
#include <urcu/urcu-bp.h>

#include "core/base/memory.h"

static const sdx_snapshots *published(const sdx_collection_map *map) {
    static const sdx_snapshots NONE;
    const sdx_snapshots *list = atomic_load_explicit(&map->published, memory_order_acquire);
    return list ? list : &NONE;
}

/* Either way, `*place` is where the name belongs. */
static sdx_snapshot *find(const sdx_snapshots *list, const char *name, size_t *place) {
    size_t low = 0;
    for (size_t high = list->count; low < high;) {
        *place = low + (high - low) / 2;
        int order = strcmp(list->snapshots[*place]->name, name);
        if (order == 0)
            return list->snapshots[*place];
        if (order < 0)
            low = *place + 1;
        else
            high = *place;
    }
    *place = low;
    return NULL;
}

static bool reserve(sdx_snapshots *list, size_t count, sdx_error *error) {
    return sdx_reserve(&list->snapshots, &list->capacity, count, sizeof *list->snapshots, error);
}

static void release_each(const sdx_snapshots *list) {
    for (size_t i = 0; i < list->count; i++)
        sdx_snapshot_release(list->snapshots[i]);
}

void sdx_collection_map_free(sdx_collection_map *map) {
    sdx_collection_map_discard(map);
    release_each(published(map));
    free(map->lists[0].snapshots);
    free(map->lists[1].snapshots);
    free(map->entered.snapshots);
    free(map->left.snapshots);
}

sdx_snapshot *sdx_collection_map_acquire(const sdx_collection_map *map, const char *name) {
    size_t place;
    urcu_bp_read_lock();
    sdx_snapshot *snapshot = find(published(map), name, &place);
    if (snapshot)
        sdx_snapshot_retain(snapshot);
    urcu_bp_read_unlock();
    return snapshot;
}

sdx_snapshot **sdx_collection_map_acquire_all(const sdx_collection_map *map, size_t *count, sdx_error *error) {
    urcu_bp_read_lock();
    const sdx_snapshots *list = published(map);
    sdx_snapshot **all = sdx_allocate(list->count, sizeof *all, error);
    for (*count = 0; all && *count < list->count; ++*count)
        all[*count] = sdx_snapshot_retain(list->snapshots[*count]);
    urcu_bp_read_unlock();
    return all;
}

sdx_snapshot *sdx_collection_map_pending(const sdx_collection_map *map, const char *name) {
    size_t place;
    return find(map->pending ? map->pending : published(map), name, &place);
}

size_t sdx_collection_map_pending_count(const sdx_collection_map *map) {
    return (map->pending ? map->pending : published(map))->count;
}

static bool open_pending(sdx_collection_map *map, sdx_error *error) {
    const sdx_snapshots *current = published(map);
    sdx_snapshots *pending = &map->lists[current == &map->lists[0]];
    if (!reserve(pending, current->count, error))
        return false;
    for (pending->count = 0; pending->count < current->count; pending->count++)
        pending->snapshots[pending->count] = current->snapshots[pending->count];
    map->pending = pending;
    return true;
}

bool sdx_collection_map_edit(sdx_collection_map *map, const char *name, sdx_snapshot *snapshot, sdx_error *error) {
    if (!map->pending && !open_pending(map, error))
        return false;
    sdx_snapshots *pending = map->pending;
    if (!reserve(pending, pending->count + 1, error) || !reserve(&map->entered, map->entered.count + 1, error) ||
        !reserve(&map->left, map->left.count + 1, error))
        return false;

    size_t place;
    sdx_snapshot *old = find(pending, name, &place);
    size_t leaving = old != NULL;
    size_t entering = snapshot != NULL;
    sdx_snapshot **slot = &pending->snapshots[place];
    memmove(slot + entering, slot + leaving, (pending->count - place - leaving) * sizeof *slot);
    pending->count += entering - leaving;
    if (old)
        map->left.snapshots[map->left.count++] = old;
    if (snapshot)
        *slot = map->entered.snapshots[map->entered.count++] = sdx_snapshot_retain(snapshot);
    return true;
}

static void close_pending(sdx_collection_map *map, const sdx_snapshots *unwanted) {
    release_each(unwanted);
    map->entered.count = map->left.count = 0;
    map->pending = NULL;
}

void sdx_collection_map_publish(sdx_collection_map *map) {
    if (!map->pending)
        return;
    if (atomic_exchange(&map->published, map->pending))
        urcu_bp_synchronize_rcu();
    close_pending(map, &map->left);
}

void sdx_collection_map_discard(sdx_collection_map *map) {
    close_pending(map, &map->entered);
}
