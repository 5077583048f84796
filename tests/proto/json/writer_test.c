#include "proto/json/writer.h"
#include "tests/support/test.h"

static sdx_buffer out;
static sdx_json_writer json = {.out = &out};

static void expect(const char *wanted) {
    ck_assert_msg(!out.failed && sdx_span_is(sdx_buffer_span(&out), wanted), "got %.*s",
                  SDX_SPAN_ARGS(sdx_buffer_span(&out)));
    sdx_buffer_free(&out);
    json.comma = false;
}

START_TEST(writes_each_type_of_value) {
    sdx_json_begin_array(&json, NULL);
    sdx_json_put_integer(&json, NULL, 0);
    sdx_json_put_integer(&json, NULL, UINT64_MAX);
    sdx_json_put_number(&json, NULL, -2.5);
    sdx_json_put_boolean(&json, NULL, true);
    sdx_json_put_boolean(&json, NULL, false);
    sdx_json_put_null(&json, NULL);
    sdx_json_put_string(&json, NULL, (sdx_span){"a\0\\", 3});
    sdx_json_put_string(&json, NULL, sdx_span_of(""));
    sdx_json_end_array(&json);
    expect("[0,18446744073709551615,-2.5,true,false,null,\"a\\u0000\\\\\",\"\"]");
}
END_TEST

START_TEST(places_commas_around_empty_and_nested_values) {
    sdx_json_begin_object(&json, NULL);
    sdx_json_begin_array(&json, "a");
    sdx_json_end_array(&json);
    sdx_json_begin_array(&json, "b");
    for (int i = 0; i < 2; i++) {
        sdx_json_begin_object(&json, NULL);
        sdx_json_end_object(&json);
    }
    sdx_json_end_array(&json);
    sdx_json_begin_object(&json, "c");
    sdx_json_put_null(&json, "d");
    sdx_json_end_object(&json);
    sdx_json_put_integer(&json, "e", 1);
    sdx_json_end_object(&json);
    expect("{\"a\":[],\"b\":[{},{}],\"c\":{\"d\":null},\"e\":1}");
}
END_TEST

START_TEST(takes_any_key_and_raw_members) {
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_key(&json, sdx_span_of("a\"b"));
    sdx_json_put_integer(&json, NULL, 1);
    sdx_json_put_raw(&json, NULL, sdx_span_of("\"c\":2,\"d\":3"));
    sdx_json_put_key(&json, sdx_span_of(""));
    sdx_json_put_raw(&json, NULL, sdx_span_of("[4]"));
    sdx_json_put_raw(&json, "e", sdx_span_of("{}"));
    sdx_json_end_object(&json);
    expect("{\"a\\\"b\":1,\"c\":2,\"d\":3,\"\":[4],\"e\":{}}");
}
END_TEST

START_TEST(writes_an_error_as_valid_utf8) {
    sdx_json_put_error(&json, NULL, &(sdx_error){SDX_NO_TEXT, "no \"\xFFé\"\n"});
    expect("{\"code\":\"no_text\",\"message\":\"no \\\"\uFFFDé\\\"\\n\"}");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("json/writer", &tests);
    tcase_add_test(tests, writes_each_type_of_value);
    tcase_add_test(tests, places_commas_around_empty_and_nested_values);
    tcase_add_test(tests, takes_any_key_and_raw_members);
    tcase_add_test(tests, writes_an_error_as_valid_utf8);
    return suite;
}
