/* Instants, the Gregorian calendar, and ISO 8601. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* Microseconds since 1970-01-01T00:00Z, without leap seconds. */
typedef int64_t sdx_time;

#define SDX_TIME_SECOND INT64_C(1000000)
#define SDX_TIME_MINUTE (60 * SDX_TIME_SECOND)
#define SDX_TIME_HOUR (60 * SDX_TIME_MINUTE)
#define SDX_TIME_DAY (24 * SDX_TIME_HOUR)

/* Every time lies between these, which leave room for the years 0 to 9999 in any zone. */
#define SDX_FIRST_TIME (-720000 * SDX_TIME_DAY)
#define SDX_LAST_TIME (2940000 * SDX_TIME_DAY)

/* Of a value that has none, such as a row without a date. It is stored, and is a whole day so that days pack well. */
#define SDX_NO_TIME (SDX_FIRST_TIME - SDX_TIME_DAY)

/* SDX_NO_TIME if the time is none, or the sum is out of range. */
static inline sdx_time sdx_time_plus(sdx_time time, sdx_time more) {
    bool valid = time != SDX_NO_TIME && more >= SDX_FIRST_TIME - time && more <= SDX_LAST_TIME - time;
    return valid ? time + more : SDX_NO_TIME;
}

/* Both ends are included. */
typedef struct {
    sdx_time from, to;
} sdx_period;

/* The first and the last instant of the period that ISO 8601 names: 2020, 2020-03, 2020-W09, 2020-03-01, 20200301,
 * 2020-03-01T10 and so on to 2020-03-01T10:00:00.250+01:00. Without a zone it is UTC. A space may stand for the T, and
 * for the + that a URL's query turns into one. Digits past the microsecond are dropped. False for anything else.
 */
bool sdx_period_parse(sdx_span iso, sdx_period *period);

/* Days since 1970-01-01. A month past 12, or a day past the month's end, counts on. Requires year >= 0, month >= 1. */
int64_t sdx_days_of_date(int year, int month, int day);

int sdx_days_in_month(int year, int month);

static inline int sdx_days_in_year(int year) {
    return 337 + sdx_days_in_month(year, 2);
}

/* The Monday of an ISO week, in days since 1970-01-01. */
int64_t sdx_days_of_week(int year, int week);

typedef struct {
    int year, month, day;
    int64_t days;   /* since 1970-01-01 */
    sdx_time clock; /* since midnight */
} sdx_civil_time;

/* Requires a time after the year -400. */
sdx_civil_time sdx_civil_time_of(sdx_time time);

/* From 0 for a Monday. */
static inline int sdx_weekday(int64_t days) {
    return (int)((days % 7 + 10) % 7);
}
