#include "core/formats/table/reader.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/ascii.h"

enum { FEWEST_IN_A_ROW = 4 };

/* Adds a row of the header to the names. Above the lowest row, a name holds for the empty cells after it too. */
static bool add_names(sdx_table *table, const sdx_sample *sample, size_t level, sdx_error *error) {
    sdx_span carried = sdx_span_of("");
    for (size_t i = sample->unnamed; i < table->width; i++) {
        sdx_column *column = &table->columns[i];
        sdx_span name = sdx_sample_at(sample, sample->header + level, i - sample->unnamed)->text;
        bool is_index = !i && column->seems_text;
        if (i == sample->unnamed && name.size > 1 && *name.data == '#')
            name = sdx_skip_space((sdx_span){name.data + 1, name.size - 1});
        if (!name.size && level + 1 < sample->header_rows)
            name = carried;
        if (!is_index)
            carried = name;
        if (!name.size || (is_index && column->name.size))
            continue;
        if (column->name.size)
            sdx_buffer_append_string(&column->name, "/");
        if (!sdx_table_decode(table, name, &column->name, error))
            return sdx_fail_at(error, "the name of column %zu", i + 1);
    }
    return true;
}

static bool name_columns(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    for (size_t i = 0; i < table->width; i++) {
        table->columns[i].seems_text = sample->kinds[i] == SDX_CELL_WORD || sample->kinds[i] == SDX_CELL_DATE;
        if (sample->units[i].size)
            memcpy(table->columns[i].suffix, sample->units[i].data, sample->units[i].size);
    }
    for (size_t level = sample->header_rows; level--;)
        if (!add_names(table, sample, level, error))
            return false;
    for (size_t i = 0; i < table->width; i++) {
        if (!table->columns[i].name.size)
            sdx_buffer_printf(&table->columns[i].name, "%zu", i + 1);
        if (!sdx_buffer_check(&table->columns[i].name, error))
            return false;
    }
    return true;
}

/* Only a row with a word can be told from a row of values when it recurs. */
static bool keep_headings(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    for (size_t above = sample->body; above-- && table->heading_count < SDX_MAX_HEADINGS;) {
        const sdx_sample_row *row = &sample->rows[above];
        size_t word = 0;
        while (word < row->used && sdx_sample_kind_at(sample, row, word) != SDX_CELL_WORD)
            word++;
        if (word == row->used)
            continue;
        sdx_buffer *heading = &table->headings[table->heading_count++];
        for (size_t i = 0; i < row->used; i++) {
            sdx_span cell = sdx_sample_at(sample, row, i)->text;
            sdx_buffer_append(heading, cell.data, cell.size);
            sdx_buffer_append(heading, "", 1);
        }
        if (!sdx_buffer_check(heading, error))
            return false;
    }
    return true;
}

static bool refuse_name(const sdx_table *table, const char *parameter, sdx_span name, sdx_error *error) {
    sdx_buffer names = {0};
    for (size_t i = 0; i < table->width; i++)
        sdx_table_list(&table->columns[i], &names);
    if (sdx_buffer_check(&names, error))
        sdx_error_set(error, SDX_BAD_REQUEST,
                      "%s: the table has no column \"%.*s\"; give numbers from 1 to %zu, or some of %.*s", parameter,
                      (int)SDX_MIN(name.size, 100), name.data, table->width, SDX_SPAN_ARGS(sdx_buffer_span(&names)));
    sdx_buffer_free(&names);
    return false;
}

/* The longest name of a column that a list starts with, since names may have commas too; or else its first item. */
static sdx_span first_item(const sdx_table *table, const char *list) {
    sdx_span item = {list, strcspn(list, ",")};
    for (size_t i = 0; i < table->width; i++) {
        sdx_span name = sdx_buffer_span(&table->columns[i].name);
        if (name.size > item.size && strncmp(list, name.data, name.size) == 0 &&
            (!list[name.size] || list[name.size] == ','))
            item.size = name.size;
    }
    return item;
}

static void assign(sdx_column *column, sdx_column_role role) {
    column->role = role;
    column->asked_for = role == SDX_ROLE_VALUES;
}

/* Gives the role to each column of that name, or else to the column of that number. */
static bool pick_one(sdx_table *table, sdx_span name, sdx_column_role role) {
    bool found = false;
    for (size_t i = 0; i < table->width; i++) {
        if (sdx_span_compare(sdx_buffer_span(&table->columns[i].name), name) == 0) {
            assign(&table->columns[i], role);
            found = true;
        }
    }
    size_t number = 0, digits = 0;
    for (; digits < name.size && sdx_is_digit(name.data[digits]) && number <= table->width; digits++)
        number = number * 10 + (size_t)(name.data[digits] - '0');
    if (found || digits < name.size || number < 1 || number > table->width)
        return found;
    assign(&table->columns[number - 1], role);
    return true;
}

static bool pick(sdx_table *table, const char *parameter, const char *list, sdx_column_role role, sdx_error *error) {
    while (list && *list) {
        list += strspn(list, " ");
        sdx_span item = first_item(table, list);
        if (!pick_one(table, sdx_cell_trim(item), role))
            return refuse_name(table, parameter, item, error);
        list += item.size + (list[item.size] == ',');
    }
    return true;
}

static sdx_column *first_with_role(const sdx_table *table, sdx_column_role role) {
    for (size_t i = 0; i < table->width; i++)
        if (table->columns[i].role == role)
            return &table->columns[i];
    return NULL;
}

static bool is_none(const char *option) {
    return option && strcmp(option, "none") == 0;
}

/* Gives the roles that the user asks for. `group=none` is a column's name, if there is one. */
static bool pick_all(sdx_table *table, sdx_error *error) {
    const sdx_file_options *options = table->options;
    if (!pick(table, "columns", options->columns, SDX_ROLE_VALUES, error))
        return false;
    if (is_none(options->group))
        (void)pick_one(table, sdx_span_of(options->group), SDX_ROLE_GROUP);
    else if (!pick(table, "group", options->group, SDX_ROLE_GROUP, error))
        return false;
    if (options->time && !is_none(options->time) &&
        !pick_one(table, sdx_cell_trim(sdx_span_of(options->time)), SDX_ROLE_DATE))
        return refuse_name(table, "time", sdx_span_of(options->time), error);
    table->grouped = first_with_role(table, SDX_ROLE_GROUP) != NULL;
    return true;
}

/* The row numbers that pandas and R write in front. */
static void drop_row_numbers(sdx_table *table, const sdx_sample *sample) {
    if (!sample->header || table->width < 2 || !sdx_column_is_free(table->columns) ||
        sample->kinds[0] != SDX_CELL_NUMBER)
        return;
    sdx_span name = sample->unnamed ? sdx_span_of("") : sdx_sample_at(sample, sample->header, 0)->text;
    sdx_column_stats found = sdx_sample_stats(sample, 0);
    bool rises = found.ups + 1 == found.count;
    if (found.whole &&
        (sdx_is_among(name, "|unnamed: 0|") ? rises || found.least <= 1
                                            : rises && found.least <= 1 && sdx_is_among(name, "#|index|"))) {
        table->columns[0].role = SDX_ROLE_UNUSED;
        if (!table->options->columns)
            sdx_warn(table->sink, "column 1 numbers the rows, and was left out: to import it, name it in `columns`");
    }
}

/* A number that proves the mark decides it for the whole table. */
static void find_mark(sdx_table *table, const sdx_sample *sample, sdx_column_role role) {
    for (size_t row = sample->body; row < sample->row_count; row++) {
        for (size_t i = 0; !table->mark_known && i < SDX_MIN(table->width, sample->rows[row].used); i++) {
            const sdx_cell *cell = &sdx_sample_at(sample, &sample->rows[row], i)->read;
            if (cell->mark && table->columns[i].role == role && !table->columns[i].seems_text &&
                !sdx_sample_is_comment(sample, &sample->rows[row])) {
                table->mark = cell->mark;
                table->mark_known = true;
            }
        }
    }
}

static void warn_of_titles(const sdx_table *table, const sdx_sample *sample) {
    const sdx_sample_row *first = NULL;
    size_t count = 0;
    for (const sdx_sample_row *row = sample->rows; row < sample->rows + sample->body; row++)
        if (!(sample->header && row >= sample->header && row < sample->header + sample->header_rows) &&
            !sdx_sample_is_comment(sample, row) && !count++)
            first = row;
    if (first)
        sdx_warn(table->sink, "rows of titles or units above the values were left out (%zu, first at line %" PRIu64 ")",
                 count, first->line);
    const sdx_file_options *options = table->options;
    if (!sample->header && !options->columns && !options->format && !options->header && !options->series &&
        !options->skip)
        sdx_warn(table->sink, "the table has no header, so each column is a text that is named by its number");
}

static void warn_of_header(const sdx_table *table, const sdx_sample *sample) {
    bool has_data = false;
    for (size_t i = 0; i < table->width; i++)
        has_data |= sdx_cell_is_datum(sdx_sample_at(sample, sample->header, i)->read.kind);
    bool is_pandas_series = table->width == 2 && !sdx_sample_at(sample, sample->header, 0)->text.size &&
                            sdx_span_is(sdx_sample_at(sample, sample->header, 1)->text, "0");
    if (has_data && !is_pandas_series && !table->options->header && !table->options->series)
        sdx_warn(table->sink,
                 "line %" PRIu64 " was read as the header, though it has numbers or dates: if it holds values, set "
                 "`header` to 0; if the rows are the series, set `series` to rows",
                 sample->header->line);
    const sdx_sample_cell *first = sdx_sample_at(sample, &sample->rows[sample->body], 0);
    if (table->width == 1 && !first->read.unit && !sdx_cell_suffix(first->text).size &&
        memchr(first->text.data, ' ', first->text.size))
        sdx_warn(table->sink,
                 "the spaces in line %" PRIu64 " were read as marks of thousands: if they part columns, "
                 "set `series` to columns",
                 table->first_line);
}

static void warn_of_dates(const sdx_table *table) {
    for (const sdx_date_part *part = table->parts; part < table->parts + table->part_count; part++) {
        sdx_span name = sdx_buffer_span(&table->columns[part->column].name);
        if (part->kind == SDX_PART_NUMBER && !table->options->columns && !table->options->time)
            sdx_warn(table->sink, "column \"%.*s\" labels the values: to import it as a text, name it in `columns`",
                     SDX_SPAN_ARGS(name));
        if (part->kind == SDX_PART_UNKNOWN)
            sdx_warn(table->sink,
                     "column \"%.*s\" labels the values, but its cells are no known dates, so the rows keep "
                     "their order: see that they run oldest first",
                     SDX_SPAN_ARGS(name));
    }
}

/* The number that a name such as V12 ends with, or 0. */
static unsigned final_number(const sdx_column *column) {
    unsigned number = 0, place = 1;
    for (size_t i = column->name.size; i-- && sdx_is_digit(column->name.data[i]) && place < 1000000; place *= 10)
        number += place * (unsigned)(column->name.data[i] - '0');
    return number;
}

/* Rows that each start with a name may be series, if they are long and few, or if the header only counts their cells.
 */
static void warn_if_wide(const sdx_table *table, const sdx_sample *sample) {
    const sdx_column *last = table->columns + table->width - 1;
    if (table->part_count || table->grouped || table->options->series || table->options->columns ||
        table->width <= FEWEST_IN_A_ROW || !table->columns[0].seems_text || last->seems_text)
        return;
    if (table->width - 1 > sample->row_count - sample->body ||
        (sample->header && final_number(last - 1) && final_number(last) == final_number(last - 1) + 1))
        sdx_warn(table->sink, "each column was read as a text: if each row is one, set `series` to rows");
}

static void plan_columns(sdx_table *table, const sdx_sample *sample) {
    if (sample->header)
        warn_of_header(table, sample);
    if (!is_none(table->options->time))
        sdx_table_find_time(table, sample, first_with_role(table, SDX_ROLE_DATE));
    warn_of_dates(table);
    warn_if_wide(table, sample);
    if (!table->options->group)
        sdx_table_plan_groupings(table, sample);
}

/* How many columns of numbers have a date for their name. */
static size_t count_dated(const sdx_table *table) {
    size_t count = 0;
    sdx_date date;
    for (size_t i = 0; table->has_header && i < table->width; i++)
        count += !table->columns[i].seems_text && sdx_column_date(&table->columns[i], &date);
    return count;
}

/* Dates over most columns settle it, unless the rows have a time of their own: they then need a name in front. */
static bool header_shows_rows(const sdx_table *table, const sdx_sample *sample) {
    size_t dated = count_dated(table), numeric = 0;
    for (size_t i = 0; i < table->width; i++) {
        numeric += sample->kinds[i] == SDX_CELL_NUMBER;
        if (sample->kinds[i] == SDX_CELL_DATE)
            return false;
    }
    if (table->options->columns || table->options->time || dated < 3 || 2 * dated <= numeric ||
        sdx_column_has_word(table->columns, "date|time|day|week|month|hour|"))
        return false;
    return table->columns[0].seems_text ||
           sdx_sample_kind_at(sample, sample->header, table->width - 1) == SDX_CELL_DATE;
}

/* The values of a row lie between any text at its ends, or else under the dates. The numbers before them are leading.
 */
static bool plan_rows(sdx_table *table, sdx_error *error) {
    table->dated_header = !is_none(table->options->time) && count_dated(table) > 1;
    if (!table->grouped && table->columns[0].seems_text)
        table->columns[0].role = SDX_ROLE_GROUP;
    size_t end = table->width, leading = 0;
    while (end && table->columns[end - 1].seems_text)
        end--;
    bool begun = false;
    sdx_buffer left_out = {0};
    for (size_t i = 0; i < table->width; i++) {
        sdx_column *column = &table->columns[i];
        sdx_date date;
        if (column->role != SDX_ROLE_VALUES)
            continue;
        bool is_value =
            table->dated_header ? sdx_column_date(column, &date) : i < end && (begun || !column->seems_text);
        if (!begun && !column->seems_text && (leading < table->skip || !is_value)) {
            column->role = SDX_ROLE_LEADING;
            leading++;
        } else if (is_value) {
            column->asked_for = begun = true;
            column->seems_text = false;
        } else {
            column->role = SDX_ROLE_UNUSED;
            sdx_table_list(column, &left_out);
        }
    }
    bool ok =
        sdx_buffer_check(&left_out, error) &&
        (begun || sdx_fail(error, SDX_BAD_FILE, "the rows have no values%s",
                           table->skip ? " after their leading numbers: lower `skip`" : ": set `series` to columns"));
    if (ok && left_out.size)
        sdx_warn(table->sink, "columns that are no part of the series were left out: %.*s",
                 SDX_SPAN_ARGS(sdx_buffer_span(&left_out)));
    sdx_buffer_free(&left_out);
    return ok;
}

static bool choose_layout(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    if (table->layout == SDX_SERIES_UNKNOWN && header_shows_rows(table, sample)) {
        table->layout = SDX_SERIES_IN_ROWS;
        sdx_warn(table->sink, "the header has dates, so each row was read as a text: if the columns are the texts, set "
                              "`series` to columns");
    } else if (table->layout == SDX_SERIES_UNKNOWN) {
        table->layout = SDX_SERIES_IN_COLUMNS;
    }
    return !sdx_table_has_series_in_rows(table) || !first_with_role(table, SDX_ROLE_DATE) ||
           sdx_fail(error, SDX_BAD_REQUEST, "time: series in rows take their dates from the header; leave it out");
}

bool sdx_table_plan(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    if (!(table->columns = sdx_allocate_zeroed(sample->width, sizeof *table->columns, error)))
        return false;
    table->width = sample->width;
    table->delimiter = sample->delimiter;
    table->has_header = sample->header != NULL;
    table->first_line = sample->rows[sample->body].line;
    if (!table->mark_known)
        table->mark = table->delimiter == ';' && table->width > 1 ? ',' : '.';
    if (!name_columns(table, sample, error) || !keep_headings(table, sample, error) || !pick_all(table, error))
        return false;
    warn_of_titles(table, sample);
    if (!choose_layout(table, sample, error))
        return false;
    drop_row_numbers(table, sample);
    if (!sdx_table_has_series_in_rows(table))
        plan_columns(table, sample);
    for (size_t i = 0; table->options->columns && i < table->width; i++)
        if (sdx_column_is_free(&table->columns[i]))
            table->columns[i].role = SDX_ROLE_UNUSED;
    if (sdx_table_has_series_in_rows(table) && !plan_rows(table, error))
        return false;
    find_mark(table, sample, SDX_ROLE_VALUES);
    find_mark(table, sample, SDX_ROLE_UNUSED);
    return true;
}
