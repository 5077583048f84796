/* The state behind replica.h. replica_core.c opens it, starts the two threads and sets up the write backend. The
 * lookahead and the backend use what the applier publishes.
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
    sdx_node_storage storage; /* only the applier uses its catalog */
    sdx_versions *versions;
    pthread_t threads[2];
    size_t started;
    atomic_bool stopping;

    pthread_mutex_t mutex; /* guards the rest; only the applier changes `state` and `busy_since` */
    pthread_cond_t stopped;
    sdx_replica_state state;
    double busy_since; /* when the applier began its entry; 0 between entries */
    LIST_HEAD(, sdx_pending_write) pending_writes;
};

/* The replica's threads. The applier follows the journal. The lookahead does what cannot wait for a long entry: it
 * reads the entries behind that one, and lets old versions expire.
 */
void *sdx_replica_run_applier(void *context);
void *sdx_replica_run_lookahead(void *context);

/* Returns early if the replica stops. */
void sdx_replica_sleep(sdx_replica *replica, double seconds);

sdx_write_backend sdx_replica_backend_make(uint64_t memory);
