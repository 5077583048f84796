/* The targets that read users' files. An input's size picks how it is read, so that seeds are plain files. */
#include <zlib.h>

#include "core/base/memory.h"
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

static void put_integer(sdx_buffer *out, uint64_t value, size_t size) {
    for (size_t i = 0; i < size; i++)
        sdx_buffer_append(out, &(char){(char)(value >> 8 * i)}, 1);
}

/* The input is a workbook's parts, with a NUL after each. They are zipped here, so that their checksums hold. */
void fuzz_workbook(sdx_span input) {
    static const char *const PARTS[] = {"xl/worksheets/0.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                        "xl/styles.xml", "xl/sharedStrings.xml"};
    sdx_buffer zip = {0};
    for (size_t i = 0; i < SDX_COUNT(PARTS) && input.size; i++) {
        size_t size = strnlen(input.data, input.size), taken = SDX_MIN(size + 1, input.size);
        sdx_buffer_append(&zip, "PK\3\4\x14\0\0\0\0\0\0\0\0\0", 14);
        put_integer(&zip, crc32(0, (const Bytef *)input.data, (uInt)size), 4);
        put_integer(&zip, (uint64_t)size << 32 | size, 8);
        put_integer(&zip, strlen(PARTS[i]), 4);
        sdx_buffer_printf(&zip, "%s%.*s", PARTS[i], (int)size, input.data);
        input = (sdx_span){input.data + taken, input.size - taken};
    }
    sdx_buffer_append(&zip, "PK\1\2", 4);
    fuzz_format("xlsx", sdx_buffer_span(&zip));
    sdx_buffer_free(&zip);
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
    sdx_pattern_file_free(&file);
    sdx_patterns_free(&patterns);
    sdx_stream_free(&stream);
}

void fuzz_patterns(sdx_span input) {
    for (unsigned alphabet = 0; alphabet < ALPHABETS; alphabet++)
        read_patterns(input, (sdx_alphabet)alphabet);
}
