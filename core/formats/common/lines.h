/* The lines of a stream, which end in LF, CRLF or CR. A long line may come in parts, so that it is never held whole. */
#pragma once

#include "core/base/stream.h"
#include "core/text/alphabet.h"

/* Set the first two, and leave the rest zeroed. */
typedef struct {
    sdx_stream *stream;
    sdx_alphabet alphabet; /* a part ends with a whole value of this alphabet */
    uint64_t number;       /* of the line that was given last, from 1 */

    /* The rest is private. */
    uint64_t no_lf_before, no_cr_before; /* offsets in the stream, so that no byte is searched twice */
    bool inside_line, after_cr;
    char first;
} sdx_line_reader;

/* A line or a part of one, without the line end. It lasts until the stream is next read. */
typedef struct {
    sdx_span text;     /* its data is NULL after the last line */
    bool starts, ends; /* whether it is the first part of its line, and the last */
    char first;        /* the first byte of the whole line, or 0 if that is empty */
} sdx_text_line;

/* A single value of more than a mebibyte is an SDX_BAD_FILE. */
bool sdx_line_reader_next(sdx_line_reader *lines, sdx_text_line *line, sdx_error *error);

/* Consumes a UTF-8 byte-order mark, if one is next. */
bool sdx_skip_byte_order_mark(sdx_stream *stream, sdx_error *error);

/* What is left of the head of a file without its first blank lines and lines that start with `comment`. */
sdx_span sdx_skip_comments(sdx_span head, char comment);
