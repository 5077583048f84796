#include "service/scatter.h"

#include "core/store/segment/tail.h"

/* Of the seconds that a pin lasts beyond the promise, so many may pass before its page leaves. */
enum { FRESH_SECONDS = 3 };

const sdx_operation sdx_pin_operation = {.name = "pin"};

void sdx_scatter_begin(sdx_scatter *scatter, const sdx_operation *operation, uint64_t shards, const sdx_pin *pins) {
    scatter->operation = operation;
    scatter->merged = (sdx_result){0};
    for (scatter->count = 0; shards; shards &= shards - 1) {
        unsigned shard = (unsigned)__builtin_ctzll(shards);
        scatter->requests[scatter->count++] = (sdx_shard_request){shard, .pin = pins ? pins[shard] : (sdx_pin){0}};
    }
}

void sdx_scatter_free(sdx_scatter *scatter) {
    for (size_t i = 0; i < scatter->count; i++)
        sdx_result_free(&scatter->requests[i].result);
    sdx_result_free(&scatter->merged);
}

bool sdx_scatter_run(sdx_scatter *scatter, sdx_call *call, sdx_error *error) {
    double now = sdx_now();
    if (!call->service->backend->send(call, scatter, error))
        return false;
    for (sdx_shard_request *shard = scatter->requests; shard < scatter->requests + scatter->count; shard++) {
        if (!shard->done)
            shard->pin.renewed = now;
        shard->done = true;
    }
    return true;
}

const sdx_result *sdx_scatter_merge(sdx_scatter *scatter, sdx_error *error) {
    if (scatter->count == 1)
        return &scatter->requests[0].result;
    for (size_t i = 0; i < scatter->count; i++)
        if (!sdx_result_add(&scatter->merged, &scatter->requests[i].result, i, error))
            return NULL;
    sdx_result_sort(&scatter->merged);
    return &scatter->merged;
}

bool sdx_fail_foreign_cursor(sdx_error *error) {
    return sdx_fail(error, SDX_BAD_REQUEST,
                    "cursor is not one of this query; send a page's \"next\" as it is, with the query that gave it");
}

static bool run_on(const sdx_snapshot *snapshot, const sdx_operation *operation, sdx_call *call,
                   sdx_shard_request *shard, sdx_error *error) {
    shard->snapshot = snapshot;
    if (operation->traits & SDX_WHOLE_TEXTS &&
        !(shard->snapshot = sdx_snapshot_folded(snapshot, sdx_reservation_grow, &call->memory, error)))
        return false;
    return !operation->run || (operation->run(call, shard, error) && sdx_buffer_check(&shard->result.bytes, error));
}

/* Anyone can make up a cursor, whose pin may then be of an earlier collection with this name and other settings. */
static bool run_pinned(const sdx_operation *operation, sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_snapshot *pinned = sdx_pins_renew(call->service->pins, shard->pin.number, call->collection, error);
    bool ok = pinned &&
              (sdx_request_suits(&call->request, sdx_snapshot_settings(pinned)) || sdx_fail_foreign_cursor(error)) &&
              sdx_operation_check(operation, &call->request, pinned, error) &&
              run_on(pinned, operation, call, shard, error);
    sdx_snapshot_release(pinned);
    return ok;
}

bool sdx_shard_run(const sdx_operation *operation, sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    if (shard->pin.number)
        return run_pinned(operation, call, shard, error);
    if (!run_on(call->snapshot, operation, call, shard, error))
        return false;
    bool pins = shard->pinning == SDX_PIN_ALWAYS || (shard->pinning == SDX_PIN_IF_MORE && shard->result.more);
    return !pins || sdx_pins_add(call->service->pins, shard->shard, call->snapshot, &shard->pin.number, error);
}

uint64_t sdx_call_shards(const sdx_call *call) {
    sdx_span id = call->id.size ? call->id : call->request.options.in_text;
    return id.size ? sdx_call_shard_with(call, id) : sdx_shards_all(call->service->backend->shards);
}

bool sdx_call_hold_pins(sdx_call *call, uint64_t shards, sdx_pin *pins, sdx_error *error) {
    double now = sdx_now();
    for (unsigned shard = 0; shard < call->service->backend->shards.count; shard++)
        if (pins[shard].number && pins[shard].renewed > 0 && now - pins[shard].renewed <= FRESH_SECONDS)
            shards &= ~sdx_shard_bit(shard);
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, &sdx_pin_operation, shards, pins);
    for (size_t i = 0; i < scatter.count; i++)
        scatter.requests[i].pinning = SDX_PIN_ALWAYS;
    bool ok = !shards || sdx_scatter_run(&scatter, call, error);
    for (size_t i = 0; ok && i < scatter.count; i++)
        pins[scatter.requests[i].shard] = scatter.requests[i].pin;
    sdx_scatter_free(&scatter);
    return ok;
}
