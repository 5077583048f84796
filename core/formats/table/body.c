#include "core/formats/table/reader.h"

#include <inttypes.h>
#include <search.h>

#include "core/base/memory.h"
#include "core/base/quote.h"
#include "core/text/ascii.h"

enum { LONGEST_FOOTER = 50 };

static const char TOTALS[] = "total|totals|total:|grand total|sum|mean|average|summe|gesamt|";

/* Rows that get a warning. */
typedef enum {
    SHORT_ROW,
    SHIFTED_ROW,
    HEADING,
    INFINITE,
    BLANK_ROW,
    BLANK_CELL,
    COMMENT,
    NO_DATE,
    NO_GROUP,
    TOTAL,
    FOOTER,
    ROW_WARNINGS
} row_warning;

static const char *const WARNINGS[ROW_WARNINGS] = {
    [SHORT_ROW] = "rows with too few cells were filled with gaps",
    [SHIFTED_ROW] = "rows with too few cells got gaps at their end; between spaces, write NA for an empty cell",
    [HEADING] = "rows that repeat the header were left out, and the blocks between them were joined",
    [INFINITE] = "cells with inf were read as gaps",
    [BLANK_ROW] = "empty rows between the values were left out; write NA where values are missing",
    [BLANK_CELL] = "blank lines in the column were read as gaps; remove them if no value is missing",
    [COMMENT] = "comments between the values were left out",
    [NO_DATE] = "rows without a date were kept where they stand",
    [NO_GROUP] = "rows with an empty cell for `group` went to the group \"(none)\"",
    [TOTAL] = "rows that look like totals were read as values; remove them if they are",
    [FOOTER] = "rows of notes or totals below the values were left out",
};

typedef struct {
    sdx_table *table;
    sdx_series *series; /* of the row before */
    sdx_buffer scratch;
    sdx_row_counter seen[ROW_WARNINGS];
    sdx_row_counter blanks;  /* since the last row of values */
    sdx_buffer footer_fault; /* what is wrong with the footer's first row, should values follow it */
} body_reader;

static int compare_groups(const void *a, const void *b) {
    return sdx_span_compare(*(const sdx_span *)a, *(const sdx_span *)b);
}

sdx_series *sdx_table_add_series(sdx_table *table, sdx_span group, sdx_error *error) {
    size_t size = sizeof(sdx_series) + sdx_table_series_width(table) * sizeof(sdx_buffer);
    if (!sdx_reserve(&table->series, &table->series_capacity, table->series_count + 1, sizeof *table->series, error))
        return NULL;
    sdx_series *series = sdx_allocate_zeroed(1, size + group.size, error);
    if (!series)
        return NULL;
    series->group = (sdx_span){(char *)series + size, group.size};
    if (group.data)
        memcpy((char *)series + size, group.data, group.size);
    table->series[table->series_count++] = series;
    return series;
}

void sdx_series_free(const sdx_table *table, sdx_series *series) {
    for (size_t i = 0; i < sdx_table_series_width(table); i++)
        sdx_buffer_free(&series->values[i]);
    sdx_label_packer_free(&series->labels);
    sdx_dating_free(&series->dating);
    sdx_buffer_free(&series->meta);
    free(series);
}

static bool name_group(body_reader *reader, const sdx_row *row, sdx_span *group, sdx_error *error) {
    sdx_table *table = reader->table;
    reader->scratch.size = 0;
    for (size_t i = 0; i < table->width; i++) {
        if (table->columns[i].role != SDX_ROLE_GROUP)
            continue;
        sdx_span cell = sdx_row_cell(row, i);
        if (!cell.size)
            sdx_count_rows(&reader->seen[NO_GROUP], 1, row->line);
        if (reader->scratch.size)
            sdx_buffer_append_string(&reader->scratch, "/");
        if (!sdx_table_decode(table, cell.size ? cell : sdx_span_of("(none)"), &reader->scratch, error))
            return false;
    }
    *group = sdx_buffer_span(&reader->scratch);
    return true;
}

static bool find_series(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    sdx_span group = sdx_span_of("");
    if (table->grouped && !name_group(reader, row, &group, error))
        return false;
    if (reader->series && sdx_span_compare(reader->series->group, group) == 0)
        return true;
    sdx_series **found = tfind(&group, &table->series_tree, compare_groups);
    reader->series = found ? *found : sdx_table_add_series(table, group, error);
    return reader->series &&
           (found || tsearch(reader->series, &table->series_tree, compare_groups) || sdx_fail_memory(error));
}

/* Eight bytes at a time: one below a space gets its top bit from the subtraction. */
static bool is_printable_ascii(sdx_span text) {
    const uint64_t ones = UINT64_MAX / UINT8_MAX;
    uint64_t word, found = 0;
    size_t i = 0;
    for (; i + sizeof word <= text.size; i += sizeof word) {
        memcpy(&word, text.data + i, sizeof word);
        found |= (word | (word - ones * ' ')) & ones * 0x80;
    }
    for (; i < text.size; i++)
        found |= (signed char)text.data[i] < ' ';
    return !found;
}

static bool add_label(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    sdx_span label = sdx_row_cell(row, table->parts[0].column);
    if (table->part_count > 1 || !is_printable_ascii(label)) {
        reader->scratch.size = 0;
        for (size_t i = 0; i < table->part_count; i++) {
            sdx_span cell = sdx_row_cell(row, table->parts[i].column);
            if (reader->scratch.size && cell.size)
                sdx_buffer_append_string(&reader->scratch, " ");
            if (!sdx_table_decode(table, cell, &reader->scratch, error))
                return false;
        }
        label = sdx_buffer_span(&reader->scratch);
    }
    return sdx_label_list_add(&reader->series->labels.list, label, error);
}

/* Why a number cannot join its column, or NULL if it can. */
static inline const char *check_number(sdx_table *table, sdx_column *column, const sdx_cell *cell) {
    if (cell->status != SDX_NUMBER_OK)
        return sdx_number_problem(cell->status);
    table->mark_relied_on |= cell->doubtful && !column->seems_text;
    if (cell->mark && !table->mark_known && !column->seems_text &&
        (cell->mark == table->mark || !table->mark_relied_on)) {
        table->mark = cell->mark;
        table->mark_known = true;
    }
    if (cell->mark && cell->mark != table->mark) {
        if (!table->mark_known)
            return "shows that earlier numbers have another decimal mark than it seemed: set `decimal` to point or "
                   "comma";
        return table->mark == '.' ? "does not fit the table's decimal mark, a point: write all numbers alike"
                                  : "does not fit the table's decimal mark, a comma: write all numbers alike";
    }
    if (cell->value == 0 || (column->unit_known && cell->unit == column->unit))
        return NULL;
    if (column->unit_known && ((cell->unit && column->unit) || cell->unit == '%' || column->unit == '%'))
        return "differs from the numbers above it in its percent or currency sign: write all in one unit";
    column->unit_known = true;
    if (cell->unit)
        column->unit = cell->unit;
    return NULL;
}

static void record_fault(sdx_column *column, uint64_t line, sdx_span text, const char *problem) {
    sdx_table_cite(column, line, text, &column->fault);
    sdx_buffer_printf(&column->fault, " %s", problem);
}

static inline bool add_symbol(sdx_buffer *values, sdx_symbol symbol) {
    if (values->capacity - values->size < sizeof symbol && !sdx_buffer_room(values, sizeof symbol))
        return false;
    memcpy(values->data + values->size, &symbol, sizeof symbol);
    values->size += sizeof symbol;
    return true;
}

static inline sdx_cell read_cell(const sdx_table *table, const sdx_column *column, sdx_span text) {
    sdx_cell cell = sdx_cell_read(text, table->mark);
    if (cell.kind == SDX_CELL_WORD && !column->seems_text)
        cell = sdx_cell_read_suffixed(text, table->mark, sdx_span_of(column->suffix));
    if (table->hints.na.count && sdx_na_list_has(&table->hints.na, text, &cell))
        cell = (sdx_cell){SDX_CELL_GAP, .value = NAN};
    return cell;
}

/* False if memory ran out. */
__attribute__((always_inline)) static inline bool add_value(body_reader *reader, sdx_column *column, sdx_span text,
                                                            uint64_t line, sdx_buffer *values) {
    sdx_table *table = reader->table;
    sdx_cell cell = read_cell(table, column, text);
    column->numbers += cell.kind == SDX_CELL_NUMBER;
    column->words += cell.kind == SDX_CELL_WORD;
    if (column->fault.size)
        return true;
    const char *problem = NULL;
    if (cell.kind != SDX_CELL_GAP)
        problem = check_number(table, column, &cell);
    else if (cell.status == SDX_NUMBER_INFINITE && !column->seems_text)
        sdx_count_rows(&reader->seen[INFINITE], 1, line);
    if (problem)
        record_fault(column, line, text, problem);
    else if (cell.doubtful && !table->mark_known && !column->doubt.size && (cell.doubtful == ',' || table->mark == ','))
        sdx_table_cite(column, line, text, &column->doubt);
    return add_symbol(values, sdx_number_to_symbol(cell.value)) && !column->fault.failed && !column->doubt.failed;
}

static bool lengthen(const sdx_table *table, sdx_series *series, sdx_error *error) {
    if (series->length++ == SDX_MAX_LENGTH || (table->sink->longest && series->length > table->sink->longest))
        return sdx_fail(error, SDX_TOO_LARGE,
                        "a series has more rows than can be indexed as one text: raise the option memory, or split it");
    return true;
}

static bool add_cells(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    sdx_series *series = reader->series;
    if (!lengthen(table, series, error))
        return false;
    for (size_t i = 0; i < table->width; i++)
        if (table->columns[i].role == SDX_ROLE_VALUES &&
            !add_value(reader, &table->columns[i], sdx_row_cell(row, i), row->line, &series->values[i]))
            return sdx_fail_memory(error);
    return true;
}

/* In a single column a blank line is the only way to write an empty cell. */
static bool flush_blanks(body_reader *reader, sdx_error *error) {
    sdx_table *table = reader->table;
    sdx_row_counter blanks = reader->blanks;
    reader->blanks.count = 0;
    if (!table->part_count)
        sdx_count_rows(&reader->seen[table->width == 1 ? BLANK_CELL : BLANK_ROW], blanks.count, blanks.first_line);
    for (; table->width == 1 && !table->part_count && blanks.count; blanks.count--)
        if (!add_cells(reader, &(sdx_row){0}, error))
            return false;
    return true;
}

static bool check_width(const sdx_table *table, const sdx_row *row, sdx_error *error) {
    char delimiter = (char)(sdx_delimiter_is_blank(table->delimiter) ? ' ' : table->delimiter);
    return row->used <= table->width ||
           sdx_fail(error, SDX_BAD_FILE,
                    "the row has %zu cells, but %s %zu: put quotes round a cell with a '%s' in it, or give each "
                    "column a name",
                    row->used, table->has_header ? "the header has" : "the first rows have", table->width,
                    delimiter == '\t' ? "\\t" : (char[]){delimiter, 0});
}

static bool add_row(body_reader *reader, const sdx_row *row, const sdx_date *date, sdx_error *error) {
    sdx_table *table = reader->table;
    if (!check_width(table, row, error))
        return false;
    if (row->count < table->width)
        sdx_count_rows(&reader->seen[sdx_delimiter_is_blank(table->delimiter) ? SHIFTED_ROW : SHORT_ROW], 1, row->line);
    if (table->part_count && !date->orders && table->parts[0].kind != SDX_PART_UNKNOWN)
        sdx_count_rows(&reader->seen[NO_DATE], 1, row->line);
    if (table->columns[0].seems_text && table->columns[0].role != SDX_ROLE_DATE && sdx_is_among(row->cells[0], TOTALS))
        sdx_count_rows(&reader->seen[TOTAL], 1, row->line);
    return find_series(reader, row, error) && (!reader->blanks.count || flush_blanks(reader, error)) &&
           (!table->part_count || add_label(reader, row, error)) && add_cells(reader, row, error);
}

/* A row is named by the columns of `group`, or else by its first cell if that is text, or else by its number. */
static bool begin_series(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    sdx_span name;
    if (table->grouped || (table->columns[0].role == SDX_ROLE_GROUP && row->cells[0].size)) {
        if (!name_group(reader, row, &name, error))
            return false;
    } else {
        reader->scratch.size = 0;
        sdx_buffer_printf(&reader->scratch, "%zu", table->series_count + 1);
        name = sdx_buffer_span(&reader->scratch);
    }
    return sdx_buffer_check(&reader->scratch, error) && (reader->series = sdx_table_add_series(table, name, error));
}

static bool add_leading(const sdx_table *table, const sdx_column *column, sdx_span text, sdx_buffer *meta,
                        sdx_error *error) {
    sdx_cell cell = read_cell(table, column, text);
    if (cell.kind != SDX_CELL_GAP && cell.status != SDX_NUMBER_OK)
        return sdx_fail(error, SDX_BAD_FILE, "%s before the values %s", sdx_quote(text, SDX_LONGEST_QUOTE).text,
                        sdx_number_problem(cell.status));
    sdx_buffer_append_string(meta, meta->size ? "," : "{\"leading\":[");
    if (cell.kind == SDX_CELL_GAP)
        sdx_buffer_append_string(meta, "null");
    else
        sdx_number_print(cell.value, meta);
    return true;
}

static bool add_date_of(sdx_table *table, const sdx_column *column, sdx_series *series, sdx_error *error) {
    sdx_date date;
    (void)sdx_column_date(column, &date); /* it has values only because this succeeds */
    return sdx_label_list_add(&series->labels.list, sdx_buffer_span(&column->name), error) &&
           sdx_table_follow_date(table, series, &date, table->first_line, error);
}

/* Without dates, a series ends with its last cell, which may lie beyond the columns that the sample had. */
static bool add_row_as_series(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    if ((table->has_header && !check_width(table, row, error)) || !begin_series(reader, row, error))
        return false;
    sdx_series *series = reader->series;
    const sdx_column *before = NULL;
    for (size_t i = 0; i < (table->dated_header ? table->width : row->used); i++) {
        sdx_column *column = &table->columns[SDX_MIN(i, table->width - 1)];
        sdx_span text = sdx_row_cell(row, i);
        if (column->role == SDX_ROLE_LEADING && !add_leading(table, column, text, &series->meta, error))
            return false;
        if (column->role != SDX_ROLE_VALUES)
            continue;
        column->unit_known = before && before->unit_known; /* a unit holds along the row */
        column->unit = (char)(before ? before->unit : 0);
        before = column;
        if (!lengthen(table, series, error) || (table->dated_header && !add_date_of(table, column, series, error)))
            return false;
        if (!add_value(reader, column, text, row->line, series->values))
            return sdx_fail_memory(error);
    }
    if (series->meta.size)
        sdx_buffer_append_string(&series->meta, "]}");
    return sdx_buffer_check(&series->meta, error);
}

static bool is_word(const sdx_table *table, sdx_span text) {
    return read_cell(table, table->columns, text).kind == SDX_CELL_WORD;
}

static bool repeats_heading(const sdx_buffer *heading, const sdx_row *row) {
    size_t at = 0;
    for (size_t i = 0; i < row->used; i++) {
        sdx_span cell = row->cells[i];
        if (at + cell.size >= heading->size || heading->data[at + cell.size] ||
            memcmp(heading->data + at, cell.data, cell.size) != 0)
            return false;
        at += cell.size + 1;
    }
    return at == heading->size;
}

static bool is_heading(const sdx_table *table, const sdx_row *row) {
    for (size_t i = 0; i < table->heading_count; i++)
        if (repeats_heading(&table->headings[i], row))
            return true;
    return false;
}

static bool is_comment(const sdx_table *table, const sdx_row *row) {
    sdx_span first = row->cells[0];
    if (!first.size || *first.data != '#' || !is_word(table, first) || first.data[first.size - 1] == '!') /* #DIV/0! */
        return false;
    return !table->columns[0].seems_text || table->columns[0].role == SDX_ROLE_DATE || row->count != table->width;
}

/* Whether a row whose dates are in order could still only be a footnote or a total. */
static bool is_footnote(const sdx_table *table, const sdx_row *row) {
    sdx_span first = row->cells[0];
    if (table->width == 1 || !first.size || sdx_is_digit(*first.data))
        return false;
    if (table->columns[0].seems_text)
        return row->count == 1 && table->columns[0].role != SDX_ROLE_DATE;
    if (!is_word(table, first))
        return false;
    for (size_t i = 1; i < row->used; i++)
        if (sdx_cell_read(row->cells[i], '.').kind == SDX_CELL_NUMBER)
            return sdx_is_among(first, TOTALS);
    return true;
}

static bool refuse_footer(const body_reader *reader, sdx_error *error) {
    return sdx_buffer_check(&reader->footer_fault, error) &&
           sdx_fail(error, SDX_BAD_FILE, "%.*s", SDX_SPAN_ARGS(sdx_buffer_span(&reader->footer_fault)));
}

/* A row that holds no values is a footer if none follow it. A malformed date is never one. */
static bool add_to_footer(body_reader *reader, const sdx_row *row, const sdx_date_part *no_date, sdx_error *error) {
    size_t column = no_date ? no_date->column : 0;
    sdx_span cell = sdx_row_cell(row, column);
    if (!reader->seen[FOOTER].count) {
        sdx_table_cite(&reader->table->columns[column], row->line, cell, &reader->footer_fault);
        sdx_buffer_append_string(&reader->footer_fault,
                                 no_date ? " is not a date or a time like the others: correct it, or remove the row"
                                         : " is not a value: correct it, or remove the row");
    }
    sdx_count_rows(&reader->seen[FOOTER], 1, row->line);
    bool malformed = reader->seen[FOOTER].count == 1 && row->used > 1 && cell.size && sdx_is_digit(*cell.data);
    return (!malformed && reader->seen[FOOTER].count <= LONGEST_FOOTER) || refuse_footer(reader, error);
}

static bool read_row(body_reader *reader, const sdx_row *row, sdx_error *error) {
    sdx_table *table = reader->table;
    bool is_blank = !row->used || (row->count == 1 && !row->cells[0].size && table->width > 1);
    sdx_row_counter *left_out = is_blank                 ? &reader->blanks
                                : is_comment(table, row) ? &reader->seen[COMMENT]
                                : is_heading(table, row) ? &reader->seen[HEADING]
                                                         : NULL;
    if (left_out) {
        sdx_count_rows(left_out, 1, row->line);
        return true;
    }
    sdx_date date;
    const sdx_date_part *no_date = sdx_table_date_of(table, row, &date);
    if (no_date || (!date.orders && is_footnote(table, row)))
        return add_to_footer(reader, row, no_date, error);
    if (reader->seen[FOOTER].count)
        return refuse_footer(reader, error);
    if (!(sdx_table_has_series_in_rows(table) ? add_row_as_series(reader, row, error)
                                              : add_row(reader, row, &date, error)))
        return sdx_fail_at(error, "line %" PRIu64, row->line);
    return !table->part_count || (sdx_table_follow_date(table, reader->series, &date, row->line, error) &&
                                  (!table->grouping_count || sdx_table_note_groupings(table, row, error)));
}

bool sdx_table_read_body(sdx_table *table, sdx_stream *stream, sdx_error *error) {
    body_reader reader = {.table = table};
    sdx_splitter rows = sdx_splitter_make(stream, table->delimiter);
    bool ok = true;
    for (sdx_row row; ok && (ok = sdx_splitter_next(&rows, &row, error)) && row.count;)
        ok = row.line < table->first_line || read_row(&reader, &row, error);
    for (row_warning kind = 0; ok && kind < ROW_WARNINGS; kind++)
        if (reader.seen[kind].count)
            sdx_warn(table->sink, "%s (%" PRIu64 ", first at line %" PRIu64 ")", WARNINGS[kind],
                     reader.seen[kind].count, reader.seen[kind].first_line);
    sdx_splitter_free(&rows);
    sdx_buffer_free(&reader.scratch);
    sdx_buffer_free(&reader.footer_fault);
    return ok;
}
