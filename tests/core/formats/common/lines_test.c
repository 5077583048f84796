#include "core/formats/common/lines.h"

#include <inttypes.h>

#include "tests/support/test.h"
#include "tests/support/written.h"

static const struct {
    const char *file, *lines;
} FILES[] = {
    {"", ""},
    {"a", "1:a "},
    {"a\r\n", "1:a "},
    {"\n\r\n\r", "1: 2: 3: "},
    {"ab\r\ncd\ref\n\rg\r\r\nh", "1:ab 2:cd 3:ef 4: 5:g 6: 7:h "},
};

START_TEST(ends_lines_alike_wherever_a_read_ends) {
    sdx_error error;
    for (size_t step = 1; step < 20; step++) {
        trickle source = {sdx_span_of(FILES[_i].file), step};
        sdx_stream stream = stream_of_trickle(&source);
        sdx_line_reader lines = {&stream, .alphabet = SDX_TEXT};
        sdx_buffer seen = {0};
        for (sdx_text_line line;;) {
            assert_ok(sdx_line_reader_next(&lines, &line, &error));
            if (!line.text.data)
                break;
            sdx_buffer_printf(&seen, "%" PRIu64 ":%.*s ", lines.number, SDX_SPAN_ARGS(line.text));
        }
        ck_assert_str_eq(seen.size ? seen.data : "", FILES[_i].lines);
        sdx_buffer_free(&seen);
        sdx_stream_free(&stream);
    }
}
END_TEST

START_TEST(refuses_an_endless_value) {
    sdx_error error;
    sdx_buffer file = {0};
    sdx_buffer_printf(&file, "%05000000d", 1);
    trickle source = {sdx_buffer_span(&file), 1000};
    sdx_stream stream = stream_of_trickle(&source);
    sdx_line_reader lines = {&stream, .alphabet = SDX_NUMBER};
    sdx_text_line line;
    assert_fails(sdx_line_reader_next(&lines, &line, &error), SDX_BAD_FILE, "line 1: no value ends");
    sdx_stream_free(&stream);
    sdx_buffer_free(&file);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("lines", &tests);
    tcase_add_loop_test(tests, ends_lines_alike_wherever_a_read_ends, 0, SDX_COUNT(FILES));
    tcase_add_test(tests, refuses_an_endless_value);
    return suite;
}
