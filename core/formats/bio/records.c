#include "core/formats/bio/records.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/head.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/text/ascii.h"
#include "core/text/sequence_parser.h"

/* No protein of this many letters looks like DNA by chance. */
enum { CONVINCING_SAMPLE = 100 };

/* Gathers the letters in the head of the file, and consumes nothing. */
static bool take_sample(sdx_stream *stream, sdx_line_classifier *role_of, sdx_buffer *sample, sdx_error *error) {
    if (!sdx_stream_fill(stream, SDX_HEAD_SIZE, error))
        return false;
    sdx_span window = sdx_stream_window(stream);
    sdx_stream head = sdx_stream_of_memory((sdx_span){window.data, SDX_MIN(window.size, SDX_HEAD_SIZE)});
    sdx_line_reader lines = {&head, .alphabet = SDX_DNA};
    for (sdx_text_line line; sdx_line_reader_next(&lines, &line, error);) {
        sdx_line_role role = line.text.data ? role_of(&line) : SDX_LINE_PAST_SAMPLE;
        if (role == SDX_LINE_PAST_SAMPLE)
            return sdx_buffer_check(sample, error);
        if (role == SDX_LINE_OF_LETTERS)
            sdx_buffer_append(sample, line.text.data, line.text.size);
    }
    return false;
}

/* Gaps and masks may be most of a sample, so they are not counted. X is an amino acid too, and takes more proof. */
static bool is_marked_dna(sdx_span sample) {
    enum { BASES_FOR_EACH_OTHER = 9 };
    size_t bases = 0, masks = 0, others = 0;
    for (size_t i = 0; i < sample.size; i++) {
        char letter = sdx_upper(sample.data[i]);
        if (letter == 'X')
            masks++;
        else if (!sdx_is_space(letter) && !strchr(".?-", letter))
            ++*(strchr("ACGTUN", letter) ? &bases : &others);
    }
    return bases >= BASES_FOR_EACH_OTHER * (others + (masks && masks < CONVINCING_SAMPLE));
}

static bool detect_alphabet(sdx_stream *stream, sdx_line_classifier *role_of, sdx_sink *sink, sdx_error *error) {
    sdx_buffer sample = {0};
    bool ok = take_sample(stream, role_of, &sample, error);
    bool dna = sdx_alphabet_guess(sdx_buffer_span(&sample)) == SDX_DNA || is_marked_dna(sdx_buffer_span(&sample));
    if (ok && !sink->alphabet_known) {
        sink->alphabet = dna ? SDX_DNA : SDX_PROTEIN;
        sink->alphabet_known = true;
    } else if (ok && sink->alphabet == SDX_PROTEIN && dna && sample.size >= CONVINCING_SAMPLE) {
        sink->warn(sink, "the file looks like DNA, but was read as protein, which is the collection's alphabet");
    }
    sdx_buffer_free(&sample);
    return ok;
}

bool sdx_records_open(sdx_records *records, const char *format, sdx_line_classifier *role_of, sdx_stream *stream,
                      sdx_sink *sink, sdx_error *error) {
    *records = (sdx_records){.sink = sink};
    if (sink->alphabet_known && sink->alphabet == SDX_NUMBER)
        return sdx_fail(error, SDX_BAD_FILE,
                        "the file is %s, which holds letters, but the collection's alphabet is number: import it "
                        "into a dna or protein collection",
                        format);
    if (role_of && !detect_alphabet(stream, role_of, sink, error))
        return false;
    records->lines = (sdx_line_reader){stream, .alphabet = sink->alphabet};
    records->packer = sdx_sink_packer(sink);
    records->packer.marks = true;
    return true;
}

void sdx_records_free(sdx_records *records) {
    sdx_packer_free(&records->packer);
    sdx_buffer_free(&records->id);
}

bool sdx_records_begin(sdx_records *records, sdx_span id, sdx_error *error) {
    records->number++;
    records->first_line = records->lines.number;
    records->topology = SDX_AS_DEFAULT;
    return sdx_records_rename(records, id, error);
}

bool sdx_records_rename(sdx_records *records, sdx_span id, sdx_error *error) {
    records->id.size = 0;
    sdx_buffer_append(&records->id, id.data, id.size);
    return sdx_buffer_check(&records->id, error);
}

bool sdx_records_add(sdx_records *records, sdx_span letters, sdx_error *error) {
    if (records->packer.alphabet == SDX_PROTEIN && !records->warned_of_dots && sdx_head_contains(letters, "...")) {
        records->warned_of_dots = true;
        sdx_warn(records->sink,
                 "line %" PRIu64 ": each . in a protein was read as a stop; if these are gaps, write them as -",
                 records->lines.number);
    }
    return sdx_packer_parse(&records->packer, letters, error) || sdx_records_fail_at(records, error);
}

bool sdx_records_end(sdx_records *records, sdx_error *error) {
    sdx_record record = {.number = records->number, .id = sdx_buffer_span(&records->id), .topology = records->topology};
    return sdx_packer_finish(&records->packer, &record.values, error) &&
           records->sink->add(records->sink, &record, error);
}

bool sdx_records_fail_at(const sdx_records *records, sdx_error *error) {
    if (!records->number)
        return sdx_fail_at(error, "line %" PRIu64, records->lines.number);
    return sdx_fail_at(error, "line %" PRIu64 ", in record %" PRIu64, records->lines.number, records->number);
}

bool sdx_records_fail(const sdx_records *records, const char *fault, sdx_error *error) {
    sdx_error_set(error, SDX_BAD_FILE, "%s", fault);
    return sdx_records_fail_at(records, error);
}

bool sdx_records_fail_cut(const sdx_records *records, sdx_error *error) {
    return sdx_records_check_line_ends(records, error) &&
           sdx_records_fail(records, "the file is cut short, for it ends inside a record: get the whole file", error);
}

bool sdx_records_check_line_ends(const sdx_records *records, sdx_error *error) {
    return records->lines.number != 1 ||
           sdx_fail(error, SDX_BAD_FILE,
                    "line 1: the whole file is one header line, so it is cut short or has lost its line "
                    "ends: " SDX_CURL_ADVICE);
}

sdx_span sdx_take_word(sdx_span *text) {
    sdx_span rest = sdx_skip_space(*text);
    size_t size = 0;
    while (size < rest.size && !sdx_is_space(rest.data[size]))
        size++;
    *text = (sdx_span){rest.data + size, rest.size - size};
    return (sdx_span){rest.data, size};
}
