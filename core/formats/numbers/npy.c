/* NumPy's .npy files. Each row is a text, and so is a single column.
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
#include "core/formats/numbers/npy_array.h"
#include "core/text/labels.h"

typedef struct {
    sdx_npy_array array;
    sdx_sink *sink;
    const char *name;
    sdx_packer packer;
    sdx_buffer id;
    sdx_label_packer label_packer;
    sdx_buffer times;
    sdx_span labels; /* the latest, packed */
    uint64_t label_count;
} npy_reader;

static bool read_text(npy_reader *reader, uint64_t row, uint64_t number, sdx_error *error) {
    sdx_symbol symbols[SDX_NPY_STEP];
    for (uint64_t position = 0; position < reader->array.length; position += SDX_NPY_STEP) {
        size_t count = SDX_MIN(reader->array.length - position, SDX_NPY_STEP);
        if (!sdx_npy_array_read(&reader->array, row, position, count, symbols, error) ||
            !sdx_packer_add(&reader->packer, symbols, count, error))
            return false;
    }
    sdx_record record = {.number = number, .id = sdx_buffer_span(&reader->id), .labels = reader->labels};
    return sdx_buffer_check(&reader->id, error) && sdx_packer_finish(&reader->packer, &record.values, error) &&
           reader->sink->add(reader->sink, &record, error);
}

static bool read_rows(npy_reader *reader, sdx_error *error) {
    for (uint64_t row = 0; row < reader->array.rows; row++) {
        sdx_id_of_row(reader->name, reader->array.rows > 1 ? row + 1 : 0, &reader->id);
        if (!read_text(reader, row, row + 1, error))
            return false;
    }
    sdx_rows_warn_if_tall(reader->sink, reader->array.rows, reader->array.length);
    return sdx_npy_array_end(&reader->array, error);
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
    sdx_time time, unit = reader->array.header.unit;
    if (__builtin_mul_overflow((int64_t)sdx_npy_bits(&reader->array.header, bytes), unit, &time) || time < year_0 ||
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
    bool dated = reader->array.header.kind == SDX_NPY_DATES;
    reader->times.size = 0;
    reader->label_count = reader->array.length;
    for (uint64_t position = 0; position < reader->array.length; position++) {
        const char *bytes = sdx_npy_array_take(&reader->array, reader->array.header.size, error);
        if (!bytes)
            return false;
        if (dated ? !add_date(reader, bytes, error)
                  : !sdx_label_list_add(&reader->label_packer.list, string_at(bytes, reader->array.header.size), error))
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
    const sdx_npy_header *header = &reader->array.header;
    if (header->dimensions)
        return fail_order(error);
    const char *id = sdx_npy_array_take(&reader->array, header->size, error);
    if (!id)
        return false;
    reader->id.size = 0;
    sdx_buffer_append(&reader->id, id, string_at(id, header->size).size);
    if (!sdx_npy_array_begin(&reader->array, error))
        return false;
    if (header->dimensions == 1 && !sdx_npy_array_has_numbers(&reader->array) &&
        !(read_labels(reader, error) && sdx_npy_array_begin(&reader->array, error)))
        return false;
    if (header->dimensions != 1 || !sdx_npy_array_has_numbers(&reader->array))
        return fail_order(error);
    if (reader->label_count && reader->label_count != reader->array.length)
        return sdx_fail(error, SDX_BAD_FILE, "there are %" PRIu64 " labels for %" PRIu64 " values: give one for each",
                        reader->label_count, reader->array.length);
    return read_text(reader, 0, number, error);
}

static bool read_named_texts(npy_reader *reader, sdx_error *error) {
    for (uint64_t number = 1;; number++) {
        if (!read_named_text(reader, number, error))
            return sdx_fail_at(error, "text %" PRIu64, number);
        if (!sdx_stream_fill(reader->array.stream, 1, error))
            return false;
        if (!sdx_stream_window(reader->array.stream).size)
            return true;
        if (!sdx_npy_array_begin(&reader->array, error))
            return false;
    }
}

static bool read_npy(sdx_stream *stream, const sdx_file_options *options, sdx_sink *sink, sdx_error *error) {
    npy_reader reader = {.array.stream = stream, .sink = sink, .name = options->name};
    if (!sdx_npy_array_begin(&reader.array, error) || !sdx_rows_require_numbers(sink, error))
        return false;
    reader.packer = sdx_sink_packer(sink);
    bool ok = reader.array.header.dimensions ? read_rows(&reader, error) : read_named_texts(&reader, error);
    sdx_packer_free(&reader.packer);
    sdx_label_packer_free(&reader.label_packer);
    sdx_buffer_free(&reader.times);
    sdx_buffer_free(&reader.array.held);
    sdx_buffer_free(&reader.id);
    return ok;
}

const sdx_format sdx_npy_format = {"npy", sdx_npy_recognise, read_npy};
