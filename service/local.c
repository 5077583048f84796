/* The shard backend of one machine. Its one shard is the call's own snapshot, and nothing is encoded. */
#include <math.h>

#include "service/scatter.h"

static bool begin(sdx_call *call, sdx_error *error) {
    if (!call->collection)
        return true;
    sdx_snapshot_release(call->snapshot);
    call->snapshot = sdx_store_acquire(call->service->store, call->collection, error);
    return call->snapshot != NULL;
}

static bool send(sdx_call *call, sdx_scatter *scatter, sdx_error *error) {
    return sdx_shard_run(scatter->operation, call, &scatter->requests[0], error);
}

static sdx_snapshot **list(sdx_call *call, unsigned shard, size_t *count, sdx_error *error) {
    (void)shard;
    return sdx_store_list(call->service->store, count, error);
}

static bool remove_found(sdx_call *call, sdx_span id, sdx_ref ref, bool *removed, sdx_error *error) {
    (void)id;
    return sdx_store_remove_seen(call->service->store, call->snapshot, ref, removed, error);
}

static bool freeze(sdx_call *call, sdx_pin *nodes, sdx_error *error) {
    (void)nodes;
    return sdx_store_freeze(call->service->store, call->collection, call->request.merge, error);
}

/* Every read sees every write. */
static uint64_t last_write(const sdx_call *call) {
    (void)call;
    return 0;
}

const sdx_shard_backend sdx_local_backend = {{1, 1}, false,        INFINITY, begin,     send,
                                             list,   remove_found, freeze,   last_write};
