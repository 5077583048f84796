#include "proto/json/writer.h"

#include "core/text/number.h"

static const char *const CODE_NAMES[] = {
    [SDX_OK] = "ok",
    [SDX_BAD_JSON] = "bad_json",
    [SDX_BAD_REQUEST] = "bad_request",
    [SDX_BAD_PATTERN] = "bad_pattern",
    [SDX_BAD_FILE] = "bad_file",
    [SDX_UNAUTHORIZED] = "unauthorized",
    [SDX_FORBIDDEN] = "forbidden",
    [SDX_NO_COLLECTION] = "no_collection",
    [SDX_NO_TEXT] = "no_text",
    [SDX_NO_WATCH] = "no_watch",
    [SDX_NO_MATCH] = "no_match",
    [SDX_NO_ROUTE] = "no_route",
    [SDX_BAD_METHOD] = "bad_method",
    [SDX_CONFLICT] = "conflict",
    [SDX_UNSUPPORTED] = "unsupported",
    [SDX_CURSOR_EXPIRED] = "cursor_expired",
    [SDX_TOO_LARGE] = "too_large",
    [SDX_DAMAGED] = "damaged",
    [SDX_INTERNAL] = "internal",
    [SDX_BUSY] = "busy",
    [SDX_TIMEOUT] = "timeout",
    [SDX_UNAVAILABLE] = "unavailable",
    [SDX_DISK_FULL] = "disk_full",
};

sdx_code sdx_code_named(const char *name) {
    for (size_t code = SDX_OK + 1; code < sizeof CODE_NAMES / sizeof *CODE_NAMES; code++)
        if (strcmp(name, CODE_NAMES[code]) == 0)
            return (sdx_code)code;
    return SDX_INTERNAL;
}

static void begin_value(sdx_json_writer *json, const char *key) {
    char *start = sdx_buffer_room(json->out, (key ? strlen(key) : 0) + sizeof ",\"\":"), *at = start;
    if (!start)
        return;
    if (json->comma)
        *at++ = ',';
    if (key) {
        *at++ = '"';
        at = stpcpy(stpcpy(at, key), "\":");
    }
    json->out->size += (size_t)(at - start);
    json->comma = true;
}

void sdx_json_put_raw(sdx_json_writer *json, const char *key, sdx_span bytes) {
    begin_value(json, key);
    sdx_buffer_append(json->out, bytes.data, bytes.size);
}

void sdx_json_begin_object(sdx_json_writer *json, const char *key) {
    sdx_json_put_raw(json, key, sdx_span_of("{"));
    json->comma = false;
}

void sdx_json_end_object(sdx_json_writer *json) {
    sdx_buffer_append_string(json->out, "}");
    json->comma = true;
}

void sdx_json_begin_array(sdx_json_writer *json, const char *key) {
    sdx_json_put_raw(json, key, sdx_span_of("["));
    json->comma = false;
}

void sdx_json_end_array(sdx_json_writer *json) {
    sdx_buffer_append_string(json->out, "]");
    json->comma = true;
}

void sdx_json_put_integer(sdx_json_writer *json, const char *key, uint64_t value) {
    char digits[SDX_INTEGER_ROOM];
    sdx_json_put_raw(json, key, (sdx_span){digits, (size_t)(sdx_integer_write(digits, value) - digits)});
}

void sdx_json_put_number(sdx_json_writer *json, const char *key, double value) {
    begin_value(json, key);
    sdx_number_print(value, json->out);
}

void sdx_json_put_boolean(sdx_json_writer *json, const char *key, bool value) {
    sdx_json_put_raw(json, key, sdx_span_of(value ? "true" : "false"));
}

void sdx_json_put_string(sdx_json_writer *json, const char *key, sdx_span text) {
    begin_value(json, key);
    sdx_json_write_string(text, json->out);
}

void sdx_json_put_null(sdx_json_writer *json, const char *key) {
    sdx_json_put_raw(json, key, sdx_span_of("null"));
}

void sdx_json_put_error(sdx_json_writer *json, const char *key, const sdx_error *error) {
    sdx_json_begin_object(json, key);
    sdx_json_put_string(json, "code", sdx_span_of(CODE_NAMES[error->code]));
    sdx_json_put_string(json, "message", sdx_span_of(error->message));
    sdx_json_end_object(json);
}

void sdx_json_put_key(sdx_json_writer *json, sdx_span key) {
    sdx_json_put_string(json, NULL, key);
    sdx_buffer_append_string(json->out, ":");
    json->comma = false;
}
