/* A node's shards as they were after any recent sequence of the journal. Any thread may read them.
 *
 * Before an entry changes a collection, its snapshots are put aside as a *past*. A collection after sequence S is its
 * first past that an entry after S ended, or else the store's current snapshot. So no view shows a part of an entry,
 * and a collection that nobody writes pins nothing.
 */
#pragma once

#include "core/store/store.h"
#include "service/shards.h"

typedef struct sdx_views sdx_views;

/* `stores`, one or NULL for each shard, must outlive the views. They start at `applied`, and are not ready. */
sdx_views *sdx_views_make(sdx_store *const *stores, sdx_shards shards, uint64_t applied, sdx_error *error);

/* Takes NULL. */
void sdx_views_free(sdx_views *views);

/* For the one thread that applies entries. */

/* Views are given only while they are ready, which requires that no store is ahead of what has been applied. */
void sdx_views_set_ready(sdx_views *views, bool ready);

/* The entry at `sequence` is about to change a collection. It may be said again before each try. */
bool sdx_views_prepare(sdx_views *views, const char *name, uint64_t sequence, sdx_error *error);

/* All entries up to `sequence` have been applied. */
void sdx_views_advance(sdx_views *views, uint64_t sequence);

/* For one other thread. */

/* Lets go of the pasts that nobody has used for `seconds` before `now`. */
void sdx_views_forget(sdx_views *views, double now, double seconds);

/* The sequence up to which it is known which collections the entries change. */
uint64_t sdx_views_horizon(sdx_views *views);

/* The next entry after the horizon is at `sequence`, and changes this collection; with a NULL `name`, there is none up
 * to there. Readers of other collections then need not wait for it. False if there is no room to note it.
 */
bool sdx_views_foresee(sdx_views *views, const char *name, uint64_t sequence);

/* For readers. These fail with SDX_UNAVAILABLE, or for lack of memory. */

/* Returns once no entry up to `sequence` is left that may change the collection; with a NULL `name`, any. */
bool sdx_views_await(sdx_views *views, const char *name, uint64_t sequence, double deadline, sdx_error *error);

/* As sdx_store_peek and sdx_store_list. Both require a shard that is held, and that the sequence has been awaited. */
bool sdx_views_peek(sdx_views *views, unsigned shard, const char *name, uint64_t sequence, sdx_snapshot **found,
                    sdx_error *error);
sdx_snapshot **sdx_views_list(sdx_views *views, unsigned shard, uint64_t sequence, size_t *count, sdx_error *error);
