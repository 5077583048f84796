/* The shard backend of a cluster (service/service.h). It carries the service's shard requests by RPC to a holder of
 * each shard, which may be this node, and brings back their results.
 *
 * A call begins with a barrier in the journal, or with `consistency` local at what this node has applied. Every shard
 * is read as it was at that sequence. A holder that has forgotten that moment leaves the call stale, and the call
 * starts again from a later one.
 */
#pragma once

#include "cluster/cluster.h"
#include "service/scatter.h"

/* Sets the cluster's backend, and gives it. */
const sdx_shard_backend *sdx_remote_backend_of(sdx_cluster *cluster);

/* Runs the shard requests of all nodes. Its context is an sdx_service that has such a backend. */
sdx_rpc_handler sdx_remote_serve;
