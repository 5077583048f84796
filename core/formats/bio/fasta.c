/* FASTA: a record is a header line, whose first word after the `>` is its id, and the lines up to the next one. */
#include "core/formats/bio/records.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"

static bool recognise_fasta(sdx_span head) {
    head = sdx_skip_comments(head, SDX_FASTA_COMMENT);
    return head.size && *head.data == SDX_FASTA_HEADER;
}

static sdx_line_role role_of(const sdx_text_line *line) {
    return sdx_fasta_is_sequence(line, SDX_DNA) ? SDX_LINE_OF_LETTERS : SDX_LINE_OF_METADATA;
}

static bool read_line(sdx_records *records, const sdx_text_line *line, sdx_error *error) {
    if (line->first == SDX_FASTA_HEADER)
        return !line->starts || ((!records->number || sdx_records_end(records, error)) &&
                                 sdx_records_begin(records, sdx_header_id(line->text), error));
    if (!records->number)
        return line->first == SDX_FASTA_COMMENT || !sdx_skip_space(line->text).size ||
               sdx_records_fail(records, "a FASTA record needs a header: put a line that starts with > before it",
                                error);
    return !sdx_fasta_is_sequence(line, records->packer.alphabet) || sdx_records_add(records, line->text, error);
}

static bool read_lines(sdx_records *records, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&records->lines, &line, error);) {
        if (!line.text.data)
            return sdx_records_check_line_ends(records, error) && (!records->number || sdx_records_end(records, error));
        if (!read_line(records, &line, error))
            break;
    }
    return false;
}

static bool read_fasta(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    sdx_records records;
    bool ok = sdx_records_open(&records, "FASTA", role_of, stream, sink, error) && read_lines(&records, error);
    sdx_records_free(&records);
    return ok;
}

const sdx_format sdx_fasta_format = {"fasta", recognise_fasta, read_fasta};
