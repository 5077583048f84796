/* The binary form of what passes between nodes. It is written with sdx_varint_append and sdx_field_append, and read
 * through an sdx_wire. A fault sticks: later reads give 0 or nothing, so a reader calls sdx_wire_check once, before it
 * acts on what it read.
 */
#pragma once

#include "core/base/varint.h"
#include "proto/request.h"

typedef struct {
    sdx_span rest;
    bool failed;
} sdx_wire;

/* A number above `max` is a fault. */
static inline uint64_t sdx_wire_number(sdx_wire *wire, uint64_t max) {
    uint64_t value = 0;
    wire->failed = wire->failed || !sdx_varint_take(&wire->rest, &value) || value > max;
    return wire->failed ? 0 : value;
}

static inline sdx_span sdx_wire_bytes(sdx_wire *wire) {
    sdx_span bytes = {"", 0};
    wire->failed = wire->failed || !sdx_field_take(&wire->rest, &bytes);
    return bytes;
}

static inline bool sdx_wire_more(const sdx_wire *wire) {
    return !wire->failed && wire->rest.size;
}

/* Fails unless what another node sent is `valid`. */
static inline bool sdx_wire_require(bool valid, sdx_error *error) {
    return valid || sdx_fail(error, SDX_INTERNAL,
                             "another node sent a message that makes no sense; run the same version on all");
}

static inline bool sdx_wire_check(const sdx_wire *wire, sdx_error *error) {
    return sdx_wire_require(!wire->failed, error);
}

/* Taking adds to the list, and refuses the values and lengths that the list would. */
void sdx_wire_put_patterns(const sdx_patterns *patterns, sdx_buffer *out);
bool sdx_wire_take_patterns(sdx_wire *wire, sdx_patterns *patterns, sdx_error *error);

/* Those of `fields` that shards need, as they were parsed, so that only one node parses them. Taking requires a request
 * that is fresh from sdx_request_make, and replaces its alphabet.
 */
void sdx_wire_put_request(const sdx_request *request, sdx_field_set fields, sdx_buffer *out);
bool sdx_wire_take_request(sdx_wire *wire, sdx_request *request, sdx_error *error);

/* Whether a collection with these settings can be searched for the patterns, which were read for another. */
bool sdx_request_suits(const sdx_request *request, const sdx_settings *settings);
