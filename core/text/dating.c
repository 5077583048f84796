#include "core/text/dating.h"

#include "core/base/memory.h"
#include "core/text/ascii.h"
#include "core/text/label_list.h"

static inline bool add_time(sdx_buffer *times, sdx_time time, sdx_error *error) {
    if (times->capacity - times->size < sizeof time && !sdx_buffer_room(times, sizeof time))
        return sdx_fail_memory(error);
    memcpy(times->data + times->size, &time, sizeof time);
    times->size += sizeof time;
    return true;
}

bool sdx_dating_add(sdx_dating *dating, const sdx_date *date, unsigned orders, sdx_error *error) {
    sdx_time first = date->orders ? date->times[__builtin_ctz(orders)] : SDX_NO_TIME;
    for (int order = 1; date->orders && !dating->differ && order < SDX_DATE_ORDERS; order++) {
        dating->differ = orders >> order & 1 && date->times[order] != first;
        for (int other = 1; dating->differ && other < SDX_DATE_ORDERS; other++) {
            sdx_buffer_append(&dating->times[other], dating->times[0].data, dating->times[0].size);
            if (!sdx_buffer_check(&dating->times[other], error))
                return false;
        }
    }
    if (!dating->differ)
        return add_time(dating->times, first, error);
    for (int order = 0; order < SDX_DATE_ORDERS; order++)
        if (orders >> order & 1 &&
            !add_time(&dating->times[order], date->orders ? date->times[order] : SDX_NO_TIME, error))
            return false;
    return true;
}

sdx_dates sdx_dating_settle(const sdx_dating *dating, unsigned orders) {
    const sdx_buffer *chosen = &dating->times[dating->differ ? __builtin_ctz(orders) : 0];
    for (int order = 0; dating->differ && order < SDX_DATE_ORDERS; order++)
        if (orders >> order & 1 &&
            sdx_span_compare(sdx_buffer_span(&dating->times[order]), sdx_buffer_span(chosen)) != 0)
            return (sdx_dates){.ambiguous = true};
    sdx_time *times = (void *)chosen->data;
    for (size_t i = 0; i < chosen->size / sizeof *times; i++)
        if (times[i] != SDX_NO_TIME)
            return (sdx_dates){.times = times};
    return (sdx_dates){0};
}

void sdx_dating_free(sdx_dating *dating) {
    for (int order = 0; order < SDX_DATE_ORDERS; order++)
        sdx_buffer_free(&dating->times[order]);
    *dating = (sdx_dating){0};
}

/* Each gives SDX_NO_TIME for a label that is not of its kind. */
typedef sdx_time (*time_reader)(sdx_span label);

static sdx_time read_iso(sdx_span label) {
    sdx_period period;
    return sdx_period_parse(label, &period) ? period.from : SDX_NO_TIME;
}

/* The label of a row without a date is empty, or a word such as NA. */
static bool is_missing(sdx_span label) {
    for (size_t i = 0; i < label.size; i++)
        if (sdx_is_digit(label.data[i]))
            return false;
    return true;
}

/* Leaves the dating empty unless every label is of the reader's kind. */
static bool read_all(sdx_dating *dating, sdx_span list, size_t count, time_reader read, bool allows_missing,
                     sdx_dates *dates, sdx_error *error) {
    sdx_label label;
    for (size_t i = 0, at = 0; i < count; i++) {
        at = sdx_label_list_next(list, at, &label);
        sdx_time time = read(sdx_label_span(&label));
        if (time == SDX_NO_TIME && !(allows_missing && is_missing(sdx_label_span(&label)))) {
            dating->times[0].size = 0;
            break;
        }
        if (!add_time(dating->times, time, error))
            return false;
    }
    *dates = sdx_dating_settle(dating, SDX_ANY_DATE_ORDER);
    if (!dates->times)
        sdx_dating_free(dating);
    return true;
}

bool sdx_dating_from_iso(sdx_dating *dating, sdx_span list, size_t count, sdx_dates *dates, sdx_error *error) {
    return read_all(dating, list, count, read_iso, false, dates, error);
}

/* To a table, 2021.5 is a number and not the month of May. */
static bool is_number(sdx_span label) {
    size_t others = 0;
    bool has_mark = false;
    for (size_t i = 0; i < label.size; i++) {
        others += !sdx_is_digit(label.data[i]);
        has_mark |= label.data[i] == '.' || label.data[i] == ',';
    }
    return others == has_mark;
}

/* A table's rows are stored oldest first. So if the dates never fall in some orders, the others are wrong. */
static bool read_dates(sdx_dating *dating, sdx_span list, size_t count, sdx_dates *dates, sdx_error *error) {
    unsigned orders = SDX_ANY_DATE_ORDER, rising = SDX_ANY_DATE_ORDER;
    sdx_date date, last = {0};
    sdx_label label;
    for (size_t i = 0, at = 0; i < count; i++) {
        at = sdx_label_list_next(list, at, &label);
        sdx_span text = sdx_label_span(&label);
        if (is_missing(text))
            date.orders = 0;
        else if (is_number(text) || !sdx_date_read(text, &date) || !(orders &= date.orders))
            return true;
        for (int order = 0; date.orders && last.orders && order < SDX_DATE_ORDERS; order++)
            if (date.seconds[order] < last.seconds[order])
                rising &= ~(1U << order);
        if (date.orders)
            last = date;
        if (!sdx_dating_add(dating, &date, orders, error))
            return false;
    }
    *dates = sdx_dating_settle(dating, orders & rising ? orders & rising : orders);
    return true;
}

/* The columns of a year, and perhaps a month, day, hour and minute, as a table joins them: "2021 3 15". */
typedef struct {
    int year, month, day, hour, minute;
    size_t count;
} date_columns;

/* `count` is 0 if the label is no such thing. */
static date_columns split_columns(sdx_span label) {
    enum { MAX_COLUMNS = 5, YEAR_DIGITS = 4 };
    int numbers[MAX_COLUMNS] = {0};
    size_t count = 0;
    for (size_t at = 0; at < label.size; at++, count++) {
        size_t start = at, end = SDX_MIN(label.size, at + (count ? 2 : YEAR_DIGITS));
        for (; count < MAX_COLUMNS && at < end && sdx_is_digit(label.data[at]); at++)
            numbers[count] = numbers[count] * 10 + (label.data[at] - '0');
        if (at - start < (count ? 1 : YEAR_DIGITS) || (at < label.size && label.data[at] != ' '))
            return (date_columns){0};
    }
    return (date_columns){numbers[0], numbers[1], count > 2 ? numbers[2] : 1, numbers[3], numbers[4], count};
}

static sdx_time read_columns(sdx_span label) {
    date_columns date = split_columns(label);
    if (date.month < 1 || date.month > 12 || date.day < 1 || date.day > sdx_days_in_month(date.year, date.month) ||
        date.hour > 24 || date.minute > 59)
        return SDX_NO_TIME;
    return sdx_days_of_date(date.year, date.month, date.day) * SDX_TIME_DAY + date.hour * SDX_TIME_HOUR +
           date.minute * SDX_TIME_MINUTE;
}

/* Only the columns' names told months from weeks, and days from hours. But a year that ends at 12 has months, and a
 * third number past 24 is a day.
 */
static bool columns_show_months(sdx_span list, size_t count) {
    sdx_label label;
    date_columns last = {0};
    for (size_t i = 0, at = 0; i < count; i++) {
        at = sdx_label_list_next(list, at, &label);
        date_columns date = split_columns(sdx_label_span(&label));
        if (date.day > 24 || (date.count == 2 && date.month == 1 && last.month == 12 && date.year == last.year + 1))
            return true;
        last = date;
    }
    return false;
}

/* The time of a year or a date that has numbers from further columns after it, whose units are unknown. */
static sdx_time read_leading_date(sdx_span label) {
    for (size_t end = label.size; end-- && (sdx_is_digit(label.data[end]) || strchr(" :", label.data[end]));) {
        sdx_span start = {label.data, end};
        sdx_date date;
        if (label.data[end] != ' ')
            continue;
        if (read_iso(start) != SDX_NO_TIME)
            return read_iso(start);
        if (sdx_date_read(start, &date))
            return date.times[__builtin_ctz(date.orders)];
    }
    return SDX_NO_TIME;
}

bool sdx_dating_from_any(sdx_dating *dating, sdx_span list, size_t count, sdx_dates *dates, sdx_error *error) {
    static const time_reader READERS[] = {read_iso, sdx_compact_date_read, sdx_unix_time_read};
    for (size_t i = 0; i < SDX_COUNT(READERS); i++) {
        if (!read_all(dating, list, count, READERS[i], true, dates, error))
            return false;
        if (dates->times)
            return true;
    }
    if (!read_dates(dating, list, count, dates, error))
        return false;
    if (dates->times || dates->ambiguous)
        return true;
    sdx_dating_free(dating);
    if (!read_all(dating, list, count, read_columns, true, dates, error))
        return false;
    if (dates->times && columns_show_months(list, count))
        return true;
    sdx_dating_free(dating);
    if (!read_all(dating, list, count, read_leading_date, true, dates, error))
        return false;
    *dates = (sdx_dates){.ambiguous = dates->times != NULL};
    return true;
}
