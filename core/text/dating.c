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

/* A year or a date, and numbers from further columns. Only their names told whether "2021 3" is a month, a quarter or
 * a week, so this gives the time of the year or date alone.
 */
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
    if (!read_all(dating, list, count, read_leading_date, true, dates, error))
        return false;
    *dates = (sdx_dates){.ambiguous = dates->times != NULL};
    return true;
}
