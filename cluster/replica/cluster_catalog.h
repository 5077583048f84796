/* The cluster catalog is the same on every node, and conflicts are decided by it. It has the collections, each id with
 * the sequence of the entry that last wrote it and the end of its text, and the request ids of recent entries. It is
 * the SQLite file ledger.db, and one thread uses it at a time.
 *
 * Changes gather in one transaction. A commit is not synced unless that is asked for, since entries can be redone.
 */
#pragma once

#include "cluster/journal/journal.h"
#include "core/store/catalog/database.h"
#include "core/store/store.h"
#include "core/store/write/append.h"
#include "service/shards.h"

/* The last trim (trimmer.c): its entry's sequence, and the one below which no later entry may have a part. */
typedef struct {
    uint64_t entry, floor;
} sdx_trim;

typedef struct {
    sdx_database database;
    uint64_t journal; /* its identity, which every durable commit records */
    unsigned shard_count;
    uint64_t held;                /* a bit for each shard whose store has all that the catalog has applied */
    sdx_journal_position applied; /* as of the last commit */
    uint64_t stored;              /* the sequence of the last durable one */

    /* Every commit records these two. */
    sdx_trim trim;
    uint64_t disputed; /* where another node's digest differed, until a third confirms this node's; else 0 */
} sdx_cluster_catalog;

/* Fails with SDX_CONFLICT if it was made for another journal, unless `shards` is zeroed, and with SDX_BUSY if another
 * process has it. A new one holds `shards`. Whatever it returns, its database is to be closed.
 */
bool sdx_cluster_catalog_open(sdx_cluster_catalog *catalog, const sdx_io *io, const char *path, uint64_t journal,
                              sdx_shards shards, bool create, sdx_error *error);

typedef struct {
    uint64_t key; /* the sequence of the entry that created it; 0 if there is no such collection */
    sdx_settings settings;
    uint64_t missed; /* a bit for each shard of this node that was damaged when it should have taken a write */
} sdx_cluster_collection;

bool sdx_cluster_catalog_find_collection(sdx_cluster_catalog *catalog, const char *name, sdx_cluster_collection *found,
                                         sdx_error *error);

/* Replaces `name`, which is empty at first, by the next in order, or by nothing at the end. */
bool sdx_cluster_catalog_next_collection(sdx_cluster_catalog *catalog, char name[SDX_MAX_NAME + 1], sdx_error *error);
bool sdx_cluster_catalog_count_collections(sdx_cluster_catalog *catalog, uint64_t *count, sdx_error *error);
bool sdx_cluster_catalog_add_collection(sdx_cluster_catalog *catalog, const char *name,
                                        const sdx_cluster_collection *collection, sdx_error *error);
bool sdx_cluster_catalog_drop_collection(sdx_cluster_catalog *catalog, uint64_t key, sdx_error *error);
bool sdx_cluster_catalog_mark_missed(sdx_cluster_catalog *catalog, uint64_t key, unsigned shard, sdx_error *error);

typedef struct {
    uint64_t written; /* the sequence that last wrote or extended it; 0 if the collection lacks the id */
    sdx_text_end end; /* zeroed if it is unknown, since release 1 or a recovery has listed the text */
} sdx_listed_text;

bool sdx_cluster_catalog_find_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_listed_text *found,
                                   sdx_error *error);
bool sdx_cluster_catalog_put_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_listed_text text,
                                  sdx_error *error);
bool sdx_cluster_catalog_forget_ends(sdx_cluster_catalog *catalog, sdx_error *error);
bool sdx_cluster_catalog_remove_text(sdx_cluster_catalog *catalog, uint64_t key, sdx_span id, sdx_error *error);

/* Hands `read` a row with each id and the sequence that wrote it. It may remove that id. */
bool sdx_cluster_catalog_read_texts(sdx_cluster_catalog *catalog, uint64_t key, sdx_row_reader read, void *context,
                                    sdx_error *error);

/* The number of sequences after an entry's `issued` for which its request id is kept. All nodes must agree on it. */
enum { SDX_REQUEST_ID_LIFE = 1 << 20 };

/* An entry is fresh unless it has been committed before, comes too late to tell, or begins below the floor of a
 * trim. Its body is not read, since the trim may have taken its parts. Requires that no transaction is open.
 */
bool sdx_cluster_catalog_is_fresh(sdx_cluster_catalog *catalog, const sdx_entry *entry, bool *fresh, sdx_error *error);

/* Records the entry's position and request id, and ends the transaction. A failure rolls it back. */
bool sdx_cluster_catalog_commit(sdx_cluster_catalog *catalog, const sdx_entry *entry, sdx_error *error);

/* Durably records that everything up to this position has been applied. Requires that no transaction is open. */
bool sdx_cluster_catalog_sync(sdx_cluster_catalog *catalog, sdx_journal_position applied, sdx_error *error);

/* Durably, and forgets what the shards that it did not hold have missed. */
bool sdx_cluster_catalog_set_held(sdx_cluster_catalog *catalog, uint64_t held, sdx_error *error);

/* Appends all that is the same on every node. */
bool sdx_cluster_catalog_dump(sdx_cluster_catalog *catalog, sdx_buffer *out, sdx_error *error);

/* Durably replaces that by a dump, or if there are no bytes, by the catalog before the first entry. */
bool sdx_cluster_catalog_load(sdx_cluster_catalog *catalog, sdx_span dump, uint64_t held, sdx_error *error);
