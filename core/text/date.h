/* Dates and times of day, as people and programs spell them. */
#pragma once

#include "core/text/times.h"

/* The ways to read a date such as 01/02/03. */
typedef enum { SDX_DAY_FIRST, SDX_MONTH_FIRST, SDX_YEAR_FIRST, SDX_DATE_ORDERS } sdx_date_order;
enum { SDX_ANY_DATE_ORDER = (1 << SDX_DATE_ORDERS) - 1 };

/* In seconds. Every month has 31 days, which keeps the order of dates. */
enum { SDX_MINUTE = 60, SDX_HOUR = 3600, SDX_DAY = 24 * SDX_HOUR, SDX_MONTH = 31 * SDX_DAY, SDX_YEAR = 12 * SDX_MONTH };

typedef struct {
    unsigned orders;                 /* a bit for each order in which it is a date */
    double seconds[SDX_DATE_ORDERS]; /* since some fixed moment; they put even 30 February or 10:00 in order */
    sdx_time times[SDX_DATE_ORDERS]; /* the start of the period, or SDX_NO_TIME without a year or for no real day */
    sdx_time clock, zone;            /* the time of day as it is written, and how far that is ahead of UTC */
    bool has_day, has_clock;         /* a month or a quarter counts as a day */
} sdx_date;

/* Reads a date, a time of day or both, such as 2021-03-01T10:00:00Z, 1.3.21, 3/1/2021 9:30 PM, Mon 1 Mar 2021, 2021-03,
 * 2021Q1, 2021-W09 or 10:00. False if it is none.
 */
bool sdx_date_read(sdx_span text, sdx_date *date);

/* Digits alone, from 202103 to 20210301100000, in the years 1000 to 2199. Else SDX_NO_TIME. */
sdx_time sdx_compact_date_read(sdx_span text);

/* Unix time from 1973 on, whose size tells seconds, milliseconds, microseconds and nanoseconds apart. It may have a
 * decimal point or comma. Else SDX_NO_TIME.
 */
sdx_time sdx_unix_time_read(sdx_span text);

/* From 1, or 0 if it is not a month's name. */
int sdx_month_named(sdx_span word);
