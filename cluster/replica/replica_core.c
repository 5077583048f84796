#include "cluster/replica/replica_core.h"

#include "core/base/threads.h"
#include "core/store/catalog/committer.h"

static bool start(sdx_replica *replica, sdx_error *error) {
    static void *(*const RUNS[])(void *) = {sdx_replica_run_applier, sdx_replica_run_lookahead};
    const sdx_replica_options *options = &replica->options;
    sdx_node_storage *storage = &replica->storage;
    if (!sdx_node_storage_open(storage, options->directory, sdx_journal_identity(replica->journal), options->shards,
                               &options->store, error))
        return false;
    replica->backend =
        sdx_replica_backend_make(sdx_store_backend(storage->stores[sdx_shards_first(options->shards)])->memory);
    replica->state =
        (sdx_replica_state){.applied = storage->catalog.applied.sequence, .stored = storage->catalog.stored};
    replica->versions = sdx_versions_create(storage->stores, options->shards, replica->state.applied, error);
    if (!replica->versions)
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
    sdx_versions_free(replica->versions);
    sdx_node_storage_close(&replica->storage);
    free(replica);
}

sdx_write_backend *sdx_replica_backend(sdx_replica *replica) {
    return &replica->backend;
}

sdx_store *sdx_replica_store(sdx_replica *replica, unsigned shard) {
    return replica->storage.stores[shard];
}

static bool await_shard(sdx_replica *replica, unsigned shard, const char *name, uint64_t sequence, double deadline,
                        sdx_error *error) {
    if (!sdx_shards_hold(replica->options.shards, shard))
        return sdx_fail(error, SDX_UNAVAILABLE, "a node was asked for shard %u, which it does not hold", shard);
    return sdx_versions_await(replica->versions, name, sequence, deadline, error) ||
           sdx_fail_at(error, "shard %u", shard);
}

sdx_snapshot *sdx_replica_snapshot_at(sdx_replica *replica, unsigned shard, const char *name, uint64_t sequence,
                                      double deadline, sdx_error *error) {
    sdx_snapshot *snapshot = NULL;
    if (sdx_name_check(name, error) && await_shard(replica, shard, name, sequence, deadline, error) &&
        sdx_versions_peek(replica->versions, shard, name, sequence, &snapshot, error) &&
        sdx_collection_usable(snapshot, name, error))
        return snapshot;
    sdx_snapshot_release(snapshot);
    return NULL;
}

sdx_snapshot **sdx_replica_snapshots_at(sdx_replica *replica, unsigned shard, uint64_t sequence, double deadline,
                                        size_t *count, sdx_error *error) {
    return await_shard(replica, shard, NULL, sequence, deadline, error)
               ? sdx_versions_list(replica->versions, shard, sequence, count, error)
               : NULL;
}
