#include "cluster/replica/replica_internal.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "core/store/catalog/committer.h"

static bool start(sdx_replica *replica, sdx_error *error) {
    static void *(*const RUNS[])(void *) = {sdx_replica_run_applier, sdx_replica_run_scout};
    const sdx_replica_options *options = &replica->options;
    sdx_holdings *holdings = &replica->holdings;
    if (!sdx_holdings_open(holdings, options->directory, sdx_journal_identity(replica->journal), options->shards,
                           &options->store, error))
        return false;
    replica->log = sdx_replica_log_make(sdx_store_backend(holdings->stores[sdx_shards_first(options->shards)])->memory);
    replica->state =
        (sdx_replica_state){.applied = holdings->ledger.applied.sequence, .stored = holdings->ledger.stored};
    replica->views = sdx_views_make(holdings->stores, options->shards, replica->state.applied, error);
    if (!replica->views)
        return false;
    for (; replica->started < SDX_COUNT(RUNS); replica->started++)
        if (!sdx_thread_start(&replica->threads[replica->started], RUNS[replica->started], replica, error))
            return false;
    return true;
}

sdx_replica *sdx_replica_open(sdx_journal *journal, const sdx_replica_options *options, sdx_error *error) {
    sdx_replica *replica = sdx_allocate(1, sizeof *replica, error);
    if (!replica)
        return NULL;
    *replica = (sdx_replica){.journal = journal,
                             .options = *options,
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .stopped = PTHREAD_COND_INITIALIZER};
    if (start(replica, error))
        return replica;
    sdx_replica_close(replica);
    return NULL;
}

void sdx_replica_close(sdx_replica *replica) {
    if (!replica)
        return;
    pthread_mutex_lock(&replica->mutex);
    atomic_store(&replica->stopping, true);
    pthread_cond_broadcast(&replica->stopped);
    pthread_mutex_unlock(&replica->mutex);
    for (size_t i = 0; i < replica->started; i++)
        pthread_join(replica->threads[i], NULL);
    sdx_views_free(replica->views);
    sdx_holdings_close(&replica->holdings);
    free(replica);
}

void sdx_replica_rest(sdx_replica *replica, double seconds) {
    double deadline = sdx_now() + seconds;
    pthread_mutex_lock(&replica->mutex);
    while (!atomic_load(&replica->stopping) && sdx_wait_until(&replica->stopped, &replica->mutex, deadline))
        ;
    pthread_mutex_unlock(&replica->mutex);
}

sdx_write_backend *sdx_replica_backend(sdx_replica *replica) {
    return &replica->log;
}

sdx_store *sdx_replica_store(sdx_replica *replica, unsigned shard) {
    return replica->holdings.stores[shard];
}

static bool await_shard(sdx_replica *replica, unsigned shard, const char *name, uint64_t sequence, double deadline,
                        sdx_error *error) {
    if (!sdx_shards_hold(replica->options.shards, shard))
        return sdx_fail(error, SDX_UNAVAILABLE, "a node was asked for shard %u, which it does not hold", shard);
    return sdx_views_await(replica->views, name, sequence, deadline, error) || sdx_fail_at(error, "shard %u", shard);
}

sdx_snapshot *sdx_replica_snapshot_at(sdx_replica *replica, unsigned shard, const char *name, uint64_t sequence,
                                      double deadline, sdx_error *error) {
    sdx_snapshot *snapshot = NULL;
    if (sdx_name_check(name, error) && await_shard(replica, shard, name, sequence, deadline, error) &&
        sdx_views_peek(replica->views, shard, name, sequence, &snapshot, error) &&
        sdx_collection_usable(snapshot, name, error))
        return snapshot;
    sdx_snapshot_release(snapshot);
    return NULL;
}

sdx_snapshot **sdx_replica_snapshots_at(sdx_replica *replica, unsigned shard, uint64_t sequence, double deadline,
                                        size_t *count, sdx_error *error) {
    return await_shard(replica, shard, NULL, sequence, deadline, error)
               ? sdx_views_list(replica->views, shard, sequence, count, error)
               : NULL;
}

sdx_replica_state sdx_replica_get_state(sdx_replica *replica) {
    pthread_mutex_lock(&replica->mutex);
    sdx_replica_state state = replica->state;
    pthread_mutex_unlock(&replica->mutex);
    return state;
}

bool sdx_replica_check_ready(sdx_replica *replica, sdx_error *error) {
    sdx_replica_state state = sdx_replica_get_state(replica);
    if (state.ready)
        return true;
    if (state.fault.code != SDX_OK)
        return sdx_fail(error, SDX_UNAVAILABLE, "this node cannot follow the cluster's writes: %.1400s",
                        state.fault.message);
    return sdx_fail(error, SDX_UNAVAILABLE,
                    "this node is catching up, and has reached sequence %" PRIu64 "; ask another, or try again soon",
                    state.applied);
}
