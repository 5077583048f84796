/* Reads the fields of a request (fields.h) from a body, from query parameters or from flags. */
#pragma once

#include "core/base/stream.h"
#include "proto/fields.h"

/* A request with the defaults of the `allowed` fields, whose patterns will be read for a collection with `settings`. */
sdx_request sdx_request_make(sdx_field_set allowed, const sdx_settings *settings, const sdx_limits *limits);
void sdx_request_free(sdx_request *request);

/* With both of these, a field that is not allowed or comes twice is an SDX_BAD_REQUEST that names it. A parameter's
 * value is a string without its quotes, and anything else as in JSON.
 */
bool sdx_request_read_parameter(sdx_request *request, sdx_span name, sdx_span value, sdx_error *error);
bool sdx_request_read_json(sdx_request *request, sdx_stream *body, sdx_error *error);

/* A body is JSON, or a NumPy array. That is the `pattern` or the `query`, or with two dimensions the `patterns`. */
bool sdx_request_read_body(sdx_request *request, sdx_stream *body, sdx_error *error);

/* Follows those three. `wildcards` may come after the patterns, so only this refuses their gaps. */
bool sdx_request_finish(sdx_request *request, sdx_error *error);

/* Fails if `mismatches`, `wildcards` or a match of intervals does not go with the other fields or the settings. */
bool sdx_request_check_tolerance(const sdx_request *request, const sdx_settings *settings, sdx_error *error);

/* Requires a field that has help. `word` must outlive the request. The last of several flags counts. */
bool sdx_request_read_flag(sdx_request *request, sdx_field field, const char *word, sdx_error *error);

/* Checks the text's length, stores a copy that lasts as long as the request, and has the field parse it. */
bool sdx_request_copy_text(sdx_request *request, const sdx_field_info *field, sdx_span text, sdx_error *error);

/* Fails unless exactly one of `fields` was given. An empty set asks for nothing. */
bool sdx_request_require(const sdx_request *request, sdx_field_set fields, sdx_error *error);

/* Equal for requests that have the same fields, however they are sent and whichever page they want. Requires that
 * `like` has not been fetched, and that the patterns are not shortened.
 */
uint64_t sdx_request_fingerprint(const sdx_request *request);

/* The shortest pattern that a request may have. The search for the nearest windows uses no index, so it takes any, and
 * a `query` is no pattern. */
static inline size_t sdx_request_min_pattern(sdx_field_set allowed, const sdx_settings *settings) {
    return allowed & (SDX_NEAREST_FIELDS | SDX_FIELD(QUERY)) ? 0 : sdx_settings_min_pattern(settings);
}
