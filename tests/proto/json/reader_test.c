#include <jansson.h>

#include "core/base/utf8.h"
#include "proto/json/reader.h"
#include "proto/json/writer.h"
#include "proto/limits.h"
#include "tests/support/test.h"

/* A byte at a time, so that every token meets the end of a window. */
static bool trickle(void *context, char *into, size_t room, size_t *size, sdx_error *error) {
    (void)room, (void)error;
    sdx_span *rest = context;
    *size = rest->size > 0;
    memcpy(into, rest->data, *size);
    *rest = (sdx_span){rest->data + *size, rest->size - *size};
    return true;
}

/* Leaves a NUL after the copy. */
static bool copy(sdx_span text, sdx_buffer *out, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_source(trickle, &text);
    sdx_json_reader reader = {.stream = &stream};
    out->size = 0;
    bool ok = sdx_json_copy(&reader, SDX_MAX_META, out, error) && sdx_json_finish(&reader, error);
    sdx_buffer_printf(out, "%s", "");
    sdx_json_reader_free(&reader);
    sdx_stream_free(&stream);
    return ok;
}

static const struct {
    const char *text, *compact;
} VALID[] = {
    {" 7.60 ", "7.60"},
    {"[ ]", "[]"},
    {"\xEF\xBB\xBF{ }", "{}"},
    {"[-0, 1E+2,\t0.5e-7,\r\n 123456789012345678901234567890]", "[-0,1E+2,0.5e-7,123456789012345678901234567890]"},
    {"{\"a b\" : [true, false, null, {\"\": \"\\u00b0 \\\" é\"}]}",
     "{\"a b\":[true,false,null,{\"\":\"\\u00b0 \\\" é\"}]}"},
};

START_TEST(copies_values_as_written) {
    sdx_error error;
    sdx_buffer out = {0};
    assert_ok(copy(sdx_span_of(VALID[_i].text), &out, &error));
    ck_assert_str_eq(out.data, VALID[_i].compact);
    sdx_buffer_free(&out);
}
END_TEST

static const struct {
    const char *text, *naming;
} MALFORMED[] = {
    {"", "line 1, column 1: expected a value, but the JSON ends"},
    {"[1, 2", "column 6: expected ',' or ']', but the JSON ends"},
    {"[1,\n 2,\n ]", "line 3, column 2: expected a value, but found ']'"},
    {"[,1]", "column 2"},
    {"[1 2]", "column 4"},
    {"[1}", "column 3"},
    {"[01]", "column 3"},
    {"[1.]", "column 4: expected a digit"},
    {"[.5]", "column 2"},
    {"[+1]", "column 2"},
    {"[-]", "column 3: expected a digit"},
    {"[1e+]", "column 5: expected a digit"},
    {"[NaN]", "a gap is null"},
    {"[nul]", "column 2"},
    {"{a: 1}", "column 2: expected a field's name"},
    {"{\"a\" 1}", "column 6: expected ':'"},
    {"{\"a\": 1,}", "column 9"},
    {"{} x", "column 4: expected nothing"},
    {"\"abc", "column 5: expected a closing"},
    {"\"abc\\", "bad escape"},
    {"\"a\tb\"", "column 3: expected UTF-8"},
    {"\"a\xC3(\"", "column 3: expected UTF-8 with control characters escaped, but found the byte 0xC3"},
    {"\"ab\\qcd\"", "column 5: a string has a bad escape"},
    {"\"\\u12\"", "bad escape"},
    {"\"\\ud83d alone\"", "bad escape"},
};

START_TEST(names_the_place_of_a_fault) {
    sdx_error error;
    sdx_buffer out = {0};
    assert_fails(copy(sdx_span_of(MALFORMED[_i].text), &out, &error), SDX_BAD_JSON, MALFORMED[_i].naming);
    sdx_buffer_free(&out);
}
END_TEST

START_TEST(bounds_depth_and_size) {
    sdx_error error;
    sdx_buffer out = {0};
    static char text[SDX_MAX_META + 1];
    memset(text, '[', SDX_MAX_NESTING + 1);
    assert_fails(copy((sdx_span){text, SDX_MAX_NESTING + 1}, &out, &error), SDX_TOO_LARGE, "column 33");
    memset(text + SDX_MAX_NESTING, ']', SDX_MAX_NESTING);
    assert_ok(copy(sdx_span_of(text), &out, &error));

    memset(text, '1', sizeof text);
    assert_fails(copy((sdx_span){text, sizeof text}, &out, &error), SDX_BAD_JSON, "column 1: a number has more");
    text[0] = text[SDX_MAX_META] = '"';
    assert_fails(copy((sdx_span){text, sizeof text}, &out, &error), SDX_TOO_LARGE, "16384");
    text[SDX_MAX_META - 1] = '"';
    assert_ok(copy((sdx_span){text, SDX_MAX_META}, &out, &error));
    sdx_buffer_free(&out);
}
END_TEST

START_TEST(agrees_with_jansson_on_damaged_text) {
    static const char SOUND[] = "{\"a\": [0, -1.5e1, true, null], \"\\n\\ud83d\\ude00é\": {\"b\": [[], {}, \"\"]}}";
    static const char BYTES[] = "{}[],:\"\\ \n-+.0u\x80";
    rng random = rng_make(0);
    sdx_buffer out = {0};
    for (int round = 0; round < 5000; round++) {
        char text[sizeof SOUND];
        memcpy(text, SOUND, sizeof text);
        for (size_t changes = 1 + rng_below(&random, 2); changes; changes--)
            text[rng_below(&random, sizeof text - 1)] = BYTES[rng_below(&random, sizeof BYTES - 1)];
        sdx_error error;
        json_t *parsed = json_loads(text, JSON_DECODE_ANY, NULL);
        if (copy(sdx_span_of(text), &out, &error) != (parsed != NULL))
            ck_abort_msg("jansson %s %s", parsed ? "takes" : "refuses", text);
        json_decref(parsed);
    }
    sdx_buffer_free(&out);
}
END_TEST

/* The string is many parts long, so parts end at characters and escapes of every size. */
START_TEST(reads_long_strings) {
    static const uint32_t CODE_POINTS[] = {0, '\n', '"', '\\', 'a', 0xE9, 0x20AC, 0x1F600};
    rng random = rng_make(_i);
    sdx_buffer text = {0};
    while (text.size < 200000) {
        char bytes[SDX_UTF8_MAX_BYTES];
        sdx_buffer_append(&text, bytes,
                          sdx_utf8_encode(CODE_POINTS[rng_below(&random, SDX_COUNT(CODE_POINTS))], bytes));
    }
    json_t *string = json_stringn(text.data, text.size);
    char *written = json_dumps(string, JSON_ENCODE_ANY | (_i ? JSON_ENSURE_ASCII : 0));

    sdx_error error;
    sdx_span read;
    sdx_stream stream = sdx_stream_of_memory(sdx_span_of(written));
    sdx_json_reader reader = {.stream = &stream};
    assert_ok(sdx_json_expect(&reader, SDX_JSON_STRING, "it", &error) &&
              sdx_json_string(&reader, SIZE_MAX, &read, &error) && sdx_json_finish(&reader, &error));
    ck_assert_int_eq(sdx_span_compare(read, sdx_buffer_span(&text)), 0);
    sdx_json_reader_free(&reader);
    free(written);
    json_decref(string);
    sdx_buffer_free(&text);
}
END_TEST

START_TEST(writes_any_bytes_as_a_valid_string) {
    rng random = rng_make(0);
    sdx_buffer out = {0};
    for (int round = 0; round < 5000; round++) {
        uint64_t bytes = rng_next(&random) & (round % 2 ? UINT64_MAX : 0x7F7F7F7F7F7F7F7F);
        sdx_span text = {(const char *)&bytes, rng_below(&random, sizeof bytes + 1)};
        out.size = 0;
        sdx_json_write_string(text, &out);
        json_t *parsed = json_loadb(out.data, out.size, JSON_DECODE_ANY | JSON_ALLOW_NUL, NULL);
        sdx_span back = {json_string_value(parsed), json_string_length(parsed)};
        if (!parsed || (sdx_span_compare(back, text) == 0) != sdx_utf8_valid(text))
            ck_abort_msg("wrote %.*s", SDX_SPAN_ARGS(sdx_buffer_span(&out)));
        json_decref(parsed);
    }
    sdx_buffer_free(&out);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("json", &tests);
    tcase_add_loop_test(tests, copies_values_as_written, 0, SDX_COUNT(VALID));
    tcase_add_loop_test(tests, names_the_place_of_a_fault, 0, SDX_COUNT(MALFORMED));
    tcase_add_test(tests, bounds_depth_and_size);
    tcase_add_test(tests, agrees_with_jansson_on_damaged_text);
    tcase_add_loop_test(tests, reads_long_strings, 0, 2);
    tcase_add_test(tests, writes_any_bytes_as_a_valid_string);
    return suite;
}
