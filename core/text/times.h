/* Instants, the Gregorian calendar, and ISO 8601. */
#pragma once

#include <stdint.h>

#include "core/base/span.h"

/* Microseconds since 1970-01-01T00:00Z, without leap seconds. */
typedef int64_t sdx_time;

#define SDX_SECOND INT64_C(1000000)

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

/* The Monday of an ISO week, in days since 1970-01-01. */
int64_t sdx_days_of_week(int year, int week);
