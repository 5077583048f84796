/* The shard backend of a cluster (service/service.h). It carries the service's shard requests by RPC to a holder of
 * each shard, which may be this node, and brings back their results.
 *
 * A call begins with a barrier in the journal, and every shard is read as it was at that sequence. A holder that has
 * forgotten that moment leaves the call stale, and the call starts again from a new barrier.
 */
#pragma once

#include "cluster/cluster.h"
#include "service/scatter.h"

typedef struct {
    sdx_shard_backend backend; /* first, so that its address is the whole's */
    sdx_cluster *cluster;
} sdx_remote_backend;

/* The cluster must outlive the backend. */
sdx_remote_backend sdx_remote_backend_make(sdx_cluster *cluster);

/* Runs the shard requests of all nodes. Its context is an sdx_service that has such a backend. */
sdx_rpc_handler sdx_remote_serve;
