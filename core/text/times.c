#include "core/text/times.h"

#include "core/text/ascii.h"

/* The calendar repeats after an era of 400 years. Years are counted from March, so that a leap day comes last, and from
 * one era before the year 0, so that nothing is negative.
 */
enum { ERA_YEARS = 400, ERA_DAYS = 146097, DAYS_BEFORE_1970 = 719468 + ERA_DAYS };

int64_t sdx_days_of_date(int year, int month, int day) {
    int64_t months = ((int64_t)year + ERA_YEARS) * 12 + month - 3, years = months / 12;
    return years * 365 + years / 4 - years / 100 + years / 400 + (153 * (months % 12) + 2) / 5 + day - 1 -
           DAYS_BEFORE_1970;
}

int sdx_days_in_month(int year, int month) {
    if (month == 2)
        return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) ? 29 : 28;
    return 30 + (month + month / 8) % 2;
}

int64_t sdx_days_of_week(int year, int week) {
    int64_t fourth = sdx_days_of_date(year, 1, 4); /* always in the first week */
    return fourth - sdx_weekday(fourth) + INT64_C(7) * (week - 1);
}

sdx_civil_time sdx_civil_time_of(sdx_time time) {
    uint64_t since = (uint64_t)(time + DAYS_BEFORE_1970 * SDX_TIME_DAY);
    uint32_t days = (uint32_t)(since / SDX_TIME_DAY), of_era = days % ERA_DAYS;
    uint32_t years = (of_era - of_era / 1460 + of_era / 36524 - of_era / (ERA_DAYS - 1)) / 365;
    uint32_t of_year = of_era - (years * 365 + years / 4 - years / 100), months = (5 * of_year + 2) / 153;
    return (sdx_civil_time){.year = (int)(days / ERA_DAYS * ERA_YEARS + years + (months >= 10)) - ERA_YEARS,
                            .month = (int)(months + 2) % 12 + 1,
                            .day = (int)(of_year - (153 * months + 2) / 5) + 1,
                            .days = (int64_t)days - DAYS_BEFORE_1970,
                            .clock = (sdx_time)(since % SDX_TIME_DAY)};
}

static bool take(sdx_span *rest, char letter) {
    bool found = rest->size && sdx_upper(*rest->data) == letter;
    if (found)
        *rest = (sdx_span){rest->data + 1, rest->size - 1};
    return found;
}

/* Takes nothing unless there are so many digits, and they make a number from `least` to `most`. */
static bool take_number(sdx_span *rest, size_t digits, int least, int most, int *number) {
    int value = 0;
    for (size_t i = 0; i < digits; i++) {
        if (i == rest->size || !sdx_is_digit(rest->data[i]))
            return false;
        value = value * 10 + (rest->data[i] - '0');
    }
    if (value < least || value > most)
        return false;
    *rest = (sdx_span){rest->data + digits, rest->size - digits};
    *number = value;
    return true;
}

static bool set_days(sdx_period *period, int64_t first, int64_t count) {
    *period = (sdx_period){first * SDX_TIME_DAY, (first + count) * SDX_TIME_DAY - 1};
    return true;
}

static bool take_week(sdx_span *rest, int year, bool extended, sdx_period *period) {
    int week, day;
    if (!take_number(rest, 2, 1, 53, &week) || sdx_days_of_week(year, week) >= sdx_days_of_week(year + 1, 1))
        return false;
    if (!rest->size)
        return set_days(period, sdx_days_of_week(year, week), 7);
    return take(rest, '-') == extended && take_number(rest, 1, 1, 7, &day) &&
           set_days(period, sdx_days_of_week(year, week) + day - 1, 1);
}

/* Leaves something in `rest` only after a whole day. */
static bool take_date(sdx_span *rest, sdx_period *period) {
    int year, month, day;
    if (!take_number(rest, 4, 0, 9999, &year))
        return false;
    if (!rest->size)
        return set_days(period, sdx_days_of_date(year, 1, 1), sdx_days_in_year(year));
    bool extended = take(rest, '-');
    if (take(rest, 'W'))
        return take_week(rest, year, extended, period);
    if (!take_number(rest, 2, 1, 12, &month))
        return false;
    if (!rest->size)
        return extended && set_days(period, sdx_days_of_date(year, month, 1), sdx_days_in_month(year, month));
    return take(rest, '-') == extended && take_number(rest, 2, 1, sdx_days_in_month(year, month), &day) &&
           set_days(period, sdx_days_of_date(year, month, day), 1);
}

/* Takes minutes or seconds, with or without a colon before them. */
static bool take_sixtieths(sdx_span *rest, int most, int *number) {
    sdx_span after = *rest;
    (void)take(&after, ':');
    bool found = take_number(&after, 2, 0, most, number);
    if (found)
        *rest = after;
    return found;
}

/* `unit` is the length of the period that the last digit names. */
static bool take_clock(sdx_span *rest, sdx_time *time, sdx_time *unit) {
    int number;
    if (!take_number(rest, 2, 0, 23, &number))
        return false;
    *time += number * (*unit = SDX_TIME_HOUR);
    if (!take_sixtieths(rest, 59, &number))
        return true;
    *time += number * (*unit = SDX_TIME_MINUTE);
    if (!take_sixtieths(rest, 60, &number))
        return true;
    *time += number * (*unit = SDX_TIME_SECOND);
    if (!take(rest, '.') && !take(rest, ','))
        return true;
    while (take_number(rest, 1, 0, 9, &number))
        if (*unit > 1)
            *time += number * (*unit /= 10);
    return *unit < SDX_TIME_SECOND;
}

static bool take_zone(sdx_span *rest, sdx_time *time) {
    if (!rest->size || take(rest, 'Z'))
        return true;
    int hours, minutes = 0, direction = take(rest, '+') || take(rest, ' ') ? -1 : take(rest, '-');
    if (!direction || !take_number(rest, 2, 0, 23, &hours))
        return false;
    (void)take_sixtieths(rest, 59, &minutes);
    *time += direction * (hours * SDX_TIME_HOUR + minutes * SDX_TIME_MINUTE);
    return true;
}

bool sdx_period_parse(sdx_span iso, sdx_period *period) {
    if (!take_date(&iso, period))
        return false;
    if (!iso.size)
        return true;
    sdx_time unit;
    if (!(take(&iso, 'T') || take(&iso, ' ')) || !take_clock(&iso, &period->from, &unit) ||
        !take_zone(&iso, &period->from))
        return false;
    period->to = period->from + unit - 1;
    return !iso.size;
}
