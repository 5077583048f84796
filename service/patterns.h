/* Settles what a query's patterns are before the shards search for them. `like` names a stretch of a text, which only
 * one shard has, and `min_count` chooses a suffix by the hits in all shards together.
 */
#pragma once

#include "service/operation.h"

/* Fetches the pattern of `like` into the request, if that was given. `pins` is as for sdx_scatter_begin. */
bool sdx_call_fetch_like(sdx_call *call, sdx_pin *pins, sdx_error *error);

/* Cuts each pattern to the suffix that `min_count` chooses, if that was given and several shards are searched. A single
 * shard chooses by itself, which is faster. Requires that `like` has been fetched.
 */
bool sdx_call_shorten(sdx_call *call, sdx_error *error);

/* Cuts the request's one pattern to a suffix that was chosen before. Requires that it is that long. */
void sdx_request_keep_suffix(sdx_request *request, size_t length);

/* What the shards run for the first two. */
extern const sdx_operation sdx_like_operation, sdx_suffix_operation;
