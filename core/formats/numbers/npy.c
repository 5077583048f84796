/* NumPy's .npy files. Each row is a text, and so is a single column. Memory is taken for values that have arrived, and
 * never on the header's word.
 *
 * A file that starts with a lone string has named texts, each as two or three arrays. A text without labels of its own
 * has those of the text before it, so the columns of a table need them once:
 *
 *     | id | dates or strings, as labels (optional) | values |
 */
#include <inttypes.h>

#include "core/base/memory.h"
#include "core/formats/common/rows.h"
#include "core/formats/format.h"
#include "core/formats/numbers/npy_header.h"
#include "core/text/labels.h"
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
    sdx_label_packer label_packer;
    sdx_buffer times;
    sdx_span labels; /* the latest, packed */
    uint64_t label_count;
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

static bool read_text(npy_reader *reader, uint64_t row, uint64_t number, sdx_error *error) {
    for (uint64_t position = 0; position < reader->length; position += STEP)
        if (!pack_step(reader, row, position, error))
            return false;
    sdx_record record = {.number = number, .id = sdx_buffer_span(&reader->id), .labels = reader->labels};
    return sdx_buffer_check(&reader->id, error) && sdx_packer_finish(&reader->packer, &record.values, error) &&
           reader->sink->add(reader->sink, &record, error);
}

static bool read_header(npy_reader *reader, sdx_error *error) {
    const sdx_npy_header *header = &reader->header;
    if (!sdx_npy_header_read(reader->stream, &reader->header, error))
        return false;
    reader->texts = header->columns > 1 ? header->rows : 1;
    reader->length = header->columns > 1 ? header->columns : header->rows;
    reader->start = sdx_stream_offset(reader->stream);
    reader->bytes = header->rows * header->columns * header->size;
    return true;
}

static bool holds_numbers(const sdx_npy_header *header) {
    return header->kind != SDX_NPY_BYTES && header->kind != SDX_NPY_DATES;
}

static bool read_rows(npy_reader *reader, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    if (!holds_numbers(&reader->header))
        return sdx_fail(
            error, SDX_BAD_FILE,
            "the NumPy array holds strings or dates: convert it with astype(float), or save sequences as FASTA");
    if (reader->header.fortran_order && reader->texts > 1 && !hold_values(reader, error))
        return false;
    for (uint64_t row = 0; row < reader->texts; row++) {
        sdx_id_of_row(reader->name, reader->texts > 1 ? row + 1 : 0, &reader->id);
        if (!read_text(reader, row, row + 1, error))
            return false;
    }
    sdx_rows_warn_if_tall(reader->sink, reader->texts, reader->length);
    return sdx_stream_fill(stream, 1, error) &&
           (!sdx_stream_window(stream).size ||
            sdx_fail(error, SDX_BAD_FILE,
                     "byte %" PRIu64 ": the file goes on after its array: save each array in a file of its own",
                     sdx_stream_offset(stream)));
}

/* Named texts */

/* NumPy pads a string with zeros. */
static sdx_span string_at(const char *bytes, size_t size) {
    while (size && !bytes[size - 1])
        size--;
    return (sdx_span){bytes, size};
}

static void write_digits(char *at, size_t count, int64_t number) {
    for (; count--; number /= 10)
        at[count] = (char)('0' + number % 10);
}

/* Its label is ISO 8601, down to the array's unit. */
static bool add_date(npy_reader *reader, const char *bytes, sdx_error *error) {
    const sdx_time year_0 = -719528 * SDX_TIME_DAY, year_10000 = 2932897 * SDX_TIME_DAY;
    sdx_time time, unit = reader->header.unit;
    if (__builtin_mul_overflow((int64_t)load_bits(&reader->header, bytes), unit, &time) || time < year_0 ||
        time >= year_10000)
        return sdx_fail(error, SDX_BAD_FILE, "the date is NaT, or not of the years 0 to 9999: drop its row");
    sdx_civil_time civil = sdx_civil_time_of(time);
    char label[] = "0000-00-00T00:00:00.000000";
    write_digits(label, 4, civil.year);
    write_digits(label + 5, 2, civil.month);
    write_digits(label + 8, 2, civil.day);
    write_digits(label + 11, 2, civil.clock / SDX_TIME_HOUR);
    write_digits(label + 14, 2, civil.clock / SDX_TIME_MINUTE % 60);
    write_digits(label + 17, 2, civil.clock / SDX_TIME_SECOND % 60);
    write_digits(label + 20, 6, civil.clock % SDX_TIME_SECOND);
    size_t size = unit == SDX_TIME_DAY ? 10 : unit == SDX_TIME_SECOND ? 19 : unit > 1 ? 23 : 26;
    sdx_buffer_append(&reader->times, &time, sizeof time);
    return sdx_label_list_add(&reader->label_packer.list, (sdx_span){label, size}, error);
}

static bool read_labels(npy_reader *reader, sdx_error *error) {
    bool dated = reader->header.kind == SDX_NPY_DATES;
    reader->times.size = 0;
    reader->label_count = reader->length;
    for (uint64_t position = 0; position < reader->length; position++) {
        const char *bytes = take(reader, reader->header.size, error);
        if (!bytes)
            return false;
        if (dated ? !add_date(reader, bytes, error)
                  : !sdx_label_list_add(&reader->label_packer.list, string_at(bytes, reader->header.size), error))
            return sdx_fail_at(error, "labels: index [%" PRIu64 "]", position);
    }
    sdx_dates dates = {.times = dated ? (void *)reader->times.data : NULL};
    return sdx_buffer_check(&reader->times, error) &&
           sdx_labels_finish(&reader->label_packer, dates, &reader->labels, error);
}

static bool fail_order(sdx_error *error) {
    return sdx_fail(
        error, SDX_BAD_FILE,
        "its arrays are out of order: save its id as bytes, then any labels, then its values in one dimension");
}

/* The header of its first array has been read. */
static bool read_named_text(npy_reader *reader, uint64_t number, sdx_error *error) {
    const sdx_npy_header *header = &reader->header;
    if (header->dimensions)
        return fail_order(error);
    const char *id = take(reader, header->size, error);
    if (!id)
        return false;
    reader->id.size = 0;
    sdx_buffer_append(&reader->id, id, string_at(id, header->size).size);
    if (!read_header(reader, error))
        return false;
    if (header->dimensions == 1 && !holds_numbers(header) &&
        !(read_labels(reader, error) && read_header(reader, error)))
        return false;
    if (header->dimensions != 1 || !holds_numbers(header))
        return fail_order(error);
    if (reader->label_count && reader->label_count != reader->length)
        return sdx_fail(error, SDX_BAD_FILE, "there are %" PRIu64 " labels for %" PRIu64 " values: give one for each",
                        reader->label_count, reader->length);
    return read_text(reader, 0, number, error);
}

static bool read_named_texts(npy_reader *reader, sdx_error *error) {
    for (uint64_t number = 1;; number++) {
        if (!read_named_text(reader, number, error))
            return sdx_fail_at(error, "text %" PRIu64, number);
        if (!sdx_stream_fill(reader->stream, 1, error))
            return false;
        if (!sdx_stream_window(reader->stream).size)
            return true;
        if (!read_header(reader, error))
            return false;
    }
}

static bool read_npy(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    npy_reader reader = {.stream = stream, .sink = sink, .name = options->name};
    if (!read_header(&reader, error) || !sdx_rows_require_numbers(sink, error))
        return false;
    reader.packer = sdx_sink_packer(sink);
    bool ok = reader.header.dimensions ? read_rows(&reader, error) : read_named_texts(&reader, error);
    sdx_packer_free(&reader.packer);
    sdx_label_packer_free(&reader.label_packer);
    sdx_buffer_free(&reader.times);
    sdx_buffer_free(&reader.held);
    sdx_buffer_free(&reader.id);
    return ok;
}

const sdx_format sdx_npy_format = {"npy", sdx_npy_recognise, read_npy};
