#include "core/formats/table/table.h"

#include <search.h>

#include "core/base/choice.h"
#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/rows.h"
#include "core/formats/table/reader.h"
#include "core/text/sequence_parser.h"

enum { MIN_SAMPLE_LINES = 32, STEP = 64, MAX_COUNT = 100 };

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
    head = sdx_skip_quoted_gaps(sdx_skip_comments(head, '#'));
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

/* Spares most files of plain numbers a sample: a table among them starts with a comment, an empty cell or a time. */
static bool may_hide_table(sdx_span head) {
    head = sdx_skip_space(head);
    const char *at = head.data;
    double first = 0;
    return head.size && (*at == '#' || *at == ',' ||
                         (sdx_number_scan(&at, at + head.size, &first) != SDX_NUMBER_NONE && first >= 1800));
}

/* Bare numbers are a table if they start with their time, if a comment names the columns of many rows, or if pandas has
 * numbered the columns beside its index.
 */
static bool numbers_form_table(const sdx_sample *sample) {
    if (!sample->data_rows || sample->width < 2)
        return false;
    if (sample->header && !sdx_sample_is_comment(sample, sample->header))
        return sample->kinds[0] != SDX_CELL_NUMBER ||
               sdx_sample_at(sample, &sample->rows[sample->body], 0)->read.value == 0;
    if (sample->header && sample->data_rows > sample->width)
        return true;
    if (sample->header)
        return sdx_is_among(sdx_sample_at(sample, sample->header, 0)->text, "#yy|#yyyy|#year|# year|#date|# date|");
    return sdx_sample_starts_with_time(sample);
}

static bool recognise_table(sdx_span head) {
    bool plain = starts_with_plain_numbers(head);
    if (is_binary(head) || (plain && !may_hide_table(head)))
        return false;
    sdx_sample sample;
    sdx_error ignored;
    bool found = true; /* if the sample fails, reading tells why */
    if (sdx_sample_take(head.size < SDX_HEAD_SIZE ? head : whole_lines(head), &(sdx_sample_hints){0}, &sample,
                        &ignored))
        found = plain ? numbers_form_table(&sample) : sample.width > 1 || (sample.data_rows && sample.row_count > 1);
    sdx_sample_free(&sample);
    return found;
}

static bool read_count(const char *name, const char *option, size_t *count, sdx_error *error) {
    uint64_t value = 0;
    bool ok = !option || sdx_choose_integer(name, 0, MAX_COUNT, sdx_span_of(option), &value, error);
    *count = (size_t)value;
    return ok;
}

static bool read_layout(sdx_table *table, sdx_error *error) {
    static const char *const LAYOUTS[] = {"rows", "columns", NULL};
    const sdx_file_options *options = table->options;
    unsigned choice = options->skip ? SDX_SERIES_IN_ROWS : SDX_SERIES_UNKNOWN;
    if ((options->series && !sdx_choose("series", LAYOUTS, sdx_span_of(options->series), &choice, error)) ||
        !read_count("skip", options->skip, &table->skip, error) ||
        !read_count("header", options->header, &table->hints.header_rows, error))
        return false;
    table->layout = choice;
    table->hints.header_known = options->header != NULL;
    table->hints.prefer_blanks = choice != SDX_SERIES_UNKNOWN;
    return !table->skip || choice == SDX_SERIES_IN_ROWS ||
           sdx_fail(error, SDX_BAD_REQUEST, "skip: it is for series in rows; to leave columns out, use `columns`");
}

static bool read_options(sdx_table *table, sdx_error *error) {
    static const char *const MARKS[] = {"point", "comma", NULL};
    static const char *const ORDERS[SDX_DATE_ORDERS + 1] = {"dmy", "mdy", "ymd", NULL};
    const sdx_file_options *options = table->options;
    unsigned choice;
    if (options->decimal) {
        if (!sdx_choose("decimal", MARKS, sdx_span_of(options->decimal), &choice, error))
            return false;
        table->mark = table->hints.mark = choice ? ',' : '.';
        table->mark_known = true;
    }
    if (options->dates) {
        if (!sdx_choose("dates", ORDERS, sdx_span_of(options->dates), &choice, error))
            return false;
        table->orders = 1U << choice;
    }
    return read_layout(table, error) && sdx_na_list_read(options->na, &table->hints.na, error) &&
           (!options->max_step || sdx_step_read(options->max_step, &table->max_step, error));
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

static bool check_sample(sdx_span head, const sdx_sample *sample, sdx_sink *sink, sdx_error *error) {
    sink->textless = !sample->data_rows;
    if (sdx_head_first_line(head).size == head.size)
        return sdx_fail(error, SDX_BAD_FILE, "line 1: the table has no line ends: " SDX_CURL_ADVICE);
    if (!sample->data_rows)
        return sdx_fail(error, SDX_BAD_FILE,
                        "the file, read as a table, has no numbers in its first rows: write numbers such as -0.5, and "
                        "part the cells with commas, semicolons, tabs or spaces; give letters as FASTA");
    return (sample->body < sample->row_count && sample->width) ||
           sdx_fail(error, SDX_BAD_FILE, "the table has no values below its header: lower `header`");
}

static void keep_series(void *series) {
    (void)series;
}

static void free_table(sdx_table *table) {
    tdestroy(table->series_tree, keep_series);
    for (size_t i = 0; i < table->series_count; i++)
        sdx_series_free(table, table->series[i]);
    for (size_t i = 0; i < table->heading_count; i++)
        sdx_buffer_free(&table->headings[i]);
    sdx_table_free_groupings(table);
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
    sdx_table table = {options, sink, .hints.delimiter = delimiter, .orders = SDX_ANY_DATE_ORDER};
    sdx_sample sample = {0};
    sdx_span head;
    bool ok = read_options(&table, error) && look_ahead(stream, &head, error) &&
              sdx_sample_take(head, &table.hints, &sample, error) && check_sample(head, &sample, sink, error) &&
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
