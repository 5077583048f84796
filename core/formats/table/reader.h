/* The state of reading one table, which its four steps share:
 *
 *     columns.c   gives each column a role, from the sample and the user's options
 *     body.c      reads the rows into series
 *     order.c     follows the dates of each series, to tell their times and which way it runs
 *     texts.c     judges each column by all of its cells, and hands over the texts
 */
#pragma once

#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/table/sample.h"
#include "core/formats/table/splitter.h"
#include "core/text/date.h"
#include "core/text/labels.h"

enum { SDX_MAX_DATE_PARTS = 6 };

typedef enum { SDX_ROLE_VALUES, SDX_ROLE_DATE, SDX_ROLE_GROUP, SDX_ROLE_UNUSED } sdx_column_role;

typedef struct {
    sdx_buffer name; /* UTF-8 */
    sdx_column_role role;
    bool asked_for;  /* by `columns` */
    bool seems_text; /* in the sample */
    uint64_t numbers, words;
    char unit; /* of its first number other than 0 */
    bool unit_known;

    /* The first cell that is no value, after which the column is only counted. It fails the import if the column turns
     * out to be mostly numbers.
     */
    sdx_buffer fault;
    sdx_buffer doubt; /* the first number whose value depends on a guess of the decimal mark */
} sdx_column;

/* A column that the labels are made of. */
typedef struct {
    size_t column;
    enum { SDX_PART_DATE, SDX_PART_NUMBER, SDX_PART_UNKNOWN } kind;
    double seconds;                       /* of a number's unit */
    sdx_time (*read_time)(sdx_span cell); /* for numbers that are whole dates, such as Unix times */
} sdx_date_part;

/* How many rows of some kind were seen, and where the first was. */
typedef struct {
    uint64_t count, first_line;
} sdx_row_counter;

static inline void sdx_count_rows(sdx_row_counter *seen, uint64_t count, uint64_t line) {
    if (!seen->count)
        seen->first_line = line;
    seen->count += count;
}

/* The steps from each date of a series to the next, if dates are read in one order. */
typedef struct {
    double last;
    sdx_row_counter ups, downs, repeats;
} sdx_trend;

/* The rows of one group, or of the whole table. */
typedef struct {
    sdx_span group; /* first, so that the series is its own key */
    size_t length;
    sdx_label_packer labels;
    sdx_dating dating;
    bool dated;
    sdx_trend trends[SDX_DATE_ORDERS];
    bool reversed;
    sdx_buffer values[]; /* symbols, for each column */
} sdx_series;

typedef struct {
    const sdx_file_options *options;
    sdx_sink *sink;
    char delimiter;
    uint64_t first_line; /* of the body */
    bool has_header;

    sdx_column *columns;
    size_t width;
    sdx_date_part parts[SDX_MAX_DATE_PARTS];
    size_t part_count;
    unsigned orders; /* a bit for each order that all dates so far allow */

    char mark;           /* the decimal mark */
    bool mark_known;     /* by the user or by a number; until then it is a guess */
    bool mark_relied_on; /* by a number such as 1.234, after which the guess cannot change */
    bool converted;      /* some name or label was not UTF-8 */

    sdx_series **series;
    size_t series_count, series_capacity;
    void *series_tree;
} sdx_table;

bool sdx_table_plan(sdx_table *table, const sdx_sample *sample, sdx_error *error);
bool sdx_table_read_body(sdx_table *table, sdx_stream *stream, sdx_error *error);
bool sdx_table_send(sdx_table *table, sdx_error *error);

/* Reads the date of a row, whose `orders` are 0 if it has none. Returns the part that is no date, or else NULL. */
const sdx_date_part *sdx_table_date_of(const sdx_table *table, const sdx_row *row, sdx_date *date);
bool sdx_table_follow_date(sdx_table *table, sdx_series *series, const sdx_date *date, uint64_t line, sdx_error *error);

/* Decides which series are reversed, and rules out the orders of day, month and year that leave rows unsorted. */
bool sdx_table_choose_order(sdx_table *table, sdx_error *error);

/* Appends a cell as UTF-8 on one line. One that is not UTF-8 is taken for Windows-1252. */
bool sdx_table_decode(sdx_table *table, sdx_span cell, sdx_buffer *out, sdx_error *error);

/* Appends `line 5, column "low": "8x"`. */
void sdx_table_cite(const sdx_column *column, uint64_t line, sdx_span cell, sdx_buffer *out);

/* Appends a column's name to a list for a message, which ends in "..." once it is long. */
void sdx_table_list(const sdx_column *column, sdx_buffer *list);
