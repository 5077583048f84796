#include "cluster/query/remote.h"

#include <math.h>

#include "cluster/query/message.h"
#include "core/base/memory.h"
#include "service/ops/table.h"

/* As on one machine, freezing takes as long as it takes. */
static const double FREEZE_SECONDS = 1e9;

static sdx_cluster *cluster_of(const sdx_call *call) {
    return ((const sdx_remote_backend *)call->service->backend)->cluster;
}

static double timeout_of(const sdx_call *call) {
    return sdx_now() + cluster_of(call)->timeout_seconds;
}

/* Reading this node's shards at the call's moment */

/* A replica that refuses without waiting to the end has forgotten the moment, or has just lost its place. */
static void mark_if_stale(sdx_call *call, double deadline, const sdx_error *error) {
    call->stale = error->code == SDX_UNAVAILABLE && sdx_now() < deadline;
}

static bool take_snapshot(sdx_call *call, unsigned shard, double deadline, sdx_error *error) {
    sdx_snapshot_release(call->snapshot);
    call->snapshot =
        sdx_replica_snapshot_at(cluster_of(call)->replica, shard, call->collection, call->sequence, deadline, error);
    if (!call->snapshot)
        mark_if_stale(call, deadline, error);
    return call->snapshot != NULL;
}

static sdx_snapshot **list(sdx_call *call, unsigned shard, size_t *count, sdx_error *error) {
    double deadline = timeout_of(call);
    sdx_snapshot **snapshots =
        sdx_replica_snapshots_at(cluster_of(call)->replica, shard, call->sequence, deadline, count, error);
    if (!snapshots)
        mark_if_stale(call, deadline, error);
    return snapshots;
}

/* Sending */

static bool ask_alike(const sdx_shard_request *a, const sdx_shard_request *b) {
    return a->pin.number == b->pin.number && a->pinning == b->pinning && a->limit == b->limit &&
           a->progress.part == b->progress.part && a->progress.candidate == b->progress.candidate;
}

/* The requests of a scatter that are not done, with their RPCs. Neighbours that ask alike share their bytes. */
typedef struct {
    size_t count;
    sdx_shard_request *requests[SDX_MAX_SHARDS];
    sdx_buffer messages[SDX_MAX_SHARDS];
    sdx_rpc_call rpcs[SDX_MAX_SHARDS];
} outgoing;

static bool encode_requests(sdx_call *call, sdx_scatter *scatter, outgoing *out, sdx_error *error) {
    const sdx_operation *operation = scatter->operation;
    sdx_buffer prepared = {0}, *message = NULL;
    bool ok = !operation->prepare || (operation->prepare(call, &prepared, error) && sdx_buffer_check(&prepared, error));
    for (size_t i = 0, bytes = 0; ok && i < scatter->count; i++) {
        sdx_shard_request shard = scatter->requests[i];
        if (shard.done)
            continue;
        if (!message || !ask_alike(&shard, out->requests[out->count - 1])) {
            message = &out->messages[out->count];
            shard.prepared = sdx_buffer_span(&prepared);
            sdx_shard_request_encode(operation, call, &shard, message);
            bytes += message->capacity;
            ok = sdx_buffer_check(message, error) && sdx_reservation_grow_unless_small(&call->memory, bytes, error);
        }
        out->requests[out->count] = &scatter->requests[i];
        out->rpcs[out->count++] = (sdx_rpc_call){shard.shard, shard.pin.node, .request = sdx_buffer_span(message)};
    }
    sdx_buffer_free(&prepared);
    return ok;
}

static bool decode_replies(sdx_call *call, outgoing *out, sdx_error *error) {
    for (size_t i = 0, bytes = 0; i < out->count; i++) {
        sdx_rpc_call *rpc = &out->rpcs[i];
        out->requests[i]->pin.node = rpc->node;
        bytes += rpc->reply.capacity;
        if (!sdx_reservation_grow_unless_small(&call->memory, bytes, error) ||
            !sdx_shard_reply_decode(sdx_buffer_span(&rpc->reply), call, out->requests[i], error))
            return false;
        sdx_buffer_free(&rpc->reply);
    }
    return true;
}

/* A node that was asked by name and has left is an SDX_CURSOR_EXPIRED. */
static bool exchange(sdx_call *call, sdx_scatter *scatter, sdx_error *error) {
    outgoing out = {0};
    double deadline = fmax(call->began + call->seconds, timeout_of(call));
    bool ok = encode_requests(call, scatter, &out, error) &&
              sdx_rpc_run(cluster_of(call)->rpc, out.rpcs, out.count, deadline, call->cancelled, error) &&
              decode_replies(call, &out, error);
    for (size_t i = 0; i < out.count; i++) {
        sdx_buffer_free(&out.messages[i]);
        sdx_buffer_free(&out.rpcs[i].reply);
    }
    return ok;
}

static bool send(sdx_call *call, sdx_scatter *scatter, sdx_error *error) {
    if (exchange(call, scatter, error))
        return true;
    if (error->code != SDX_CURSOR_EXPIRED)
        return false;
    if (call->request.cursor)
        return sdx_fail(error, SDX_CURSOR_EXPIRED,
                        "cursor has expired, or a node that it needs has left; start again from the first page");
    call->stale = true;
    return sdx_fail(error, SDX_UNAVAILABLE, "a holder of a shard went away in the midst of the answer; try again");
}

/* Beginning */

static bool read_settings(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call, (void)error;
    sdx_settings_append(sdx_snapshot_settings(shard->snapshot), &shard->result.bytes);
    return true;
}

static const sdx_operation SETTINGS = {"settings", .run = read_settings};

/* Not even the settings of a damaged copy are trusted. This gives the call an empty snapshot with those of a sound one.
 */
static bool borrow_settings(sdx_call *call, unsigned shard, sdx_error *error) {
    sdx_scatter scatter;
    sdx_settings settings;
    sdx_scatter_begin(&scatter, &SETTINGS, sdx_shard_bit(shard), NULL);
    if (exchange(call, &scatter, error) &&
        sdx_settings_read(sdx_buffer_span(&scatter.requests[0].result.bytes), &settings, error))
        call->snapshot = sdx_snapshot_make(call->collection, &settings, error);
    sdx_scatter_free(&scatter);
    return call->snapshot != NULL;
}

static bool begin(sdx_call *call, sdx_error *error) {
    sdx_cluster *cluster = cluster_of(call);
    unsigned shard = sdx_shards_first(cluster->shards);
    return sdx_replica_check_ready(cluster->replica, error) &&
           sdx_journal_barrier(cluster->journal, timeout_of(call), &call->sequence, error) &&
           (!call->collection || take_snapshot(call, shard, timeout_of(call), error) ||
            (error->code == SDX_DAMAGED && borrow_settings(call, shard, error)));
}

/* Freezing and removing */

/* Taking the snapshot has waited for the writes before the call. It is let go, since it would keep old segments alive.
 */
static bool freeze_shard(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    shard->pinning = SDX_PIN_NEVER;
    sdx_store *store = sdx_replica_store(cluster_of(call)->replica, shard->shard);
    return sdx_store_freeze(store, call->collection, call->request.merge, error);
}

static const sdx_operation FREEZE = {"freeze", .fields = SDX_FIELD(MERGE), .run = freeze_shard};

/* A holder that leaves or lags meanwhile freezes later by itself, so it is no reason to fail. */
static bool freeze_all_holders(sdx_call *call, sdx_error *error) {
    const sdx_cluster *cluster = cluster_of(call);
    size_t count;
    sdx_rpc_call *holders = sdx_rpc_find_holders(cluster->rpc, cluster->shards.count, &count, error);
    bool ok = holders != NULL;
    for (size_t next = 0; ok && next < count;) {
        sdx_scatter scatter;
        sdx_scatter_begin(&scatter, &FREEZE, 0, NULL);
        for (; next < count && scatter.count < SDX_MAX_SHARDS; next++)
            scatter.requests[scatter.count++] =
                (sdx_shard_request){holders[next].shard, .pin.node = holders[next].node};
        ok = exchange(call, &scatter, error) ||
             (!call->stale && (error->code == SDX_UNAVAILABLE || error->code == SDX_CURSOR_EXPIRED));
        sdx_scatter_free(&scatter);
    }
    free(holders);
    return ok;
}

/* The last scatter makes sure of one holder of each shard, and as a rule finds its work done. Each step has a barrier
 * of its own, since the moment of the one before may be forgotten by then.
 */
static bool freeze(sdx_call *call, sdx_pin *nodes, sdx_error *error) {
    call->seconds = FREEZE_SECONDS;
    sdx_scatter last;
    sdx_scatter_begin(&last, &FREEZE, sdx_call_shards(call), NULL);
    bool ok =
        begin(call, error) && freeze_all_holders(call, error) && begin(call, error) && exchange(call, &last, error);
    for (size_t i = 0; i < last.count; i++)
        nodes[last.requests[i].shard].node = last.requests[i].pin.node;
    sdx_scatter_free(&last);
    return ok;
}

static bool remove_found(sdx_call *call, sdx_span id, sdx_ref ref, bool *removed, sdx_error *error) {
    (void)ref;
    return sdx_replica_remove_if_unchanged(cluster_of(call)->replica, call->collection, id, call->sequence, removed,
                                           error);
}

sdx_remote_backend sdx_remote_backend_make(sdx_cluster *cluster) {
    return (sdx_remote_backend){
        {cluster->shards, true, cluster->timeout_seconds, begin, send, list, remove_found, freeze}, cluster};
}

/* Serving */

static const sdx_operation *find_operation(sdx_span name) {
    return sdx_span_is(name, SETTINGS.name) ? &SETTINGS
           : sdx_span_is(name, FREEZE.name) ? &FREEZE
                                            : sdx_operation_find(name);
}

/* A request for a pinned snapshot is checked when it runs. */
static bool open_shard(const sdx_operation *operation, sdx_call *call, const sdx_shard_request *shard, double deadline,
                       sdx_error *error) {
    if (!call->collection || shard->pin.number)
        return true;
    return take_snapshot(call, shard->shard, fmin(deadline, timeout_of(call)), error) &&
           sdx_wire_require(sdx_request_suits(&call->request, sdx_call_settings(call)), error) &&
           (shard->prepared.size || sdx_operation_check(operation, &call->request, call->snapshot, error));
}

bool sdx_remote_serve(void *context, unsigned shard, sdx_span request, double deadline, const atomic_bool *cancelled,
                      sdx_buffer *reply, sdx_error *error) {
    const sdx_service *service = context;
    sdx_wire wire = {.rest = request};
    sdx_span name;
    const sdx_operation *operation = sdx_shard_request_decode_name(&wire, &name, error) ? find_operation(name) : NULL;
    if (!operation)
        return sdx_wire_require(false, error);
    char collection[SDX_MAX_NAME + 1];
    sdx_reservation parsed = {.quota = service->memory};
    sdx_call call = {service, .cancelled = cancelled, .began = sdx_now(), .memory = parsed};
    sdx_shard_request own = {.shard = shard};
    bool ok = sdx_shard_request_decode(&wire, operation, &call, collection, &own, error) &&
              sdx_reservation_grow_unless_small(&parsed, call.request.patterns.capacity * sizeof(sdx_symbol), error) &&
              open_shard(operation, &call, &own, deadline, error) && sdx_shard_run(operation, &call, &own, error);
    if (ok || call.stale)
        sdx_shard_reply_encode(&own, ok ? NULL : error, reply);
    sdx_result_free(&own.result);
    sdx_snapshot_release(call.snapshot);
    sdx_request_free(&call.request);
    sdx_reservation_release(&call.memory);
    sdx_reservation_release(&parsed);
    return (ok || call.stale) && sdx_buffer_check(reply, error);
}
