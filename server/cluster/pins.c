#include "server/cluster/pins.h"

/* Of the seconds that a pin lasts beyond the promise, so many may pass before its page leaves. */
enum { FRESH_SECONDS = 3 };

bool sdx_pin_open(sdx_call *call, sdx_wire *details, uint64_t *number, sdx_error *error) {
    if (call->snapshot)
        return true;
    *number = sdx_wire_number(details, UINT64_MAX);
    if (sdx_wire_check(details, error))
        call->snapshot = sdx_cursors_renew(call->service->cursors, *number, call->collection, error);
    return call->snapshot != NULL;
}

bool sdx_serve_pin(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard;
    uint64_t number = 0;
    bool ok = call->snapshot ? sdx_cursors_pin(call->service->cursors, call->snapshot, &number, error)
                             : sdx_pin_open(call, details, &number, error);
    sdx_varint_append(&call->answer.body, number);
    return ok;
}

bool sdx_pins_run(sdx_round *round, sdx_call *call, sdx_error *error) {
    if (sdx_round_run(round, call, error))
        return true;
    if (error->code != SDX_CURSOR_EXPIRED)
        return false;
    if (call->request.cursor)
        return sdx_fail(error, SDX_CURSOR_EXPIRED,
                        "cursor has expired, or a node that it needs has left; start again from the first page");
    call->stale = true;
    return sdx_fail(error, SDX_UNAVAILABLE, "a holder of a shard went away in the midst of the answer; try again");
}

sdx_ask *sdx_pin_ask(sdx_pin pin, unsigned shard, sdx_buffer *details, sdx_round *round, sdx_call *call,
                     sdx_error *error) {
    sdx_ask *ask = sdx_round_add(round, shard, sdx_buffer_span(details));
    ask->node = pin.node;
    bool ok = sdx_buffer_check(details, error) && sdx_pins_run(round, call, error);
    sdx_buffer_free(details);
    return ok ? ask : NULL;
}

sdx_call sdx_call_for_sequel(const sdx_service *service, const char *collection, sdx_share *memory) {
    *memory = (sdx_share){service->memory, 0};
    return (sdx_call){service,
                      collection,
                      .on_worker = true,
                      .seconds = service->limits.query_seconds,
                      .working_memory = memory,
                      .began = sdx_now()};
}

/* Makes the pins that are missing, or else renews those that are old. */
static bool hold(sdx_pin *pins, uint64_t shards, bool missing, sdx_call *call, sdx_error *error) {
    sdx_round round = {.task = missing ? SDX_TASK_PIN : SDX_TASK_RENEW_PIN};
    sdx_buffer details[SDX_MAX_SHARDS] = {0};
    double now = sdx_now();
    bool ok = true;
    for (unsigned shard = 0; ok && shard < SDX_MAX_SHARDS; shard++) {
        sdx_pin pin = pins[shard];
        bool due = missing ? !pin.node : pin.node && (pin.renewed == 0 || now - pin.renewed > FRESH_SECONDS);
        if (!(shards & sdx_shard_bit(shard)) || !due)
            continue;
        sdx_pin_put(pin, &details[shard]);
        ok = sdx_buffer_check(&details[shard], error);
        sdx_round_add(&round, shard, sdx_buffer_span(&details[shard]))->node = pin.node;
    }
    ok = ok && (!round.count || sdx_pins_run(&round, call, error));
    for (sdx_ask *ask = round.asks; ask < round.asks + round.count; ask++) {
        if (ok)
            pins[ask->shard] = (sdx_pin){ask->node, sdx_wire_number(&ask->reply, UINT64_MAX), now};
        ok = ok && sdx_wire_check(&ask->reply, error);
        sdx_buffer_free(&details[ask->shard]);
    }
    sdx_round_free(&round);
    return ok;
}

bool sdx_pins_hold(sdx_pin *pins, uint64_t shards, sdx_call *call, sdx_error *error) {
    return hold(pins, shards, true, call, error) && hold(pins, shards, false, call, error);
}

bool sdx_serve_pinned_like(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    uint64_t number;
    return sdx_pin_open(call, details, &number, error) && sdx_serve_like(call, shard, details, error);
}

bool sdx_pin_fetch_like(sdx_pin *pin, unsigned shard, sdx_call *call, sdx_error *error) {
    sdx_round round = {SDX_TASK_PINNED_LIKE, .request = &call->request};
    sdx_buffer details = {0};
    sdx_pin_put(*pin, &details);
    pin->renewed = sdx_now();
    sdx_ask *ask = sdx_pin_ask(*pin, shard, &details, &round, call, error);
    bool ok = ask && sdx_wire_take_pattern(&ask->reply, &call->request.patterns, error);
    sdx_round_free(&round);
    return ok;
}
