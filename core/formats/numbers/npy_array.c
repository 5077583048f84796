#include "core/formats/numbers/npy_array.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/base/word.h"
#include "core/formats/format.h"
#include "core/text/number.h"

bool sdx_npy_array_begin(sdx_npy_array *array, sdx_error *error) {
    const sdx_npy_header *header = &array->header;
    if (!sdx_npy_header_read(array->stream, &array->header, error))
        return false;
    array->rows = header->columns > 1 ? header->rows : 1;
    array->length = header->columns > 1 ? header->columns : header->rows;
    array->start = sdx_stream_offset(array->stream);
    array->bytes = header->rows * header->columns * header->size;
    return true;
}

SDX_INLINE uint64_t load_bits(const sdx_npy_header *header, const char *bytes) {
    if (!header->big_endian && header->size >= 4)
        return header->size == 4 ? sdx_half_word_load(bytes) : sdx_word_load(bytes);
    uint64_t bits = 0;
    for (unsigned i = 0; i < header->size; i++)
        bits = bits << 8 | (unsigned char)bytes[header->big_endian ? i : header->size - 1 - i];
    return bits;
}

uint64_t sdx_npy_bits(const sdx_npy_header *header, const char *bytes) {
    return load_bits(header, bytes);
}

/* | sign (1) | exponent (5) | fraction (10) | */
static double half_of(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 0x1F), fraction = (int)(bits & 0x3FF);
    double magnitude = exponent ? ldexp(0x400 + fraction, exponent - 25) : ldexp(fraction, -24);
    if (exponent == 0x1F)
        magnitude = fraction ? NAN : INFINITY;
    return bits >> 15 ? -magnitude : magnitude;
}

SDX_INLINE double float_of(uint64_t bits, unsigned size) {
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    if (size == sizeof wide)
        return wide;
    return size == sizeof narrow ? narrow : half_of(bits);
}

/* False if no double holds the value. */
SDX_INLINE bool decode(const sdx_npy_header *header, const char *bytes, double *value) {
    uint64_t bits = load_bits(header, bytes);
    if (header->kind == SDX_NPY_FLOAT) {
        *value = float_of(bits, header->size);
        return !isinf(*value);
    }
    uint64_t sign = header->kind == SDX_NPY_SIGNED ? bits & UINT64_C(0x80) << (8 * header->size - 8) % 64 : 0;
    uint64_t magnitude = sign ? 2 * sign - bits : bits;
    if (header->kind == SDX_NPY_BOOL)
        magnitude = bits != 0;
    *value = header->kind == SDX_NPY_SIGNED ? (double)(int64_t)(bits - 2 * sign) : (double)magnitude;
    return sdx_integer_is_exact(magnitude);
}

static bool fail_value(const sdx_npy_array *array, uint64_t row, uint64_t position, sdx_error *error) {
    const sdx_npy_header *header = &array->header;
    uint64_t index = row * array->length + position;
    if (header->kind == SDX_NPY_FLOAT)
        sdx_error_set(error, SDX_BAD_FILE, "the value is infinite: replace it by a number, or by NaN for a gap");
    else
        sdx_error_set(error, SDX_BAD_FILE, "the value %s", sdx_number_problem(SDX_NUMBER_INEXACT));
    if (header->dimensions == 1)
        return sdx_fail_at(error, "index [%" PRIu64 "]", index);
    return sdx_fail_at(error, "index [%" PRIu64 ", %" PRIu64 "]", index / header->columns, index % header->columns);
}

const char *sdx_npy_array_take(sdx_npy_array *array, size_t size, sdx_error *error) {
    sdx_stream *stream = array->stream;
    if (!sdx_stream_fill(stream, size, error))
        return NULL;
    if (sdx_stream_window(stream).size < size) {
        sdx_error_set(error, SDX_BAD_FILE,
                      "byte %" PRIu64 ": the file is cut short, as its NumPy header promises %" PRIu64
                      " bytes of values from byte %" PRIu64 " on: copy it again",
                      stream->total, array->bytes, array->start);
        return NULL;
    }
    stream->at += size;
    return stream->at - size;
}

static bool hold_values(sdx_npy_array *array, sdx_error *error) {
    while (array->held.size < array->bytes) {
        size_t size = (size_t)SDX_MIN(array->bytes - array->held.size, SDX_HEAD_SIZE);
        const char *bytes = sdx_npy_array_take(array, size, error);
        if (!bytes)
            return false;
        sdx_buffer_append(&array->held, bytes, size);
        if (!sdx_buffer_check(&array->held, error))
            return false;
    }
    return true;
}

/* Returns how many values it has decoded, which is fewer if the next has no double. */
SDX_INLINE size_t decode_all(const sdx_npy_header *header, const char *bytes, size_t stride, size_t count,
                             sdx_symbol *out) {
    size_t done = 0;
    for (double value; done < count && decode(header, bytes + done * stride, &value); done++)
        out[done] = sdx_number_to_symbol(value);
    return done;
}

/* The usual types each get a loop of their own, in which the header is a constant. */
static size_t decode_by_type(const sdx_npy_header *header, const char *bytes, size_t stride, size_t count,
                             sdx_symbol *out) {
    bool is_float = !header->big_endian && header->kind == SDX_NPY_FLOAT;
    bool is_signed = !header->big_endian && header->kind == SDX_NPY_SIGNED;
    if (is_float && header->size == 8)
        return decode_all(&(sdx_npy_header){SDX_NPY_FLOAT, .size = 8}, bytes, stride, count, out);
    if (is_float && header->size == 4)
        return decode_all(&(sdx_npy_header){SDX_NPY_FLOAT, .size = 4}, bytes, stride, count, out);
    if (is_signed && header->size == 8)
        return decode_all(&(sdx_npy_header){SDX_NPY_SIGNED, .size = 8}, bytes, stride, count, out);
    if (is_signed && header->size == 4)
        return decode_all(&(sdx_npy_header){SDX_NPY_SIGNED, .size = 4}, bytes, stride, count, out);
    return decode_all(header, bytes, stride, count, out);
}

bool sdx_npy_array_read(sdx_npy_array *array, uint64_t row, uint64_t position, size_t count, sdx_symbol *out,
                        sdx_error *error) {
    if (!sdx_npy_array_has_numbers(array))
        return sdx_fail(
            error, SDX_BAD_FILE,
            "the NumPy array holds strings or dates: convert it with astype(float), or save sequences as FASTA");
    bool by_columns = array->header.fortran_order && array->rows > 1;
    if (by_columns && !hold_values(array, error))
        return false;
    size_t size = array->header.size, stride = by_columns ? array->rows * size : size;
    const char *bytes =
        by_columns ? array->held.data + row * size + position * stride : sdx_npy_array_take(array, count * size, error);
    if (!bytes)
        return false;
    size_t done = decode_by_type(&array->header, bytes, stride, count, out);
    return done == count || fail_value(array, row, position + done, error);
}

bool sdx_npy_array_read_pattern(sdx_npy_array *array, uint64_t row, sdx_patterns *patterns, sdx_error *error) {
    if (patterns->alphabet != SDX_NUMBER)
        return sdx_fail(error, SDX_BAD_PATTERN,
                        "a NumPy array has numbers, but the collection's alphabet is %s: write the patterns as text",
                        sdx_alphabet_names[patterns->alphabet]);
    sdx_symbol symbols[SDX_NPY_STEP];
    for (uint64_t position = 0; position < array->length; position += SDX_NPY_STEP) {
        size_t count = SDX_MIN(array->length - position, SDX_NPY_STEP);
        if (!sdx_npy_array_read(array, row, position, count, symbols, error) ||
            !sdx_patterns_add(patterns, symbols, count, error))
            return false;
    }
    return sdx_patterns_end(patterns, error);
}

bool sdx_npy_array_end(sdx_npy_array *array, sdx_error *error) {
    return sdx_stream_fill(array->stream, 1, error) &&
           (!sdx_stream_window(array->stream).size ||
            sdx_fail(error, SDX_BAD_FILE,
                     "byte %" PRIu64 ": the file goes on after its array: save each array in a file of its own",
                     sdx_stream_offset(array->stream)));
}
