#include "core/formats/table/reader.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/ascii.h"

#define YEAR_NAMES "year|yr|yyyy|jahr|année|annee|año|ano|anno|jaar|"

static const char TIME_NAMES[] = "date|time|datetime|timestamp|ts|epoch|unix|unixtime|period|day|week|month|quarter|"
                                 "datum|zeit|tag|fecha|" YEAR_NAMES;

/* The columns that may follow a year, and from the hour on, a date. */
static const struct {
    const char *names;
    int seconds;
} FINER_PARTS[] = {
    {"quarter|qtr|", 3 * SDX_MONTH},  {"month|mon|mo|monat|mois|mes|", SDX_MONTH},
    {"week|", 7 * SDX_DAY},           {"day|dy|doy|tag|jour|", SDX_DAY},
    {"hour|hr|hh|stunde|", SDX_HOUR}, {"minute|", SDX_MINUTE},
};

static bool name_columns(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    for (size_t i = 0; i < table->width; i++) {
        sdx_column *column = &table->columns[i];
        sdx_span name = sample->header ? sdx_sample_at(sample, sample->header, i)->text : sdx_span_of("");
        if (!i && name.size > 1 && *name.data == '#')
            name = sdx_skip_space((sdx_span){name.data + 1, name.size - 1});
        if (!name.size)
            sdx_buffer_printf(&column->name, "%zu", i + 1);
        if (!sdx_table_decode(table, name, &column->name, error))
            return sdx_fail_at(error, "the name of column %zu", i + 1);
        column->seems_text = sample->kinds[i] == SDX_CELL_WORD || sample->kinds[i] == SDX_CELL_DATE;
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

static bool is_free(const sdx_column *column) {
    return column->role == SDX_ROLE_VALUES && !column->asked_for;
}

/* Judges by the first word, so that "Time (s)" and "timestamp_ms" count. */
static bool starts_as(const sdx_column *column, const char *names) {
    sdx_span word = {column->name.data, 0};
    while (word.size < column->name.size && !strchr(" _([", word.data[word.size]))
        word.size++;
    return sdx_is_among(word, names);
}

static bool is_named(const sdx_column *column, const char *names) {
    return sdx_is_among(sdx_buffer_span(&column->name), names);
}

/* How the numbers of a column move in the sample. */
typedef struct {
    size_t count, ups, downs;
    bool whole;
    double least;
} number_stats;

static number_stats number_stats_of(const sdx_sample *sample, size_t column) {
    number_stats found = {.whole = true, .least = INFINITY};
    double last = NAN;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        const sdx_cell *cell = &sdx_sample_at(sample, &sample->rows[row], column)->read;
        if (cell->kind != SDX_CELL_NUMBER)
            continue;
        found.count++;
        found.ups += cell->value > last;
        found.downs += cell->value < last;
        found.whole &= cell->value == floor(cell->value);
        found.least = fmin(found.least, last = cell->value);
    }
    return found;
}

/* A column named "time" may as well hold measurements, so its numbers must look the part. */
static bool counts_time(const sdx_table *table, const sdx_sample *sample, size_t index) {
    const sdx_column *column = &table->columns[index];
    if (sample->kinds[index] != SDX_CELL_NUMBER || !starts_as(column, TIME_NAMES))
        return false;
    number_stats found = number_stats_of(sample, index);
    if (is_named(column, YEAR_NAMES) && found.least >= 1000)
        return true;
    bool steady = 4 * SDX_MIN(found.ups, found.downs) <= SDX_MAX(found.ups, found.downs);
    return found.least >= 1e7 || (steady && index == 0) || (steady && found.whole && is_named(column, TIME_NAMES));
}

/* The first date of the column in the sample. */
static sdx_date example_of(const sdx_sample *sample, size_t column) {
    sdx_date date = {0};
    for (size_t row = sample->body; sample->kinds[column] == SDX_CELL_DATE && row < sample->row_count; row++)
        if (sdx_date_read(sdx_sample_at(sample, &sample->rows[row], column)->text, &date))
            break;
    return date;
}

static void add_part(sdx_table *table, sdx_date_part part) {
    table->columns[part.column].role = SDX_ROLE_DATE;
    table->parts[table->part_count++] = part;
}

/* Adds the columns of units below `seconds`, and a time of day. */
static void add_finer_parts(sdx_table *table, const sdx_sample *sample, int seconds) {
    for (size_t part = 0; part < SDX_COUNT(FINER_PARTS); part++)
        for (size_t i = 0; i < table->width && table->part_count < SDX_MAX_DATE_PARTS - 1; i++)
            if (FINER_PARTS[part].seconds < seconds && is_free(&table->columns[i]) &&
                sample->kinds[i] != SDX_CELL_WORD && is_named(&table->columns[i], FINER_PARTS[part].names) &&
                !example_of(sample, i).has_clock) {
                seconds = FINER_PARTS[part].seconds;
                add_part(table, (sdx_date_part){i, SDX_PART_NUMBER, .seconds = seconds});
            }
    for (size_t i = 0; seconds >= SDX_DAY && i < table->width; i++) {
        sdx_date date = example_of(sample, i);
        if (is_free(&table->columns[i]) && date.has_clock && !date.has_day) {
            add_part(table, (sdx_date_part){i, .kind = SDX_PART_DATE});
            return;
        }
    }
}

/* What a column is as the start of the labels, from worst to best. */
typedef enum { NO_TIME, UNKNOWN_DATES, CLOCKS, MONTH_NAMES, NUMBERS, YEARS, DATES } time_rank;

static time_rank rank_of(const sdx_table *table, const sdx_sample *sample, size_t index, bool spare_numbers) {
    const sdx_column *column = &table->columns[index];
    if (!is_free(column))
        return NO_TIME;
    if (sample->kinds[index] == SDX_CELL_DATE && !example_of(sample, index).has_day)
        return CLOCKS;
    if (sample->kinds[index] == SDX_CELL_DATE)
        return sdx_month_named(sdx_sample_at(sample, &sample->rows[sample->body], index)->text) ? MONTH_NAMES : DATES;
    if (spare_numbers && counts_time(table, sample, index))
        return is_named(column, YEAR_NAMES) ? YEARS : NUMBERS;
    return sample->kinds[index] == SDX_CELL_WORD && is_named(column, TIME_NAMES) ? UNKNOWN_DATES : NO_TIME;
}

/* Numbers give times if all in the sample are dates of one kind, and not, say, the seconds since a start. */
static sdx_date_part part_of_numbers(const sdx_sample *sample, size_t column) {
    bool compact = true, unix_time = true;
    for (size_t row = sample->body; row < sample->row_count; row++) {
        const sdx_sample_cell *cell = sdx_sample_at(sample, &sample->rows[row], column);
        if (cell->read.kind == SDX_CELL_NUMBER) {
            compact = compact && sdx_compact_date_read(cell->text) != SDX_NO_TIME;
            unix_time = unix_time && sdx_unix_time_read(cell->text) != SDX_NO_TIME;
        }
    }
    sdx_date_part part = {column, SDX_PART_NUMBER, .seconds = SDX_DAY};
    if (compact || unix_time)
        part.read_time = compact ? sdx_compact_date_read : sdx_unix_time_read;
    return part;
}

static void find_dates(sdx_table *table, const sdx_sample *sample) {
    size_t numeric = 0, best = 0;
    for (size_t i = 0; i < table->width; i++)
        numeric += table->columns[i].role == SDX_ROLE_VALUES && sample->kinds[i] == SDX_CELL_NUMBER;
    time_rank best_rank = NO_TIME;
    for (size_t i = 0; i < table->width; i++) {
        time_rank rank = rank_of(table, sample, i, numeric > 1);
        best = rank > best_rank ? i : best;
        best_rank = SDX_MAX(best_rank, rank);
    }
    if (best_rank == UNKNOWN_DATES)
        add_part(table, (sdx_date_part){best, .kind = SDX_PART_UNKNOWN});
    else if (best_rank == YEARS)
        add_part(table, (sdx_date_part){best, SDX_PART_NUMBER, .seconds = SDX_YEAR});
    else if (best_rank == NUMBERS)
        add_part(table, part_of_numbers(sample, best));
    else if (best_rank != NO_TIME)
        add_part(table, (sdx_date_part){best, .kind = SDX_PART_DATE});
    if (best_rank == YEARS)
        add_finer_parts(table, sample, SDX_YEAR);
    else if (best_rank == NUMBERS ? starts_as(&table->columns[best], "date|day|datum|")
                                  : best_rank == DATES && !example_of(sample, best).has_clock)
        add_finer_parts(table, sample, SDX_DAY);
}

/* The row numbers that pandas and R write in front. */
static void drop_row_numbers(sdx_table *table, const sdx_sample *sample) {
    if (!sample->header || table->width < 2 || !is_free(table->columns) || sample->kinds[0] != SDX_CELL_NUMBER)
        return;
    sdx_span name = sdx_sample_at(sample, sample->header, 0)->text;
    number_stats found = number_stats_of(sample, 0);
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
        if (row != sample->header && !sdx_sample_is_comment(sample, row) && !count++)
            first = row;
    if (first)
        sdx_warn(table->sink, "rows of titles or units above the values were left out (%zu, first at line %" PRIu64 ")",
                 count, first->line);
    if (!sample->header && !table->options->columns && !table->options->format)
        sdx_warn(table->sink, "the table has no header, so each column is a text that is named by its number");
}

static void warn_of_header(const sdx_table *table, const sdx_sample *sample) {
    bool has_data = false;
    for (size_t i = 0; i < table->width; i++)
        has_data |= sdx_cell_is_datum(sdx_sample_at(sample, sample->header, i)->read.kind);
    if (has_data)
        sdx_warn(table->sink,
                 "line %" PRIu64 " was read as the header, though it has numbers or dates: if the rows are the "
                 "series, transpose the table",
                 sample->header->line);
    const sdx_sample_cell *first = sdx_sample_at(sample, &sample->rows[sample->body], 0);
    if (table->width == 1 && !first->read.unit && memchr(first->text.data, ' ', first->text.size))
        sdx_warn(table->sink,
                 "the spaces in line %" PRIu64 " were read as marks of thousands: if they part columns, "
                 "use tabs or commas",
                 table->first_line);
}

static void warn_of_dates(const sdx_table *table) {
    for (const sdx_date_part *part = table->parts; part < table->parts + table->part_count; part++) {
        sdx_span name = sdx_buffer_span(&table->columns[part->column].name);
        if (part->kind == SDX_PART_NUMBER && !table->options->columns)
            sdx_warn(table->sink, "column \"%.*s\" labels the values: to import it as a text, name it in `columns`",
                     SDX_SPAN_ARGS(name));
        if (part->kind == SDX_PART_UNKNOWN)
            sdx_warn(table->sink,
                     "column \"%.*s\" labels the values, but its cells are no known dates, so the rows keep "
                     "their order: see that they run oldest first",
                     SDX_SPAN_ARGS(name));
    }
}

bool sdx_table_plan(sdx_table *table, const sdx_sample *sample, sdx_error *error) {
    const sdx_file_options *options = table->options;
    if (!(table->columns = sdx_allocate_zeroed(sample->width, sizeof *table->columns, error)))
        return false;
    table->width = sample->width;
    table->delimiter = sample->delimiter;
    table->has_header = sample->header != NULL;
    table->first_line = sample->rows[sample->body].line;
    if (!table->mark_known)
        table->mark = table->delimiter == ';' && table->width > 1 ? ',' : '.';
    if (!name_columns(table, sample, error) || !pick(table, "columns", options->columns, SDX_ROLE_VALUES, error) ||
        !pick(table, "group", options->group, SDX_ROLE_GROUP, error))
        return false;
    warn_of_titles(table, sample);
    if (sample->header)
        warn_of_header(table, sample);
    drop_row_numbers(table, sample);
    find_dates(table, sample);
    warn_of_dates(table);
    for (size_t i = 0; options->columns && i < table->width; i++)
        if (is_free(&table->columns[i]))
            table->columns[i].role = SDX_ROLE_UNUSED;
    find_mark(table, sample, SDX_ROLE_VALUES);
    find_mark(table, sample, SDX_ROLE_UNUSED);
    return true;
}
