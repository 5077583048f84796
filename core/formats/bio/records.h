/* What the readers of sequences share: lines, which make records of letters. */
#pragma once

#include "core/formats/common/lines.h"
#include "core/text/ascii.h"
#include "core/text/sink.h"

typedef struct {
    sdx_line_reader lines;
    sdx_sink *sink;
    sdx_packer packer;
    uint64_t number;     /* of the latest record, or 0 before the first */
    uint64_t first_line; /* of that record */
    bool warned_of_dots;
    sdx_buffer id;
    sdx_topology topology;
} sdx_records;

/* What a line is to the sample that shows a file's alphabet. */
typedef enum { SDX_LINE_OF_LETTERS, SDX_LINE_OF_METADATA, SDX_LINE_PAST_SAMPLE } sdx_line_role;
typedef sdx_line_role sdx_line_classifier(const sdx_text_line *line);

/* Sets the sink's alphabet, unless it is known, from the letters in the head of the file; `role_of` may be NULL if that
 * is done. Free the records even if this fails.
 */
bool sdx_records_open(sdx_records *records, const char *format, sdx_line_classifier *role_of, sdx_stream *stream,
                      sdx_sink *sink, sdx_error *error);
void sdx_records_free(sdx_records *records);

/* Copies the id, as sdx_records_rename does. */
bool sdx_records_begin(sdx_records *records, sdx_span id, sdx_error *error);
bool sdx_records_rename(sdx_records *records, sdx_span id, sdx_error *error);

bool sdx_records_add(sdx_records *records, sdx_span letters, sdx_error *error);

/* Gives the record to the sink. */
bool sdx_records_end(sdx_records *records, sdx_error *error);

/* These return false. The first puts the line and the record in front of an error. */
bool sdx_records_fail_at(const sdx_records *records, sdx_error *error);
bool sdx_records_fail(const sdx_records *records, const char *fault, sdx_error *error);
bool sdx_records_fail_cut(const sdx_records *records, sdx_error *error);

/* At the end of a file: fails if that has a single line, as it does once its line ends are stripped. */
bool sdx_records_check_line_ends(const sdx_records *records, sdx_error *error);

/* Consumes the next word, which is empty if there is none. */
sdx_span sdx_take_word(sdx_span *text);

/* The first word after a header line's mark. */
static inline sdx_span sdx_header_id(sdx_span header) {
    return sdx_take_word(&(sdx_span){header.data + 1, header.size - 1});
}

enum { SDX_FASTA_HEADER = '>', SDX_FASTA_COMMENT = ';', SDX_HASH_COMMENT = '#' };

/* Whether a line of FASTA holds values. In the alphabet text, there are no comments. */
static inline bool sdx_fasta_is_sequence(const sdx_text_line *line, sdx_alphabet alphabet) {
    return line->first != SDX_FASTA_HEADER &&
           ((line->first != SDX_FASTA_COMMENT && line->first != SDX_HASH_COMMENT) || alphabet == SDX_TEXT);
}

enum { SDX_FASTQ_HEADER = '@', SDX_FASTQ_DIVIDER = '+' };

/* How many qualities a line of them has. */
static inline size_t sdx_fastq_qualities(const sdx_text_line *line) {
    size_t size = line->text.size;
    while (size && sdx_is_space(line->text.data[size - 1]))
        size--;
    return size;
}
