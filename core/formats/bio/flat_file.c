/* The flat files of GenBank and GenPept, and those of EMBL and UniProt. Of a record, these lines count:
 *
 *     LOCUS       pUC19  2686 bp  DNA  circular SYN         ID   L09137; SV 2; circular; DNA; STD; SYN; 2686 BP.
 *     ACCESSION   L09137 X02514                             AC   L09137; X02514;
 *     VERSION     L09137.2                                  SV   L09137.2
 *     ORIGIN                                                SQ   Sequence 2686 BP;
 *             1 tcgcgcgttt cggtgatgac ...                        tcgcgcgttt cggtgatgac ...        60
 *     //                                                    //
 */
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

#include "core/formats/bio/records.h"
#include "core/formats/common/head.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"

/* What the first line of a record says. */
typedef struct {
    sdx_span name;
    uint64_t length; /* 0 if it is not given */
    bool protein;
    sdx_topology topology;
    sdx_span version; /* of the name, or empty */
    bool fused;       /* no space stands between the name and the length */
} locus;

/* A format's keywords, and the reader of what follows the first. */
typedef struct {
    const char *name, *record, *accession, *version, *contig, *letters;
    locus (*read_locus)(sdx_span rest);
} dialect;

typedef struct {
    sdx_records records;
    const dialect *dialect;
    enum { IN_PREAMBLE, BETWEEN_RECORDS, IN_ANNOTATIONS, IN_LETTERS } place;
    uint64_t length; /* as the record's first line has it */
    enum { BY_FUSED_NAME, BY_NAME, BY_ACCESSION, BY_VERSION } named;
    bool has_contig, has_letters; /* in any record */
} flat_reader;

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

static bool recognise_embl(sdx_span head) {
    head = sdx_skip_space(head);
    sdx_span line = sdx_head_first_line(head);
    return sdx_span_is(sdx_take_word(&line), "ID") &&
           (sdx_head_contains(head, "\nSQ   ") ||
            (sdx_head_contains(line, ";") && (sdx_head_contains(line, " BP.") || sdx_head_contains(line, " AA."))));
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

static void read_topology(sdx_span word, locus *found) {
    if (is_word(word, "circular"))
        found->topology = SDX_CIRCULAR;
    else if (is_word(word, "linear"))
        found->topology = SDX_LINEAR;
}

/* Programs disagree on the columns, so it goes by words. A name may be missing, or be several words. */
static locus read_locus(sdx_span rest) {
    locus found = {.name = sdx_take_word(&rest)};
    for (sdx_span before = found.name, word; (word = sdx_take_word(&rest)).size; before = word) {
        if (is_word(word, "bp") || is_word(word, "aa"))
            found =
                (locus){found.name, length_in(before), is_word(word, "aa"), .fused = before.data == found.name.data};
        read_topology(word, &found);
    }
    return found;
}

/* A word without the semicolon that may end it. */
static sdx_span take_item(sdx_span *rest) {
    sdx_span word = sdx_take_word(rest);
    word.size -= word.size && word.data[word.size - 1] == ';';
    return word;
}

static locus read_id_line(sdx_span rest) {
    locus found = {.name = take_item(&rest)};
    for (sdx_span before = found.name, word; sdx_skip_space(rest).size; before = word) {
        word = take_item(&rest);
        if (sdx_is_among(word, "bp.|bp|aa.|aa|")) {
            found.length = length_in(before);
            found.protein = sdx_upper(*word.data) == 'A';
        } else if (is_word(before, "SV") && length_in(word)) {
            found.version = word;
        }
        read_topology(word, &found);
    }
    return found;
}

static const dialect GENBANK = {"GenBank", "LOCUS", "ACCESSION", "VERSION", "CONTIG", "ORIGIN", read_locus};
static const dialect EMBL = {"EMBL", "ID", "AC", "SV", "CO", "SQ", read_id_line};

static bool begin_record(flat_reader *reader, sdx_span rest, sdx_error *error) {
    sdx_records *records = &reader->records;
    locus found = reader->dialect->read_locus(rest);
    if (!sdx_records_begin(records, found.name, error))
        return false;
    records->topology = found.topology;
    reader->place = IN_ANNOTATIONS;
    reader->length = found.length;
    reader->named = found.version.size ? BY_VERSION : found.fused ? BY_FUSED_NAME : BY_NAME;
    if (found.version.size)
        sdx_buffer_printf(&records->id, ".%.*s", SDX_SPAN_ARGS(found.version));
    sdx_alphabet alphabet = records->sink->alphabet;
    if (found.protein && alphabet == SDX_DNA)
        return sdx_records_fail(records, "the record is a protein, but the alphabet is dna: import it apart", error);
    if (!found.protein && found.length && alphabet == SDX_PROTEIN)
        return sdx_records_fail(records, "the record is DNA, but the alphabet is protein: import it apart", error);
    return sdx_buffer_check(&records->id, error);
}

/* Only the letters tell where the name ends and the length starts. */
static void cut_length_from_name(flat_reader *reader) {
    sdx_buffer *id = &reader->records.id;
    char digits[24];
    size_t size = (size_t)snprintf(digits, sizeof digits, "%zu", reader->records.packer.length);
    if (id->size >= size && memcmp(id->data + id->size - size, digits, size) == 0) {
        id->size -= size;
        reader->length = reader->records.packer.length;
    }
}

static bool end_record(flat_reader *reader, sdx_error *error) {
    size_t letters = reader->records.packer.length;
    if (letters && reader->named == BY_FUSED_NAME)
        cut_length_from_name(reader);
    reader->has_letters |= letters > 0;
    bool complete = !letters || !reader->length || letters == reader->length;
    reader->place = BETWEEN_RECORDS;
    if (complete)
        return sdx_records_end(&reader->records, error);
    sdx_error_set(error, SDX_BAD_FILE,
                  "the record has %zu letters, but its %s line says %" PRIu64
                  ": get the file again, or correct that line",
                  letters, reader->dialect->record, reader->length);
    return sdx_records_fail_at(&reader->records, error);
}

/* Plasmid editors fill the fields that they have no id for. */
static bool is_id(sdx_span word) {
    return word.size && !sdx_span_is(word, ".") && !sdx_is_among(word, "unknown|xxx|*|") && *word.data != '<' &&
           !sdx_head_starts_with(word, SDX_BYTES("GI:"));
}

/* UniProt goes on with further lines of accessions, of which the first counts. */
static bool read_annotation(flat_reader *reader, sdx_span keyword, sdx_span rest, sdx_error *error) {
    const dialect *words = reader->dialect;
    if (sdx_span_is(keyword, words->letters))
        reader->place = IN_LETTERS;
    reader->has_contig |= sdx_span_is(keyword, words->contig);
    unsigned named = sdx_span_is(keyword, words->version)     ? BY_VERSION
                     : sdx_span_is(keyword, words->accession) ? BY_ACCESSION
                                                              : BY_FUSED_NAME;
    sdx_span id = words == &EMBL ? take_item(&rest) : sdx_take_word(&rest);
    if (named <= reader->named || !is_id(id))
        return true;
    reader->named = named;
    return sdx_records_rename(&reader->records, id, error);
}

/* GenBank has a position before the letters of a line, and EMBL after them. */
static bool read_letters(flat_reader *reader, const sdx_text_line *line, sdx_error *error) {
    sdx_records *records = &reader->records;
    sdx_span rest = sdx_skip_space(line->text);
    while (line->starts && rest.size && sdx_is_digit(*rest.data))
        rest = (sdx_span){rest.data + 1, rest.size - 1};
    while (reader->dialect == &EMBL && line->ends && rest.size &&
           (sdx_is_digit(rest.data[rest.size - 1]) || sdx_is_space(rest.data[rest.size - 1])))
        rest.size--;
    if (records->packer.alphabet != SDX_TEXT)
        return sdx_records_add(records, rest, error);
    for (sdx_span word; (word = sdx_take_word(&rest)).size;) /* in text, a space would be a value */
        if (!sdx_records_add(records, word, error))
            return false;
    return true;
}

static bool skip_line(flat_reader *reader, sdx_span text, sdx_error *error) {
    if (is_release(text))
        reader->place = IN_PREAMBLE;
    if (reader->place == IN_PREAMBLE || !sdx_skip_space(text).size)
        return true;
    sdx_error_set(error, SDX_BAD_FILE, "%s %s record must start here, with %s: mend or remove the line",
                  reader->dialect == &EMBL ? "an" : "a", reader->dialect->name, reader->dialect->record);
    return sdx_records_fail_at(&reader->records, error);
}

static bool read_line(flat_reader *reader, const sdx_text_line *line, sdx_error *error) {
    sdx_span rest = line->text, keyword = {0};
    if (line->starts && !sdx_is_space(line->first))
        keyword = sdx_take_word(&rest);
    bool starts_record = sdx_span_is(keyword, reader->dialect->record);
    if (reader->place == IN_PREAMBLE || reader->place == BETWEEN_RECORDS)
        return starts_record ? begin_record(reader, rest, error) : skip_line(reader, line->text, error);
    if (starts_record)
        return sdx_records_fail(&reader->records, "the record does not end with //: mend or remove it", error);
    if (sdx_span_is(keyword, "//"))
        return end_record(reader, error);
    return reader->place == IN_LETTERS ? read_letters(reader, line, error)
                                       : read_annotation(reader, keyword, rest, error);
}

static bool end_file(const flat_reader *reader, sdx_error *error) {
    if (reader->place != BETWEEN_RECORDS)
        return sdx_records_fail_cut(&reader->records, error);
    return reader->has_letters || !reader->has_contig ||
           sdx_fail_textless(
               reader->records.sink, error, SDX_BAD_FILE,
               "the file has no text, since its records only refer to others, in %s lines: download them with "
               "their sequences, as \"GenBank (full)\" or as FASTA",
               reader->dialect->contig);
}

static bool read_lines(flat_reader *reader, sdx_error *error) {
    for (sdx_text_line line; sdx_line_reader_next(&reader->records.lines, &line, error);) {
        if (!line.text.data)
            return end_file(reader, error);
        if (!read_line(reader, &line, error))
            break;
    }
    return false;
}

/* The letters may be megabytes of annotations away, so the first line of the first record decides. */
static sdx_alphabet alphabet_of(const dialect *words, sdx_span head) {
    const char *line = memmem(head.data, head.size, words->record, strlen(words->record));
    if (!line)
        return SDX_DNA;
    sdx_span rest = sdx_head_first_line((sdx_span){line, head.size - (size_t)(line - head.data)});
    (void)sdx_take_word(&rest);
    return words->read_locus(rest).protein ? SDX_PROTEIN : SDX_DNA;
}

static bool read_flat_file(const dialect *words, sdx_stream *stream, sdx_sink *sink, sdx_error *error) {
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    if (!sink->alphabet_known) {
        sink->alphabet = alphabet_of(words, sdx_stream_window(stream));
        sink->alphabet_known = true;
    }
    flat_reader reader = {.dialect = words, .place = BETWEEN_RECORDS};
    bool ok = sdx_records_open(&reader.records, words->name, NULL, stream, sink, error) && read_lines(&reader, error);
    sdx_records_free(&reader.records);
    return ok;
}

static bool read_genbank(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    return read_flat_file(&GENBANK, stream, sink, error);
}

static bool read_embl(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    (void)options;
    return read_flat_file(&EMBL, stream, sink, error);
}

const sdx_format sdx_genbank_format = {"genbank", recognise_genbank, read_genbank};
const sdx_format sdx_embl_format = {"embl", recognise_embl, read_embl};
