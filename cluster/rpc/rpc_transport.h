/* The frames that a call consists of, over core NATS. A frame may be lost, but never comes twice.
 *
 *     caller                                    holder
 *     START, the request's first chunk    ->
 *                                         <-    CONTINUE, while the request is not whole
 *     REQUEST, its next chunk             ->
 *                                         <-    REPLY, the first chunk
 *     POLL, while the reply is not whole  ->
 *                                         <-    REPLY, its next chunk
 *
 * So a small call is two frames, and a large one has one chunk under way, which floods nobody. A caller that hears
 * nothing sends its POLL to all nodes, as a heartbeat. The holder that has the call repeats its CONTINUE or REPLY, or
 * says RUNNING, and the shard's other holders say AVAILABLE. A caller that gives up says CANCEL, which has no answer.
 */
#pragma once

#include "cluster/nats/nats_connection.h"
#include "service/shards.h"

typedef enum {
    SDX_FRAME_START,
    SDX_FRAME_REQUEST,
    SDX_FRAME_POLL,
    SDX_FRAME_CONTINUE,
    SDX_FRAME_RUNNING,
    SDX_FRAME_REPLY,
    SDX_FRAME_AVAILABLE,
    SDX_FRAME_CANCEL,
    SDX_FRAME_NO_RESPONDERS, /* from NATS: nobody listens where a START or a POLL went. It has only an attempt id. */
} sdx_rpc_frame_kind;

typedef struct {
    sdx_rpc_frame_kind kind;
    uint64_t from;       /* the transport fills it in */
    uint64_t attempt_id; /* the caller's number for one attempt, which only one holder ever has */
    unsigned shard;
    bool directed;      /* no other holder will do */
    double seconds;     /* in a START: until the deadline */
    sdx_code code;      /* in a REPLY: unless it is SDX_OK, the bytes are the error's message */
    uint64_t offset;    /* of the chunk that it carries or wants */
    uint64_t remaining; /* how many bytes follow the chunk */
    sdx_span chunk;
} sdx_rpc_frame;

typedef struct sdx_rpc_transport sdx_rpc_transport;

/* Runs on several threads at once. The chunk lasts until it returns. */
typedef void sdx_rpc_receiver(void *context, const sdx_rpc_frame *frame);

sdx_rpc_transport *sdx_rpc_transport_create(sdx_nats_connection *nats, uint64_t node, sdx_rpc_receiver *receive,
                                            void *context, sdx_error *error);

/* Takes NULL. Waits for the receivers that run. */
void sdx_rpc_transport_free(sdx_rpc_transport *transport);

/* Starts to receive the frames for this node and for all. */
bool sdx_rpc_transport_listen(sdx_rpc_transport *transport, sdx_error *error);

/* Is then in the queue groups of just these shards, a bit for each. For one thread at a time. */
bool sdx_rpc_transport_join(sdx_rpc_transport *transport, uint64_t shards, sdx_error *error);

/* Sends the frame with the chunk of `whole` that starts at its offset, and tells whether that was the last. Without a
 * node `to`, a START goes to one holder of its shard, and a POLL to all nodes. A frame that cannot be sent is lost.
 */
bool sdx_rpc_transport_send(sdx_rpc_transport *transport, uint64_t to, sdx_rpc_frame frame, sdx_span whole);
