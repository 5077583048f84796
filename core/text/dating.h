/* Finds the times of a text from its dates or its labels. */
#pragma once

#include "core/base/buffer.h"
#include "core/text/date.h"

/* What is known of a text's times. */
typedef struct {
    sdx_time *times; /* one for each value; NULL if it has none */
    bool ambiguous;  /* it has none, although it has dates, since nothing shows how to read them */
} sdx_dates;

/* The times of the values so far, in each order of day, month and year. Zeroed, it is empty. */
typedef struct {
    sdx_buffer times[SDX_DATE_ORDERS];
    bool differ; /* until the orders do, the first buffer stands for all */
} sdx_dating;

/* Adds a value's date, in the `orders` that all dates so far allow. A date whose own orders are 0 has no time. */
bool sdx_dating_add(sdx_dating *dating, const sdx_date *date, unsigned orders, sdx_error *error);

/* What the dates come to in some of the last `orders`. The times are the dating's own. */
sdx_dates sdx_dating_settle(const sdx_dating *dating, unsigned orders);
void sdx_dating_free(sdx_dating *dating);

/* These two fill an empty dating from a sound list of labels (label_list.h), and settle it. */

/* There are times if every label is ISO 8601. */
bool sdx_dating_from_iso(sdx_dating *dating, sdx_span list, size_t count, sdx_dates *dates, sdx_error *error);

/* For labels of format 1, which kept no times, and may have come from any table. */
bool sdx_dating_from_any(sdx_dating *dating, sdx_span list, size_t count, sdx_dates *dates, sdx_error *error);
