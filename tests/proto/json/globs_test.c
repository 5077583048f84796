#include "proto/json/globs.h"

#include "tests/support/test.h"

/* Empty strings are the most that a JSON of some size can hold. */
START_TEST(takes_globs_up_to_the_limit) {
    sdx_error error;
    sdx_glob_list list;
    sdx_buffer json = {0};
    for (int i = 1; i < SDX_MAX_GLOBS; i++)
        sdx_buffer_printf(&json, "%s\"\"", i > 1 ? "," : "[");
    sdx_buffer_printf(&json, ",\"\\u00fc*\"]");
    assert_ok(sdx_globs_parse(sdx_buffer_span(&json), &list, &error));
    ck_assert(list.count == SDX_MAX_GLOBS && !list.globs[0].size && sdx_span_is(list.globs[list.count - 1], "ü*"));
    free(list.globs);
    json.size--;
    sdx_buffer_printf(&json, ",\"\"]");
    assert_fails(sdx_globs_parse(sdx_buffer_span(&json), &list, &error), SDX_TOO_LARGE, "10000 entries");
    free(list.globs);
    sdx_buffer_free(&json);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("globs", &tests);
    tcase_add_test(tests, takes_globs_up_to_the_limit);
    return suite;
}
