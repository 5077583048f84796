/* The three ways in which the results of shards become an answer. An operation that reads names one as its handler. */
#pragma once

#include "service/operation.h"

/* Asks the shards once, and renders the merged result. Where the call is about one text, only its shard is asked. */
sdx_handler sdx_gather;

/* The same from certain nodes, for an operation without patterns. `nodes` has one for every shard. */
bool sdx_gather_from(const sdx_operation *operation, sdx_call *call, const sdx_pin *nodes, sdx_error *error);

/* Renders the first `limit` items after the call's cursor, and adds the next cursor. */
sdx_handler sdx_gather_page;

/* For the `run` of such an operation, once the items are there. Only the first page needs `count`, the items on all the
 * shard's pages, and `length`, that of the suffix which the shard chose for `min_count`, or else 0.
 */
bool sdx_result_end_page(sdx_result *result, uint64_t count, uint64_t length, bool more, sdx_progress next,
                         sdx_error *error);

/* For its `render`: writes `count`, `length` if there is one, and the items as `hits`. */
bool sdx_render_hits(sdx_call *call, const sdx_result *page, sdx_json_writer *json, sdx_error *error);

/* Streams the bytes that the shards give chunk by chunk, one shard after the other. The operation's fields must all be
 * numbers, since the stream outlives the request.
 */
sdx_handler sdx_gather_stream;
