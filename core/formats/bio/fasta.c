/* FASTA: a record is a header line, whose first word after the `>` is its id, and the lines up to the next one.
 *
 * Two other formats have such records. GFF3 may end with them, after its annotations. In PIR, a type comes before the
 * id, a line of description follows the header, and the letters end with `*`:
 *
 *     >P1;CCHU
 *     cytochrome c - human
 *     MGDVEKGKKIFIMKCSQCHTVEKGGKHKTG*
 */
#include "core/formats/bio/records.h"
#include "core/formats/common/head.h"
#include "core/formats/common/signatures.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"
#include "core/text/sequence_parser.h"

typedef bool line_handler(sdx_records *records, const sdx_text_line *line, sdx_error *error);

static sdx_span skip_comments(sdx_span head) {
    for (size_t size = SIZE_MAX; head.size < size;) {
        size = head.size;
        head = sdx_skip_comments(sdx_skip_comments(head, SDX_FASTA_COMMENT), SDX_HASH_COMMENT);
    }
    return head;
}

static bool recognise_fasta(sdx_span head) {
    head = skip_comments(head);
    return head.size && *head.data == SDX_FASTA_HEADER;
}

static sdx_line_role role_of(const sdx_text_line *line) {
    return sdx_fasta_is_sequence(line, SDX_DNA) ? SDX_LINE_OF_LETTERS : SDX_LINE_OF_METADATA;
}

/* Assemblers write circular=true, and NCBI takes [topology=circular]. */
static sdx_topology topology_in(sdx_span header) {
    while (header.size && memchr(header.data, '=', header.size)) {
        size_t size = 0;
        while (size < header.size && !strchr(" \t[],;", header.data[size]))
            size++;
        sdx_span word = {header.data, size};
        if (sdx_is_among(word, "circular=true|circular=yes|circular=y|topology=circular|"))
            return SDX_CIRCULAR;
        if (sdx_is_among(word, "circular=false|circular=no|circular=n|topology=linear|"))
            return SDX_LINEAR;
        size += size < header.size;
        header = (sdx_span){header.data + size, header.size - size};
    }
    return SDX_AS_DEFAULT;
}

static bool begin_record(sdx_records *records, sdx_span id, sdx_topology topology, sdx_error *error) {
    if ((records->number && !sdx_records_end(records, error)) || !sdx_records_begin(records, id, error))
        return false;
    records->topology = topology;
    return true;
}

static bool add_letters(sdx_records *records, sdx_span letters, sdx_error *error) {
    if (sdx_records_add(records, letters, error))
        return true;
    return error->code == SDX_BAD_FILE && sdx_head_contains(letters, ">") &&
           sdx_records_fail(records,
                            "a header starts inside the line, as happens when files are joined and one lacks its last "
                            "line end: put a line end before the >",
                            error);
}

static bool read_fasta_line(sdx_records *records, const sdx_text_line *line, sdx_error *error) {
    if (line->first == SDX_FASTA_HEADER)
        return !line->starts || begin_record(records, sdx_header_id(line->text), topology_in(line->text), error);
    if (!records->number)
        return !sdx_fasta_is_sequence(line, SDX_DNA) || !sdx_skip_space(line->text).size ||
               sdx_records_fail(records, "a FASTA record needs a header: put a line that starts with > before it",
                                error);
    return !sdx_fasta_is_sequence(line, records->packer.alphabet) || add_letters(records, line->text, error);
}

static bool read_lines(sdx_records *records, line_handler *handle, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&records->lines, &line, error);) {
        if (!line.text.data)
            return sdx_records_check_line_ends(records, error) && (!records->number || sdx_records_end(records, error));
        if (!handle(records, &line, error))
            break;
    }
    return false;
}

/* `lines_before` have been read from the stream. */
static bool read_records(sdx_stream *stream, uint64_t lines_before, sdx_sink *sink, sdx_error *error) {
    sdx_records records;
    bool ok = sdx_records_open(&records, "FASTA", role_of, stream, sink, error);
    records.lines.number = lines_before;
    ok = ok && read_lines(&records, read_fasta_line, error);
    sdx_records_free(&records);
    return ok;
}

static bool read_fasta(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    return read_records(stream, 0, sink, error);
}

const sdx_format sdx_fasta_format = {"fasta", recognise_fasta, read_fasta};

/* GFF */

/* The line ##FASTA may be missing, so the first header ends the annotations. It is left in the stream. */
static bool read_gff(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    sdx_line_reader lines = {stream, .alphabet = SDX_TEXT};
    for (sdx_text_line line; sdx_line_reader_next(&lines, &line, error);) {
        if (!line.text.data)
            return sdx_fail_textless(
                sink, error, SDX_BAD_FILE,
                "the file is GFF or GTF, and has annotations but no ##FASTA section: import the FASTA file "
                "that it annotates%s",
                lines.number == 1 ? "; or " SDX_CURL_ADVICE : "");
        if (line.first == SDX_FASTA_HEADER) {
            stream->at = line.text.data;
            return read_records(stream, lines.number - 1, sink, error);
        }
    }
    return false;
}

const sdx_format sdx_gff_format = {"gff", sdx_head_is_gff, read_gff};

/* PIR */

enum { PIR_MARK = sizeof ">P1;" - 1, PIR_END = '*' };

static bool is_pir_header(sdx_span line) {
    return line.size >= PIR_MARK && *line.data == SDX_FASTA_HEADER && line.data[PIR_MARK - 1] == ';' &&
           sdx_is_among((sdx_span){line.data + 1, 2}, "p1|f1|d1|dl|dc|rl|rc|n1|n3|xx|");
}

/* Comments and annotations start as C; does. */
static bool is_pir_annotation(sdx_span line) {
    return line.size > 1 && line.data[1] == ';';
}

static sdx_span after_line(sdx_span head) {
    size_t size = sdx_head_first_line(head).size;
    size += sdx_head_has(head, size, SDX_BYTES("\r\n")) ? 2 : size < head.size;
    return (sdx_span){head.data + size, head.size - size};
}

static sdx_span first_pir_record(sdx_span head) {
    while (is_pir_annotation(head = skip_comments(head)))
        head = after_line(head);
    return head;
}

static sdx_span trim_end(sdx_span line) {
    while (line.size && sdx_is_space(line.data[line.size - 1]))
        line.size--;
    return line;
}

/* An id in FASTA may start like PIR's, as in >F1;size=12. So the next line must not pass for a part of the sequence. */
static bool recognise_pir(sdx_span head) {
    enum { FULL_LINE = 40 };
    head = first_pir_record(head);
    if (!is_pir_header(head) || sdx_head_contains(sdx_head_first_line(head), "="))
        return false;
    head = after_line(head);
    sdx_span description = trim_end(sdx_head_first_line(head));
    for (size_t i = 0; i < description.size; i++)
        if (!strchr("ABCDEFGHIJKLMNOPQRSTUVWXYZ*-", sdx_upper(description.data[i])))
            return *description.data != SDX_FASTA_HEADER;
    head = after_line(head);
    const char *next = memchr(head.data, SDX_FASTA_HEADER, head.size);
    return description.size < FULL_LINE && memchr(head.data, PIR_END, next ? (size_t)(next - head.data) : head.size);
}

static sdx_alphabet alphabet_of_pir(sdx_span head) {
    head = first_pir_record(head);
    if (!is_pir_header(head) || strchr("PF", sdx_upper(head.data[1])))
        return SDX_PROTEIN;
    sdx_span letters = trim_end(sdx_head_first_line(after_line(after_line(head))));
    letters.size -= letters.size && letters.data[letters.size - 1] == PIR_END;
    return sdx_upper(head.data[1]) != 'X' || sdx_alphabet_guess(letters) == SDX_DNA ? SDX_DNA : SDX_PROTEIN;
}

static bool read_pir_header(sdx_records *records, sdx_span header, sdx_error *error) {
    if (!is_pir_header(header))
        return sdx_records_fail(records, "a PIR header starts with a type, as in >P1;name: put one in", error);
    sdx_span rest = {header.data + PIR_MARK, header.size - PIR_MARK};
    char form = sdx_upper(header.data[2]);
    return begin_record(records, sdx_take_word(&rest),
                        form == 'C'   ? SDX_CIRCULAR
                        : form == 'L' ? SDX_LINEAR
                                      : SDX_AS_DEFAULT,
                        error);
}

/* A protein keeps the last `*` as its stop, as it would in FASTA. */
static bool read_pir_line(sdx_records *records, const sdx_text_line *line, sdx_error *error) {
    if (line->first == SDX_FASTA_HEADER)
        return !line->starts || read_pir_header(records, line->text, error);
    if ((records->number && records->lines.number == records->first_line + 1) || is_pir_annotation(line->text))
        return true;
    sdx_text_line letters = *line;
    letters.text = trim_end(line->text);
    if (letters.text.size && letters.text.data[letters.text.size - 1] == PIR_END)
        letters.text.size -= records->packer.alphabet != SDX_PROTEIN;
    return read_fasta_line(records, &letters, error);
}

static bool read_pir(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    if (!sink->alphabet_known) {
        sink->alphabet = alphabet_of_pir(sdx_stream_window(stream));
        sink->alphabet_known = true;
    }
    sdx_records records;
    bool ok =
        sdx_records_open(&records, "PIR", NULL, stream, sink, error) && read_lines(&records, read_pir_line, error);
    sdx_records_free(&records);
    return ok;
}

const sdx_format sdx_pir_format = {"pir", recognise_pir, read_pir};
