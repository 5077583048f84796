/* The handlers for the server and for collections as a whole. */
#include "server/handlers.h"

#include "cluster/cluster.h"
#include "proto/collection.h"
#include "proto/json_writer.h"
#include "server/cluster/gather.h"

bool sdx_handle_health(sdx_call *call, sdx_error *error) {
    (void)error;
    sdx_buffer_append_string(&call->answer.body, "{\"status\":\"ok\"}");
    return true;
}

/* The server listens only once its collections are loaded, and refuses every request while it stops. A node that cannot
 * write cannot follow the cluster either. */
bool sdx_handle_readiness(sdx_call *call, sdx_error *error) {
    if (call->service->cluster && !sdx_cluster_check_ready(call->service->cluster, error))
        return false;
    sdx_buffer_printf(&call->answer.body, "{\"status\":\"ready\",\"writable\":%s}",
                      sdx_store_examine(call->service->store).writable ? "true" : "false");
    return true;
}

bool sdx_handle_list_collections(sdx_call *call, sdx_error *error) {
    sdx_buffer *out = &call->answer.body;
    size_t count;
    sdx_snapshot **snapshots = sdx_store_list(call->service->store, &count, error);
    if (!snapshots)
        return false;
    sdx_buffer_append_string(out, "{\"collections\":[");
    for (size_t i = 0; i < count; i++) {
        sdx_json_write_separator(i, out);
        sdx_collection_write(snapshots[i], out);
    }
    sdx_buffer_append_string(out, "]}");
    sdx_snapshots_release(snapshots, count);
    return true;
}

bool sdx_handle_get_collection(sdx_call *call, sdx_error *error) {
    (void)error;
    sdx_collection_write(call->snapshot, &call->answer.body);
    return true;
}

bool sdx_call_describe_collection(sdx_call *call, sdx_error *error) {
    if (call->service->cluster)
        return sdx_gather_written_collection(call, error);
    call->snapshot = sdx_store_acquire(call->service->store, call->collection, error);
    return call->snapshot && sdx_handle_get_collection(call, error);
}

bool sdx_handle_put_collection(sdx_call *call, sdx_error *error) {
    bool created;
    sdx_write_backend *log = call->service->log;
    if (!log->create(log, call->collection, &call->request.settings, &created, error))
        return false;
    if (created)
        call->answer.status = SDX_STATUS_CREATED;
    return sdx_call_describe_collection(call, error);
}

bool sdx_handle_freeze(sdx_call *call, sdx_error *error) {
    return sdx_store_freeze(call->service->store, call->collection, call->request.merge, error) &&
           sdx_call_describe_collection(call, error);
}

bool sdx_handle_delete_collection(sdx_call *call, sdx_error *error) {
    sdx_write_backend *log = call->service->log;
    if (!log->drop(log, call->collection, error))
        return false;
    sdx_buffer_append_string(&call->answer.body, "{\"deleted\":");
    sdx_json_write_string(sdx_span_of(call->collection), &call->answer.body);
    sdx_buffer_append_string(&call->answer.body, "}");
    return true;
}
