#include "core/formats/format.h"
#include "tests/support/reading.h"

#define LINE "{\"id\": \"a\", \"values\": [1, 2]}\n"

static const reading FILES[] = {
    {BYTES(LINE), .texts = "a=1 2;"},
    {BYTES("\n" LINE "\r\n \n{\"values\": [null, 3], \"id\": \"b\"}"), .texts = "a=1 2;b=NA 3;"},
    {BYTES("{\"meta\": {\"texts\": 1}, \"values\": \"ACGT\"}\n"), .texts = "{\"texts\":1}=ACGT;"},
    {BYTES("{\"texts\": [" LINE "]}"), .texts = "a=1 2;"},
    {BYTES("[" LINE "," LINE "]"), .texts = "a=1 2;a=1 2;"},
    {BYTES("[1, null,\n2]\n"), .texts = "n=1 NA 2;"},
    {BYTES("[[1, 2]]"), .texts = "n=1 2;"},
    {BYTES("[[1, 2], [3]]"), .texts = "n/1=1 2;n/2=3;"},
    {BYTES("[1, 2]\n[3]\n"), .texts = "n/1=1 2;n/2=3;"},
    {BYTES("[[1, 2], [3, 4], [5, 6]]"), "n/1=1 2;n/2=3 4;n/3=5 6;", .naming = "transpose"},
    {BYTES("[]"), .naming = "no text"},
    {BYTES(LINE "\n{\"values\": [1, true]}"), .naming = "line 3: text 2: values: the value at position 1"},
    {BYTES(LINE "{\"id\": \"b\"}"), .naming = "line 2: text 2 (\"b\"): the field \"values\" is missing"},
    {BYTES(LINE "[1]"), .naming = "line 2: text 2: a text must be an object"},
    {BYTES("[[1], \"2\"]"), .naming = "text 2: a row must be an array"},
    {BYTES("[[[1]]]"), .naming = "must be a number, not an array"},
    {BYTES("[\"ACGT\"]"), .naming = "write every text as {"},
    {BYTES("{\"id\": \"a\", \"texts\": []}"), NULL, "a JSON import", SDX_BAD_REQUEST},
    {BYTES(LINE "{\"values\": [1\n" LINE), NULL, "line 2: text 2: values: line 3, column 1", SDX_BAD_JSON},
    {BYTES(LINE "," LINE), NULL, "line 2, column 1", SDX_BAD_JSON},
    {BYTES("[[1]] x"), NULL, "nothing after", SDX_BAD_JSON},

    /* Tables. */
    {BYTES("{\"result\": [{\"values\": [[1710000000, \"1.125\"], [1710000015, \"2\"]], \"metric\": {\"__name__\": "
           "\"up\"}}]}"),
     .texts = "n/up=1.125 2;"},
    {BYTES("{\"a\": [\"1,125\", \"2,125\"]}"), .naming = "`decimal`"},
    {BYTES("{\"a\": [\"1,5\", \"2,125\"]}"), .texts = "n/a=1.5 2.125;"},
    {BYTES("```json\n[[1, 2],\n[3, 4]]\n```\n"), .naming = "Markdown"},
    {BYTES("[{\"date\": \"2024-03-12\", \"x\": 2, \"p\": {\"y\": 4}}, {\"x\": 1.125, \"date\": \"2024-03-11\"}]"),
     "n/x=1.125 2;n/p.y=NA 4;", .naming = "reversed"},
    {BYTES("{\"x\": 1, \"tags\": [\"a\"]}\n{\"x\": null}\n{\"x\": \"3\"}\n"), "n/x=1 NA 3;", .naming = "tags"},
    {BYTES("{\"count\": 2, \"data\": [{\"a \\\"b\\\"\": 1}, {\"a \\\"b\\\"\": 2}]}"), .texts = "n/a \"b\"=1 2;"},
    {BYTES("{\"a\": {\"2024-03-11\": 1, \"2024-03-12\": 2}, \"b\": {\"2024-03-12\": 3}}"),
     .texts = "n/a=1 2;n/b=NA 3;"},
    {BYTES("{\"a\": {\"0\": 5, \"1\": 4}}"), .texts = "n/a=5 4;"},
    {BYTES("{\"1710115200000\": 5, \"1710201600000\": 4}"), .texts = "n/value=5 4;"},
    {BYTES("{\"Daily\": {\"2024-03-11\": {\"x\": \"1\"}, \"2024-03-12\": {\"x\": \"2\"}}}"), .texts = "n/Daily/x=1 2;"},
    {BYTES("{\"columns\": [\"a\", \"b\"], \"index\": [\"2024-03-11\", \"2024-03-12\"], \"data\": [[1, 2], [3, null]]}"),
     .texts = "n/a=1 3;n/b=2 NA;"},
    {BYTES("{\"low\": [1, 2], \"high\": [3, 4], \"short\": [5]}"), .texts = "n/low=1 2;n/high=3 4;n/short=5;"},
    {BYTES("{\"lat\": 5, \"units\": {\"t\": \"C\"}, \"hourly\": {\"time\": [\"2024-03-11\", \"2024-03-12\"], \"t\": "
           "[1, 2]}}"),
     .texts = "n/hourly/t=1 2;"},
    {BYTES("[[1710000000000, 1.5], [1710003600000, 2]]"), .texts = "n/2=1.5 2;"},
    {BYTES("{\"prices\": [[\"2024-03-11\", 1], [\"2024-03-12\", 2]], \"caps\": [[\"2024-03-11\", 3], [\"2024-03-12\", "
           "4]]}"),
     .texts = "n/prices/2=1 2;n/caps/2=3 4;"},
    {BYTES("[[\"day\", \"x\"], [\"2024-03-11\", 1], [\"2024-03-12\", 2]]"), .texts = "n/x=1 2;"},
    {BYTES("[[1300000000, 1310000000], [1400000000, 1410000000]]"),
     .texts = "n/1=1300000000 1310000000;n/2=1400000000 1410000000;"},
    {BYTES("{\"data\": {\"resultType\": \"matrix\", \"result\": [{\"metric\": {\"job\": \"a\", \"__name__\": \"up\"}, "
           "\"values\": [[1710000000, \"1\"], [1710000015, \"NaN\"]]}, {\"metric\": {}, \"values\": [[1710000000, "
           "\"2\"], [1710000015, \"3\"]]}]}}"),
     .texts = "n/up{job=a}=1 NA;n/value=2 3;"},
    {BYTES("[{\"name\": \"a\"}]"), .naming = "no table of numbers"},
    {BYTES("[{\"x\": 1}, 2]"), .naming = "a record must be an object"},
    {BYTES("{\"id\": \"a\", \"valuse\": [1]}"), NULL, "such as {\"texts\"", SDX_BAD_REQUEST},
    {BYTES("{\"name\": \"a\", \"version\": 2}"), NULL, "such as {\"texts\"", SDX_BAD_REQUEST},
};

START_TEST(reads_or_names_the_fault) {
    rng random = rng_make(_i);
    check_reading(&FILES[_i]);
    if (FILES[_i].texts)
        check_damaged_copies(FILES[_i].file, &random);
}
END_TEST

START_TEST(arrays_need_a_collection_of_numbers) {
    check_needs_numbers(sdx_span_of("[1, 2]"));
    check_needs_numbers(sdx_span_of(LINE));
}
END_TEST

START_TEST(knows_lines_whose_first_is_longer_than_the_head) {
    sdx_buffer file = {0};
    if (_i)
        sdx_buffer_printf(&file, "[1,%*s2]\n[3]", 2 * SDX_HEAD_SIZE, "");
    else
        sdx_buffer_printf(&file, "{\"labels\": [\"x\",%*s\"y\"], \"values\": [3, 4]}\n" LINE, 2 * SDX_HEAD_SIZE, "");
    check_reading(&(reading){sdx_buffer_span(&file), .texts = _i ? "n/1=1 2;n/2=3;" : "=3 4;a=1 2;"});
    sdx_buffer_free(&file);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("json_list", &tests);
    tcase_add_loop_test(tests, reads_or_names_the_fault, 0, SDX_COUNT(FILES));
    tcase_add_test(tests, arrays_need_a_collection_of_numbers);
    tcase_add_loop_test(tests, knows_lines_whose_first_is_longer_than_the_head, 0, 2);
    return suite;
}
