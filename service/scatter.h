/* A scatter runs one operation on some shards at once, and merges their results. */
#pragma once

#include "service/operation.h"

/* It is large, so it is begun and not zeroed. */
struct sdx_scatter {
    const sdx_operation *operation;
    sdx_result merged;
    size_t count;
    sdx_shard_request requests[SDX_MAX_SHARDS];
};

/* Begins with a request for each of `shards`, which has a bit for each. `pins`, unless it is NULL, has one for every
 * shard. The scatter is to be freed.
 */
void sdx_scatter_begin(sdx_scatter *scatter, const sdx_operation *operation, uint64_t shards, const sdx_pin *pins);
void sdx_scatter_free(sdx_scatter *scatter);

/* Runs the requests that are not done, and fails if any does. A pin that is lost is an SDX_CURSOR_EXPIRED if the call
 * has a cursor, and else leaves the call stale.
 */
bool sdx_scatter_run(sdx_scatter *scatter, sdx_call *call, sdx_error *error);

/* The merged result, which lasts as long as the scatter. That of a single shard is not copied. */
const sdx_result *sdx_scatter_merge(sdx_scatter *scatter, sdx_error *error);

/* For backends: runs a request on this node, on its pinned snapshot or else on the call's. */
bool sdx_shard_run(const sdx_operation *operation, sdx_call *call, sdx_shard_request *shard, sdx_error *error);

/* The bit of the shard that has this text. */
static inline uint64_t sdx_call_shard_with(const sdx_call *call, sdx_span id) {
    return sdx_shard_bit(sdx_shard_of(call->service->backend->shards, id));
}

/* A bit for each shard that may have something to give: that of the call's one text, or else all. */
uint64_t sdx_call_shards(const sdx_call *call);

/* Sees that each of `shards` is pinned for the promised time from now. `pins` has one for every shard. A shard that has
 * none yet is pinned at the call's moment.
 */
bool sdx_call_hold_pins(sdx_call *call, uint64_t shards, sdx_pin *pins, sdx_error *error);

/* The operation by which that is done. It does nothing else. */
extern const sdx_operation sdx_pin_operation;

/* The error for a cursor that is not of this collection and query. Always false. */
bool sdx_fail_foreign_cursor(sdx_error *error);
