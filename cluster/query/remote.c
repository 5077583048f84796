#include "cluster/query/remote.h"

#include <math.h>

#include "cluster/query/copy.h"
#include "cluster/query/message.h"
#include "core/base/memory.h"
#include "service/ops/table.h"

static double timeout_of(const sdx_call *call) {
    return sdx_now() + (call->must_be_quick ? call->wait_seconds : sdx_call_cluster(call)->timeout_seconds);
}

/* Reading this node's shards at the call's moment */

/* A replica that refuses without waiting to the end has forgotten the moment, or has just lost its place. */
static void mark_if_stale(sdx_call *call, double deadline, const sdx_error *error) {
    call->stale = error->code == SDX_UNAVAILABLE && sdx_now() < deadline;
}

static bool take_snapshot(sdx_call *call, unsigned shard, double deadline, sdx_error *error) {
    sdx_snapshot_release(call->snapshot);
    call->snapshot = sdx_replica_snapshot_at(sdx_call_cluster(call)->replica, shard, call->collection, call->sequence,
                                             deadline, error);
    if (!call->snapshot)
        mark_if_stale(call, deadline, error);
    return call->snapshot != NULL;
}

static sdx_snapshot **list(sdx_call *call, unsigned shard, size_t *count, sdx_error *error) {
    double deadline = timeout_of(call);
    sdx_snapshot **snapshots =
        sdx_replica_snapshots_at(sdx_call_cluster(call)->replica, shard, call->sequence, deadline, count, error);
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
              sdx_rpc_run(sdx_call_cluster(call)->rpc, out.rpcs, out.count, deadline, call->cancelled, error) &&
              decode_replies(call, &out, error);
    for (size_t i = 0; i < out.count; i++) {
        sdx_buffer_free(&out.messages[i]);
        sdx_buffer_free(&out.rpcs[i].reply);
    }
    return ok;
}

/* A quick call runs on a node that holds all shards, with no encoding. */
static bool run_here(sdx_call *call, sdx_scatter *scatter, sdx_error *error) {
    uint64_t node = sdx_members_own_id(sdx_replica_members(sdx_call_cluster(call)->replica));
    for (sdx_shard_request *shard = scatter->requests; shard < scatter->requests + scatter->count; shard++) {
        if (shard->done)
            continue;
        if (shard->pin.node && shard->pin.node != node)
            return sdx_fail(error, SDX_UNAVAILABLE, "shard %u is pinned on another node", shard->shard);
        shard->pin.node = node;
        if (!take_snapshot(call, shard->shard, 0, error) || !sdx_shard_run(scatter->operation, call, shard, error))
            return false;
    }
    return true;
}

static bool send(sdx_call *call, sdx_scatter *scatter, sdx_error *error) {
    if (call->must_be_quick)
        return run_here(call, scatter, error);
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

static bool find_moment(sdx_call *call, sdx_error *error) {
    sdx_replica *replica = sdx_call_cluster(call)->replica;
    if (call->request.consistency == SDX_CONSISTENCY_LOCAL)
        return sdx_replica_local_moment(replica, call->collection, call->request.after_sequence, timeout_of(call),
                                        &call->sequence, error);
    if (call->must_be_quick && call->wait_seconds == 0)
        return sdx_fail(error, SDX_UNAVAILABLE, "there is no time for a barrier");
    return sdx_replica_latest_moment(replica, call->collection, timeout_of(call), &call->sequence, error);
}

static bool begin(sdx_call *call, sdx_error *error) {
    unsigned shard = sdx_shards_first(sdx_call_cluster(call)->shards);
    return find_moment(call, error) &&
           (!call->collection || take_snapshot(call, shard, timeout_of(call), error) ||
            (error->code == SDX_DAMAGED && !call->must_be_quick && borrow_settings(call, shard, error)));
}

static uint64_t last_write(const sdx_call *call) {
    return sdx_replica_get_state(sdx_call_cluster(call)->replica).applied;
}

/* Freezing and removing */

/* Taking the snapshot has waited for the writes before the call. It is let go, since it would keep old segments alive.
 */
static bool freeze_shard(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    shard->pinning = SDX_PIN_NEVER;
    sdx_store *store = sdx_replica_store(sdx_call_cluster(call)->replica, shard->shard);
    return sdx_store_freeze(store, call->collection, call->request.merge, error);
}

static const sdx_operation FREEZE = {"freeze", .fields = SDX_FIELD(MERGE), .run = freeze_shard};

/* A holder that leaves or lags meanwhile freezes later by itself, so it is no reason to fail. */
static bool freeze_all_holders(sdx_call *call, sdx_error *error) {
    size_t count;
    sdx_member *nodes = sdx_members_list(sdx_replica_members(sdx_call_cluster(call)->replica), &count, error);
    bool ok = nodes != NULL;
    for (size_t next = 0; ok && next < count;) {
        sdx_scatter scatter;
        sdx_scatter_begin(&scatter, &FREEZE, 0, NULL);
        for (; next < count && scatter.count + (size_t)__builtin_popcountll(nodes[next].shards.held) <= SDX_MAX_SHARDS;
             next++)
            for (uint64_t held = sdx_members_coverage(&nodes[next], 1); held; held &= held - 1)
                scatter.requests[scatter.count++] =
                    (sdx_shard_request){(unsigned)__builtin_ctzll(held), .pin.node = nodes[next].id};
        ok = exchange(call, &scatter, error) ||
             (!call->stale && (error->code == SDX_UNAVAILABLE || error->code == SDX_CURSOR_EXPIRED));
        sdx_scatter_free(&scatter);
    }
    free(nodes);
    return ok;
}

/* The last scatter makes sure of one holder of each shard, and as a rule finds its work done. Each step has a barrier
 * of its own, since the moment of the one before may be forgotten by then.
 */
static bool freeze(sdx_call *call, sdx_pin *nodes, sdx_error *error) {
    call->seconds = SDX_UNLIMITED_SECONDS;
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
    return sdx_replica_remove_if_unchanged(sdx_call_cluster(call)->replica, call->collection, id, call->sequence,
                                           removed, error);
}

const sdx_shard_backend *sdx_remote_backend_of(sdx_cluster *cluster) {
    cluster->backend = (sdx_shard_backend){
        cluster->shards, true, cluster->timeout_seconds, begin, send, list, remove_found, freeze, last_write};
    return &cluster->backend;
}

/* Serving */

static const sdx_operation *find_operation(sdx_span name) {
    static const sdx_operation *const OWN[] = {&SETTINGS, &FREEZE, &sdx_copy_catalog_operation,
                                               &sdx_copy_texts_operation, &sdx_copy_ends_operation};
    for (size_t i = 0; i < SDX_COUNT(OWN); i++)
        if (sdx_span_is(name, OWN[i]->name))
            return OWN[i];
    return sdx_operation_find(name);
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
    if (!sdx_shard_request_decode_name(&wire, &name, error))
        return false;
    const sdx_operation *operation = find_operation(name);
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
