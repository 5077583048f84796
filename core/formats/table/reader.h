/* The state of reading one table, which its steps share:
 *
 *     columns.c        gives each column a name and a role, from the sample and the user's options
 *     time_columns.c   finds the columns that tell the time, for columns.c
 *     body.c           reads the rows into series
 *     groups.c         parts a stacked table, if one of its columns of text settles how
 *     order.c          follows the dates of each series, to tell their times and which way it runs
 *     holes.c          finds where the time of a series jumps
 *     texts.c          judges each column by all of its cells, and hands over the texts
 */
#pragma once

#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/table/sample.h"
#include "core/formats/table/splitter.h"
#include "core/text/date.h"
#include "core/text/labels.h"

enum { SDX_MAX_DATE_PARTS = 7, SDX_MAX_GROUPINGS = 8, SDX_MAX_HEADINGS = 8 };

/* A leading column has numbers that go to the meta of a series in a row. */
typedef enum { SDX_ROLE_VALUES, SDX_ROLE_DATE, SDX_ROLE_GROUP, SDX_ROLE_LEADING, SDX_ROLE_UNUSED } sdx_column_role;

typedef struct {
    sdx_buffer name; /* UTF-8 */
    sdx_column_role role;
    bool asked_for;  /* by `columns` */
    bool seems_text; /* in the sample */
    uint64_t numbers, words;
    char unit; /* of its first number other than 0 */
    bool unit_known;
    char suffix[SDX_LONGEST_UNIT + 1]; /* the unit that follows each of its numbers, if any */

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
    int clock_digits;                     /* 4 or 6, for numbers that are times of day, such as 0930; else 0 */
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

/* The rows of one group or of the whole table, or the cells of one row. */
typedef struct {
    sdx_span group; /* first, so that the series is its own key */
    size_t length;
    sdx_label_packer labels;
    sdx_dating dating;
    bool dated;
    sdx_trend trends[SDX_DATE_ORDERS];
    bool reversed;
    sdx_buffer meta;
    sdx_buffer values[]; /* symbols, for each column; with series in rows there is only one */
} sdx_series;

/* The groups that a column of text would make. */
typedef struct {
    size_t column;
    void *tree;
    struct sdx_group **groups, *last;
    size_t count, capacity;
    sdx_buffer runs; /* of rows in one group */
} sdx_grouping;

typedef enum { SDX_SERIES_IN_ROWS, SDX_SERIES_IN_COLUMNS, SDX_SERIES_UNKNOWN } sdx_series_layout;

typedef struct {
    const sdx_file_options *options;
    sdx_sink *sink;
    sdx_sample_hints hints;
    size_t skip;
    sdx_time max_step; /* or 0 */

    sdx_series_layout layout; /* known once the columns have their roles */
    char delimiter;
    bool has_header;
    uint64_t first_line;                   /* of the body */
    sdx_buffer headings[SDX_MAX_HEADINGS]; /* the rows above the body, which may recur; a NUL follows each cell */
    size_t heading_count;

    sdx_column *columns;
    size_t width;
    sdx_date_part parts[SDX_MAX_DATE_PARTS];
    size_t part_count;
    unsigned orders;   /* a bit for each order that all dates so far allow */
    bool dated_header; /* with series in rows: the names of the columns are their dates */

    /* Times of day and times since a start have no date, but still show groups and holes. For them, this turns a date's
     * `seconds` into real ones; otherwise it is 0.
     */
    double elapsed_scale;

    bool grouped;                 /* some column has that role */
    const sdx_column *likely_key; /* one that may tell stacked series apart, or NULL */
    sdx_grouping groupings[SDX_MAX_GROUPINGS];
    size_t grouping_count;

    char mark;           /* the decimal mark */
    bool mark_known;     /* by the user or by a number; until then it is a guess */
    bool mark_relied_on; /* by a number such as 1.234, after which the guess cannot change */
    bool converted;      /* some name or label was not UTF-8 */

    sdx_series **series;
    size_t series_count, series_capacity;
    void *series_tree;
} sdx_table;

static inline bool sdx_column_is_free(const sdx_column *column) {
    return column->role == SDX_ROLE_VALUES && !column->asked_for;
}

static inline bool sdx_table_has_series_in_rows(const sdx_table *table) {
    return table->layout == SDX_SERIES_IN_ROWS;
}

/* The buffers of values in each series. */
static inline size_t sdx_table_series_width(const sdx_table *table) {
    return sdx_table_has_series_in_rows(table) ? 1 : table->width;
}

bool sdx_table_plan(sdx_table *table, const sdx_sample *sample, sdx_error *error);
bool sdx_table_read_body(sdx_table *table, sdx_stream *stream, sdx_error *error);
bool sdx_table_send(sdx_table *table, sdx_error *error);

/* Whether a word of the column's name is among `words`, as in sdx_is_among. "openTime" has two words. */
bool sdx_column_has_word(const sdx_column *column, const char *words);

/* Sets the parts of the dates. They start at the column `given`, unless that is NULL. */
void sdx_table_find_time(sdx_table *table, const sdx_sample *sample, const sdx_column *given);

/* Whether the values alone show that the first columns of a sample of bare numbers are its time. */
bool sdx_sample_starts_with_time(const sdx_sample *sample);

/* Reads a column's name as a date, which may also be a year or digits such as 20210301. */
bool sdx_column_date(const sdx_column *column, sdx_date *date);

/* Adds an empty series, with a copy of `group`. NULL on failure. */
sdx_series *sdx_table_add_series(sdx_table *table, sdx_span group, sdx_error *error);
void sdx_series_free(const sdx_table *table, sdx_series *series);

/* For a table that the user has not grouped: the first picks the columns that might group it, the second notes each row
 * once that is in the only series, and the third parts that series if one of the columns settles how.
 */
void sdx_table_plan_groupings(sdx_table *table, const sdx_sample *sample);
bool sdx_table_note_groupings(sdx_table *table, const sdx_row *row, sdx_error *error);
bool sdx_table_apply_grouping(sdx_table *table, sdx_error *error);
void sdx_table_free_groupings(sdx_table *table);

/* The longest step in time among the series so far that is far longer than the usual one of its series. */
typedef struct {
    sdx_time step, usual;
    sdx_time from; /* the time before it */
} sdx_hole;

/* Reads the parameter `max_step`. */
bool sdx_step_read(const char *text, sdx_time *step, sdx_error *error);

/* These take the times of a series, oldest first. The first appends, as a size_t, each position that lies more than
 * `max_step` from the one before.
 */
void sdx_table_find_jumps(const sdx_table *table, const sdx_time *times, size_t count, sdx_buffer *positions);
void sdx_table_note_hole(const sdx_table *table, const sdx_time *times, size_t count, sdx_hole *largest);
void sdx_table_warn_of_hole(const sdx_table *table, const sdx_hole *hole);

/* Reads the date of a row, whose `orders` are 0 if it has none. Returns the part that is no date, or else NULL. */
const sdx_date_part *sdx_table_date_of(const sdx_table *table, const sdx_row *row, sdx_date *date);

/* Notes the date of a series' newest value. One whose `orders` are 0 leaves the value without a time. */
bool sdx_table_follow_date(sdx_table *table, sdx_series *series, const sdx_date *date, uint64_t line, sdx_error *error);

/* Decides which series are reversed, and rules out the orders of day, month and year that leave rows unsorted. */
bool sdx_table_choose_order(sdx_table *table, sdx_error *error);

/* Appends a cell as UTF-8 on one line. One that is not UTF-8 is taken for Windows-1252. */
bool sdx_table_decode(sdx_table *table, sdx_span cell, sdx_buffer *out, sdx_error *error);

/* Appends `line 5, column "low": "8x"`. */
void sdx_table_cite(const sdx_column *column, uint64_t line, sdx_span cell, sdx_buffer *out);

/* Appends a column's name to a list for a message, which ends in "..." once it is long. */
void sdx_table_list(const sdx_column *column, sdx_buffer *list);
