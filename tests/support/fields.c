#include "tests/support/fields.h"

#include "proto/json/writer.h"
#include "tests/support/test.h"

/* The fields whose type does not tell what is valid, with their samples as JSON. */
enum { MAX_WRITTEN = 8 };
static const char *const WRITTEN[SDX_FIELDS][MAX_WRITTEN + 1] = {
    [SDX_FIELD_LIKE] = {"{\"text\":\"a\",\"start\":0}", "{\"text\":\"b\",\"start\":0}",
                        "{\"text\":\"a\",\"start\":2000000000}", "{\"text\":\"a\",\"start\":-2000000000}",
                        "{\"text\":\"a\",\"start\":0,\"length\":2000000000}", "{\"text\":\"a\",\"from\":\"2020\"}",
                        "{\"text\":\"a\",\"to\":\"2020\"}", "{\"text\":\"a\",\"from\":\"2020\",\"to\":\"2020\"}"},
    [SDX_FIELD_IN_TEXTS] = {"[]", "[\"ab\"]", "[\"a\",\"b\"]"},
    [SDX_FIELD_WHERE] = {"{}", "{\"a\":1}", "{\"a\":\"1\"}", "{\"b\":1}", "{\"a\":[1,true]}"},
    [SDX_FIELD_FROM] = {"\"2020\"", "\"2020-03-01T10:00:00.250+01:00\""},
    [SDX_FIELD_TO] = {"\"2020\"", "\"2020-01\""},
    [SDX_FIELD_AFTER] = {"\"0\"", "\"9223372036854775807\""},
};

/* A choice has a sample for each word. */
size_t field_sample_count(sdx_field field) {
    const char *const *samples = WRITTEN[field][0] ? WRITTEN[field] : sdx_field_describe(field).words;
    size_t count = 0;
    while (samples && samples[count])
        count++;
    return samples ? count : 2;
}

static void write_sample(sdx_json_writer *json, const sdx_field_info *field, const char *written, size_t sample) {
    const char *key = field->name;
    if (written) {
        sdx_json_put_raw(json, key, sdx_span_of(written));
    } else if (field->type == SDX_VALUE_INTEGER) {
        sdx_json_put_integer(json, key, sample ? field->max : field->min);
    } else if (field->type == SDX_VALUE_REAL) {
        sdx_json_put_number(json, key, sample ? 1.5e308 : 0.1);
    } else if (field->type == SDX_VALUE_BOOLEAN) {
        sdx_json_put_boolean(json, key, sample);
    } else if (field->type == SDX_VALUE_PATTERNS) {
        sdx_json_put_raw(json, key, sdx_span_of(sample ? "[\"GA\",\"C\"]" : "[\"GAT\"]"));
    } else {
        sdx_json_put_string(json, key, sdx_span_of(field->words ? field->words[sample] : sample ? "GAC" : "GAT"));
    }
}

sdx_request field_sample(sdx_field_set allowed, sdx_field field, size_t sample) {
    static sdx_limits limits;
    limits = sdx_default_limits();
    sdx_field_info info = sdx_field_describe(field);
    sdx_buffer text = {0};
    sdx_json_writer json = {.out = &text};
    sdx_json_begin_object(&json, NULL);
    write_sample(&json, &info, WRITTEN[field][0] ? WRITTEN[field][sample] : NULL, sample);
    sdx_json_end_object(&json);

    sdx_error error;
    sdx_request request = sdx_request_make(allowed, &(sdx_settings){.value[SDX_SETTING_ALPHABET] = SDX_DNA}, &limits);
    sdx_stream body = sdx_stream_of_memory(sdx_buffer_span(&text));
    request.allowed = (sdx_field_set)1 << field; /* two fields may have one name, if no operation takes both */
    assert_ok(sdx_request_read_json(&request, &body, &error));
    request.allowed = allowed;
    sdx_buffer_free(&text);
    return request;
}
