/* GenBank, and GenPept for proteins. Of a record, these lines count:
 *
 *     LOCUS       pUC19    2686 bp    DNA    circular SYN 22-MAY-2002
 *     ACCESSION   L09137 X02514
 *     VERSION     L09137.2
 *     ORIGIN
 *             1 tcgcgcgttt cggtgatgac ...
 *     //
 */
#include <inttypes.h>
#include <strings.h>

#include "core/formats/bio/records.h"
#include "core/formats/common/head.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"

typedef struct {
    sdx_span name;
    uint64_t length; /* 0 if it is not given */
    bool protein;
    sdx_topology topology;
} locus;

typedef struct {
    sdx_records records;
    enum { IN_PREAMBLE, BETWEEN_RECORDS, IN_ANNOTATIONS, IN_LETTERS } place;
    uint64_t length; /* as the LOCUS line has it */
    bool versioned;
} genbank_reader;

/* The files of a GenBank release have a preamble. */
static bool is_release(sdx_span head) {
    return sdx_head_contains(sdx_head_first_line(head), "Genetic Sequence Data Bank");
}

static bool recognise_genbank(sdx_span head) {
    head = sdx_skip_space(head);
    sdx_span line = sdx_head_first_line(head);
    bool has_unit = sdx_head_contains(line, " bp") || sdx_head_contains(line, " aa");
    return is_release(head) ||
           (sdx_span_is(sdx_take_word(&line), "LOCUS") && (has_unit || sdx_head_contains(head, "\nORIGIN")));
}

static bool is_word(sdx_span word, const char *wanted) {
    return word.size == strlen(wanted) && strncasecmp(word.data, wanted, word.size) == 0;
}

/* 0 for a word that is no length, as when a long name runs into it. */
static uint64_t length_in(sdx_span word) {
    uint64_t length = 0;
    for (size_t i = 0; i < word.size; i++) {
        if (!sdx_is_digit(word.data[i]) || length > UINT32_MAX)
            return 0;
        length = 10 * length + (uint64_t)(word.data[i] - '0');
    }
    return length;
}

/* Programs disagree on the columns, so it goes by words. A name may be missing, or be several words. */
static locus read_locus(sdx_span rest) {
    locus found = {.name = sdx_take_word(&rest)};
    for (sdx_span before = found.name, word; (word = sdx_take_word(&rest)).size; before = word) {
        if (is_word(word, "bp") || is_word(word, "aa"))
            found = (locus){before.data == found.name.data && length_in(before) ? sdx_span_of("") : found.name,
                            length_in(before), is_word(word, "aa"), SDX_AS_DEFAULT};
        else if (is_word(word, "circular"))
            found.topology = SDX_CIRCULAR;
        else if (is_word(word, "linear"))
            found.topology = SDX_LINEAR;
    }
    return found;
}

static bool begin_record(genbank_reader *reader, sdx_span rest, sdx_error *error) {
    sdx_records *records = &reader->records;
    locus found = read_locus(rest);
    if (!sdx_records_begin(records, found.name, error))
        return false;
    records->topology = found.topology;
    reader->place = IN_ANNOTATIONS;
    reader->length = found.length;
    reader->versioned = false;
    sdx_alphabet alphabet = records->sink->alphabet;
    if (found.protein && alphabet == SDX_DNA)
        return sdx_records_fail(records, "the record is a protein, but the alphabet is dna: import it apart", error);
    if (!found.protein && found.length && alphabet == SDX_PROTEIN)
        return sdx_records_fail(records, "the record is DNA, but the alphabet is protein: import it apart", error);
    return true;
}

static bool end_record(genbank_reader *reader, sdx_error *error) {
    size_t letters = reader->records.packer.length;
    bool complete = !letters || !reader->length || letters == reader->length;
    reader->place = BETWEEN_RECORDS;
    if (complete)
        return sdx_records_end(&reader->records, error);
    sdx_error_set(error, SDX_BAD_FILE,
                  "the record has %zu letters, but its LOCUS line says %" PRIu64
                  ": get the file again, or correct that line",
                  letters, reader->length);
    return sdx_records_fail_at(&reader->records, error);
}

/* Plasmid editors fill the fields that they have no id for. */
static bool is_id(sdx_span word) {
    return word.size && !sdx_span_is(word, ".") && !is_word(word, "unknown") && *word.data != '<' &&
           !sdx_head_starts_with(word, SDX_BYTES("GI:"));
}

static bool read_annotation(genbank_reader *reader, sdx_span keyword, sdx_span rest, sdx_error *error) {
    if (sdx_span_is(keyword, "ORIGIN"))
        reader->place = IN_LETTERS;
    bool version = sdx_span_is(keyword, "VERSION");
    sdx_span id = sdx_take_word(&rest);
    if (!is_id(id) || reader->versioned || !(version || sdx_span_is(keyword, "ACCESSION")))
        return true;
    reader->versioned = version;
    return sdx_records_rename(&reader->records, id, error);
}

static bool read_letters(sdx_records *records, const sdx_text_line *line, sdx_error *error) {
    sdx_span rest = sdx_skip_space(line->text);
    while (line->starts && rest.size && sdx_is_digit(*rest.data))
        rest = (sdx_span){rest.data + 1, rest.size - 1};
    if (records->packer.alphabet != SDX_TEXT)
        return sdx_records_add(records, rest, error);
    for (sdx_span word; (word = sdx_take_word(&rest)).size;) /* in text, a space would be a value */
        if (!sdx_records_add(records, word, error))
            return false;
    return true;
}

static bool skip_line(genbank_reader *reader, sdx_span text, sdx_error *error) {
    if (is_release(text))
        reader->place = IN_PREAMBLE;
    return reader->place == IN_PREAMBLE || !sdx_skip_space(text).size ||
           sdx_records_fail(&reader->records, "a GenBank record must start here, with LOCUS: mend or remove the line",
                            error);
}

static bool read_line(genbank_reader *reader, const sdx_text_line *line, sdx_error *error) {
    sdx_span rest = line->text, keyword = {0};
    if (line->starts && !sdx_is_space(line->first))
        keyword = sdx_take_word(&rest);
    bool starts_record = sdx_span_is(keyword, "LOCUS");
    if (reader->place == IN_PREAMBLE || reader->place == BETWEEN_RECORDS)
        return starts_record ? begin_record(reader, rest, error) : skip_line(reader, line->text, error);
    if (starts_record)
        return sdx_records_fail(&reader->records, "the record does not end with //: mend or remove it", error);
    if (sdx_span_is(keyword, "//"))
        return end_record(reader, error);
    return reader->place == IN_LETTERS ? read_letters(&reader->records, line, error)
                                       : read_annotation(reader, keyword, rest, error);
}

static bool read_lines(genbank_reader *reader, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&reader->records.lines, &line, error);) {
        if (!line.text.data)
            return reader->place == BETWEEN_RECORDS || sdx_records_fail_cut(&reader->records, error);
        if (!read_line(reader, &line, error))
            break;
    }
    return false;
}

/* The letters may be megabytes of annotations away, so the first LOCUS line decides. */
static sdx_alphabet alphabet_of(sdx_span head) {
    const char *line = memmem(head.data, head.size, "LOCUS", strlen("LOCUS"));
    if (!line)
        return SDX_DNA;
    sdx_span rest = sdx_head_first_line((sdx_span){line, head.size - (size_t)(line - head.data)});
    (void)sdx_take_word(&rest);
    return read_locus(rest).protein ? SDX_PROTEIN : SDX_DNA;
}

static bool read_genbank(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    if (!sink->alphabet_known) {
        sink->alphabet = alphabet_of(sdx_stream_window(stream));
        sink->alphabet_known = true;
    }
    genbank_reader reader = {.place = BETWEEN_RECORDS};
    bool ok = sdx_records_open(&reader.records, "GenBank", NULL, stream, sink, error) && read_lines(&reader, error);
    sdx_records_free(&reader.records);
    return ok;
}

const sdx_format sdx_genbank_format = {"genbank", recognise_genbank, read_genbank};
