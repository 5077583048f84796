#include "cluster/cluster.h"

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"

/* Sets `ready` or `serving`. */
static void set_condition(sdx_cluster *cluster, bool *condition, bool holds) {
    sdx_error error;
    pthread_mutex_lock(&cluster->mutex);
    bool accepting = cluster->ready && cluster->serving;
    *condition = holds;
    if (accepting != (cluster->ready && cluster->serving) && !sdx_rpc_set_accepting(cluster->rpc, !accepting, &error))
        sdx_log_error("nats_error", &error);
    pthread_mutex_unlock(&cluster->mutex);
}

static void on_ready(void *context, bool ready) {
    sdx_cluster *cluster = context;
    set_condition(cluster, &cluster->ready, ready);
}

sdx_cluster *sdx_cluster_join(const char *directory, const sdx_store_options *store, const sdx_cluster_options *options,
                              sdx_error *error) {
    sdx_cluster *cluster = sdx_allocate(1, sizeof *cluster, error);
    if (!cluster)
        return NULL;
    *cluster = (sdx_cluster){.shards = options->shards.count ? options->shards : (sdx_shards){1, 1},
                             .timeout_seconds = options->timeout_seconds,
                             .mutex = PTHREAD_MUTEX_INITIALIZER};
    sdx_replica_options replica = {.directory = directory,
                                   .shards = cluster->shards,
                                   .store = *store,
                                   .timeout_seconds = cluster->timeout_seconds,
                                   .trim_bytes = options->trim_bytes,
                                   .on_ready = on_ready,
                                   .context = cluster};
    cluster->connection = sdx_nats_connect(&options->nats, error);
    if (cluster->connection)
        cluster->journal =
            sdx_journal_open(cluster->connection, (sdx_journal_options){cluster->shards.count, options->stream_bytes},
                             sdx_now() + cluster->timeout_seconds, error);
    if (cluster->journal)
        cluster->replica = sdx_replica_open(cluster->connection, cluster->journal, &replica, error);
    if (cluster->replica)
        return cluster;
    sdx_cluster_leave(cluster);
    return NULL;
}

void sdx_cluster_leave(sdx_cluster *cluster) {
    if (!cluster)
        return;
    sdx_replica_close(cluster->replica);
    sdx_journal_close(cluster->journal);
    sdx_nats_close(cluster->connection);
    free(cluster);
}

bool sdx_cluster_serve(sdx_cluster *cluster, unsigned workers, unsigned queued, sdx_rpc_handler *handle,
                       sdx_peer_source source, sdx_error *error) {
    uint64_t node = sdx_members_own_id(sdx_replica_members(cluster->replica));
    cluster->rpc =
        sdx_rpc_open(cluster->connection, node, cluster->shards, workers, queued, handle, source.context, error);
    if (!cluster->rpc)
        return false;
    set_condition(cluster, &cluster->serving, true);
    sdx_replica_set_source(cluster->replica, source);
    return true;
}

void sdx_cluster_stop_accepting(sdx_cluster *cluster) {
    set_condition(cluster, &cluster->serving, false);
}

void sdx_cluster_stop_serving(sdx_cluster *cluster) {
    sdx_cluster_stop_accepting(cluster);
    sdx_replica_stop(cluster->replica);
    sdx_rpc_close(cluster->rpc);
    cluster->rpc = NULL;
}

bool sdx_cluster_check_ready(sdx_cluster *cluster, sdx_error *error) {
    if (!sdx_nats_connected(cluster->connection))
        return sdx_fail(error, SDX_UNAVAILABLE, "this node has no connection to NATS");
    return sdx_replica_check_ready(cluster->replica, error);
}
