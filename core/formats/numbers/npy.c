/* NumPy's .npy files. Each row is a text, and so is a single column. Memory is taken for values that have arrived, and
 * never on the header's word.
 */
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/numbers/npy_header.h"
#include "core/text/number.h"

enum { STEP = 512 };

typedef struct {
    sdx_stream *stream;
    sdx_sink *sink;
    const char *name;
    sdx_npy_header header;
    uint64_t start, bytes;  /* where the values are in the file, and their size */
    uint64_t texts, length; /* of each text */
    sdx_buffer held;        /* all values, if they come by columns: then no row is whole before the last column */
    sdx_packer packer;
    sdx_buffer id;
} npy_reader;

static inline uint64_t load_bits(const sdx_npy_header *header, const char *bytes) {
    uint64_t bits = 0;
    for (unsigned i = 0; i < header->size; i++)
        bits = bits << 8 | (unsigned char)bytes[header->big_endian ? i : header->size - 1 - i];
    return bits;
}

/* | sign (1) | exponent (5) | fraction (10) | */
static double half_of(uint64_t bits) {
    int exponent = (int)(bits >> 10 & 0x1F), fraction = (int)(bits & 0x3FF);
    double magnitude = exponent ? ldexp(0x400 + fraction, exponent - 25) : ldexp(fraction, -24);
    if (exponent == 0x1F)
        magnitude = fraction ? NAN : INFINITY;
    return bits >> 15 ? -magnitude : magnitude;
}

static inline double float_of(uint64_t bits, unsigned size) {
    double wide;
    float narrow;
    memcpy(&wide, &bits, sizeof wide);
    memcpy(&narrow, &(uint32_t){(uint32_t)bits}, sizeof narrow);
    if (size == sizeof wide)
        return wide;
    return size == sizeof narrow ? narrow : half_of(bits);
}

/* False if no double holds the value. */
static inline bool decode(const sdx_npy_header *header, const char *bytes, double *value) {
    uint64_t bits = load_bits(header, bytes);
    if (header->kind == SDX_NPY_FLOAT) {
        *value = float_of(bits, header->size);
        return !isinf(*value);
    }
    uint64_t sign = header->kind == SDX_NPY_SIGNED ? bits & UINT64_C(0x80) << (8 * header->size - 8) % 64 : 0;
    uint64_t magnitude = sign ? 2 * sign - bits : bits;
    if (header->kind == SDX_NPY_BOOL)
        magnitude = bits != 0;
    *value = sign ? -(double)magnitude : (double)magnitude;
    return sdx_integer_is_exact(magnitude);
}

static bool fail_value(const npy_reader *reader, uint64_t text, uint64_t position, sdx_error *error) {
    const sdx_npy_header *header = &reader->header;
    uint64_t index = text * reader->length + position;
    if (header->kind == SDX_NPY_FLOAT)
        sdx_error_set(error, SDX_BAD_FILE, "the value is infinite: replace it by a number, or by NaN for a gap");
    else
        sdx_error_set(error, SDX_BAD_FILE, "the value %s", sdx_number_problem(SDX_NUMBER_INEXACT));
    if (header->dimensions == 1)
        return sdx_fail_at(error, "index [%" PRIu64 "]", index);
    return sdx_fail_at(error, "index [%" PRIu64 ", %" PRIu64 "]", index / header->columns, index % header->columns);
}

/* Consumes bytes, which last until the stream is next read. */
static const char *take(npy_reader *reader, size_t size, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    if (!sdx_stream_fill(stream, size, error))
        return NULL;
    if (sdx_stream_window(stream).size < size) {
        sdx_error_set(error, SDX_BAD_FILE,
                      "byte %" PRIu64 ": the file is cut short, as its NumPy header promises %" PRIu64
                      " bytes of values from byte %" PRIu64 " on: copy it again",
                      stream->total, reader->bytes, reader->start);
        return NULL;
    }
    stream->at += size;
    return stream->at - size;
}

static bool hold_values(npy_reader *reader, sdx_error *error) {
    while (reader->held.size < reader->bytes) {
        size_t size = (size_t)SDX_MIN(reader->bytes - reader->held.size, SDX_HEAD_SIZE);
        const char *bytes = take(reader, size, error);
        if (!bytes)
            return false;
        sdx_buffer_append(&reader->held, bytes, size);
        if (!sdx_buffer_check(&reader->held, error))
            return false;
    }
    return true;
}

static bool pack_step(npy_reader *reader, uint64_t text, uint64_t position, sdx_error *error) {
    size_t count = (size_t)SDX_MIN(reader->length - position, STEP), size = reader->header.size;
    size_t stride = reader->held.size ? reader->texts * size : size;
    const char *bytes =
        reader->held.size ? reader->held.data + text * size + position * stride : take(reader, count * size, error);
    if (!bytes)
        return false;
    sdx_symbol symbols[STEP];
    for (size_t i = 0; i < count; i++) {
        double value;
        if (!decode(&reader->header, bytes + i * stride, &value))
            return fail_value(reader, text, position + i, error);
        symbols[i] = sdx_number_to_symbol(value);
    }
    return sdx_packer_add(&reader->packer, symbols, count, error);
}

static bool read_text(npy_reader *reader, uint64_t text, sdx_error *error) {
    for (uint64_t position = 0; position < reader->length; position += STEP)
        if (!pack_step(reader, text, position, error))
            return false;
    sdx_id_of_row(reader->name, reader->texts > 1 ? text + 1 : 0, &reader->id);
    sdx_record record = {.number = text + 1, .id = sdx_buffer_span(&reader->id)};
    return sdx_buffer_check(&reader->id, error) && sdx_packer_finish(&reader->packer, &record.values, error) &&
           reader->sink->add(reader->sink, &record, error);
}

static bool read_array(npy_reader *reader, sdx_error *error) {
    const sdx_npy_header *header = &reader->header;
    reader->texts = header->columns > 1 ? header->rows : 1;
    reader->length = header->columns > 1 ? header->columns : header->rows;
    reader->start = sdx_stream_offset(reader->stream);
    reader->bytes = header->rows * header->columns * header->size;
    if (header->fortran_order && reader->texts > 1 && !hold_values(reader, error))
        return false;
    for (uint64_t text = 0; text < reader->texts; text++)
        if (!read_text(reader, text, error))
            return false;
    sdx_rows_warn_if_tall(reader->sink, reader->texts, reader->length);
    return sdx_stream_fill(reader->stream, 1, error) &&
           (!sdx_stream_window(reader->stream).size ||
            sdx_fail(error, SDX_BAD_FILE,
                     "byte %" PRIu64 ": the file goes on after its array: save each array in a file of its own",
                     sdx_stream_offset(reader->stream)));
}

static bool read_npy(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    npy_reader reader = {.stream = stream, .sink = sink, .name = options->name};
    if (!sdx_npy_header_read(stream, &reader.header, error) || !sdx_rows_require_numbers(sink, error))
        return false;
    reader.packer = sdx_sink_packer(sink);
    bool ok = read_array(&reader, error);
    sdx_packer_free(&reader.packer);
    sdx_buffer_free(&reader.held);
    sdx_buffer_free(&reader.id);
    return ok;
}

const sdx_format sdx_npy_format = {"npy", sdx_npy_recognise, read_npy};
