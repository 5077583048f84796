/* The state behind replica.h. replica_core.c opens it, starts the threads and sets up the write backend. The
 * other threads and the backend use what the applier publishes.
 */
#pragma once

#include <stdatomic.h>
#include <sys/queue.h>

#include "cluster/replica/mutation_table.h"
#include "cluster/replica/replica.h"
#include "cluster/replica/versions.h"
#include "core/store/write/write_backend.h"

/* A write of this node that waits for the outcome of its entry. */
typedef struct sdx_pending_write {
    uint64_t request_id;
    sdx_mutation_outcome *outcome;
    bool done;
    pthread_cond_t wake;
    LIST_ENTRY(sdx_pending_write) link;
} sdx_pending_write;

struct sdx_replica {
    sdx_write_backend backend; /* first, so that the backend is the replica */
    sdx_journal *journal;
    sdx_replica_options options;
    sdx_node_storage storage;
    pthread_mutex_t catalog_mutex; /* guards its catalog's database; only the applier changes that */
    sdx_versions *versions;
    sdx_members *members;
    pthread_t threads[3];
    size_t started;
    atomic_bool stopping;

    pthread_mutex_t mutex; /* guards the rest; only the applier changes `state` and `busy_since` */
    pthread_cond_t stopped;
    sdx_replica_state state;
    double busy_since; /* when the applier began its entry; 0 between entries */
    uint64_t indexed;  /* as in sdx_member */
    sdx_peer_source source;
    sdx_listeners *listeners;
    LIST_HEAD(, sdx_pending_write) pending_writes;
};

/* The replica's threads. The applier follows the journal. The lookahead does what cannot wait for a long entry: it
 * reads the entries behind that one, and lets old versions expire. The trimmer keeps the stream short.
 */
void *sdx_replica_run_applier(void *context);
void *sdx_replica_run_lookahead(void *context);
void *sdx_replica_run_trimmer(void *context);

/* For the applier. Replaces the catalog by another node's, which leaves it without shards. */
bool sdx_replica_copy_catalog(sdx_replica *replica, sdx_error *error);

typedef enum { SDX_FROM_NODES, SDX_FROM_STREAM } sdx_shard_source;

/* For the applier. The first says where the shards that the catalog lacks are to be had, or fails with what the node
 * has to wait for. The second makes the catalog's shards those of the options, for which it may set the catalog back to
 * before the first entry.
 */
bool sdx_replica_find_shards(sdx_replica *replica, sdx_shard_source *source, sdx_error *error);
bool sdx_replica_complete_shards(sdx_replica *replica, sdx_shard_source source, sdx_error *error);

/* For the applier. Returns once the entries up to `sequence`, which it has done the work for, are announced. */
bool sdx_replica_announce(sdx_replica *replica, uint64_t sequence, sdx_error *error);

/* Appends a trim or an announcement at `*sequence`, and does not wait for it to be applied. */
bool sdx_replica_append_control(sdx_replica *replica, sdx_mutation_kind kind, uint64_t up_to, uint64_t *sequence,
                                sdx_error *error);

/* Returns early if the replica stops. */
void sdx_replica_sleep(sdx_replica *replica, double seconds);

sdx_write_backend sdx_replica_backend_make(uint64_t memory);
