/* Every change to a store goes through the committer, which persists it and only then publishes it.
 *
 * Changes queue up. The thread at the head leads: it takes all that are waiting, plans each in turn, records them in
 * one transaction, publishes, and wakes the others. So concurrent writers share a sync, and only a leader writes to the
 * catalog or edits the collection map.
 */
#pragma once

#include <pthread.h>

#include "core/store/catalog/catalog.h"
#include "core/store/catalog/collection_map.h"
#include "core/store/catalog/directory.h"
#include "core/store/catalog/headroom.h"

/* A change to one collection: the first member of a struct that holds the details. */
typedef struct sdx_change {
    const char *name;

    /* Sets `*next` to what becomes of the collection, which the leader releases. NULL, there and in `current`, stands
     * for no collection. A failure is this change's alone.
     */
    bool (*plan)(struct sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error);

    /* Writes what was planned to the catalog. A failure is that of all changes in the transaction. */
    bool (*record)(struct sdx_change *change, sdx_catalog *catalog, sdx_error *error);

    /* Set once the change is committed, and also if it failed in such a way that a restart may find it done. */
    bool may_be_durable;
} sdx_change;

typedef struct sdx_committer {
    sdx_directory directory;
    sdx_catalog catalog;
    sdx_collection_map collections;
    sdx_build_limits limits;   /* for the segments that changes build */
    size_t max_collections;    /* 0 for no bound */
    atomic_bool in_doubt;      /* the catalog's, for threads other than the leader */
    _Atomic double full_until; /* the disk counts as full until then, because a commit found no room */
    sdx_headroom headroom;
    sdx_watch_options watching;

    pthread_mutex_t mutex; /* guards the queue */
    struct sdx_waiter *first, *last;
} sdx_committer;

/* Publishes the collections that the catalog has, or just the one named `only`, and reconciles the files with
 * it. Call it once, before any change. It is in load.c.
 */
bool sdx_committer_load(sdx_committer *committer, const char *only, sdx_error *error);

/* Plans the change against the published collection, and keeps nothing. A plan that remembers its costly work does that
 * here, outside the queue, and leaves the leader only what has happened since.
 */
bool sdx_prepare(sdx_committer *committer, sdx_change *change, sdx_error *error);

/* Returns once the change is durable and visible, or has failed. */
bool sdx_commit(sdx_committer *committer, sdx_change *change, sdx_error *error);

/* The same for a change that frees room. On a full disk it gets the headroom, and the catalog shrinks at once. */
bool sdx_commit_making_room(sdx_committer *committer, sdx_change *change, sdx_error *error);

/* Keeps headroom from now on. Call it before any change. */
void sdx_committer_hold_room(sdx_committer *committer);

/* Whether a write can be expected to succeed. Any thread may ask. */
bool sdx_committer_is_writable(const sdx_committer *committer);

/* Releases a segment that was built for the change, and deletes its file unless the catalog may name it. Takes NULL. */
void sdx_change_release(sdx_committer *committer, const sdx_change *change, sdx_segment *built);

/* Whether there may be one more collection than `count`. A `most` of 0 is no bound. */
bool sdx_room_check(uint64_t count, uint64_t most, sdx_error *error);
