/* Requests from one node to a holder of a shard, and their replies. Both are bytes of any size. An errand only reads,
 * or is harmless to repeat, so one that a holder does not take up in a moment goes to another.
 */
#pragma once

#include "cluster/nats/nats_connection.h"
#include "core/base/buffer.h"
#include "service/shards.h"

typedef struct sdx_rpc_client sdx_rpc_client;

/* Runs on a worker, or for a shard of its own on the asker's thread. Its error reaches the asker as it is. */
typedef bool sdx_rpc_handler(void *context, unsigned shard, sdx_span request, double deadline, sdx_buffer *reply,
                             sdx_error *error);

/* Up to `workers` errands of other nodes run at a time, and `queued` more wait. */
sdx_rpc_client *sdx_rpc_open(sdx_nats_connection *link, sdx_shards shards, unsigned workers, unsigned queued,
                             sdx_rpc_handler *handle, void *context, sdx_error *error);

/* Takes NULL. Waits for the handlers that run. */
void sdx_rpc_close(sdx_rpc_client *errands);

/* Joins or leaves the queue groups of its shards. It starts outside them. For one thread at a time. */
bool sdx_errands_offer(sdx_rpc_client *errands, bool offered, sdx_error *error);

/* Not 0, and new with each start. */
uint64_t sdx_rpc_node_id(const sdx_rpc_client *errands);

typedef struct {
    unsigned shard;
    uint64_t node;    /* the holder to ask, or 0 for any; afterwards, the one that replied */
    sdx_span request; /* many errands may share these bytes */
    sdx_buffer reply; /* zeroed at first; the caller frees it, even after a failure */
} sdx_rpc_call;

/* Runs all at once. Fails with a holder's error, or with an SDX_UNAVAILABLE that names the shards which have no live
 * holder. A `node` that is gone is an SDX_CURSOR_EXPIRED. A holder that is still at work soon after the deadline,
 * which may be infinite, is an SDX_TIMEOUT.
 */
bool sdx_rpc_run(sdx_rpc_client *errands, sdx_rpc_call *each, size_t count, double deadline, sdx_error *error);

/* Calls the roll, which takes a moment. Gives an errand with `shard` and `node` for each shard of each node that
 * answered, in an array that the caller frees.
 */
sdx_rpc_call *sdx_rpc_find_holders(sdx_rpc_client *errands, unsigned shard_count, size_t *count, sdx_error *error);
