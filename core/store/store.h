/* A store is a data directory and its collections. One process writes to it, or many read it. Any thread may call it.
 *
 * It is an LSM tree of indexes. A write indexes its texts into a new segment, which never changes, and a removal adds a
 * tombstone. Compaction merges small segments into larger ones in the background, and drops the removed texts. Readers
 * take a snapshot, which is a list of segments with their tombstones, and never wait for a writer.
 *
 * Each folder uses only those below it:
 *
 *     backup/       a collection as one portable file, and the texts of a stray segment file
 *     write/        imports and removals, and the interface that a cluster also implements
 *     compaction/   which segments to merge, the merge itself, and the threads that run it
 *     catalog/      what is live, in SQLite, and the queue through which every change is committed
 *     segment/      the immutable data: texts, settings, segments, tombstones and snapshots
 *     state/        what a snapshot has beside its texts: watches, their marks and events
 *
 * A function that takes the name of a collection fails as sdx_name_check does.
 */
#pragma once

#include "core/store/compaction/freezer.h"
#include "core/store/write/import.h"

typedef struct sdx_store sdx_store;

/* A field that is 0 takes its default. */
typedef struct {
    bool create;      /* make the directory if it is missing */
    bool read_only;   /* share the directory with other readers, and change no file; it overrides `create` */
    const char *only; /* open just this collection, for a command that needs no other */
    unsigned threads; /* for building an index; all processors by default */
    uint64_t memory;  /* bytes that all building and merging may take at a time; half of what there is by default */
    size_t max_collections;  /* one more is SDX_TOO_LARGE; no bound by default */
    const struct sdx_io *io; /* the system's by default */
    sdx_freezer_options freezer;
    sdx_watch_options watching;
} sdx_store_options;

sdx_store_options sdx_store_with_defaults(sdx_store_options options);

/* Fails with SDX_BUSY if another process holds the directory. */
sdx_store *sdx_store_open(const char *directory, const sdx_store_options *options, sdx_error *error);

/* Takes NULL. Requires that no call on the store is under way. Snapshots may outlive it. */
void sdx_store_close(sdx_store *store);

/* For imports (write/import.h), and for callers that may also write to a cluster. It lasts as long as the store. */
sdx_write_backend *sdx_store_backend(sdx_store *store);

/* Succeeds, with `*created` false, if the collection exists with these settings. With others it is an SDX_CONFLICT. */
bool sdx_store_create(sdx_store *store, const char *name, const sdx_settings *settings, bool *created,
                      sdx_error *error);

bool sdx_store_drop(sdx_store *store, const char *name, sdx_error *error);

/* Texts are added by an import (import.h). Fails with SDX_NO_TEXT. */
bool sdx_store_remove(sdx_store *store, const char *name, sdx_span id, sdx_error *error);

/* Removes a text of `snapshot`, unless it has since been removed, replaced or moved to another segment. */
bool sdx_store_remove_seen(sdx_store *store, const sdx_snapshot *snapshot, sdx_ref ref, bool *removed,
                           sdx_error *error);

/* Returns once all that was written before the call is static. `merge` also drops the removed texts, and joins segments
 * as far as they fit. */
bool sdx_store_freeze(sdx_store *store, const char *name, bool merge, sdx_error *error);

/* For a store without background work and without other writers: freezes, merges and folds as that work would once
 * writes have paused.
 */
bool sdx_store_settle(sdx_store *store, const char *name, sdx_error *error);

/* The collection as it is now, which the caller releases. It takes no lock and never waits. Fails with
 * SDX_NO_COLLECTION or SDX_DAMAGED.
 */
sdx_snapshot *sdx_store_acquire(sdx_store *store, const char *name, sdx_error *error);

/* The same even if it is damaged, and NULL if there is none. */
sdx_snapshot *sdx_store_peek(sdx_store *store, const char *name);

/* All collections, damaged ones too, by name. The caller hands them to sdx_snapshots_release. */
sdx_snapshot **sdx_store_list(sdx_store *store, size_t *count, sdx_error *error);

bool sdx_store_count(sdx_store *store, uint64_t *collections, sdx_error *error);

typedef struct {
    uint64_t done[SDX_COMPACTION_KINDS], failed[SDX_COMPACTION_KINDS];
    uint64_t log_bytes; /* of the catalog's files */
    bool writable;      /* false while the disk is full, and once a commit is in doubt */
} sdx_store_health;

sdx_store_health sdx_store_examine(sdx_store *store);

/* Steps through the paths of the segment files that the catalog does not know (catalog/directory.h). `previous` is NULL
 * at first, and so is the result at the end.
 */
const char *sdx_store_next_orphan(const sdx_store *store, const char *previous);

/* What to tell the operator about each. */
#define SDX_ORPHAN_ADVICE "the catalog does not know this file; import it to get its texts back, or delete it"

/* An empty file without a name, on the data directory's disk unless the store only reads, which the caller closes. -1
 * on failure. */
int sdx_store_scratch_file(sdx_store *store, sdx_error *error);

/* For tests, which commit changes of their own. */
struct sdx_committer *sdx_store_committer(sdx_store *store);
