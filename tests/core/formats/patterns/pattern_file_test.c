#include "core/formats/patterns/pattern_file.h"

#include "tests/support/test.h"
#include "tests/support/written.h"

enum { BATCH_SYMBOLS = 4 };

/* Each pattern is followed by ";", and each batch that was read without a fault by "|". */
static const struct {
    sdx_alphabet alphabet;
    const char *file, *patterns, *fault;
} FILES[] = {
    {SDX_DNA, "", "", NULL},
    {SDX_DNA, "\xEF\xBB\xBFgt\r\nACG\r\nT\r\n\r\n \r\n", "GT;ACG;|T;|", NULL},
    {SDX_NUMBER, "1 2\n3,4,5", "1 2;3 4 5;|", NULL},
    {SDX_TEXT, " \na>\n>b\n\n", " ;a>;>b;|", NULL},
    {SDX_DNA, "\n>a x\nAC\n\n;note\nGT\nA\n>b\nC\n>\nG", "ACGTA;|C;G;|", NULL},
    {SDX_DNA, "\n@a x\nAC\nGT\n+a\n@+\n+I \n\n@b\r\nC\r\n+\r\n@", "ACGT;|C;|", NULL},
    {SDX_TEXT, "@a\n+\n", "@a;+;|", NULL},
    {SDX_DNA, "@a\nA\n+\nI\n@b\n\n+\n\n", "A;", "line 5: the pattern is empty"},
    {SDX_DNA, "AC\n\n\nGT\n", "AC;", "line 2: the pattern is empty"},
    {SDX_DNA, "\nAC\n", "", "line 1: the pattern is empty"},
    {SDX_DNA, "ACGT\nA\nANT\n", "ACGT;|A;", "line 3: \"N\" at position 1"},
    {SDX_DNA, ">a\nA\n>b\n\n>c\nA", "A;", "line 3: the pattern is empty"},
    {SDX_DNA, ">a\nA\n>b\n", "A;", "line 3: the pattern is empty"},
    {SDX_DNA, ">a\nAC\nGN\n", "", "line 3: \"N\" at position 3"},
    {SDX_NUMBER, "PK\3\4\24", "", "this is a zip archive"},
    {SDX_TEXT, "PK\3\4\24", "PK\3\4\24;|", NULL},
};

static bool read_batches(sdx_stream *stream, sdx_patterns *patterns, sdx_buffer *seen, sdx_error *error) {
    for (sdx_pattern_file file = {.stream = stream};; sdx_patterns_clear(patterns)) {
        bool ok = sdx_pattern_file_read(&file, patterns, BATCH_SYMBOLS, error);
        for (size_t i = 0; i < patterns->count; i++) {
            sdx_pattern pattern = sdx_patterns_at(patterns, i);
            write_symbols(patterns->alphabet, pattern.symbols, pattern.length, seen);
            sdx_buffer_printf(seen, ";");
        }
        if (!ok || !patterns->count)
            return ok;
        sdx_buffer_printf(seen, "|");
    }
}

START_TEST(reads_in_batches) {
    sdx_error error;
    trickle source = {sdx_span_of(FILES[_i].file), 1};
    sdx_stream stream = stream_of_trickle(&source);
    sdx_patterns patterns = {.alphabet = FILES[_i].alphabet, .max_length = SDX_DEFAULT_MAX_PATTERN};
    sdx_buffer seen = {0};
    if (FILES[_i].fault)
        assert_fails(read_batches(&stream, &patterns, &seen, &error), SDX_BAD_PATTERN, FILES[_i].fault);
    else
        assert_ok(read_batches(&stream, &patterns, &seen, &error));
    ck_assert_str_eq(seen.size ? seen.data : "", FILES[_i].patterns);
    sdx_buffer_free(&seen);
    sdx_patterns_free(&patterns);
    sdx_stream_free(&stream);
}
END_TEST

static const struct {
    const char *file, *fault;
} BROKEN_FASTQ[] = {
    {"@b\nAC\n+\nI", "line 8: the file ends inside a record"},
    {"@b\nAC\n+\nIII\n", "line 8: there are more qualities"},
    {"@b\nAC\n@c\n", "line 7: a record lacks its + line"},
    {"AC\n", "line 5: a FASTQ record must start"},
};

START_TEST(keeps_the_records_before_a_broken_one) {
    sdx_error error;
    sdx_buffer bytes = {0};
    sdx_buffer_printf(&bytes, "@first one\nA\n+\nI\n%s", BROKEN_FASTQ[_i].file);
    sdx_stream stream = sdx_stream_of_memory(sdx_buffer_span(&bytes));
    sdx_string_list names = {0};
    sdx_pattern_file file = {&stream, .names = &names};
    sdx_patterns patterns = {.alphabet = SDX_DNA, .max_length = SDX_DEFAULT_MAX_PATTERN};
    assert_fails(sdx_pattern_file_read(&file, &patterns, SIZE_MAX, &error), SDX_BAD_FILE, BROKEN_FASTQ[_i].fault);
    ck_assert(patterns.count == 1 && names.count == 1 && sdx_span_is(sdx_string_list_at(&names, 0), "first"));
    sdx_string_list_free(&names);
    sdx_patterns_free(&patterns);
    sdx_stream_free(&stream);
    sdx_buffer_free(&bytes);
}
END_TEST

START_TEST(a_long_line_is_one_pattern_up_to_the_limit) {
    enum { LIMIT = 200000 };
    sdx_error error;
    sdx_buffer bytes = {0};
    sdx_buffer_printf(&bytes, "%0*d\n%0*d\n", LIMIT, 1, LIMIT + 1, 1);
    trickle source = {sdx_buffer_span(&bytes), 5000};
    sdx_stream stream = stream_of_trickle(&source);
    sdx_pattern_file file = {.stream = &stream};
    sdx_patterns patterns = {.alphabet = SDX_TEXT, .max_length = LIMIT};
    assert_ok(sdx_pattern_file_read(&file, &patterns, 1, &error));
    assert_fails(sdx_pattern_file_read(&file, &patterns, 1, &error), SDX_TOO_LARGE, "line 2: ");
    ck_assert(patterns.count == 1 && patterns.size == LIMIT && patterns.symbols[LIMIT - 1] == '1');
    sdx_patterns_free(&patterns);
    sdx_stream_free(&stream);
    sdx_buffer_free(&bytes);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("pattern_file", &tests);
    tcase_add_loop_test(tests, reads_in_batches, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, keeps_the_records_before_a_broken_one, 0, SDX_COUNT(BROKEN_FASTQ));
    tcase_add_test(tests, a_long_line_is_one_pattern_up_to_the_limit);
    return suite;
}
