/* Results as lines of TSV and BED. A line may go to a terminal, so users' bytes reach it only escaped. */
#pragma once

#include "core/base/buffer.h"

/* Each of these appends a cell and a tab. In a text, a tab, a line end and a backslash become \t, \n, \r and \\; each
 * byte of another control character, or of what is not UTF-8, becomes \xHH.
 */
void sdx_tsv_put_integer(sdx_buffer *out, uint64_t value);
void sdx_tsv_put_number(sdx_buffer *out, double value);
void sdx_tsv_put_text(sdx_buffer *out, sdx_span text);
void sdx_tsv_put_strand(sdx_buffer *out, bool reverse);

/* Makes the last cell's tab a line end. */
static inline void sdx_tsv_end_line(sdx_buffer *out) {
    if (!out->failed)
        out->data[out->size - 1] = '\n';
}

/* Appends a line of BED6 with a score of 0. Its texts are escaped as in TSV, a space becomes \x20, and the first byte
 * is escaped if the line would pass for a header.
 */
void sdx_bed_put_line(sdx_buffer *out, sdx_span id, uint64_t start, uint64_t end, sdx_span name, bool reverse);

/* The same for a hit. An interval of BED lies within its text, so a hit that goes round is two lines. */
void sdx_bed_put_hit(sdx_buffer *out, sdx_span id, uint64_t text_length, uint64_t start, uint64_t end, sdx_span name,
                     bool reverse);

/* Appends a text with those escapes, but a backslash and other printable bytes only if they are among `also`. */
void sdx_escape_controls(sdx_buffer *out, sdx_span text, const char *also);
