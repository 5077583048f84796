/* FASTQ: a record is a header line that starts with `@`, lines of letters, a line that starts with `+`, and lines with
 * a quality for each letter. Those may start with `@` or `+` too, so only their count tells where a record ends.
 */
#include "core/formats/bio/records.h"
#include "core/formats/common/head.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"

typedef struct {
    sdx_records records;
    enum { BETWEEN_RECORDS, IN_HEADER, IN_LETTERS, IN_DIVIDER, IN_QUALITIES } place;
    size_t qualities;
} fastq_reader;

static sdx_span after_first_line(sdx_span head) {
    size_t size = sdx_head_first_line(head).size;
    return sdx_skip_space((sdx_span){head.data + size, head.size - size});
}

/* A table's header may start with `@` too, but no letters alone follow it. */
static bool recognise_fastq(sdx_span head) {
    head = sdx_skip_space(head);
    if (!head.size || *head.data != SDX_FASTQ_HEADER)
        return false;
    sdx_span second = sdx_head_first_line(after_first_line(head));
    if (second.size && *second.data == SDX_FASTQ_DIVIDER)
        return second.size == 1 || sdx_head_has(head, 1, (sdx_span){second.data + 1, second.size - 1});
    for (size_t i = 0; i < second.size; i++)
        if (sdx_is_digit(second.data[i]) || strchr(",;\"", second.data[i]))
            return false;
    return true;
}

static sdx_line_role role_of(const sdx_text_line *line) {
    return line->first == SDX_FASTQ_DIVIDER  ? SDX_LINE_PAST_SAMPLE
           : line->first == SDX_FASTQ_HEADER ? SDX_LINE_OF_METADATA
                                             : SDX_LINE_OF_LETTERS;
}

static bool read_qualities(fastq_reader *reader, const sdx_text_line *line, sdx_error *error) {
    size_t letters = reader->records.packer.length;
    reader->qualities += sdx_fastq_qualities(line);
    if (reader->qualities <= letters)
        return true;
    sdx_error_set(
        error, SDX_BAD_FILE,
        "the qualities do not match the record's %zu letters in number: mend the record, or get the file again",
        letters);
    return sdx_records_fail_at(&reader->records, error);
}

static bool read_part(fastq_reader *reader, const sdx_text_line *line, sdx_error *error) {
    sdx_records *records = &reader->records;
    switch (reader->place) {
    case BETWEEN_RECORDS:
        if (line->first != SDX_FASTQ_HEADER)
            return !sdx_skip_space(line->text).size ||
                   sdx_records_fail(records, "a FASTQ record must start here, with @: mend or remove the line", error);
        reader->place = IN_HEADER;
        reader->qualities = 0;
        return sdx_records_begin(records, sdx_header_id(line->text), error);
    case IN_LETTERS:
        if (line->first == SDX_FASTQ_HEADER)
            return sdx_records_fail(records, "the record lacks its + line and its qualities: mend or remove it", error);
        if (line->first != SDX_FASTQ_DIVIDER)
            return sdx_records_add(records, line->text, error);
        reader->place = IN_DIVIDER;
        return true;
    case IN_QUALITIES:
        return read_qualities(reader, line, error);
    default:
        return true;
    }
}

static bool end_line(fastq_reader *reader, sdx_error *error) {
    if (reader->place == IN_HEADER)
        reader->place = IN_LETTERS;
    else if (reader->place == IN_DIVIDER)
        reader->place = IN_QUALITIES;
    if (reader->place != IN_QUALITIES || reader->qualities < reader->records.packer.length)
        return true;
    reader->place = BETWEEN_RECORDS;
    return sdx_records_end(&reader->records, error);
}

static bool read_lines(fastq_reader *reader, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&reader->records.lines, &line, error);) {
        if (!line.text.data)
            return reader->place == BETWEEN_RECORDS || sdx_records_fail_cut(&reader->records, error);
        if (!read_part(reader, &line, error) || (line.ends && !end_line(reader, error)))
            break;
    }
    return false;
}

static bool read_fastq(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    fastq_reader reader = {0};
    bool ok = sdx_records_open(&reader.records, "FASTQ", role_of, stream, sink, error) && read_lines(&reader, error);
    sdx_records_free(&reader.records);
    return ok;
}

const sdx_format sdx_fastq_format = {"fastq", recognise_fastq, read_fastq};
