#include "tests/support/fields.h"

#include "proto/json/writer.h"
#include "tests/support/test.h"

/* A choice has a sample for each word. An object has a first sample, and one more for a change to each member. */
size_t field_sample_count(sdx_field field) {
    sdx_field_info info = sdx_field_describe(field);
    size_t count = 0;
    while (info.words ? info.words[count] : info.members ? info.members[count].name : NULL)
        count++;
    return info.words ? count : info.members ? count + 1 : 2;
}

static void write_sample(sdx_json_writer *json, const char *key, const sdx_field_info *field, size_t sample) {
    if (field->members) {
        sdx_json_begin_object(json, key);
        for (size_t i = 0; field->members[i].name; i++)
            write_sample(json, strchr(field->members[i].name, '.') + 1, &field->members[i], sample == i + 1);
        sdx_json_end_object(json);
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
    write_sample(&json, info.name, &info, sample);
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
