/* A file of patterns: one a line, or FASTA. A blank line before a pattern is an error, outside FASTA, since it would
 * part the patterns' numbers from their lines'.
 */
#pragma once

#include "core/formats/common/lines.h"
#include "core/text/patterns.h"

/* Set `stream`, and leave the rest zeroed. */
typedef struct {
    sdx_stream *stream;

    /* The rest is private. */
    sdx_line_reader lines;
    enum { SDX_PATTERNS_UNSEEN, SDX_PATTERNS_IN_LINES, SDX_PATTERNS_IN_FASTA } layout;
    uint64_t blank_line;  /* the first, or 0 */
    uint64_t header_line; /* of the FASTA record that has not ended, or 0 */
} sdx_pattern_file;

/* Appends patterns until the list holds `symbols` symbols or more, or the file ends, when it appends none. An error
 * names the line, and leaves the patterns before it in the list.
 */
bool sdx_pattern_file_read(sdx_pattern_file *file, sdx_patterns *patterns, size_t symbols, sdx_error *error);
