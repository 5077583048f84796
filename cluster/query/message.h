/* A shard request and its reply, as they pass between nodes:
 *
 *     request   | protocol | operation | sequence | microseconds left | collection | id |
 *               | pin | pinning | limit | progress | prepared | and unless that has bytes: the request's fields |
 *     reply     | 0 | pin | result |,  or if the call has gone stale,  | 1 | message |
 */
#pragma once

#include "service/operation.h"

void sdx_shard_request_encode(const sdx_operation *operation, const sdx_call *call, const sdx_shard_request *shard,
                              sdx_buffer *out);

/* Reads the start of a request, and gives the name of its operation. One of another protocol is an SDX_UNAVAILABLE, so
 * that the caller tries another holder.
 */
bool sdx_shard_request_decode_name(sdx_wire *wire, sdx_span *name, sdx_error *error);

/* Reads the rest into a call that has its service, and whose request is to be freed whatever this returns. What it
 * gives has the patterns and the limit that the operation needs. `collection` is room for the name.
 */
bool sdx_shard_request_decode(sdx_wire *wire, const sdx_operation *operation, sdx_call *call,
                              char collection[SDX_MAX_NAME + 1], sdx_shard_request *shard, sdx_error *error);

/* `stale` is NULL, or why the call has gone stale. */
void sdx_shard_reply_encode(const sdx_shard_request *shard, const sdx_error *stale, sdx_buffer *out);

/* Sets the shard's result and the number of its pin, or else fails, and perhaps marks the call stale. */
bool sdx_shard_reply_decode(sdx_span reply, sdx_call *call, sdx_shard_request *shard, sdx_error *error);
