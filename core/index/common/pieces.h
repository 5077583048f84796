/* The sizes of an index's pieces, in symbols and in rows. */
#pragma once

#include "core/base/memory.h"
#include "core/index/index.h"

/* Adjacent rows of an index. */
typedef struct {
    uint32_t begin, count;
} sdx_row_span;

/* The rows of a piece in an index that gives the end of a linear piece a row of its own. */
static inline uint32_t sdx_piece_rows(sdx_piece piece) {
    return piece.length + !piece.circular;
}

/* This total and the next may exceed SDX_INDEX_MAX_SIZE. */
static inline uint64_t sdx_pieces_symbols(const sdx_pieces *pieces) {
    uint64_t symbols = 0;
    for (size_t piece = 0; piece < pieces->count; piece++)
        symbols += pieces->pieces[piece].length;
    return symbols;
}

static inline uint64_t sdx_pieces_rows(const sdx_pieces *pieces) {
    uint64_t rows = 0;
    for (size_t piece = 0; piece < pieces->count; piece++)
        rows += (uint64_t)pieces->pieces[piece].length + !pieces->pieces[piece].circular;
    return rows;
}

typedef enum { SDX_COUNT_SYMBOLS, SDX_COUNT_ROWS } sdx_position_unit;

/* The first position of each piece, followed by the number of positions. The caller frees the array. */
static inline uint32_t *sdx_pieces_starts(const sdx_pieces *pieces, sdx_position_unit unit, sdx_error *error) {
    uint32_t *starts = sdx_allocate_zeroed(pieces->count + 1, sizeof *starts, error);
    for (size_t i = 0; starts && i < pieces->count; i++)
        starts[i + 1] =
            starts[i] + (unit == SDX_COUNT_ROWS ? sdx_piece_rows(pieces->pieces[i]) : pieces->pieces[i].length);
    return starts;
}
