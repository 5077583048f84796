/* An array in a NumPy file, as rows of numbers. An array with one dimension, or with a single column, is one row.
 * Memory is taken for values that have arrived, and never on the header's word.
 */
#pragma once

#include "core/formats/numbers/npy_header.h"
#include "core/text/patterns.h"

/* The most values that one call reads. */
enum { SDX_NPY_STEP = 512 };

/* Set the stream, and leave the rest zeroed. Its owner frees `held`. */
typedef struct {
    sdx_stream *stream;
    sdx_npy_header header;
    uint64_t rows, length;
    uint64_t start, bytes; /* where the values are in the file, and their size */
    sdx_buffer held;       /* all values, if they come by columns: then no row is whole before the last column */
} sdx_npy_array;

/* Reads the header of the stream's next array. */
bool sdx_npy_array_begin(sdx_npy_array *array, sdx_error *error);

static inline bool sdx_npy_array_has_numbers(const sdx_npy_array *array) {
    return array->header.kind != SDX_NPY_BYTES && array->header.kind != SDX_NPY_DATES;
}

/* Consumes bytes of the values, which last until the stream is next read. */
const char *sdx_npy_array_take(sdx_npy_array *array, size_t size, sdx_error *error);

/* The bits of an integer or a date that was taken. */
uint64_t sdx_npy_bits(const sdx_npy_header *header, const char *bytes);

/* Reads the next values of a row, as symbols. Requires that the calls go through the rows in order. */
bool sdx_npy_array_read(sdx_npy_array *array, uint64_t row, uint64_t position, size_t count, sdx_symbol *out,
                        sdx_error *error);

/* Reads the next row as a pattern. */
bool sdx_npy_array_read_pattern(sdx_npy_array *array, uint64_t row, sdx_patterns *patterns, sdx_error *error);

/* Fails if the stream goes on after the array. */
bool sdx_npy_array_end(sdx_npy_array *array, sdx_error *error);
