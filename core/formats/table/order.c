/* Whether 01/02/2021 is in January or February may show only at the table's end, or never. So each series is followed
 * in every order at once, and a choice is needed only if those that remain disagree on the direction.
 */
#include "core/formats/table/reader.h"

#include <inttypes.h>
#include <math.h>

#include "core/base/memory.h"

/* What the columns of a row add to its first date, or have in its place. */
typedef struct {
    double year, quarter, month, week, day; /* NaN if there is no such column */
    double seconds;                         /* from the start of the day */
} date_numbers;

static void note_number(date_numbers *numbers, double unit, double value) {
    if (unit == SDX_YEAR)
        numbers->year = value;
    else if (unit == 3 * SDX_MONTH)
        numbers->quarter = value;
    else if (unit == SDX_MONTH)
        numbers->month = value;
    else if (unit == 7 * SDX_DAY)
        numbers->week = value;
    else if (unit == SDX_DAY)
        numbers->day = value;
    else
        numbers->seconds += value * unit;
}

/* `seconds` after the start of a day, if they lie from 0 to `days` days. */
static sdx_time time_within(int64_t day, double seconds, int days) {
    bool valid = seconds >= 0 && seconds < (double)days * SDX_DAY;
    return valid ? day * SDX_TIME_DAY + llround(seconds * (double)SDX_TIME_SECOND) : SDX_NO_TIME;
}

/* A day counts within the month, or else the week, or else the year. A year or a day may have a fraction. */
static sdx_time time_of_year(const date_numbers *given) {
    enum { FIRST_YEAR = 100 }; /* smaller numbers count years from some start, or lack their century */
    if (!(given->year >= FIRST_YEAR && given->year < 10000))
        return SDX_NO_TIME;
    int year = (int)given->year;
    bool has_day = !isnan(given->day);
    double seconds = has_day ? (given->day - 1) * SDX_DAY : 0;
    double month = isnan(given->month) && !has_day ? 3 * given->quarter - 2 : given->month;
    if (!isnan(given->week) && !(has_day && !isnan(month)))
        return given->week >= 0 && given->week <= 54 ? time_within(sdx_days_of_week(year, (int)given->week), seconds, 7)
                                                     : SDX_NO_TIME;
    if (!isnan(month))
        return month >= 1 && month <= 12
                   ? time_within(sdx_days_of_date(year, (int)month, 1), seconds, sdx_days_in_month(year, (int)month))
                   : SDX_NO_TIME;
    int days = sdx_days_in_year(year);
    return time_within(sdx_days_of_date(year, 1, 1), has_day ? seconds : (given->year - year) * days * SDX_DAY, days);
}

static void combine_times(const date_numbers *numbers, sdx_date *date) {
    bool within_day = fabs(numbers->seconds) <= 2 * SDX_DAY; /* with a zone, a time of day may leave its own */
    sdx_time clock = within_day ? llround(numbers->seconds * (double)SDX_TIME_SECOND) : 0;
    sdx_time of_year = time_of_year(numbers);
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        sdx_time day = isnan(numbers->year) ? date->times[order] : of_year;
        date->times[order] = within_day ? sdx_time_plus(day, clock) : SDX_NO_TIME;
    }
}

static void set_elapsed_time(const sdx_table *table, sdx_date *date) {
    double time = date->seconds[0] * table->elapsed_scale * (double)SDX_TIME_SECOND;
    bool fits = time > (double)SDX_FIRST_TIME && time < (double)SDX_LAST_TIME;
    for (int order = 0; order < SDX_DATE_ORDERS; order++)
        date->times[order] = fits ? llround(time) : SDX_NO_TIME;
}

static bool read_number(const sdx_table *table, const sdx_date_part *part, sdx_span text, sdx_date *date,
                        date_numbers *numbers) {
    sdx_cell cell = sdx_cell_read(text, table->mark);
    if (cell.kind == SDX_CELL_WORD && part->seconds == SDX_MONTH && (cell.value = sdx_month_named(text)) != 0)
        cell.kind = SDX_CELL_NUMBER;
    if (part->clock_digits) {
        double digits = part->clock_digits == 4 ? 100 * cell.value : cell.value;
        cell.value = floor(digits / 10000) * SDX_HOUR + fmod(floor(digits / 100), 100) * SDX_MINUTE + fmod(digits, 100);
    }
    double seconds = cell.value * part->seconds;
    sdx_time time = part->read_time ? part->read_time(text) : SDX_NO_TIME;
    *date = (sdx_date){SDX_ANY_DATE_ORDER, {seconds, seconds, seconds}, {time, time, time}, .has_day = true};
    note_number(numbers, part->seconds, cell.value);
    return cell.kind == SDX_CELL_NUMBER;
}

const sdx_date_part *sdx_table_date_of(const sdx_table *table, const sdx_row *row, sdx_date *date) {
    date_numbers numbers = {NAN, NAN, NAN, NAN, NAN, 0};
    date->orders = 0;
    for (size_t i = 0; i < table->part_count && table->parts[i].kind != SDX_PART_UNKNOWN; i++) {
        const sdx_date_part *part = &table->parts[i];
        sdx_span text = sdx_row_cell(row, part->column);
        sdx_date more, *read = i ? &more : date;
        if (part->kind == SDX_PART_DATE ? !sdx_date_read(text, read)
                                        : !read_number(table, part, text, read, &numbers)) {
            date->orders = 0;
            sdx_cell cell = sdx_cell_read(text, table->mark);
            return cell.kind == SDX_CELL_GAP || sdx_na_list_has(&table->hints.na, text, &cell) ? NULL : part;
        }
        for (int order = 0; i && order < SDX_DATE_ORDERS; order++)
            date->seconds[order] += more.seconds[order];
        if (i)
            numbers.seconds += (double)(more.clock - more.zone) / (double)SDX_TIME_SECOND;
    }
    if (date->orders && (table->part_count > 1 || !isnan(numbers.year)))
        combine_times(&numbers, date);
    if (date->orders && table->elapsed_scale != 0)
        set_elapsed_time(table, date);
    return NULL;
}

bool sdx_table_follow_date(sdx_table *table, sdx_series *series, const sdx_date *date, uint64_t line,
                           sdx_error *error) {
    if (!date->orders)
        return sdx_dating_add(&series->dating, date, table->orders, error);
    if (!(table->orders &= date->orders))
        return sdx_fail(error, SDX_BAD_FILE,
                        "line %" PRIu64 ": the date does not have day, month and year in the order %s", line,
                        table->options->dates ? "that `dates` gives" : "of those above it: write all dates alike");
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        sdx_trend *trend = &series->trends[order];
        double step = date->seconds[order] - trend->last;
        trend->last = date->seconds[order];
        if (!series->dated)
            continue;
        bool passes_midnight = !date->has_day && step < -SDX_DAY / 2.0;
        if (step > 0 || passes_midnight)
            sdx_count_rows(&trend->ups, 1, line);
        else if (step < 0)
            sdx_count_rows(&trend->downs, 1, line);
        else
            sdx_count_rows(&trend->repeats, 1, line);
    }
    series->dated = true;
    return sdx_dating_add(&series->dating, date, table->orders, error);
}

/* Dates in no order at all fall about as often as they rise. */
static bool runs_backwards(const sdx_trend *trend) {
    return trend->downs.count && trend->downs.count >= 2 * trend->ups.count;
}

static uint64_t steps_against(const sdx_trend *trend) {
    return runs_backwards(trend) ? trend->ups.count : trend->downs.count;
}

/* The trend in the order that makes the series the most regular. */
static const sdx_trend *choose_trend(const sdx_table *table, const sdx_series *series, sdx_error *error) {
    const sdx_trend *best = &series->trends[__builtin_ctz(table->orders)];
    for (int order = 0; order < SDX_DATE_ORDERS; order++) {
        const sdx_trend *trend = &series->trends[order];
        if (!(table->orders >> order & 1))
            continue;
        if (runs_backwards(trend) != runs_backwards(best)) {
            sdx_error_set(error, SDX_BAD_FILE,
                          "line %" PRIu64 ": whether the rows run oldest or newest first depends on the order of day, "
                          "month and year in the dates: set `dates` to dmy, mdy or ymd",
                          (runs_backwards(trend) ? trend : best)->downs.first_line);
            return NULL;
        }
        if (steps_against(trend) < steps_against(best))
            best = trend;
    }
    return best;
}

static void warn_of_disorder(const sdx_table *table, const char *what, uint64_t line) {
    const sdx_column *text = table->columns, *end = text + table->width;
    while (text < end && !(text->seems_text && (text->role == SDX_ROLE_VALUES || text->role == SDX_ROLE_UNUSED)))
        text++;
    if (table->likely_key)
        text = table->likely_key;
    sdx_span name = text < end ? sdx_buffer_span(&text->name) : sdx_span_of("");
    sdx_warn(table->sink,
             "the dates %s at line %" PRIu64 ", and the rows were not sorted: if the table stacks several "
             "series, set `group` to the columns that tell them apart%s%.*s%s",
             what, line, name.size ? ", such as \"" : "", SDX_SPAN_ARGS(name), name.size ? "\"" : "");
}

bool sdx_table_choose_order(sdx_table *table, sdx_error *error) {
    size_t reversed = 0;
    unsigned sorted = table->orders;
    uint64_t turn = UINT64_MAX, repeat = UINT64_MAX;
    for (size_t i = 0; i < table->series_count; i++) {
        sdx_series *series = table->series[i];
        const sdx_trend *trend = choose_trend(table, series, error);
        if (!trend)
            return false;
        reversed += series->reversed = runs_backwards(trend);
        for (int order = 0; order < SDX_DATE_ORDERS; order++)
            if (steps_against(&series->trends[order]))
                sorted &= ~(1U << order);
        if (steps_against(trend))
            turn = SDX_MIN(turn, series->reversed ? trend->ups.first_line : trend->downs.first_line);
        if (trend->repeats.count)
            repeat = SDX_MIN(repeat, trend->repeats.first_line);
    }
    if (sorted)
        table->orders = sorted;
    if (sdx_table_has_series_in_rows(table)) {
        if (reversed)
            sdx_warn(table->sink, "the columns run newest first, and were reversed");
        if (turn != UINT64_MAX || repeat != UINT64_MAX)
            sdx_warn(table->sink, "the dates in the header repeat or leave their order, and were not sorted");
        return true;
    }
    if (reversed && table->grouped)
        sdx_warn(table->sink, "the rows of %zu of %zu groups run newest first, and were reversed", reversed,
                 table->series_count);
    else if (reversed)
        sdx_warn(table->sink, "the rows run newest first, and were reversed");
    if (turn != UINT64_MAX)
        warn_of_disorder(table, "start over or leave their order", turn);
    else if (repeat != UINT64_MAX)
        warn_of_disorder(table, "repeat", repeat);
    else if (table->likely_key && !table->grouped)
        sdx_warn(table->sink, "the rows may take turns among several series: if so, set `group` to \"%.*s\"",
                 SDX_SPAN_ARGS(sdx_buffer_span(&table->likely_key->name)));
    return true;
}
