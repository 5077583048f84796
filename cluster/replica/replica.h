/* A replica is what one node keeps of the cluster's data: the cluster catalog with all ids, and an ordinary store for
 * each of the node's shards (node_storage.h).
 *
 * A write goes through the replica's write backend, which appends it to the journal as a mutation (mutation.h) and
 * waits. On every node, the applier thread reads the journal and applies each mutation by its row in mutation_table.c.
 * Readers ask for a shard as it was at some sequence, for which the replica keeps recent snapshots (versions.h).
 *
 * The replicas know of each other (members.h). They trim the stream together (trimmer.c), and one that needs what was
 * trimmed copies it from the others (bootstrap.c).
 */
#pragma once

#include <stdatomic.h>

#include "cluster/replica/cluster_catalog.h"
#include "cluster/replica/members.h"
#include "service/listeners.h"

typedef struct sdx_replica sdx_replica;

typedef struct {
    const char *directory;
    sdx_shards shards;
    sdx_store_options store; /* its memory is shared out among the shards; max_collections is for its own writes */
    double timeout_seconds;  /* how long a write waits for NATS, and an unused old version is kept */
    uint64_t trim_bytes;     /* a stream that is larger is trimmed */

    /* Is told, on the replica's thread, when it has caught up and when a fault has lasted some seconds. The first call
     * may come before sdx_replica_open returns. */
    void (*on_ready)(void *context, bool ready);
    void *context;
} sdx_replica_options;

/* Fails with SDX_CONFLICT if the directory is of one machine or of another journal. */
sdx_replica *sdx_replica_open(sdx_nats_connection *nats, sdx_journal *journal, const sdx_replica_options *options,
                              sdx_error *error);

/* Ends its threads, after which it is not ready. */
void sdx_replica_stop(sdx_replica *replica);

/* Takes NULL. */
void sdx_replica_close(sdx_replica *replica);

/* What a replica asks of other nodes. The functions give up once `cancelled` is set. */
typedef struct {
    /* Appends what sdx_replica_dump_catalog gives on a ready node. */
    bool (*fetch_catalog)(void *context, const atomic_bool *cancelled, sdx_buffer *bytes, sdx_error *error);

    /* Makes a collection in the replica's own store, as that shard is now. */
    bool (*copy_collection)(void *context, const atomic_bool *cancelled, unsigned shard, const char *name,
                            sdx_error *error);

    /* Sets the end of each of the texts that the collection has, after all writes that this node has answered. */
    bool (*fetch_ends)(void *context, const atomic_bool *cancelled, const char *name, const sdx_batch *texts,
                       sdx_text_end *ends, sdx_error *error);
    void *context;
} sdx_peer_source;

/* The source must work until the replica has stopped. */
void sdx_replica_set_source(sdx_replica *replica, sdx_peer_source source);

/* They are told of each entry once it can be read. NULL takes them away. */
void sdx_replica_set_listeners(sdx_replica *replica, sdx_listeners *listeners);

/* Waits for the entry that is being applied. */
bool sdx_replica_dump_catalog(sdx_replica *replica, sdx_buffer *out, sdx_error *error);

sdx_members *sdx_replica_members(sdx_replica *replica);

/* The write backend, through which all writes go. */
struct sdx_write_backend *sdx_replica_backend(sdx_replica *replica);

/* Requires a shard that it holds. Write to it only to freeze it. */
sdx_store *sdx_replica_store(sdx_replica *replica, unsigned shard);

/* These give a sequence at which to read a collection, or all if `name` is NULL, and wait until this node can. The
 * first is after every write that any node has answered, and takes a barrier. The second is as far as this node has
 * come, and at least `after`.
 */
bool sdx_replica_latest_moment(sdx_replica *replica, const char *name, double deadline, uint64_t *sequence,
                               sdx_error *error);
bool sdx_replica_local_moment(sdx_replica *replica, const char *name, uint64_t after, double deadline,
                              uint64_t *sequence, sdx_error *error);

/* A shard of a collection after exactly the entries up to `sequence`, of which it waits for those that may change it.
 * The caller releases it. Fails as sdx_store_acquire does, or with SDX_UNAVAILABLE if the replica is not ready, does
 * not get there in time, or has let that version expire, which takes some seconds without a use.
 */
sdx_snapshot *sdx_replica_snapshot_at(sdx_replica *replica, unsigned shard, const char *name, uint64_t sequence,
                                      double deadline, sdx_error *error);

/* The same for all collections, as sdx_store_list gives them. */
sdx_snapshot **sdx_replica_snapshots_at(sdx_replica *replica, unsigned shard, uint64_t sequence, double deadline,
                                        size_t *count, sdx_error *error);

/* Removes a text unless it has been written or removed after `sequence`. */
bool sdx_replica_remove_if_unchanged(sdx_replica *replica, const char *name, sdx_span id, uint64_t sequence,
                                     bool *removed, sdx_error *error);

typedef struct {
    bool ready, was_ready, copying;
    uint64_t applied; /* the sequence that it has reached */
    uint64_t digest;  /* up to there */
    uint64_t stored;  /* the one from which a restart would go on */
    sdx_trim trim;
    sdx_error fault; /* what keeps it from going on, if anything */
} sdx_replica_state;

sdx_replica_state sdx_replica_get_state(sdx_replica *replica);

/* Fails with an SDX_UNAVAILABLE that says why the replica is not ready. */
bool sdx_replica_check_ready(sdx_replica *replica, sdx_error *error);
