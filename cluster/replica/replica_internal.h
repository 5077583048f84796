/* The inside of a replica, for its own files. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "cluster/replica/apply.h"
#include "cluster/replica/replica.h"
#include "cluster/replica/versions.h"
#include "core/store/write/write_backend.h"

/* A writer that wants the outcome of its entry. */
typedef struct sdx_claim {
    uint64_t ticket;
    bool settled;
    sdx_outcome outcome;
    pthread_cond_t wake;
    struct sdx_claim *next;
} sdx_claim;

struct sdx_replica {
    sdx_write_backend log; /* first, so that the log is the replica */
    sdx_journal *journal;
    sdx_replica_options options;
    sdx_holdings holdings; /* its ledger is the applier's alone */
    sdx_views *views;
    pthread_t threads[2];
    size_t started;
    atomic_bool stopping;

    pthread_mutex_t mutex; /* guards the rest, which but for the claims only the applier changes */
    pthread_cond_t stopped;
    sdx_replica_state state;
    double busy_since; /* when the applier began its entry; 0 between entries */
    sdx_claim *claims;
};

/* The replica's threads. The applier follows the journal. The scout does what cannot wait for a long entry: it looks at
 * the entries behind it, and has old views forgotten.
 */
void *sdx_replica_run_applier(void *context);
void *sdx_replica_run_scout(void *context);

/* Returns early if the replica stops. */
void sdx_replica_rest(sdx_replica *replica, double seconds);

sdx_write_backend sdx_replica_log_make(uint64_t memory);
