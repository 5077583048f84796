/* The header of a NumPy .npy file. Its length is little-endian, and takes 2 bytes in version 1 and else 4:
 *
 *     | "\x93NUMPY" | major (1) | minor (1) | length | {'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), } |
 */
#pragma once

#include "core/base/stream.h"
#include "core/text/times.h"

/* The letters that NumPy has for them. */
typedef enum {
    SDX_NPY_BOOL = 'b',
    SDX_NPY_SIGNED = 'i',
    SDX_NPY_UNSIGNED = 'u',
    SDX_NPY_FLOAT = 'f',
    SDX_NPY_BYTES = 'S',
    SDX_NPY_DATES = 'M'
} sdx_npy_kind;

typedef struct {
    sdx_npy_kind kind;
    unsigned size; /* of a value: 1, 2, 4 or 8 bytes, or for a string from 1 to SDX_MAX_ID */
    sdx_time unit; /* of dates */
    bool big_endian, fortran_order;
    unsigned dimensions;    /* 1 or 2, or 0 for a lone string */
    uint64_t rows, columns; /* at least 1 each; with one dimension there is one column */
} sdx_npy_header;

bool sdx_npy_recognise(sdx_span head);

/* The same for the next bytes of a stream, of which it consumes none. */
bool sdx_npy_comes_next(sdx_stream *stream, bool *comes, sdx_error *error);

/* Consumes the header. The size of the values in bytes fits 64 bits, but is only a claim. */
bool sdx_npy_header_read(sdx_stream *stream, sdx_npy_header *header, sdx_error *error);
