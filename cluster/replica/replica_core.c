#include "cluster/replica/replica_core.h"

#include <inttypes.h>
#include <stdio.h>

#include "core/base/clock.h"
#include "core/base/threads.h"
#include "core/store/catalog/committer.h"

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
                    "this node is %s, and has reached sequence %" PRIu64 "; ask another, or try again soon",
                    state.copying ? "copying its shards from other nodes" : "catching up", state.applied);
}

void sdx_replica_sleep(sdx_replica *replica, double seconds) {
    double deadline = sdx_now() + seconds;
    pthread_mutex_lock(&replica->mutex);
    while (!atomic_load(&replica->stopping) && sdx_wait_until(&replica->stopped, &replica->mutex, deadline))
        ;
    pthread_mutex_unlock(&replica->mutex);
}

static void describe(void *context, sdx_member *self) {
    sdx_replica *replica = context;
    const sdx_replica_state *state = &replica->state;
    self->shards = replica->options.shards;
    self->watermark = sdx_journal_low_watermark(replica->journal);
    pthread_mutex_lock(&replica->mutex);
    self->ready = state->ready;
    self->was_ready = state->was_ready;
    (void)snprintf(self->fault, sizeof self->fault, "%.*s", (int)sizeof self->fault - 1, state->fault.message);
    self->applied = (sdx_journal_position){state->applied, state->digest};
    self->indexed = replica->indexed;
    self->stored = state->stored;
    pthread_mutex_unlock(&replica->mutex);
}

static bool start(sdx_replica *replica, sdx_nats_connection *nats, sdx_error *error) {
    static void *(*const RUNS[])(void *) = {sdx_replica_run_applier, sdx_replica_run_lookahead,
                                            sdx_replica_run_trimmer};
    const sdx_replica_options *options = &replica->options;
    sdx_node_storage *storage = &replica->storage;
    if (!sdx_node_storage_open(storage, options->directory, sdx_journal_identity(replica->journal), options->shards,
                               &options->store, error))
        return false;
    replica->backend = sdx_replica_backend_make(storage->text_memory);
    replica->state = (sdx_replica_state){.stored = storage->catalog.stored};
    replica->versions = sdx_versions_create(storage->stores, options->shards, error);
    if (replica->versions)
        replica->members = sdx_members_open(nats, sdx_journal_identity(replica->journal), describe, replica, error);
    if (!replica->members)
        return false;
    for (; replica->started < SDX_COUNT(RUNS); replica->started++)
        if (!sdx_thread_start(&replica->threads[replica->started], RUNS[replica->started], replica, error))
            return false;
    return true;
}

sdx_replica *sdx_replica_open(sdx_nats_connection *nats, sdx_journal *journal, const sdx_replica_options *options,
                              sdx_error *error) {
    sdx_replica *replica = sdx_allocate(1, sizeof *replica, error);
    if (!replica)
        return NULL;
    *replica = (sdx_replica){.journal = journal,
                             .options = *options,
                             .catalog_mutex = PTHREAD_MUTEX_INITIALIZER,
                             .mutex = PTHREAD_MUTEX_INITIALIZER,
                             .stopped = PTHREAD_COND_INITIALIZER};
    if (start(replica, nats, error))
        return replica;
    sdx_replica_close(replica);
    return NULL;
}

void sdx_replica_stop(sdx_replica *replica) {
    pthread_mutex_lock(&replica->mutex);
    atomic_store(&replica->stopping, true);
    pthread_cond_broadcast(&replica->stopped);
    pthread_mutex_unlock(&replica->mutex);
    while (replica->started)
        pthread_join(replica->threads[--replica->started], NULL);
}

void sdx_replica_close(sdx_replica *replica) {
    if (!replica)
        return;
    sdx_replica_stop(replica);
    sdx_members_close(replica->members);
    sdx_versions_free(replica->versions);
    sdx_node_storage_close(&replica->storage);
    free(replica);
}

void sdx_replica_set_listeners(sdx_replica *replica, sdx_listeners *listeners) {
    pthread_mutex_lock(&replica->mutex);
    replica->listeners = listeners;
    pthread_mutex_unlock(&replica->mutex);
}

void sdx_replica_set_source(sdx_replica *replica, sdx_peer_source source) {
    pthread_mutex_lock(&replica->mutex);
    replica->source = source;
    pthread_mutex_unlock(&replica->mutex);
}

bool sdx_replica_dump_catalog(sdx_replica *replica, sdx_buffer *out, sdx_error *error) {
    pthread_mutex_lock(&replica->catalog_mutex);
    bool ok =
        sdx_replica_check_ready(replica, error) && sdx_cluster_catalog_dump(&replica->storage.catalog, out, error);
    pthread_mutex_unlock(&replica->catalog_mutex);
    return ok;
}

sdx_members *sdx_replica_members(sdx_replica *replica) {
    return replica->members;
}

sdx_write_backend *sdx_replica_backend(sdx_replica *replica) {
    return &replica->backend;
}

sdx_store *sdx_replica_store(sdx_replica *replica, unsigned shard) {
    return replica->storage.stores[shard];
}

bool sdx_replica_latest_moment(sdx_replica *replica, const char *name, double deadline, uint64_t *sequence,
                               sdx_error *error) {
    return sdx_replica_check_ready(replica, error) &&
           sdx_journal_barrier(replica->journal, deadline, sequence, error) &&
           sdx_versions_await_barrier(replica->versions, name, sequence, deadline, error);
}

bool sdx_replica_local_moment(sdx_replica *replica, const char *name, uint64_t after, double deadline,
                              uint64_t *sequence, sdx_error *error) {
    *sequence = SDX_MAX(sdx_versions_applied(replica->versions), after);
    return sdx_replica_check_ready(replica, error) &&
           sdx_versions_await(replica->versions, name, *sequence, deadline, error);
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
