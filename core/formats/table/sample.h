/* What the first rows of a table show: its delimiter, its header, and what each column holds.
 *
 *     sample.c   splits the rows by each delimiter in turn, and keeps the one that explains the most
 *     header.c   tells the titles, the header and the values apart
 */
#pragma once

#include "core/formats/table/cell.h"

/* What the user has said. Zeroed, it says nothing. */
typedef struct {
    char delimiter, mark;
    bool header_known;
    size_t header_rows;
    bool prefer_blanks; /* whether "1 200" is two cells, where it could also be one */
    sdx_na_list na;
} sdx_sample_hints;

typedef struct {
    sdx_span text;
    sdx_cell read; /* with dates told from words */
} sdx_sample_cell;

typedef struct {
    size_t first, count, used; /* its cells, as in splitter.h */
    uint64_t line;
} sdx_sample_row;

typedef struct {
    char delimiter;
    sdx_sample_row *rows; /* those that are not empty */
    size_t row_count;
    size_t data_rows;             /* those with a number or a date */
    size_t usual, widest;         /* the most common count of cells in them, and the largest */
    const sdx_sample_row *header; /* its first row, or NULL */
    size_t header_rows;
    size_t unnamed; /* 1 if the header has no cell for the first column, as R writes it; else 0 */
    size_t body;    /* the first row of values */
    size_t width;
    sdx_cell_kind *kinds; /* what most cells of each column are, gaps aside */
    sdx_span *units;      /* what follows every number of each column, if anything */

    /* The rest is private. */
    sdx_sample_cell *cells;
    size_t cell_count, cell_capacity, row_capacity;
    size_t explained; /* the bytes in numbers and dates */
    char *text;
} sdx_sample;

/* `head` holds whole lines. Free the sample after a failure too. */
bool sdx_sample_take(sdx_span head, const sdx_sample_hints *hints, sdx_sample *sample, sdx_error *error);
void sdx_sample_free(sdx_sample *sample);

/* A gap, past the end of the row. */
const sdx_sample_cell *sdx_sample_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column);

static inline sdx_cell_kind sdx_sample_kind_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column) {
    return sdx_sample_at(sample, row, column)->read.kind;
}

/* Whether it is a comment, or the line in which Excel names the delimiter. */
bool sdx_sample_is_comment(const sdx_sample *sample, const sdx_sample_row *row);

/* Whether it has a number or a date, and is no comment. */
bool sdx_sample_has_datum(const sdx_sample *sample, const sdx_sample_row *row);

/* How the numbers or the dates of a column move below the header. Dates count in seconds. */
typedef struct {
    size_t count, ups, downs;
    size_t even_steps; /* as long as the step before */
    bool whole;
    double least, most;
} sdx_column_stats;

sdx_column_stats sdx_sample_stats(const sdx_sample *sample, size_t column);

/* Sets the header, the body and the width, for sdx_sample_take. Requires a row with data. */
void sdx_sample_find_header(sdx_sample *sample, const sdx_sample_hints *hints);
