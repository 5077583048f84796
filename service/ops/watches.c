/* Adding, showing and deleting watches. Every shard has all those of its collection. */
#include "proto/watch_query.h"
#include "service/ops/table.h"
#include "service/patterns.h"
#include "service/scatter.h"

/* The name goes in front of the query's own members. */
static void write_watch(sdx_json_writer *json, sdx_span name, sdx_span query) {
    sdx_json_begin_object(json, NULL);
    sdx_json_put_string(json, "name", name);
    sdx_json_put_raw(json, NULL, (sdx_span){query.data + 1, query.size - 2});
    sdx_json_end_object(json);
}

/* A shard's bytes are the whole answer, so one of this node's will do. */
static bool ask_one_shard(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, operation, sdx_shard_bit(sdx_shards_first(call->service->backend->shards)), NULL);
    bool ok = sdx_scatter_run(&scatter, call, error);
    call->response.body = scatter.requests[0].result.bytes;
    scatter.requests[0].result.bytes = (sdx_buffer){0};
    sdx_scatter_free(&scatter);
    return ok;
}

static bool list_watches(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_watch_list *list = shard->snapshot->state.watches;
    sdx_json_writer json = {.out = &shard->result.bytes};
    if (list && !sdx_reservation_grow_unless_small(&call->memory, 2 * list->bytes, error))
        return false;
    sdx_json_begin_object(&json, NULL);
    sdx_json_begin_array(&json, "watches");
    for (size_t i = 0; list && i < list->count; i++)
        write_watch(&json, list->watches[i]->name, list->watches[i]->query);
    sdx_json_end_array(&json);
    sdx_json_end_object(&json);
    return true;
}

const sdx_operation sdx_list_watches_operation = {"watches", SDX_READS, .handle = ask_one_shard, .run = list_watches};

static bool find_watch(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_watch_list *list = shard->snapshot->state.watches;
    size_t place;
    if (!sdx_watch_list_find(list, call->id, &place))
        return sdx_fail_no_watch(call->collection, call->id, error);
    write_watch(&(sdx_json_writer){.out = &shard->result.bytes}, call->id, list->watches[place]->query);
    return true;
}

static bool get_watch(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    return sdx_watch_name_check(call->id, error) && ask_one_shard(operation, call, error);
}

const sdx_operation sdx_get_watch_operation = {"get_watch", SDX_READS, .handle = get_watch, .run = find_watch};

static bool check_query(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_watch_query_check(request, sdx_snapshot_settings(snapshot), error);
}

static bool put_watch(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_write_backend *writes = call->service->writes;
    if (!sdx_watch_name_check(call->id, error) || !sdx_call_fetch_like(call, NULL, error))
        return false;
    sdx_buffer query = {0};
    sdx_watch_query_write(&call->request, &query);
    sdx_watch_write write = {call->id, sdx_buffer_span(&query), .must_be_new = call->must_be_new};
    bool existed = false;
    bool ok = sdx_buffer_check(&query, error) && writes->set_watch(writes, call->collection, &write, &existed, error);
    if (ok)
        write_watch(&(sdx_json_writer){.out = &call->response.body}, write.name, write.query);
    call->response.created = !existed;
    sdx_buffer_free(&query);
    return ok;
}

const sdx_operation sdx_put_watch_operation = {"put_watch",          SDX_READS | SDX_WRITES,
                                               SDX_WATCH_FIELDS,     SDX_FIELD(PATTERN) | SDX_FIELD(LIKE),
                                               .check = check_query, .handle = put_watch};

static bool delete_watch(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_write_backend *writes = call->service->writes;
    sdx_call_respond_with(call, "deleted", call->id);
    return writes->set_watch(writes, call->collection, &(sdx_watch_write){.name = call->id}, &(bool){0}, error);
}

const sdx_operation sdx_delete_watch_operation = {"delete_watch", SDX_WRITES, .handle = delete_watch};
