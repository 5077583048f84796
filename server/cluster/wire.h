/* Reading what another node wrote with sdx_varint_append and sdx_field_append. A fault sticks: later reads give 0 or
 * nothing, so a reader calls sdx_wire_check once, before it acts on what it read.
 */
#pragma once

#include "core/base/varint.h"
#include "core/query/plan.h"
#include "proto/request.h"

typedef struct {
    sdx_span rest;
    bool failed;
} sdx_wire;

/* A number above `most` is a fault. */
static inline uint64_t sdx_wire_number(sdx_wire *wire, uint64_t most) {
    uint64_t value = 0;
    wire->failed = wire->failed || !sdx_varint_take(&wire->rest, &value) || value > most;
    return wire->failed ? 0 : value;
}

static inline sdx_span sdx_wire_field(sdx_wire *wire) {
    sdx_span field = {"", 0};
    wire->failed = wire->failed || !sdx_field_take(&wire->rest, &field);
    return field;
}

static inline bool sdx_wire_more(const sdx_wire *wire) {
    return !wire->failed && wire->rest.size;
}

static inline bool sdx_wire_check(const sdx_wire *wire, sdx_error *error) {
    return !wire->failed || sdx_fail(error, SDX_INTERNAL,
                                     "another node sent a message that makes no sense; run the same version on all");
}

/* Taking adds to the list, and refuses values and lengths that the list would. */
void sdx_wire_put_patterns(const sdx_patterns *patterns, sdx_buffer *out);
bool sdx_wire_take_patterns(sdx_wire *wire, sdx_patterns *patterns, sdx_error *error);

/* The same into an empty list, where there must be just one. */
bool sdx_wire_take_pattern(sdx_wire *wire, sdx_patterns *patterns, sdx_error *error);

/* Makes the patterns' plans and appends them. Requires settings whose index has `serialize_plan`. */
bool sdx_wire_put_plans(const sdx_patterns *patterns, const sdx_settings *settings, sdx_buffer *out, sdx_error *error);

/* Gives an array that the caller frees. Its plans view the wire's bytes, which are checked when they are unpacked. */
sdx_serialized_plan *sdx_wire_take_plans(sdx_wire *wire, size_t *count, sdx_error *error);

/* The fields of a query as they were parsed, so that only one node parses them. That is all but `cursor`, the settings
 * and the fields of imports. Taking requires a request fresh from sdx_request_make, and replaces its alphabet.
 */
void sdx_wire_put_request(const sdx_request *request, sdx_buffer *out);
bool sdx_wire_take_request(sdx_wire *wire, sdx_request *request, sdx_error *error);

/* Whether patterns that were taken could have been read for a collection with these settings. */
bool sdx_wire_patterns_fit(const sdx_patterns *patterns, const sdx_settings *settings);
