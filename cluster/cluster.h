/* A node of a cluster. The texts of every collection are divided into shards, and each node holds some of them.
 *
 * A node has four parts, which this file starts and stops. The connection (nats/) joins it to NATS. The journal
 * (journal/) puts the writes of all nodes into one order. The replica (replica/) applies them to the node's own shards.
 * RPC (rpc/) carries a query's requests to the nodes that hold the other shards. See docs/cluster.md.
 */
#pragma once

#include <pthread.h>

#include "cluster/replica/replica.h"
#include "cluster/rpc/rpc_client.h"
#include "service/service.h"

typedef struct {
    sdx_nats_options nats; /* without `urls`, there is no cluster */
    sdx_shards shards;     /* zeroed, there is one */
    double timeout_seconds;
    uint64_t stream_bytes, trim_bytes; /* the stream's limit, and the size above which it is trimmed */
} sdx_cluster_options;

typedef struct sdx_cluster {
    sdx_shard_backend backend; /* first, so that its address is the cluster's; see query/remote.h */
    sdx_shards shards;
    sdx_nats_connection *connection;
    sdx_journal *journal;
    sdx_replica *replica;
    sdx_rpc_client *rpc;
    double timeout_seconds; /* the seconds after which NATS or a shard counts as unavailable */

    pthread_mutex_t mutex; /* guards these two; the node accepts calls only while both are true */
    bool ready, serving;
} sdx_cluster;

/* NULL on one machine. */
static inline sdx_cluster *sdx_call_cluster(const sdx_call *call) {
    const sdx_shard_backend *backend = call->service->backend;
    return backend->remote ? (sdx_cluster *)backend : NULL;
}

/* For the calls that take as long as they take. */
#define SDX_UNLIMITED_SECONDS 1e9

/* Connects, and starts to follow the journal. An SDX_UNAVAILABLE is worth another try. */
sdx_cluster *sdx_cluster_join(const char *directory, const sdx_store_options *store, const sdx_cluster_options *options,
                              sdx_error *error);

/* Takes NULL. Requires that it does not serve. */
void sdx_cluster_leave(sdx_cluster *cluster);

/* From now on the node runs the calls of other nodes, whenever it is ready, and can copy from them. The source's
 * context is the handler's too.
 */
bool sdx_cluster_serve(sdx_cluster *cluster, unsigned workers, unsigned queued, sdx_rpc_handler *handle,
                       sdx_peer_source source, sdx_error *error);

/* The node accepts no more calls, but may still make its own. */
void sdx_cluster_stop_accepting(sdx_cluster *cluster);

/* Waits for the calls that are running. The node then applies no more writes, and makes no more calls. */
void sdx_cluster_stop_serving(sdx_cluster *cluster);

/* Fails with an SDX_UNAVAILABLE that says what the node lacks. */
bool sdx_cluster_check_ready(sdx_cluster *cluster, sdx_error *error);
