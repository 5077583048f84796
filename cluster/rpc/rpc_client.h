/* Remote procedure calls (RPC) from one node to a holder of a shard, which is any node that has the shard. A request
 * and its reply are bytes of any size. A call only reads, or is harmless to repeat, so a call that one holder does not
 * take up in a moment is retried on another.
 *
 * The client, in this file, chooses the holders, polls them and fails over. It owns the node's server (rpc_server.h),
 * which runs the calls of other nodes, and the transport (rpc_transport.h), which carries the frames of both over NATS.
 * A call for one of the node's own shards runs on the caller's thread.
 */
#pragma once

#include "cluster/rpc/rpc_server.h"

typedef struct sdx_rpc_client sdx_rpc_client;

/* `node` is not 0, and new with each start. Up to `workers` calls of other nodes run at a time, and `queued` more wait.
 */
sdx_rpc_client *sdx_rpc_open(sdx_nats_connection *nats, uint64_t node, sdx_shards shards, unsigned workers,
                             unsigned queued, sdx_rpc_handler *handle, void *context, sdx_error *error);

/* Takes NULL. Waits for the handlers that run. */
void sdx_rpc_close(sdx_rpc_client *client);

/* Joins or leaves the queue groups of its shards. It starts outside them. For one thread at a time. */
bool sdx_rpc_set_accepting(sdx_rpc_client *client, bool accepting, sdx_error *error);

typedef struct {
    unsigned shard;
    uint64_t node;    /* the holder to ask, or 0 for any; afterwards, the one that replied */
    sdx_span request; /* many calls may share these bytes */
    sdx_buffer reply; /* zeroed at first; the caller frees it, even after a failure */
} sdx_rpc_call;

/* Runs all at once. Fails with a holder's error, or with an SDX_UNAVAILABLE that names the shards which have no live
 * holder. A `node` that is gone is an SDX_CURSOR_EXPIRED. A holder that is still at work soon after the deadline,
 * which may be infinite, is an SDX_TIMEOUT. It gives up once `cancelled`, which may be NULL, is set. After any failure
 * it cancels the calls that are still under way.
 */
bool sdx_rpc_run(sdx_rpc_client *client, sdx_rpc_call *each, size_t count, double deadline,
                 const atomic_bool *cancelled, sdx_error *error);
