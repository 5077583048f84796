#include "proto/watch_query.h"

#include "proto/json/sequence.h"

bool sdx_watch_query_check(const sdx_request *request, const sdx_settings *settings, sdx_error *error) {
    sdx_field_set given = request->given;
    sdx_field_set of_matches =
        given & (SDX_FIELD(MATCH) | SDX_FIELD(STRANDS) | SDX_FIELD(MISMATCHES) | SDX_FIELD(WILDCARDS));
    if (given & SDX_FIELD(MAX_DISTANCE) && of_matches)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s does not go with max_distance; leave one out",
                        sdx_field_describe(sdx_field_set_pop(&of_matches)).name);
    if (given & SDX_FIELD(NORMALIZE) && !(given & SDX_FIELD(MAX_DISTANCE)))
        return sdx_fail(error, SDX_BAD_REQUEST, "normalize needs the field max_distance; give that too");
    /* Without values, it would be numbers of the same shape, which a pattern of letters cannot hold. */
    if (given & SDX_FIELD(LIKE) && sdx_settings_alphabet(settings) != SDX_NUMBER &&
        !sdx_settings_need_values(settings, "a watch with like", error))
        return false;
    return sdx_request_check_tolerance(request, settings, error);
}

static void write_field(sdx_json_writer *json, const sdx_request *request, const sdx_field_info *field) {
    if (sdx_field_is_text(field)) {
        (sdx_field_is_json(field) ? sdx_json_put_raw : sdx_json_put_string)(json, field->name,
                                                                            sdx_field_text(request, field));
        return;
    }
    union {
        uint64_t integer;
        double real;
    } value = {sdx_field_number(request, field)};
    if (field->type == SDX_VALUE_CHOICE)
        sdx_json_put_string(json, field->name, sdx_span_of(field->words[value.integer - field->min]));
    else if (field->type == SDX_VALUE_BOOLEAN)
        sdx_json_put_boolean(json, field->name, value.integer);
    else if (field->type == SDX_VALUE_REAL)
        sdx_json_put_number(json, field->name, value.real);
    else
        sdx_json_put_integer(json, field->name, value.integer);
}

void sdx_watch_query_write(const sdx_request *request, sdx_buffer *out) {
    sdx_json_writer json = {.out = out};
    sdx_pattern pattern = sdx_patterns_at(&request->patterns, 0);
    sdx_json_begin_object(&json, NULL);
    sdx_sequence_write(&json, "pattern", request->patterns.alphabet, pattern.symbols, pattern.length);
    for (sdx_field_set left = request->given & SDX_WATCH_FIELDS & ~SDX_PATTERN_FIELDS; left;) {
        sdx_field_info field = sdx_field_describe(sdx_field_set_pop(&left));
        write_field(&json, request, &field);
    }
    sdx_json_end_object(&json);
}

bool sdx_watch_query_read(sdx_span query, const sdx_settings *settings, sdx_request *request, sdx_error *error) {
    /* The server that took the watch has applied its own limits. */
    static const sdx_limits LIMITS = {.pattern_values = SDX_MAX_LENGTH};
    sdx_stream stream = sdx_stream_of_memory(query);
    *request = sdx_request_make(SDX_WATCH_FIELDS & ~SDX_FIELD(LIKE), settings, &LIMITS);
    if (!query.size || query.data[0] != '{' || query.data[query.size - 1] != '}')
        return sdx_fail(error, SDX_BAD_JSON, "the query of a watch is not an object");
    return sdx_request_read_json(request, &stream, error) && sdx_request_finish(request, error) &&
           sdx_request_require(request, SDX_FIELD(PATTERN), error) && sdx_watch_query_check(request, settings, error);
}
