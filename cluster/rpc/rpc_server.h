/* The side of RPC that serves other nodes: it receives a request, runs it on a worker, and sends the reply. */
#pragma once

#include <stdatomic.h>

#include "cluster/rpc/rpc_transport.h"

typedef struct sdx_rpc_server sdx_rpc_server;

/* Runs on a worker, or on the caller's thread if the caller holds the shard. Its error reaches the caller as it is.
 * `cancelled`, which may be NULL, is set once the caller has given up.
 */
typedef bool sdx_rpc_handler(void *context, unsigned shard, sdx_span request, double deadline,
                             const atomic_bool *cancelled, sdx_buffer *reply, sdx_error *error);

sdx_rpc_server *sdx_rpc_server_create(sdx_rpc_transport *transport, sdx_shards shards, unsigned workers,
                                      unsigned queued, sdx_rpc_handler *handle, void *context, sdx_error *error);

/* Rejects further calls, and waits until those that it accepted have run. Call it once. */
void sdx_rpc_server_close(sdx_rpc_server *server);

/* Takes NULL. Requires that it is closed, and receives no more frames. */
void sdx_rpc_server_free(sdx_rpc_server *server);

bool sdx_rpc_server_set_accepting(sdx_rpc_server *server, bool accepting, sdx_error *error);

/* Whether it takes a call for this shard. It takes one that is directed at it even while it accepts no others. */
bool sdx_rpc_server_accepts(const sdx_rpc_server *server, unsigned shard, bool directed);

/* Runs the handler on this thread. After a failure, the reply is the error's message. */
sdx_code sdx_rpc_server_run(const sdx_rpc_server *server, unsigned shard, sdx_span request, double deadline,
                            const atomic_bool *cancelled, sdx_buffer *reply);

/* Takes a START, a REQUEST, a POLL or a CANCEL. */
void sdx_rpc_server_receive(sdx_rpc_server *server, const sdx_rpc_frame *frame);
