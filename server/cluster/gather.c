/* An errand is
 *
 *     | task | sequence | microseconds left | collection | id | whether there is a request | request | details |
 *
 * and its reply is DONE and what the task wrote, or STALE and a message.
 */
#include "server/cluster/gather.h"

#include <math.h>
#include <unistd.h>

#include "core/base/memory.h"
#include "core/store/segment/snapshot.h"
#include "server/spool.h"

enum { DONE, STALE };
enum { SURE_RESTARTS = 2, PAUSE_MICROSECONDS = 1000 };

static const double MICROSECONDS = 1e6;

static double patience_ends(const sdx_call *call) {
    return sdx_now() + call->service->cluster->timeout_seconds;
}

bool sdx_gather_barrier(sdx_call *call, sdx_error *error) {
    return sdx_replica_check_ready(call->service->cluster->replica, error) &&
           sdx_journal_barrier(call->service->cluster->journal, patience_ends(call), &call->sequence, error);
}

/* A replica that refuses without waiting to the end has forgotten the moment, or has just lost its place. */
static void note_refusal(sdx_call *call, double deadline, const sdx_error *error) {
    call->stale = error->code == SDX_UNAVAILABLE && sdx_now() < deadline;
}

static bool view(sdx_call *call, unsigned shard, double deadline, sdx_error *error) {
    sdx_snapshot_release(call->snapshot);
    call->snapshot = sdx_replica_snapshot_at(call->service->cluster->replica, shard, call->collection, call->sequence,
                                             deadline, error);
    if (!call->snapshot)
        note_refusal(call, deadline, error);
    return call->snapshot != NULL;
}

sdx_snapshot **sdx_gather_view_all(sdx_call *call, unsigned shard, size_t *count, sdx_error *error) {
    double deadline = patience_ends(call);
    sdx_snapshot **snapshots =
        sdx_replica_snapshots_at(call->service->cluster->replica, shard, call->sequence, deadline, count, error);
    if (!snapshots)
        note_refusal(call, deadline, error);
    return snapshots;
}

bool sdx_serve_settings(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details, (void)error;
    sdx_settings_append(sdx_snapshot_settings(call->snapshot), &call->answer.body);
    return true;
}

/* Not even the settings of a damaged copy are trusted. This gives the call an empty snapshot with those of a sound one.
 */
static bool borrow_settings(sdx_call *call, unsigned shard, sdx_error *error) {
    sdx_round round = {.task = SDX_TASK_SETTINGS};
    const sdx_ask *ask = sdx_round_add(&round, shard, (sdx_span){0});
    sdx_settings settings;
    if (sdx_round_run(&round, call, error) && sdx_settings_read(ask->reply.rest, &settings, error))
        call->snapshot = sdx_snapshot_make(call->collection, &settings, error);
    sdx_round_free(&round);
    return call->snapshot != NULL;
}

bool sdx_gather_begin(sdx_call *call, sdx_error *error) {
    unsigned shard = sdx_shards_first(call->service->cluster->shards);
    return sdx_gather_barrier(call, error) && (view(call, shard, patience_ends(call), error) ||
                                               (error->code == SDX_DAMAGED && borrow_settings(call, shard, error)));
}

/* Even a query that has run longer than the patience may start again. The pauses grow, so that a lasting cause is not
 * asked about in a rush.
 */
bool sdx_gather_again(sdx_call *call) {
    double spent = sdx_now() - call->began;
    bool again = call->stale && spent < call->seconds &&
                 (call->restarts < SURE_RESTARTS || spent < call->service->cluster->timeout_seconds);
    call->stale = false;
    if (again)
        (void)usleep(call->restarts++ * PAUSE_MICROSECONDS);
    return again;
}

void sdx_round_add_all(sdx_round *round, const sdx_call *call, sdx_span details) {
    for (unsigned shard = 0; shard < call->service->cluster->shards.count; shard++)
        sdx_round_add(round, shard, details);
}

void sdx_round_add_searched(sdx_round *round, const sdx_call *call, sdx_span details) {
    if (call->request.in_text)
        sdx_round_add(round, sdx_call_shard_of(call, sdx_span_of(call->request.in_text)), details);
    else
        sdx_round_add_all(round, call, details);
}

bool sdx_gather_charge(sdx_share *share, uint64_t bytes, sdx_error *error) {
    return bytes <= SDX_SMALL_BODY || sdx_share_grow(share, bytes, error);
}

static void write_errand(const sdx_round *round, const sdx_call *call, sdx_span details, sdx_buffer *out) {
    double left = sdx_call_budget(call).deadline - sdx_now();
    sdx_varint_append(out, round->task);
    sdx_varint_append(out, call->sequence);
    sdx_varint_append(out, (uint64_t)(SDX_MAX(left, 0) * MICROSECONDS));
    sdx_field_append(out, sdx_span_of(call->collection ? call->collection : ""));
    sdx_field_append(out, call->id);
    sdx_varint_append(out, round->request != NULL);
    if (round->request)
        sdx_wire_put_request(round->request, out);
    sdx_buffer_append(out, details.data, details.size);
}

/* Neighbours with the same details share their bytes. */
static bool write_errands(const sdx_round *round, sdx_call *call, sdx_buffer *messages, sdx_rpc_call *errands,
                          sdx_error *error) {
    uint64_t bytes = 0;
    for (size_t i = 0, written = 0; i < round->count; i++) {
        const sdx_ask *ask = &round->asks[i];
        if (i == 0 || sdx_span_compare(ask->details, round->asks[written].details) != 0) {
            write_errand(round, call, ask->details, &messages[written = i]);
            bytes += messages[i].capacity;
            if (!sdx_buffer_check(&messages[i], error) || !sdx_gather_charge(call->working_memory, bytes, error))
                return false;
        }
        errands[i] = (sdx_rpc_call){ask->shard, ask->node, .request = sdx_buffer_span(&messages[written])};
    }
    return true;
}

static bool open_replies(sdx_round *round, sdx_call *call, sdx_error *error) {
    uint64_t bytes = 0;
    for (sdx_ask *ask = round->asks; ask < round->asks + round->count; ask++) {
        ask->reply = (sdx_wire){.rest = sdx_buffer_span(&ask->bytes)};
        call->stale = sdx_wire_number(&ask->reply, STALE) == STALE;
        if (call->stale)
            return sdx_fail(error, SDX_UNAVAILABLE, "shard %u: %.*s", ask->shard, SDX_SPAN_ARGS(ask->reply.rest));
        if (!sdx_wire_check(&ask->reply, error))
            return false;
        bytes += ask->bytes.capacity;
    }
    return sdx_gather_charge(call->working_memory, bytes, error);
}

bool sdx_round_run(sdx_round *round, sdx_call *call, sdx_error *error) {
    sdx_buffer messages[SDX_MAX_SHARDS] = {0};
    sdx_rpc_call errands[SDX_MAX_SHARDS] = {0};
    double deadline = fmax(sdx_call_budget(call).deadline, patience_ends(call));
    bool ok = write_errands(round, call, messages, errands, error) &&
              sdx_rpc_run(call->service->cluster->rpc, errands, round->count, deadline, error);
    for (size_t i = 0; i < round->count; i++) {
        round->asks[i].node = errands[i].node;
        round->asks[i].bytes = errands[i].reply;
        sdx_buffer_free(&messages[i]);
    }
    return ok && open_replies(round, call, error);
}

void sdx_round_free(sdx_round *round) {
    for (size_t i = 0; i < round->count; i++)
        sdx_buffer_free(&round->asks[i].bytes);
}

static bool read_errand(sdx_wire *wire, sdx_call *call, char name[SDX_MAX_NAME + 1], sdx_error *error) {
    call->sequence = sdx_wire_number(wire, UINT64_MAX);
    call->seconds = (double)sdx_wire_number(wire, UINT64_MAX) / MICROSECONDS;
    sdx_span collection = sdx_wire_field(wire);
    call->id = sdx_wire_field(wire);
    bool has_request = sdx_wire_number(wire, true);
    wire->failed |= collection.size > SDX_MAX_NAME;
    if (!sdx_wire_check(wire, error))
        return false;
    memcpy(name, collection.data, collection.size);
    name[collection.size] = '\0';
    return !has_request || sdx_wire_take_request(wire, &call->request, error);
}

static bool view_for_request(sdx_call *call, unsigned shard, double deadline, sdx_wire *wire, sdx_error *error) {
    if (!view(call, shard, fmin(deadline, patience_ends(call)), error))
        return false;
    wire->failed |= !sdx_wire_patterns_fit(&call->request.patterns, sdx_snapshot_settings(call->snapshot));
    return sdx_wire_check(wire, error);
}

bool sdx_gather_serve(void *context, unsigned shard, sdx_span request, double deadline, sdx_buffer *reply,
                      sdx_error *error) {
    const sdx_service *service = context;
    char name[SDX_MAX_NAME + 1];
    sdx_share parsed = {service->memory, 0}, working = parsed;
    sdx_call call = {service,
                     name,
                     .request = sdx_request_make(0, SDX_NUMBER, &service->limits),
                     .on_worker = true,
                     .working_memory = &working,
                     .began = sdx_now()};
    sdx_wire wire = {.rest = request};
    const sdx_task_info *task = &sdx_tasks[sdx_wire_number(&wire, SDX_TASKS - 1)];
    sdx_varint_append(&call.answer.body, DONE);
    bool ok = read_errand(&wire, &call, name, error) &&
              sdx_gather_charge(&parsed, call.request.patterns.capacity * sizeof(sdx_symbol), error) &&
              (!task->views || view_for_request(&call, shard, deadline, &wire, error)) &&
              task->serve(&call, shard, &wire, error);
    if (!ok && call.stale) {
        call.answer.body.size = 0;
        sdx_varint_append(&call.answer.body, STALE);
        sdx_buffer_append_string(&call.answer.body, error->message);
    }
    sdx_buffer_free(reply);
    *reply = call.answer.body;
    sdx_snapshot_release(call.snapshot);
    sdx_request_free(&call.request);
    sdx_share_release(&working);
    sdx_share_release(&parsed);
    return (ok || call.stale) && sdx_buffer_check(reply, error);
}
