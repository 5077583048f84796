#include "core/formats/numbers/npy_header.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/text/ascii.h"
#include "core/text/sink.h"

enum { MAGIC_SIZE = 6, LENGTH_AT = 8, LAST_VERSION = 3, LONGEST_HEADER = 1 << 20, LONGEST_QUOTE = 20 };
enum { DESCR = 1, FORTRAN_ORDER = 2, SHAPE = 4, ALL_KEYS = 7 };

typedef struct {
    sdx_span rest;
    uint64_t end; /* the offset after `rest` in the file */
} scanner;

bool sdx_npy_recognise(sdx_span head) {
    return head.size >= MAGIC_SIZE && memcmp(head.data, "\x93NUMPY", MAGIC_SIZE) == 0;
}

bool sdx_npy_comes_next(sdx_stream *stream, bool *comes, sdx_error *error) {
    bool ok = sdx_stream_fill(stream, MAGIC_SIZE, error);
    *comes = ok && sdx_npy_recognise(sdx_stream_window(stream));
    return ok;
}

static void advance(scanner *text, size_t size) {
    text->rest = (sdx_span){text->rest.data + size, text->rest.size - size};
}

static bool take(scanner *text, const char *token) {
    text->rest = sdx_skip_space(text->rest);
    size_t size = strlen(token);
    bool found = text->rest.size >= size && memcmp(text->rest.data, token, size) == 0;
    advance(text, found ? size : 0);
    return found;
}

static bool take_string(scanner *text, sdx_span *string) {
    if (!take(text, "'") && !take(text, "\""))
        return false;
    const char *start = text->rest.data, *end = memchr(start, start[-1], text->rest.size);
    if (!end)
        return false;
    *string = (sdx_span){start, (size_t)(end - start)};
    advance(text, string->size + 1);
    return true;
}

static bool take_count(scanner *text, uint64_t *count) {
    text->rest = sdx_skip_space(text->rest);
    size_t before = text->rest.size;
    for (*count = 0; text->rest.size && sdx_is_digit(*text->rest.data); advance(text, 1))
        if (__builtin_mul_overflow(*count, 10, count) || __builtin_add_overflow(*count, *text->rest.data - '0', count))
            return false;
    bool found = text->rest.size < before;
    (void)take(text, "L"); /* as Python 2 wrote it */
    return found;
}

static bool fail_expecting(const scanner *text, const char *expected, sdx_error *error) {
    return sdx_fail(error, SDX_BAD_FILE, "byte %" PRIu64 ": the NumPy header lacks %s here: save the array again",
                    text->end - text->rest.size, expected);
}

static const char *advice_for(char kind) {
    switch (kind) {
    case 'c':
        return "complex numbers, which have no order: save their real parts or their magnitudes";
    case 'O':
        return "Python objects: convert it with astype(float), and pad rows of unequal length with NaN";
    case 'f':
        return "floats whose layout depends on the machine: convert it with astype(float)";
    case 'S':
    case 'U':
        return "strings: convert it with astype(float), or save sequences as FASTA";
    case 'M':
        return "dates in a unit other than D, s, ms and us: convert it with astype('datetime64[us]')";
    default:
        return "no plain numbers: convert it with astype(float)";
    }
}

static bool read_size(sdx_span type, sdx_npy_header *header) {
    static const char *const NUMBERS[] = {"b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"};
    static const struct {
        const char *type;
        sdx_time unit;
    } DATES[] = {
        {"M8[D]", SDX_TIME_DAY}, {"M8[s]", SDX_TIME_SECOND}, {"M8[ms]", SDX_TIME_SECOND / 1000}, {"M8[us]", 1}};
    scanner digits = {.rest = {type.data + 1, type.size - 1}};
    uint64_t size;
    if (!take_count(&digits, &size) || !size || size > SDX_MAX_ID)
        return false;
    header->size = (unsigned)size;
    for (size_t i = 0; i < SDX_COUNT(NUMBERS); i++)
        if (sdx_span_is(type, NUMBERS[i]))
            return true;
    for (size_t i = 0; i < SDX_COUNT(DATES); i++)
        if (sdx_span_is(type, DATES[i].type))
            header->unit = DATES[i].unit;
    return header->unit || (*type.data == SDX_NPY_BYTES && !digits.rest.size);
}

static bool read_type(scanner *text, sdx_npy_header *header, sdx_error *error) {
    sdx_span descr;
    if (take(text, "["))
        return sdx_fail(error, SDX_BAD_FILE,
                        "the NumPy header says that the array is structured: save one field of it, or all as CSV");
    if (!take_string(text, &descr) || descr.size < 2 || !*descr.data || !strchr("<>|=", *descr.data))
        return fail_expecting(text, "a type such as '<f8'", error);
    sdx_span type = {descr.data + 1, descr.size - 1};
    if (read_size(type, header)) {
        header->kind = (sdx_npy_kind)*type.data;
        header->big_endian = *descr.data == '>';
        return true;
    }
    return sdx_fail(error, SDX_BAD_FILE, "the NumPy header gives the type '%.*s', so the array holds %s",
                    (int)SDX_MIN(descr.size, LONGEST_QUOTE), descr.data, advice_for(*type.data));
}

static bool read_order(scanner *text, sdx_npy_header *header, sdx_error *error) {
    header->fortran_order = take(text, "True");
    return header->fortran_order || take(text, "False") || fail_expecting(text, "True or False", error);
}

static bool read_shape(scanner *text, sdx_npy_header *header, sdx_error *error) {
    if (!take(text, "("))
        return fail_expecting(text, "a shape such as (2, 3)", error);
    header->rows = header->columns = 1;
    for (bool parted = true; !take(text, ")"); parted = take(text, ","))
        if (!parted || !take_count(text, header->dimensions++ ? &header->columns : &header->rows))
            return fail_expecting(text, "a shape such as (2, 3)", error);
    return true;
}

static bool read_entry(scanner *text, unsigned *seen, sdx_npy_header *header, sdx_error *error) {
    static const struct {
        const char *name;
        unsigned bit;
        bool (*read)(scanner *text, sdx_npy_header *header, sdx_error *error);
    } KEYS[] = {
        {"descr", DESCR, read_type}, {"fortran_order", FORTRAN_ORDER, read_order}, {"shape", SHAPE, read_shape}};
    sdx_span key;
    bool named = take_string(text, &key) && take(text, ":");
    for (size_t i = 0; named && i < SDX_COUNT(KEYS); i++) {
        if (sdx_span_is(key, KEYS[i].name) && !(*seen & KEYS[i].bit)) {
            *seen |= KEYS[i].bit;
            return KEYS[i].read(text, header, error);
        }
    }
    return fail_expecting(text, "one each of 'descr', 'fortran_order' and 'shape'", error);
}

static bool read_dictionary(scanner *text, sdx_npy_header *header, sdx_error *error) {
    if (!take(text, "{"))
        return fail_expecting(text, "a {", error);
    for (unsigned seen = 0; seen != ALL_KEYS; (void)take(text, ","))
        if (!read_entry(text, &seen, header, error))
            return false;
    /* A length that is too great would shift every value. */
    return (take(text, "}") && !sdx_skip_space(text->rest).size) || fail_expecting(text, "its end", error);
}

static bool check_size(const sdx_npy_header *header, sdx_error *error) {
    uint64_t bytes;
    if (header->dimensions > 2 || (!header->dimensions && header->kind != SDX_NPY_BYTES))
        return sdx_fail(
            error, SDX_BAD_FILE,
            "the NumPy header gives %u dimensions: reshape the array to one, or to two with a series in each row",
            header->dimensions);
    if (!header->rows || !header->columns)
        return sdx_fail(error, SDX_BAD_FILE, "the NumPy header says that the array is empty: give one with values");
    if (__builtin_mul_overflow(header->rows, header->columns, &bytes) ||
        __builtin_mul_overflow(bytes, header->size, &bytes))
        return sdx_fail(error, SDX_BAD_FILE, "the NumPy header gives a shape that no file holds: save the array again");
    return true;
}

static bool fill_header(sdx_stream *stream, size_t size, sdx_error *error) {
    return sdx_stream_fill(stream, size, error) &&
           (sdx_stream_window(stream).size >= size ||
            sdx_fail(error, SDX_BAD_FILE, "byte %" PRIu64 ": the file ends inside its NumPy header: copy it again",
                     stream->total));
}

bool sdx_npy_header_read(sdx_stream *stream, sdx_npy_header *header, sdx_error *error) {
    if (!sdx_stream_fill(stream, MAGIC_SIZE, error))
        return false;
    if (!sdx_npy_recognise(sdx_stream_window(stream)))
        return sdx_fail(error, SDX_BAD_FILE,
                        "byte %" PRIu64 ": the array does not start as numpy.save writes: check `format`",
                        sdx_stream_offset(stream));
    if (!fill_header(stream, LENGTH_AT + sizeof(uint32_t), error))
        return false;
    unsigned version = (unsigned char)stream->at[MAGIC_SIZE];
    if (!version || version > LAST_VERSION)
        return sdx_fail(error, SDX_BAD_FILE,
                        "byte %" PRIu64 ": the NumPy file has version %u: save it as version 1, 2 or 3",
                        sdx_stream_offset(stream) + MAGIC_SIZE, version);
    size_t start = LENGTH_AT + (version == 1 ? sizeof(uint16_t) : sizeof(uint32_t)), length = 0;
    for (size_t i = start; i > LENGTH_AT; i--)
        length = length << 8 | (unsigned char)stream->at[i - 1];
    if (length > LONGEST_HEADER)
        return sdx_fail(error, SDX_BAD_FILE,
                        "byte %" PRIu64 ": the NumPy header claims %zu bytes: save a plain array of numbers",
                        sdx_stream_offset(stream) + LENGTH_AT, length);
    if (!fill_header(stream, start + length, error))
        return false;
    scanner text = {{stream->at + start, length}, sdx_stream_offset(stream) + start + length};
    stream->at += start + length;
    *header = (sdx_npy_header){0};
    return read_dictionary(&text, header, error) && check_size(header, error);
}
