/* What the first rows of a table show: its delimiter, its header, and what each column holds. */
#pragma once

#include "core/formats/table/cell.h"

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
    bool has_data;                /* a number or a date */
    const sdx_sample_row *header; /* or NULL */
    size_t body;                  /* the first row of values */
    size_t width;
    sdx_cell_kind *kinds; /* what most cells of each column are, gaps aside */

    /* The rest is private. */
    sdx_sample_cell *cells;
    size_t cell_count, cell_capacity, row_capacity;
    size_t explained; /* the bytes in numbers and dates */
    char *text;
} sdx_sample;

/* `head` holds whole lines. With a `delimiter` of 0, it takes the one that explains the most; `mark` is the decimal
 * mark if the user gave one. Free the sample after a failure too.
 */
bool sdx_sample_take(sdx_span head, char delimiter, char mark, sdx_sample *sample, sdx_error *error);
void sdx_sample_free(sdx_sample *sample);

/* A gap, past the end of the row. */
const sdx_sample_cell *sdx_sample_at(const sdx_sample *sample, const sdx_sample_row *row, size_t column);

/* Whether it is a comment, or the line in which Excel names the delimiter. */
bool sdx_sample_is_comment(const sdx_sample *sample, const sdx_sample_row *row);
