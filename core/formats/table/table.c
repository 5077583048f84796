#include "core/formats/table/table.h"

#include <search.h>

#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/rows.h"
#include "core/formats/table/reader.h"
#include "core/text/sequence_parser.h"

enum { MIN_SAMPLE_LINES = 32, STEP = 64 };

static bool is_line_end(char letter) {
    return letter == '\n' || letter == '\r';
}

/* All of the bytes, if they have no line end. */
static sdx_span whole_lines(sdx_span bytes) {
    size_t size = bytes.size;
    while (size && !is_line_end(bytes.data[size - 1]))
        size--;
    return size ? (sdx_span){bytes.data, size} : bytes;
}

static bool is_plain_numbers(sdx_span line) {
    sdx_sequence_parser parser = {SDX_NUMBER, .rest = line};
    sdx_symbol values[STEP];
    sdx_error ignored;
    for (size_t count = STEP; count == STEP;)
        if (!sdx_sequence_parse(&parser, values, STEP, &count, &ignored))
            return false;
    return true;
}

/* Bare numbers with no header are not a table, but a text on each line. Empty cells above a table are not numbers. */
static bool starts_with_plain_numbers(sdx_span head) {
    head = sdx_skip_comments(head, '#');
    while (head.size && sdx_is_separator(*head.data))
        head = (sdx_span){head.data + 1, head.size - 1};
    sdx_span line = sdx_head_first_line(head);
    if (!sdx_skip_space((sdx_span){line.data + line.size, head.size - line.size}).size)
        return !head.size || sdx_sequence_starts_with_number(line);
    return is_plain_numbers(line);
}

static bool is_binary(sdx_span head) {
    for (size_t i = 0; i < head.size; i++)
        if ((unsigned char)head.data[i] < '\t')
            return true;
    return false;
}

static bool recognise_table(sdx_span head) {
    if (is_binary(head) || starts_with_plain_numbers(head))
        return false;
    sdx_sample sample;
    sdx_error ignored;
    bool sampled = sdx_sample_take(head.size < SDX_HEAD_SIZE ? head : whole_lines(head), 0, 0, &sample, &ignored);
    bool found =
        !sampled || sample.width > 1 || (sample.has_data && sample.row_count > 1); /* reading tells of a failure */
    sdx_sample_free(&sample);
    return found;
}

static bool read_options(sdx_table *table, sdx_error *error) {
    static const char *const MARKS[] = {"point", "comma", NULL};
    static const char *const ORDERS[SDX_DATE_ORDERS + 1] = {"dmy", "mdy", "ymd", NULL};
    const sdx_file_options *options = table->options;
    unsigned choice;
    if (options->decimal) {
        if (!sdx_choose("decimal", MARKS, sdx_span_of(options->decimal), &choice, error))
            return false;
        table->mark = choice ? ',' : '.';
        table->mark_known = true;
    }
    if (options->dates) {
        if (!sdx_choose("dates", ORDERS, sdx_span_of(options->dates), &choice, error))
            return false;
        table->orders = 1U << choice;
    }
    return true;
}

static bool has_enough_lines(sdx_span head) {
    size_t ends = 0;
    for (size_t i = 0; i < head.size && ends < MIN_SAMPLE_LINES; i++)
        ends += is_line_end(head.data[i]);
    return ends == MIN_SAMPLE_LINES;
}

/* The whole lines at the stream's start. How the stream arrives has no bearing on how many they are. */
static bool look_ahead(sdx_stream *stream, sdx_span *head, sdx_error *error) {
    for (size_t size = SDX_HEAD_SIZE;; size *= 2) {
        if (!sdx_stream_fill(stream, size + 1, error))
            return false;
        *head = sdx_stream_window(stream);
        if (head->size <= size)
            return true;
        head->size = size;
        if (has_enough_lines(*head) || size >= SDX_LONGEST_ROW) {
            *head = whole_lines(*head);
            return true;
        }
    }
}

static bool check_sample(sdx_span head, const sdx_sample *sample, sdx_error *error) {
    if (sdx_head_first_line(head).size == head.size)
        return sdx_fail(error, SDX_BAD_FILE, "line 1: the table has no line ends: " SDX_CURL_ADVICE);
    return sample->has_data ||
           sdx_fail(error, SDX_BAD_FILE,
                    "the file, read as a table, has no numbers in its first rows: write numbers such as -0.5 without "
                    "their units, and part the cells with commas, semicolons or tabs; give letters as FASTA");
}

static void keep_series(void *series) {
    (void)series;
}

static void free_table(sdx_table *table) {
    tdestroy(table->series_tree, keep_series);
    for (size_t i = 0; i < table->series_count; i++) {
        for (size_t column = 0; column < table->width; column++)
            sdx_buffer_free(&table->series[i]->values[column]);
        sdx_label_packer_free(&table->series[i]->labels);
        sdx_dating_free(&table->series[i]->dating);
        free(table->series[i]);
    }
    for (size_t i = 0; i < table->width; i++) {
        sdx_buffer_free(&table->columns[i].name);
        sdx_buffer_free(&table->columns[i].fault);
        sdx_buffer_free(&table->columns[i].doubt);
    }
    free(table->series);
    free(table->columns);
}

static bool read_table(sdx_stream *stream, char delimiter, const sdx_file_options *options, sdx_sink *sink,
                       sdx_error *error) {
    sdx_table table = {options, sink, .orders = SDX_ANY_DATE_ORDER};
    sdx_sample sample = {0};
    sdx_span head;
    bool ok = read_options(&table, error) && look_ahead(stream, &head, error) &&
              sdx_sample_take(head, delimiter, table.mark, &sample, error) && check_sample(head, &sample, error) &&
              sdx_rows_require_numbers(sink, error) && sdx_table_plan(&table, &sample, error);
    sdx_sample_free(&sample);
    ok = ok && sdx_table_read_body(&table, stream, error) && sdx_table_send(&table, error);
    free_table(&table);
    return ok;
}

static bool read_csv(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    return read_table(stream, 0, options, sink, error);
}

static bool read_tsv(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    return read_table(stream, '\t', options, sink, error);
}

const sdx_format sdx_csv_format = {"csv", recognise_table, read_csv};
const sdx_format sdx_tsv_format = {"tsv", recognise_table, read_tsv};
