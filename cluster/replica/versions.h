/* Multi-version concurrency control (MVCC): a node's shards as they were after any recent sequence of the journal. Any
 * thread may read them.
 *
 * Before an entry changes a collection, the collection's snapshots are saved as an old version. A collection after
 * sequence S is its first old version that an entry after S ended, or else the store's current snapshot. So no reader
 * sees a part of an entry, and a collection that nobody writes keeps no old version.
 */
#pragma once

#include "core/store/store.h"
#include "service/shards.h"

typedef struct sdx_versions sdx_versions;

/* `stores`, one or NULL for each shard, must outlive the versions. They start at 0, and are not ready. */
sdx_versions *sdx_versions_create(sdx_store *const *stores, sdx_shards shards, sdx_error *error);

/* Takes NULL. */
void sdx_versions_free(sdx_versions *versions);

/* For the one thread that applies entries. */

/* Snapshots are given only while the versions are ready, which requires that no store is ahead of what has been
 * applied.
 */
void sdx_versions_set_ready(sdx_versions *versions, bool ready);

/* Forgets all other moments. Requires that they are not ready. */
void sdx_versions_restart(sdx_versions *versions, uint64_t applied);

/* The entry at `sequence` is about to change a collection. It may be said again before each try. */
bool sdx_versions_prepare(sdx_versions *versions, const char *name, uint64_t sequence, bool is_large, sdx_error *error);

/* All entries up to `sequence` have been applied. */
void sdx_versions_advance(sdx_versions *versions, uint64_t sequence);

/* For one other thread. */

/* Releases the old versions that nobody has used for `seconds` before `now`. */
void sdx_versions_expire(sdx_versions *versions, double now, double seconds);

/* The sequence up to which it is known which collections the entries change. */
uint64_t sdx_versions_known_until(sdx_versions *versions);

/* The next entry after sdx_versions_known_until is at `sequence`, and changes this collection; with a NULL `name`,
 * there is none up to there. Readers of other collections then need not wait for it. False if there is no room to
 * record it.
 */
bool sdx_versions_add_upcoming(sdx_versions *versions, const char *name, uint64_t sequence, bool is_large);

/* The entry that is to be added next announces the large entries up to `sequence` (announce.c). */
void sdx_versions_announce(sdx_versions *versions, uint64_t sequence);

/* For readers. These fail with SDX_UNAVAILABLE, or for lack of memory. */

uint64_t sdx_versions_applied(sdx_versions *versions);

/* Returns once no entry up to `sequence` is left that may change the collection; with a NULL `name`, any. */
bool sdx_versions_await(sdx_versions *versions, const char *name, uint64_t sequence, double deadline, sdx_error *error);

/* The same for the sequence of a barrier, which it lowers to just before a large entry that has not been announced. */
bool sdx_versions_await_barrier(sdx_versions *versions, const char *name, uint64_t *sequence, double deadline,
                                sdx_error *error);

/* As sdx_store_peek and sdx_store_list. Both require a shard that is held, and that the sequence has been awaited. */
bool sdx_versions_peek(sdx_versions *versions, unsigned shard, const char *name, uint64_t sequence,
                       sdx_snapshot **found, sdx_error *error);
sdx_snapshot **sdx_versions_list(sdx_versions *versions, unsigned shard, uint64_t sequence, size_t *count,
                                 sdx_error *error);
