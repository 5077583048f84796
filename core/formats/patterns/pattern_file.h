/* A file of patterns: one a line, FASTA, for DNA and protein FASTQ, or for numbers the rows of a NumPy array. Where
 * each line is a pattern, a blank line before one is an error, since it would part the patterns' numbers from their
 * lines'.
 */
#pragma once

#include "core/base/string_list.h"
#include "core/formats/common/lines.h"
#include "core/formats/numbers/npy_array.h"
#include "core/text/sink.h"

/* Set the first two, and leave the rest zeroed. */
typedef struct {
    sdx_stream *stream;
    sdx_string_list *names; /* unless it is NULL, it gets the name of each pattern that is a record */

    /* The rest is private. */
    sdx_line_reader lines;
    enum { SDX_PATTERNS_UNSEEN, SDX_PATTERNS_IN_LINES, SDX_PATTERNS_IN_FASTA, SDX_PATTERNS_IN_FASTQ } layout;
    uint64_t blank_line;   /* the first, or 0 */
    uint64_t header_line;  /* of the record that has not ended, or 0 */
    char name[SDX_MAX_ID]; /* of that record */
    size_t name_size;
    uint64_t divider_line; /* of that record in FASTQ, or 0 before it */
    size_t letters, qualities;
    sdx_npy_array array; /* it has a stream if the file is one */
    uint64_t rows_read;
} sdx_pattern_file;

/* Appends patterns until the list holds `symbols` symbols or more, with a byte of a name as one, or the file ends, when
 * it appends none. An error names the line or the row, and leaves the patterns before it in the list.
 */
bool sdx_pattern_file_read(sdx_pattern_file *file, sdx_patterns *patterns, size_t symbols, sdx_error *error);

void sdx_pattern_file_free(sdx_pattern_file *file);
