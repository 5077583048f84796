#include "cluster/query/message.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "service/gather.h"

/* It changes with the encoding of requests, so that nodes which differ in that refuse each other's. Those of the first
 * release start with a number below 32.
 */
enum { PROTOCOL = 35 };

static const double MICROSECONDS = 1e6;

void sdx_shard_request_encode(const sdx_operation *operation, const sdx_call *call, const sdx_shard_request *shard,
                              sdx_buffer *out) {
    double left = call->began + call->seconds - sdx_now();
    sdx_varint_append(out, PROTOCOL);
    sdx_field_append(out, sdx_span_of(operation->name));
    sdx_varint_append(out, call->sequence);
    sdx_varint_append(out, (uint64_t)(SDX_MAX(left, 0) * MICROSECONDS));
    sdx_field_append(out, sdx_span_of(call->collection ? call->collection : ""));
    sdx_field_append(out, call->id);
    sdx_varint_append(out, shard->pin.number);
    sdx_varint_append(out, shard->pinning);
    sdx_varint_append(out, shard->limit);
    sdx_progress_encode(shard->progress, out);
    sdx_field_append(out, shard->prepared);
    if (!shard->prepared.size)
        sdx_wire_put_request(&call->request, operation->fields, out);
}

bool sdx_shard_request_decode_name(sdx_wire *wire, sdx_span *name, sdx_error *error) {
    uint64_t protocol = sdx_wire_number(wire, UINT64_MAX);
    if (!wire->failed && protocol != PROTOCOL)
        return sdx_fail(error, SDX_UNAVAILABLE,
                        "a node with shapedex " SDX_VERSION " got a call of version %" PRIu64
                        ", and knows only version %d; run the same release on all nodes",
                        protocol, PROTOCOL);
    *name = sdx_wire_bytes(wire);
    return sdx_wire_check(wire, error);
}

static bool has_what_is_needed(const sdx_operation *operation, const sdx_request *request,
                               const sdx_shard_request *shard) {
    bool has_patterns = request->given & SDX_FIELD(PATTERNS) || request->patterns.count == 1;
    bool is_paged = operation->handle == sdx_gather_page;
    return (!operation->one_of || has_patterns) &&
           (!is_paged || shard->limit || (operation->is_unordered && operation->is_unordered(request)));
}

bool sdx_shard_request_decode(sdx_wire *wire, const sdx_operation *operation, sdx_call *call,
                              char collection[SDX_MAX_NAME + 1], sdx_shard_request *shard, sdx_error *error) {
    call->request = sdx_request_make(operation->fields, &(sdx_settings){0}, &call->service->limits);
    call->sequence = sdx_wire_number(wire, UINT64_MAX);
    call->seconds = (double)sdx_wire_number(wire, UINT64_MAX) / MICROSECONDS;
    sdx_span name = sdx_wire_bytes(wire);
    call->id = sdx_wire_bytes(wire);
    shard->pin.number = sdx_wire_number(wire, UINT64_MAX);
    shard->pinning = (sdx_pinning)sdx_wire_number(wire, SDX_PIN_ALWAYS);
    shard->limit = sdx_wire_number(wire, SDX_MAX_PAGE);
    shard->progress = sdx_progress_decode(wire);
    shard->prepared = sdx_wire_bytes(wire);
    bool has_collection = !(operation->traits & SDX_ALL_COLLECTIONS);
    wire->failed |= name.size > SDX_MAX_NAME || (shard->prepared.size && !operation->prepare) ||
                    (!has_collection && (shard->pin.number || shard->pinning));
    if (!sdx_wire_check(wire, error))
        return false;
    memcpy(collection, name.data, name.size);
    collection[name.size] = '\0';
    call->collection = has_collection ? collection : NULL;
    return shard->prepared.size || (sdx_wire_take_request(wire, &call->request, error) &&
                                    sdx_wire_require(has_what_is_needed(operation, &call->request, shard), error));
}

void sdx_shard_reply_encode(const sdx_shard_request *shard, const sdx_error *stale, sdx_buffer *out) {
    sdx_varint_append(out, stale != NULL);
    if (stale) {
        sdx_buffer_append_string(out, stale->message);
    } else {
        sdx_varint_append(out, shard->pin.number);
        sdx_result_encode(&shard->result, out);
    }
}

bool sdx_shard_reply_decode(sdx_span reply, sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_wire wire = {.rest = reply};
    call->stale = sdx_wire_number(&wire, true);
    if (call->stale)
        return sdx_fail(error, SDX_UNAVAILABLE, "shard %u: %.*s", shard->shard, SDX_SPAN_ARGS(wire.rest));
    shard->pin.number = sdx_wire_number(&wire, UINT64_MAX);
    return sdx_result_decode(&shard->result, &wire, error);
}
