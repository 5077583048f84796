/* The targets that read users' files. An input's size picks how it is read, so that seeds are plain files. */
#include "core/formats/patterns/pattern_file.h"
#include "proto/formats.h"
#include "proto/json/text.h"
#include "tests/fuzz/targets.h"
#include "tests/support/written.h"

enum { UNPACKED_BYTES = 256 << 10, LONGEST_PATTERN = 100, ALPHABETS = 4 };

/* Of three inputs, one is read in place, and two arrive in small steps. */
static sdx_stream open_input(sdx_span input, trickle *source) {
    *source = (trickle){input, input.size % 3 * 3};
    return source->step ? stream_of_trickle(source) : sdx_stream_of_memory(input);
}

static bool check_record(sdx_sink *sink, const sdx_record *record, sdx_error *error) {
    require(sink->alphabet_known && sdx_values_check(record->values, error));
    require(sdx_values_view(record->values).alphabet == sink->alphabet);
    require(!record->meta.size || sdx_text_check_meta(record->meta, error));
    return true;
}

static void check_warning(sdx_sink *sink, const char *message) {
    (void)sink;
    require(*message);
}

static void check_refusal(const sdx_error *error) {
    require(error->code != SDX_OK && error->code != SDX_INTERNAL && *error->message);
}

void fuzz_format(const char *format, sdx_span input) {
    sdx_file_options options = {.name = "n", .format = format, .decompression.bytes = UNPACKED_BYTES};
    options.skyline = input.size % 2;
    sdx_sink sink = {.add = check_record, .warn = check_warning};
    sdx_error error = {0};
    trickle source;
    sdx_stream stream = open_input(input, &source);
    if (!sdx_formats_read(&stream, &options, &sink, &error))
        check_refusal(&error);
    sdx_stream_free(&stream);
}

void fuzz_any_file(sdx_span input) {
    fuzz_format(NULL, input);
}

static void read_patterns(sdx_span input, sdx_alphabet alphabet) {
    trickle source;
    sdx_stream stream = open_input(input, &source);
    sdx_pattern_file file = {.stream = &stream};
    sdx_patterns patterns = {.alphabet = alphabet, .max_length = LONGEST_PATTERN};
    sdx_error error = {0};
    bool ok;
    do {
        sdx_patterns_clear(&patterns);
        ok = sdx_pattern_file_read(&file, &patterns, LONGEST_PATTERN, &error);
        for (size_t i = 0; i < patterns.count; i++) {
            size_t length = sdx_patterns_at(&patterns, i).length;
            require(length >= 1 && length <= LONGEST_PATTERN);
        }
    } while (ok && patterns.count);
    if (!ok)
        check_refusal(&error);
    sdx_patterns_free(&patterns);
    sdx_stream_free(&stream);
}

void fuzz_patterns(sdx_span input) {
    for (unsigned alphabet = 0; alphabet < ALPHABETS; alphabet++)
        read_patterns(input, (sdx_alphabet)alphabet);
}
