#include "core/formats/patterns/pattern_file.h"

#include <inttypes.h>

#include "core/formats/bio/records.h"
#include "core/formats/compression/archive.h"
#include "core/text/sequence_parser.h"

static bool is_blank(const sdx_text_line *line, sdx_alphabet alphabet) {
    return line->starts && line->ends && !(alphabet == SDX_TEXT ? line->text : sdx_skip_space(line->text)).size;
}

static bool begin_record(sdx_pattern_file *file, const sdx_text_line *line, sdx_error *error) {
    file->header_line = file->lines.number;
    file->divider_line = file->letters = file->qualities = 0;
    if (!file->names)
        return true;
    sdx_span name = sdx_header_id(line->text);
    if (name.size > sizeof file->name)
        return sdx_fail(error, SDX_BAD_FILE, "line %" PRIu64 ": the name has more than %zu bytes: shorten it",
                        file->header_line, sizeof file->name);
    memcpy(file->name, name.data, name.size);
    file->name_size = name.size;
    return true;
}

static bool end_record(sdx_pattern_file *file, sdx_patterns *patterns, sdx_error *error) {
    uint64_t header_line = file->header_line;
    file->header_line = 0;
    if (!header_line)
        return true;
    return (sdx_patterns_end(patterns, error) || sdx_fail_at(error, "line %" PRIu64, header_line)) &&
           (!file->names || sdx_string_list_add(file->names, (sdx_span){file->name, file->name_size}, error));
}

static bool add_letters(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns, sdx_error *error) {
    size_t size = patterns->size;
    if (!sdx_patterns_parse(patterns, line->text, error))
        return sdx_fail_at(error, "line %" PRIu64, file->lines.number);
    file->letters += patterns->size - size;
    return true;
}

static bool read_fasta_line(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns,
                            sdx_error *error) {
    if (sdx_fasta_is_sequence(line, patterns->alphabet))
        return add_letters(file, line, patterns, error);
    if (line->first != SDX_FASTA_HEADER || !line->starts)
        return true;
    return end_record(file, patterns, error) && begin_record(file, line, error);
}

static bool fail_fastq(const sdx_pattern_file *file, const char *fault, sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE, "line %" PRIu64 ": %s: mend the record, or get the file again",
                    file->lines.number, fault);
}

/* A line of qualities may start like any other, so only their count tells where a record ends. */
static bool read_fastq_line(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns,
                            sdx_error *error) {
    if (!file->header_line)
        return line->first == SDX_FASTQ_HEADER
                   ? begin_record(file, line, error)
                   : !sdx_skip_space(line->text).size || fail_fastq(file, "a FASTQ record must start with @", error);
    if (file->lines.number == file->header_line)
        return true;
    if (!file->divider_line && line->first != SDX_FASTQ_DIVIDER)
        return line->first == SDX_FASTQ_HEADER ? fail_fastq(file, "a record lacks its + line and its qualities", error)
                                               : add_letters(file, line, patterns, error);
    if (!file->divider_line)
        file->divider_line = file->lines.number;
    if (file->lines.number != file->divider_line)
        file->qualities += sdx_fastq_qualities(line);
    if (file->qualities > file->letters)
        return fail_fastq(file, "there are more qualities than letters", error);
    return !line->ends || file->qualities < file->letters || end_record(file, patterns, error);
}

static bool end_file(sdx_pattern_file *file, sdx_patterns *patterns, sdx_error *error) {
    if (file->layout == SDX_PATTERNS_IN_FASTQ && file->header_line)
        return fail_fastq(file, "the file ends inside a record", error);
    return end_record(file, patterns, error);
}

static bool read_line(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns, sdx_error *error) {
    if (file->layout <= SDX_PATTERNS_IN_LINES && is_blank(line, patterns->alphabet)) {
        if (!file->blank_line)
            file->blank_line = file->lines.number;
        return true;
    }
    /* In the alphabet text, a pattern may well start with @. */
    if (file->layout == SDX_PATTERNS_UNSEEN)
        file->layout = line->first == SDX_FASTA_HEADER ? SDX_PATTERNS_IN_FASTA
                       : line->first == SDX_FASTQ_HEADER && sdx_alphabet_is_biological(patterns->alphabet)
                           ? SDX_PATTERNS_IN_FASTQ
                           : SDX_PATTERNS_IN_LINES;
    if (file->layout == SDX_PATTERNS_IN_FASTA)
        return read_fasta_line(file, line, patterns, error);
    if (file->layout == SDX_PATTERNS_IN_FASTQ)
        return read_fastq_line(file, line, patterns, error);
    if (file->blank_line)
        return sdx_fail(error, SDX_BAD_PATTERN, "line %" PRIu64 ": the pattern is empty: remove the blank line",
                        file->blank_line);
    return (sdx_patterns_parse(patterns, line->text, error) && (!line->ends || sdx_patterns_end(patterns, error))) ||
           sdx_fail_at(error, "line %" PRIu64, file->lines.number);
}

static bool read_rows(sdx_pattern_file *file, sdx_patterns *patterns, size_t symbols, sdx_error *error) {
    while (file->rows_read < file->array.rows) {
        if (!sdx_npy_array_read_pattern(&file->array, file->rows_read++, patterns, error))
            return sdx_fail_at(error, "pattern %" PRIu64, file->rows_read);
        if (patterns->size >= symbols)
            return true;
    }
    return sdx_npy_array_end(&file->array, error);
}

static bool begin_file(sdx_pattern_file *file, sdx_alphabet alphabet, sdx_error *error) {
    file->lines = (sdx_line_reader){file->stream, .alphabet = alphabet};
    if (!sdx_skip_byte_order_mark(file->stream, error))
        return false;
    bool is_array;
    if (!sdx_npy_comes_next(file->stream, &is_array, error))
        return false;
    if (alphabet != SDX_TEXT && sdx_starts_zip(sdx_stream_window(file->stream)))
        return sdx_fail(error, SDX_BAD_PATTERN,
                        "this is a zip archive, such as .npz or .xlsx: give one .npy array, or a pattern on each line");
    file->array.stream = is_array ? file->stream : NULL;
    return !is_array || sdx_npy_array_begin(&file->array, error);
}

bool sdx_pattern_file_read(sdx_pattern_file *file, sdx_patterns *patterns, size_t symbols, sdx_error *error) {
    if (!file->lines.stream && !begin_file(file, patterns->alphabet, error))
        return false;
    if (file->array.stream)
        return read_rows(file, patterns, symbols, error);
    for (sdx_text_line line; sdx_line_reader_next(&file->lines, &line, error);) {
        if (!line.text.data)
            return end_file(file, patterns, error);
        size_t count = patterns->count;
        if (!read_line(file, &line, patterns, error))
            return false;
        if (patterns->count > count && patterns->size + (file->names ? file->names->bytes.size : 0) >= symbols)
            return true;
    }
    return false;
}

void sdx_pattern_file_free(sdx_pattern_file *file) {
    sdx_buffer_free(&file->array.held);
}
