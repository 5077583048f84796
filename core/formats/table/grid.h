/* The cells of a table that is not delimited text, such as a sheet or JSON. They may come in any order. The grid writes
 * them out for the table reader, so that headers, dates and groups work alike in every kind of table.
 */
#pragma once

#include "core/formats/format.h"

/* A longer text is cut short. */
enum { SDX_LONGEST_GRID_CELL = 4096 };

typedef struct {
    uint32_t row, column; /* from 0 */
    size_t text;          /* where it starts in `texts`; a NUL ends it */
} sdx_grid_cell;

/* Set `limits`, which may be NULL, and leave the rest zeroed. */
typedef struct {
    sdx_decompression_limits *limits;
    sdx_grid_cell *cells;
    size_t count, capacity;
    sdx_buffer texts;
    uint64_t held;
    bool has_points; /* a cell is a true number with a fraction, and not a string that looks like one */
} sdx_grid;

/* Of two texts for one cell, the later counts. */
bool sdx_grid_put(sdx_grid *grid, uint64_t row, uint64_t column, sdx_span text, sdx_error *error);

/* Whether any of the first `count` cells, from this row on, starts like a number. */
bool sdx_grid_has_numbers(const sdx_grid *grid, size_t count, uint32_t row);

/* Reads the first `count` cells as a table, and removes them. Its ids start with NAME/`part`/, unless that is empty. */
bool sdx_grid_read(sdx_grid *grid, size_t count, sdx_span part, const sdx_file_options *options, sdx_sink *sink,
                   sdx_error *error);

/* Removes the first `count` cells. */
void sdx_grid_drop(sdx_grid *grid, size_t count);

void sdx_grid_free(sdx_grid *grid);
