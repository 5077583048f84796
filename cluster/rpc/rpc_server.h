/* The side of errands that takes them from other nodes: it collects a request, runs it, and hands out the reply. */
#pragma once

#include "cluster/rpc/rpc_client.h"
#include "cluster/rpc/rpc_transport.h"

typedef struct sdx_holder sdx_holder;

sdx_holder *sdx_holder_create(sdx_post *post, sdx_shards shards, unsigned workers, unsigned queued,
                              sdx_rpc_handler *handle, void *context, sdx_error *error);

/* Refuses further errands, and waits for those that it took to run. Call it once. */
void sdx_holder_close(sdx_holder *holder);

/* Takes NULL. Requires that it is closed, and reads no more notes. */
void sdx_holder_free(sdx_holder *holder);

bool sdx_holder_offer(sdx_holder *holder, bool offered, sdx_error *error);

/* Whether it takes an errand for this shard. One that is pinned to it needs no offer. */
bool sdx_holder_takes(const sdx_holder *holder, unsigned shard, bool pinned);

/* Runs the handler on this thread. After a failure, the reply is the error's message. */
sdx_code sdx_holder_run(const sdx_holder *holder, unsigned shard, sdx_span request, double deadline, sdx_buffer *reply);

/* Takes an ASK, a REQUEST or a CALL. */
void sdx_holder_read(sdx_holder *holder, const sdx_note *note);
