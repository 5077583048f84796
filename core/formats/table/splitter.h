/* The rows of a table, as cells without their quotes and padding. */
#pragma once

#include <csv.h>

#include "core/formats/common/lines.h"

enum { SDX_LONGEST_ROW = 16 << 20 };

/* Delimiters that stand for white space: any run of it, any but the one before a time of day, and any but one space. */
enum { SDX_BLANKS = ' ', SDX_BLANKS_BUT_CLOCK = 1, SDX_WIDE_BLANKS = 2 };

static inline bool sdx_delimiter_is_blank(char delimiter) {
    return delimiter == SDX_BLANKS || delimiter == SDX_BLANKS_BUT_CLOCK || delimiter == SDX_WIDE_BLANKS;
}

/* It lasts until the next row is read. */
typedef struct {
    const sdx_span *cells;
    size_t count;  /* 0 after the last row; a blank line has one empty cell */
    size_t used;   /* the count without the empty cells at the end; but 1 for a line of just "" */
    uint64_t line; /* where it starts */
} sdx_row;

typedef struct {
    sdx_line_reader lines;
    char delimiter;
    sdx_span *cells;
    size_t count, capacity;
    sdx_buffer long_line;
    struct csv_parser parser;
    sdx_buffer unquoted; /* the cells that the parser gave, end to end */
    bool row_ended, failed;
} sdx_splitter;

sdx_splitter sdx_splitter_make(sdx_stream *stream, char delimiter);
void sdx_splitter_free(sdx_splitter *splitter);

/* A quote that is never closed is an SDX_BAD_FILE, after which the next line can still be read. */
bool sdx_splitter_next(sdx_splitter *splitter, sdx_row *row, sdx_error *error);

static inline sdx_span sdx_row_cell(const sdx_row *row, size_t column) {
    return column < row->count ? row->cells[column] : sdx_span_of("");
}
