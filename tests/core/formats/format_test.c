#include "core/formats/format.h"

#include "tests/support/test.h"
#include "tests/support/written.h"

#define UNKNOWN SDX_ALPHABETS
#define FIVE(text) text text text text text
#define FORTY(text) FIVE(text text text text text text text text)
#define FOUR_LINES "1\n2\n3\n4\n"

static const sdx_format *const FORMATS[] = {&sdx_fasta_format, &sdx_numbers_format, NULL};

/* Writes the records as "id=values;". */
typedef struct {
    sdx_sink sink;
    sdx_buffer records, warnings;
    size_t held; /* the bytes that the stream took */
} transcript;

static bool transcribe_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    sdx_buffer *records = &((transcript *)sink)->records;
    if (sdx_span_is(record->id, "taken"))
        return sdx_fail(error, SDX_CONFLICT, "the id is taken");
    ck_assert(sink->alphabet_known && sink->alphabet == sdx_values_view(record->values).alphabet);
    sdx_buffer_printf(records, "%.*s=", SDX_SPAN_ARGS(record->id));
    write_packed(record->values, records);
    sdx_buffer_printf(records, ";");
    return true;
}

static void transcribe_warning(sdx_sink *sink, const char *message) {
    sdx_buffer_printf(&((transcript *)sink)->warnings, "%s", message);
}

static transcript transcript_make(sdx_alphabet alphabet) {
    return (transcript){
        .sink = {alphabet % UNKNOWN, alphabet != UNKNOWN, .add = transcribe_record, .warn = transcribe_warning}};
}

static void transcript_free(transcript *seen) {
    sdx_buffer_free(&seen->records);
    sdx_buffer_free(&seen->warnings);
}

/* `warning` is a part of the warnings, or NULL if there must be none. */
static void check_warning(const transcript *seen, const char *warning) {
    const char *warned = seen->warnings.size ? seen->warnings.data : "";
    ck_assert_msg(warning ? strstr(warned, warning) != NULL : !*warned, "warned '%s'", warned);
}

static bool read_file(const char *file, sdx_file_options options, transcript *seen, sdx_error *error) {
    trickle source = {sdx_span_of(file), 4093};
    sdx_stream stream = stream_of_trickle(&source);
    bool ok = sdx_format_read(FORMATS, &stream, &options, &seen->sink, error);
    seen->held = stream.buffer.capacity;
    sdx_stream_free(&stream);
    return ok;
}

static const struct {
    const char *file, *name;
    sdx_alphabet alphabet;
    const char *records, *warning;
} FILES[] = {
    {">a one\nacgtN\nCAGU\n>b|2\tx\nGG", NULL, SDX_DNA, "a=ACGTNCAGT;b|2=GG;", NULL},
    {"\xEF\xBB\xBF\r\n;old\r\n> a\r\nAC\r\n\r\n;note\r\nGT \r\n", NULL, SDX_DNA, "a=ACGT;", NULL},
    {">a\rAC\rGT\r>b\rT\r", NULL, SDX_DNA, "a=ACGT;b=T;", NULL},
    {">a\n>\nAC\n>a", NULL, SDX_DNA, "a=;=AC;a=;", NULL},
    {">p\nGATTACA\n>q\nmeflq*\n", NULL, SDX_PROTEIN, "p=GATTACA;q=MEFLQ*;", NULL},
    {"1\n3\n2\n", NULL, SDX_NUMBER, "text=1 3 2;", NULL},
    {"# volts\n\n1\r\nNA\r\n2\r\n\r\n", "n", SDX_NUMBER, "n=1 NA 2;", NULL},
    {"1\n\n \n2", "n", SDX_NUMBER, "n=1 NA NA 2;", "as gaps (2)"},
    {"1, 3.5 2\n\n", "n", SDX_NUMBER, "n=1 3.5 2;", NULL},
    {"1 3 2\n4 5\n", "n", SDX_NUMBER, "n/1=1 3 2;n/2=4 5;", NULL},
    {"7\n\n,1,,2\n# c\n3\t4\t5\n", NULL, SDX_NUMBER, "1=7;3=NA 1 NA 2;4=3 4 5;", NULL},
    {"\t1 2\n", NULL, SDX_NUMBER, "text=1 2;", NULL},
    {"1\n2,5\n3\n", NULL, SDX_NUMBER, "1=1;2=2 5;3=3;", "2 of 3 have one value"},
    {"1,5\n2,5\n3\n", NULL, SDX_NUMBER, "1=1 5;2=2 5;3=3;", "part of the numbers"},
};

START_TEST(reads) {
    sdx_error error;
    transcript seen = transcript_make(UNKNOWN);
    assert_ok(read_file(FILES[_i].file, (sdx_file_options){.name = FILES[_i].name}, &seen, &error));
    ck_assert_str_eq(seen.records.data, FILES[_i].records);
    ck_assert_int_eq(seen.sink.alphabet, FILES[_i].alphabet);
    check_warning(&seen, FILES[_i].warning);
    transcript_free(&seen);
}
END_TEST

static const struct {
    const char *file, *format;
    sdx_alphabet alphabet;
    sdx_code code;
    const char *naming;
} FAULTS[] = {
    {"", NULL, UNKNOWN, SDX_BAD_FILE, "empty"},
    {"\xEF\xBB\xBF \n", NULL, UNKNOWN, SDX_BAD_FILE, "empty"},
    {"what?\n", NULL, UNKNOWN, SDX_BAD_FILE, "(fasta, numbers)"},
    {"\x1F\x8B\x08", NULL, UNKNOWN, SDX_BAD_FILE, "gzip"},
    {"1 2", "wav", UNKNOWN, SDX_BAD_REQUEST, "fasta or numbers, not \"wav\""},
    {"\nACGT\n", "fasta", UNKNOWN, SDX_BAD_FILE, "line 2: a FASTA record needs a header"},
    {"# nothing\n", "numbers", UNKNOWN, SDX_BAD_FILE, "no text"},
    {">a\n\n>b\n", NULL, UNKNOWN, SDX_BAD_FILE, "no text"},
    {">taken\nAC\n>b\nAC", NULL, UNKNOWN, SDX_CONFLICT, "taken"},
    {">a\nACGT", NULL, SDX_NUMBER, SDX_BAD_FILE, "alphabet is number"},
    {"1 2", NULL, SDX_DNA, SDX_BAD_FILE, "alphabet is dna"},
    {">a\nMKE", NULL, SDX_DNA, SDX_BAD_FILE, "\"E\" at position 2 is not DNA"},
    {">a\r\nACGTACGT\r\n>b\r\nACGT\r\nAC!T", NULL, UNKNOWN, SDX_BAD_FILE, "line 5, in record 2: \"!\" at position 6"},
    {"1 2\n3 4x\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 2: \"4x\" at position 1"},
    {"1,5 2,5\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 1: a comma between digits"},
    {FORTY("1 ") "1,5\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 1: a comma between digits"},
    {FORTY("1,") "1 5\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 1: a comma between digits"},
    {FORTY("1 ") "1\t\t5\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 1: a tab"},
    {"1\t2\t3\n1\t\t3\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 2: a tab"},
    {"1\t2\t3\n\t2\t3\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 2: a tab"},
    {FOUR_LINES FOUR_LINES FOUR_LINES FOUR_LINES "1,200\n", NULL, UNKNOWN, SDX_BAD_FILE, "line 17: there are several"},
};

START_TEST(refuses) {
    sdx_error error;
    transcript seen = transcript_make(FAULTS[_i].alphabet);
    assert_fails(read_file(FAULTS[_i].file, (sdx_file_options){.format = FAULTS[_i].format}, &seen, &error),
                 FAULTS[_i].code, FAULTS[_i].naming);
    transcript_free(&seen);
}
END_TEST

/* The file is its start, a piece many times over, and its end. So are the records. */
static const struct {
    sdx_alphabet alphabet;
    const char *file[3], *records[3], *warning;
} LONG_LINES[] = {
    {UNKNOWN, {">a\n", "acgtnACGT", "\n>b\nT"}, {"a=", "ACGTNACGT", ";b=T;"}, NULL},
    {UNKNOWN, {">a ", "long ;>", "\nAC"}, {"a=", "", "AC;"}, NULL},
    {SDX_PROTEIN, {">a\n", "ACGTACG", ""}, {"a=", "ACGTACG", ";"}, "looks like DNA"},
    {SDX_TEXT, {">a\n;", "é>€😀 ", ""}, {"a=;", "é>€😀 ", ";"}, NULL},
    {UNKNOWN, {"", "12.5 , ,-3,", "4\n5 6"}, {"1=", "12.5 NA -3 ", "4;2=5 6;"}, NULL},
    {UNKNOWN, {"", "12 -3 45 ", "inf 4\n5 6"}, {"1=", "12 -3 45 ", "NA 4;2=5 6;"}, "values of inf"},
};

static sdx_buffer repeated(const char *const parts[3]) {
    sdx_buffer text = {0};
    sdx_buffer_append_string(&text, parts[0]);
    for (int i = 0; i < 100000; i++)
        sdx_buffer_append_string(&text, parts[1]);
    sdx_buffer_printf(&text, "%s", parts[2]);
    return text;
}

START_TEST(reads_a_long_line_without_holding_it) {
    sdx_error error;
    sdx_buffer file = repeated(LONG_LINES[_i].file), records = repeated(LONG_LINES[_i].records);
    transcript seen = transcript_make(LONG_LINES[_i].alphabet);
    assert_ok(read_file(file.data, (sdx_file_options){.threads = 3}, &seen, &error));
    ck_assert(strcmp(seen.records.data, records.data) == 0);
    check_warning(&seen, LONG_LINES[_i].warning);
    ck_assert_uint_lt(seen.held, file.size / 2);
    transcript_free(&seen);
    sdx_buffer_free(&file);
    sdx_buffer_free(&records);
}
END_TEST

START_TEST(names_a_fault_deep_in_a_long_line) {
    sdx_error error;
    sdx_buffer file = repeated((const char *const[]){"", "10 200 ", ""});
    file.data[7 * 60001 + 4] = 'x';
    transcript seen = transcript_make(UNKNOWN);
    assert_fails(read_file(file.data, (sdx_file_options){.threads = (unsigned)_i}, &seen, &error), SDX_BAD_FILE,
                 "\"2x0\" at position 120003");
    transcript_free(&seen);
    sdx_buffer_free(&file);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("format", &tests);
    tcase_add_loop_test(tests, reads, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, refuses, 0, SDX_COUNT(FAULTS));
    tcase_add_loop_test(tests, reads_a_long_line_without_holding_it, 0, SDX_COUNT(LONG_LINES));
    tcase_add_loop_test(tests, names_a_fault_deep_in_a_long_line, 1, 3);
    return suite;
}
