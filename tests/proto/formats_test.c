#include "core/text/values.h"
#include "proto/formats.h"
#include "proto/json/sequence.h"
#include "tests/support/test.h"

/* Writes down what it is given: "number id topology meta values;" for a text, and "!message;" for a warning. */
typedef struct {
    sdx_sink sink;
    sdx_buffer log;
} logging_sink;

static bool log_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    static const char *const TOPOLOGIES[] = {"default", "linear", "circular"};
    sdx_buffer *log = &((logging_sink *)sink)->log;
    sdx_values values = sdx_values_view(record->values);
    ck_assert(sink->alphabet_known && values.alphabet == sink->alphabet);
    sdx_symbol *symbols = sdx_allocate(values.length, sizeof *symbols, error);
    if (!symbols)
        return false;
    sdx_values_read(&values, 0, values.length, symbols);
    sdx_buffer_printf(log, "%d %.*s %s %.*s ", (int)record->number, SDX_SPAN_ARGS(record->id),
                      TOPOLOGIES[record->topology], SDX_SPAN_ARGS(record->meta));
    sdx_sequence_write(&(sdx_json_writer){.out = log}, NULL, values.alphabet, symbols, values.length);
    sdx_buffer_printf(log, ";");
    free(symbols);
    return true;
}

static void log_warning(sdx_sink *sink, const char *message) {
    sdx_buffer_printf(&((logging_sink *)sink)->log, "!%s;", message);
}

/* If it succeeds, the sink's log must be `wanted`. */
static bool read_file(const char *file, const char *wanted, sdx_error *error) {
    logging_sink logger = {.sink = {.add = log_record, .warn = log_warning}};
    sdx_stream stream = sdx_stream_of_memory(sdx_span_of(file));
    ck_assert(sdx_json_format.recognises(sdx_span_of(file)));
    bool ok = sdx_json_format.read(&stream, &(sdx_file_options){0}, &logger.sink, error);
    ck_assert_msg(!ok || sdx_span_is(sdx_buffer_span(&logger.log), wanted), "got %.500s", logger.log.data);
    sdx_buffer_free(&logger.log);
    return ok;
}

static const struct {
    const char *file, *log;
} FILES[] = {
    {"{\"texts\": [{\"meta\": {\"x\": 7.60}, \"values\": [7.6, null, -0.0], \"circular\": true, \"id\": \"a\\/b\"},"
     "{\"values\": \"1, 2 3\", \"circular\": false, \"id\": null}]}",
     "1 a/b circular {\"x\":7.60} [7.6,null,0];2  linear  [1,2,3];"},
    {"\n {\"texts\": [{\"values\": []}, {\"values\": \"acgu\\nacgt\"}]}",
     "!text 1 is empty, and was left out;2  default  \"ACGTACGT\";"},
    {"{\"texts\": [{\"values\": \"Say \\\"hi\\\", \\u00e9!\"}]}", "1  default  \"Say \\\"hi\\\", é!\";"},
};

START_TEST(reads_texts) {
    sdx_error error;
    assert_ok(read_file(FILES[_i].file, FILES[_i].log, &error));
}
END_TEST

static const struct {
    const char *file;
    sdx_code code;
    const char *naming;
} FAULTS[] = {
    {"{\"text\": []}", SDX_BAD_REQUEST, "\"text\""},
    {"{\"texts\": [], \"texts\": []}", SDX_BAD_REQUEST, "twice"},
    {"{\"texts\": {}}", SDX_BAD_REQUEST, "texts must be an array"},
    {"{\"texts\": []}]", SDX_BAD_JSON, "column 14"},
    {"{\"texts\": [[1]]}", SDX_BAD_REQUEST, "text 1: a text must be an object"},
    {"{\"texts\": [{\"id\": \"a\"}]}", SDX_BAD_REQUEST, "text 1 (\"a\"): the field \"values\" is missing"},
    {"{\"texts\": [{\"id\": 7}]}", SDX_BAD_REQUEST, "id must be a string"},
    {"{\"texts\": [{\"value\": [1]}]}", SDX_BAD_REQUEST, "\"value\""},
    {"{\"texts\": [{\"values\": [1], \"values\": [1]}]}", SDX_BAD_REQUEST, "\"values\" is given twice"},
    {"{\"texts\": [{\"circular\": 1}]}", SDX_BAD_REQUEST, "circular must be a boolean"},
    {"{\"texts\": [{\"meta\": [1,]}]}", SDX_BAD_JSON, "text 1: meta: line 1, column 24"},
    {"{\"texts\": [{\"values\": null}]}", SDX_BAD_FILE, "not as null"},
    {"{\"texts\": [{\"values\": [1]}, {\"values\": [1, \"2\"]}]}", SDX_BAD_FILE,
     "text 2: values: the value at position 1"},
    {"{\"texts\": [{\"values\": [1e999]}]}", SDX_BAD_FILE, "1e999"},
    {"{\"texts\": [{\"values\": [9007199254740993]}]}", SDX_BAD_FILE, "2^53"},
    {"{\"texts\": [{\"values\": \"ACGT\"}, {\"values\": [1]}]}", SDX_BAD_FILE, "alphabet dna"},
};

START_TEST(names_the_text_and_field_of_a_fault) {
    sdx_error error;
    assert_fails(read_file(FAULTS[_i].file, "", &error), FAULTS[_i].code, FAULTS[_i].naming);
}
END_TEST

/* As an array and as a string, over many chunks and parts. */
START_TEST(reads_long_sequences) {
    static const char *const SEPARATORS[] = {",", ", ", " ,", " ", "\\n"};
    rng random = rng_make(_i);
    sdx_buffer file = {0}, log = {0};
    bool array = _i % 2;
    sdx_buffer_printf(&file, "{\"texts\": [{\"values\": %c", array ? '[' : '"');
    sdx_buffer_printf(&log, "1  default  [");
    for (int i = 0; i < 20480 + _i / 2; i++) {
        size_t value = rng_below(&random, 1000000);
        sdx_buffer_printf(&file, "%s%zu.5", i ? SEPARATORS[rng_below(&random, array ? 3 : 5)] : "", value);
        sdx_buffer_printf(&log, "%s%zu.5", i ? "," : "", value);
    }
    sdx_buffer_printf(&file, "%c}]}", array ? ']' : '"');
    sdx_buffer_printf(&log, "];");
    sdx_error error;
    assert_ok(read_file(file.data, log.data, &error));
    sdx_buffer_free(&file);
    sdx_buffer_free(&log);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("json_format", &tests);
    tcase_add_loop_test(tests, reads_texts, 0, SDX_COUNT(FILES));
    tcase_add_loop_test(tests, names_the_text_and_field_of_a_fault, 0, SDX_COUNT(FAULTS));
    tcase_add_loop_test(tests, reads_long_sequences, 0, 4);
    return suite;
}
