#include "core/formats/patterns/pattern_file.h"

#include <inttypes.h>

#include "core/formats/bio/records.h"
#include "core/text/sequence_parser.h"

static bool is_blank(const sdx_text_line *line, sdx_alphabet alphabet) {
    return line->starts && line->ends && !(alphabet == SDX_TEXT ? line->text : sdx_skip_space(line->text)).size;
}

static bool end_record(sdx_pattern_file *file, sdx_patterns *patterns, sdx_error *error) {
    uint64_t header_line = file->header_line;
    file->header_line = 0;
    return !header_line || sdx_patterns_end(patterns, error) || sdx_fail_at(error, "line %" PRIu64, header_line);
}

static bool read_fasta_line(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns,
                            sdx_error *error) {
    if (sdx_fasta_is_sequence(line, patterns->alphabet))
        return sdx_patterns_parse(patterns, line->text, error) ||
               sdx_fail_at(error, "line %" PRIu64, file->lines.number);
    if (line->first != SDX_FASTA_HEADER || !line->starts)
        return true;
    bool ok = end_record(file, patterns, error);
    file->header_line = file->lines.number;
    return ok;
}

static bool read_line(sdx_pattern_file *file, const sdx_text_line *line, sdx_patterns *patterns, sdx_error *error) {
    if (file->layout != SDX_PATTERNS_IN_FASTA && is_blank(line, patterns->alphabet)) {
        if (!file->blank_line)
            file->blank_line = file->lines.number;
        return true;
    }
    if (file->layout == SDX_PATTERNS_UNSEEN)
        file->layout = line->first == SDX_FASTA_HEADER ? SDX_PATTERNS_IN_FASTA : SDX_PATTERNS_IN_LINES;
    if (file->layout == SDX_PATTERNS_IN_FASTA)
        return read_fasta_line(file, line, patterns, error);
    if (file->blank_line)
        return sdx_fail(error, SDX_BAD_PATTERN, "line %" PRIu64 ": the pattern is empty: remove the blank line",
                        file->blank_line);
    return (sdx_patterns_parse(patterns, line->text, error) && (!line->ends || sdx_patterns_end(patterns, error))) ||
           sdx_fail_at(error, "line %" PRIu64, file->lines.number);
}

bool sdx_pattern_file_read(sdx_pattern_file *file, sdx_patterns *patterns, size_t symbols, sdx_error *error) {
    if (!file->lines.stream) {
        file->lines = (sdx_line_reader){file->stream, .alphabet = patterns->alphabet};
        if (!sdx_skip_byte_order_mark(file->stream, error))
            return false;
    }
    for (sdx_text_line line; sdx_line_reader_next(&file->lines, &line, error);) {
        if (!line.text.data)
            return end_record(file, patterns, error);
        size_t count = patterns->count;
        if (!read_line(file, &line, patterns, error))
            return false;
        if (patterns->count > count && patterns->size >= symbols)
            return true;
    }
    return false;
}
