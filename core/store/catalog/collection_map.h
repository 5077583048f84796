/* The current snapshot of every collection, which readers reach through RCU.
 *
 * One writer at a time edits a pending copy, and then publishes or discards it. Readers see all its edits or none.
 */
#pragma once

#include "core/store/segment/snapshot.h"

typedef struct {
    sdx_snapshot **snapshots; /* by name */
    size_t count, capacity;
} sdx_snapshots;

/* Zeroed, it is empty. It must not move. */
typedef struct {
    _Atomic(const sdx_snapshots *) published;
    sdx_snapshots lists[2];      /* the published one and the pending copy, in turns */
    sdx_snapshots *pending;      /* NULL until the first edit */
    sdx_snapshots entered, left; /* what the edits have put into the pending copy, and taken out of it */
} sdx_collection_map;

/* Requires that no reader is left. */
void sdx_collection_map_free(sdx_collection_map *map);

/* For readers, who release what they get. */
sdx_snapshot *sdx_collection_map_acquire(const sdx_collection_map *map, const char *name); /* NULL if there is none */
sdx_snapshot **sdx_collection_map_acquire_all(const sdx_collection_map *map, size_t *count, sdx_error *error);

/* For the writer: the collection as the pending copy has it, or NULL. */
sdx_snapshot *sdx_collection_map_pending(const sdx_collection_map *map, const char *name);
size_t sdx_collection_map_pending_count(const sdx_collection_map *map);

/* Makes `snapshot` the collection in the pending copy, with a reference of its own; NULL takes the collection out. */
bool sdx_collection_map_edit(sdx_collection_map *map, const char *name, sdx_snapshot *snapshot, sdx_error *error);

/* Returns once no reader can reach what the pending copy replaced. */
void sdx_collection_map_publish(sdx_collection_map *map);
void sdx_collection_map_discard(sdx_collection_map *map);
