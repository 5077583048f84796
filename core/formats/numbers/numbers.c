/* Plain numbers. Each line is a text, numbered from the first line of values on, without comments (#). If every line
 * has one value, they are one text, in which a blank line is an empty cell.
 *
 * Where the same bytes could mean other numbers, the reader refuses them or says how it read them.
 */
#include <inttypes.h>
#include <stdatomic.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"
#include "core/formats/common/head.h"
#include "core/formats/common/lines.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/numbers/spacing.h"
#include "core/formats/table/cell.h"
#include "core/formats/table/table.h"
#include "core/text/packer.h"
#include "core/text/sequence_parser.h"

enum {
    COMMENT = '#',
    STEP = 512,
    SPLIT_NUMBER = 3, /* a line of up to this many values may be one number with commas in it */
    SURE_COLUMN = 16, /* after this many lines of one value, a longer one is a fault, and not the first long text */
    WATCHED = 8,      /* so many values after the first of a line, or of a column, show what that first one is */
    LARGEST_CLASS = 100,
};

enum {
    SLICE = 8 << 10, /* bytes of a long line that one thread parses at a time */
    SLICES = 32,
    MAX_THREADS = 4, /* more would only wait for the one that packs */
};

typedef struct {
    sdx_span text;
    atomic_bool parsed; /* whole and without a fault */
    size_t count;
    sdx_symbol values[SLICE / 2 + 2];
} slice;

/* How the first values differ from those after them. A class or a header is a small whole number before fractions. */
typedef struct {
    double first;
    bool differ, unlike_classes;
    uint64_t followers, fractions;
} first_values;

typedef struct {
    sdx_line_reader lines;
    sdx_sink *sink;
    const char *name;
    sdx_packer packer;
    sdx_buffer id;
    bool rows_asked_for;
    sdx_na_list na;
    sdx_buffer respelled; /* a line with NA for each of its gaps */
    uint64_t infinities;
    unsigned threads;
    slice *slices; /* made when first needed */
    first_values of_rows, of_column;

    uint64_t row;           /* the number of the text that this line would be */
    size_t width;           /* the values of this line so far */
    sdx_symbol first_value; /* held back until a second value or the line's end tells where it belongs */
    sdx_spacing spacing;

    bool in_rows;        /* a line has had several values */
    uint64_t packed_row; /* the row in the packer, which waits to learn whether it is alone; or 0 */
    uint64_t full_lines, single_lines;
    size_t widest, narrowest;
    struct {
        uint64_t row;
        sdx_symbol value;
    } singles[SURE_COLUMN]; /* the first lines, in case they turn out to be rows */
} numbers_reader;

static bool recognise_numbers(sdx_span head) {
    return sdx_sequence_starts_with_number(sdx_skip_quoted_gaps(sdx_skip_comments(head, COMMENT)));
}

/* Hands over what the packer holds, as the text of that row, or if `row` is 0 as the file's only one. */
static bool send_text(numbers_reader *reader, uint64_t row, sdx_error *error) {
    sdx_id_of_row(reader->name, row, &reader->id);
    sdx_record record = {.number = row ? row : 1, .id = sdx_buffer_span(&reader->id)};
    return sdx_buffer_check(&reader->id, error) && sdx_packer_finish(&reader->packer, &record.values, error) &&
           reader->sink->add(reader->sink, &record, error);
}

static bool begin_row(numbers_reader *reader, uint64_t row, sdx_symbol first_value, sdx_error *error) {
    if (reader->packed_row && !send_text(reader, reader->packed_row, error))
        return false;
    reader->packed_row = row;
    return sdx_packer_add(&reader->packer, &first_value, 1, error);
}

static bool turn_to_rows(numbers_reader *reader, sdx_error *error) {
    if (reader->single_lines >= SURE_COLUMN)
        return sdx_fail(error, SDX_BAD_FILE,
                        "line %" PRIu64 ": there are several values, after %" PRIu64
                        " lines of one: keep to one value a line, and write numbers as 1234.5",
                        reader->lines.number, reader->single_lines);
    reader->in_rows = true;
    sdx_packer_free(&reader->packer);
    for (size_t i = 0; i < reader->single_lines; i++)
        if (!begin_row(reader, reader->singles[i].row, reader->singles[i].value, error))
            return false;
    return true;
}

static void watch_value(first_values *seen, sdx_symbol symbol, bool is_first, bool is_very_first) {
    double value = sdx_is_gap(symbol) ? NAN : sdx_symbol_to_number(symbol);
    if (is_very_first)
        seen->first = value;
    if (is_first) {
        seen->differ |= value != seen->first;
        seen->unlike_classes |= value != floor(value) || fabs(value) > LARGEST_CLASS;
    } else if (!isnan(value)) {
        seen->followers++;
        seen->fractions += value != floor(value);
    }
}

static bool stands_out(const first_values *seen) {
    return !seen->unlike_classes && 2 * seen->fractions > seen->followers;
}

static bool add_to_column(numbers_reader *reader, sdx_error *error) {
    if (reader->single_lines <= WATCHED)
        watch_value(&reader->of_column, reader->first_value, !reader->single_lines, !reader->single_lines);
    if (reader->single_lines < SURE_COLUMN) {
        reader->singles[reader->single_lines].row = reader->row;
        reader->singles[reader->single_lines].value = reader->first_value;
    }
    while (reader->packer.length + 1 < reader->row)
        if (!sdx_packer_add(&reader->packer, &(sdx_symbol){SDX_GAP}, 1, error))
            return false;
    return sdx_packer_add(&reader->packer, &reader->first_value, 1, error);
}

static bool add_values(numbers_reader *reader, const sdx_symbol *values, size_t count, sdx_error *error) {
    for (size_t i = 0; !reader->width && count > WATCHED && !reader->of_rows.unlike_classes && i <= WATCHED; i++)
        watch_value(&reader->of_rows, values[i], !i, !i && !reader->of_rows.followers);
    if (count && !reader->width) {
        reader->first_value = *values++;
        reader->width++;
        count--;
    }
    if (!count)
        return true;
    if (reader->width == 1 && !((reader->in_rows || turn_to_rows(reader, error)) &&
                                begin_row(reader, reader->row, reader->first_value, error)))
        return false;
    reader->width += count;
    return sdx_packer_add(&reader->packer, values, count, error);
}

static bool end_line(numbers_reader *reader, sdx_error *error) {
    if (!reader->width)
        return true;
    if (reader->width == 1 &&
        !(reader->in_rows ? begin_row(reader, reader->row, reader->first_value, error) : add_to_column(reader, error)))
        return false;
    reader->full_lines++;
    reader->single_lines += reader->width == 1;
    reader->widest = SDX_MAX(reader->widest, reader->width);
    reader->narrowest = SDX_MIN(reader->narrowest, reader->width);
    return true;
}

/* A dash or dots may as well be a loose minus, or stand for values that a printout left out. */
static bool is_gap(numbers_reader *reader, sdx_span word) {
    sdx_cell cell = sdx_cell_read(word, '.');
    if (sdx_na_list_has(&reader->na, word, &cell))
        return true;
    bool infinite = cell.kind == SDX_CELL_GAP && cell.status == SDX_NUMBER_INFINITE;
    reader->infinities += infinite;
    return infinite ||
           (cell.kind == SDX_CELL_GAP && *word.data != '-' && *word.data != '.' && (signed char)*word.data > 0);
}

/* Lets the parser, which knows few words for a gap, read those of tables and of `na`. */
static bool respell_gaps(numbers_reader *reader, sdx_span *text, sdx_error *error) {
    reader->respelled.size = 0;
    for (const char *at = text->data, *end = at + text->size; at < end;) {
        sdx_span part = {at, 0};
        bool is_word = !sdx_is_separator(*at);
        for (; at < end && sdx_is_separator(*at) != is_word; at++)
            part.size++;
        if (is_word && is_gap(reader, part))
            part = sdx_span_of("NA");
        sdx_buffer_append(&reader->respelled, part.data, part.size);
    }
    if (text->size)
        *text = sdx_buffer_span(&reader->respelled);
    return sdx_buffer_check(&reader->respelled, error);
}

/* Without `na`, only a line that does not parse as it is pays for respelling. */
static bool parse_values(numbers_reader *reader, sdx_span text, sdx_error *error) {
    sdx_sequence_parser parser = {SDX_NUMBER, .rest = text, .position = reader->width};
    sdx_symbol values[STEP];
    bool respelled = reader->na.count;
    if (respelled && !respell_gaps(reader, &parser.rest, error))
        return false;
    for (size_t count = STEP; count == STEP;) {
        sdx_sequence_parser before = parser;
        if (sdx_sequence_parse(&parser, values, STEP, &count, error)) {
            if (!add_values(reader, values, count, error))
                return false;
            continue;
        }
        if (respelled)
            return sdx_fail_at(error, "line %" PRIu64, reader->lines.number);
        parser = before;
        count = STEP;
        respelled = true;
        if (!respell_gaps(reader, &parser.rest, error))
            return false;
    }
    return true;
}

typedef struct {
    numbers_reader *reader;
    size_t count, added; /* slices */
} slice_job;

static bool add_parsed_slices(slice_job *job, sdx_error *error) {
    for (const slice *slices = job->reader->slices; job->added < job->count && slices[job->added].parsed; job->added++)
        if (!add_values(job->reader, slices[job->added].values, slices[job->added].count, error))
            return false;
    return true;
}

/* One of the threads also adds the values, in order. */
static bool parse_slice(void *context, size_t task, unsigned worker, sdx_error *error) {
    slice_job *job = context;
    slice *own = &job->reader->slices[task];
    sdx_sequence_parser parser = {SDX_NUMBER, .rest = own->text, .position = 1};
    own->parsed = sdx_sequence_parse(&parser, own->values, SDX_COUNT(own->values), &own->count, error) &&
                  own->count < SDX_COUNT(own->values);
    return worker || add_parsed_slices(job, error);
}

/* Takes a start of `text` on several threads. It stops at a slice that does not parse as it is. Requires a line that
 * has had several values.
 */
static bool parse_in_slices(numbers_reader *reader, sdx_span *text, sdx_error *error) {
    if (!reader->slices && !(reader->slices = sdx_allocate(SLICES, sizeof *reader->slices, error)))
        return false;
    slice_job job = {reader, .count = 0};
    for (sdx_span rest = *text; job.count < SLICES && rest.size; job.count++) {
        size_t size =
            rest.size <= SLICE ? rest.size : sdx_sequence_whole_values(SDX_NUMBER, (sdx_span){rest.data, SLICE});
        if (!size)
            break;
        reader->slices[job.count].text = (sdx_span){rest.data, size};
        atomic_init(&reader->slices[job.count].parsed, false);
        rest = (sdx_span){rest.data + size, rest.size - size};
    }
    if (!sdx_parallel(reader->threads, job.count, parse_slice, &job, error) || !add_parsed_slices(&job, error))
        return false;
    for (size_t i = 0; i < job.added; i++)
        *text = (sdx_span){text->data + reader->slices[i].text.size, text->size - reader->slices[i].text.size};
    return true;
}

static bool read_line(numbers_reader *reader, const sdx_text_line *line, sdx_error *error) {
    if (line->starts) {
        reader->row = reader->full_lines ? reader->row + 1 : 1;
        reader->width = 0;
        reader->spacing = (sdx_spacing){0};
    }
    sdx_span rest = line->text;
    bool shared =
        reader->threads > 1 && reader->width > 1 && !reader->na.count && rest.size > (size_t)SLICES * SLICE / 4;
    if ((shared && !parse_in_slices(reader, &rest, error)) || !parse_values(reader, rest, error))
        return false;
    if (reader->width > 1 || !line->ends) {
        sdx_spacing_track(&reader->spacing, line->text);
        if (!sdx_spacing_check(&reader->spacing, error))
            return sdx_fail_at(error, "line %" PRIu64, reader->lines.number);
    }
    return !line->ends || end_line(reader, error);
}

static void warn_of_doubts(const numbers_reader *reader) {
    uint64_t lines = reader->full_lines;
    if (reader->infinities)
        sdx_warn(reader->sink, "values of inf were read as gaps (%" PRIu64 ")", reader->infinities);
    if (!reader->in_rows && lines > 3 && reader->of_column.first == 0 && stands_out(&reader->of_column))
        sdx_warn(reader->sink, "the first line is 0: if pandas wrote that as the column's name, set `header` to 1");
    if (lines > 2 && reader->of_rows.differ && stands_out(&reader->of_rows))
        sdx_warn(reader->sink, "each line starts with a small whole number: if that is a class, set `skip` to 1");
    if (!reader->in_rows && reader->packer.length > lines)
        sdx_warn(reader->sink,
                 "blank lines in the column were read as gaps (%" PRIu64 "): remove them if no value is missing",
                 reader->packer.length - lines);
    else if (reader->in_rows && 2 * reader->single_lines >= lines)
        sdx_warn(reader->sink,
                 "each line was read as a text, though %" PRIu64 " of %" PRIu64
                 " have one value: for one text, keep to one value a line, and write numbers as 1234.5",
                 reader->single_lines, lines);
    else if (reader->in_rows && !reader->rows_asked_for && lines > reader->widest &&
             (reader->narrowest == reader->widest || reader->widest <= SPLIT_NUMBER))
        sdx_warn(reader->sink,
                 "each of the %" PRIu64 " lines was read as a text of up to %zu values: if the columns are the texts, "
                 "set `series` to columns; if the commas are part of the numbers, set `decimal` to comma",
                 lines, reader->widest);
}

static bool read_lines(numbers_reader *reader, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&reader->lines, &line, error);) {
        if (!line.text.data) {
            warn_of_doubts(reader);
            return !reader->full_lines || send_text(reader, reader->full_lines > 1 ? reader->packed_row : 0, error);
        }
        if (line.first != COMMENT && !read_line(reader, &line, error))
            break;
    }
    return false;
}

static bool read_numbers(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    if (!options->format && sdx_table_is_implied(options))
        return sdx_csv_format.read(stream, options, sink, error);
    if (!sdx_rows_require_numbers(sink, error))
        return false;
    numbers_reader reader = {.lines = {stream, .alphabet = SDX_NUMBER},
                             .sink = sink,
                             .name = options->name,
                             .packer = sdx_sink_packer(sink),
                             .threads = SDX_MIN(options->threads, MAX_THREADS),
                             .rows_asked_for = options->series != NULL,
                             .narrowest = SIZE_MAX};
    if (!sdx_na_list_read(options->na, &reader.na, error))
        return false;
    sdx_span head = sdx_stream_window(stream);
    bool one_line = sdx_head_first_line(head).size == head.size;
    bool ok = read_lines(&reader, error);
    if (one_line && ok && reader.widest == 1)
        sink->warn(sink, "the file is one number with no line end: " SDX_CURL_ADVICE);
    if (one_line && !ok && error->code == SDX_BAD_FILE && reader.lines.number == 1)
        sdx_error_prefix(error, "the file has no line end (" SDX_CURL_ADVICE ")");
    sdx_packer_free(&reader.packer);
    sdx_buffer_free(&reader.id);
    sdx_buffer_free(&reader.respelled);
    free(reader.slices);
    return ok;
}

const sdx_format sdx_numbers_format = {"numbers", recognise_numbers, read_numbers};
