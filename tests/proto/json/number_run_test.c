/* The one-pass reading of numbers in an array must take nothing that the strict reader refuses. */
#include "core/text/number.h"
#include "proto/json/reader.h"
#include "tests/support/test.h"

static const struct {
    const char *rest; /* of an array, after an element */
    size_t count;
    double last;
} RUNS[] = {
    {",1,-2.5,0,1e2,7]", 4, 100},
    {", 1, -2.5, 0, 1e2, 7]", 4, 100},
    {",1, -2.5,0,1e2,7]", 1, 1},
    {",-0.25,\n3,4]", 1, -0.25},
    {",1,2,3,4,5,6,7,8]", 6, 6},
    {",5,12", 1, 5},
    {",5,01,2]", 1, 5},
    {",5,-01,2]", 1, 5},
    {",5,1.,2]", 1, 5},
    {",5,1.e3,2]", 1, 5},
    {",5,.5,2]", 1, 5},
    {",5,+1,2]", 1, 5},
    {",5,1e,2]", 1, 5},
    {",5,1e999,2]", 1, 5},
    {",5,null,2]", 1, 5},
    {",5,,2]", 1, 5},
    {",5,9007199254740993,2]", 1, 5},
};

START_TEST(stops_before_anything_but_a_plain_number) {
    sdx_stream stream = sdx_stream_of_memory(sdx_span_of(RUNS[_i].rest));
    sdx_symbol symbols[6];
    size_t count = sdx_json_more_numbers(&(sdx_json_reader){.stream = &stream}, symbols, SDX_COUNT(symbols));
    ck_assert_uint_eq(count, RUNS[_i].count);
    ck_assert(symbols[count - 1] == sdx_number_to_symbol(RUNS[_i].last) && *stream.at == ',');
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("number run", &tests);
    tcase_add_loop_test(tests, stops_before_anything_but_a_plain_number, 0, SDX_COUNT(RUNS));
    return suite;
}
