/* The pieces as primitive cycles of letters, which is what an extended BWT sorts. Nothing here holds the text: it is
 * read again whenever its letters are needed.
 *
 * Symbols are numbered by rank from 1, as letters; letter 0 ends a linear piece and so closes it into a cycle. A
 * circular piece is some copies of a primitive root, each a cycle of its own. Rows are sorted by their endless strings,
 * then by piece, then by copy, so the copies of one offset in a root take adjacent rows.
 * Positions run through all pieces, with the letter that ends a linear one. There are as many as rows.
 */
#pragma once

#include "core/index/common/alphabet_map.h"
#include "core/index/common/pieces.h"

enum { SDX_END_LETTER };

typedef struct {
    uint32_t begin, end;
} sdx_row_range;

typedef struct {
    uint32_t position; /* the piece's first */
    uint32_t period, copies;
    uint32_t sample; /* its first, if one copy of each cycle is sampled */
} sdx_cycle;

typedef struct {
    const sdx_pieces *pieces;
    sdx_cycle *each; /* one a piece */
    size_t count;
    uint32_t rows, samples;
    uint32_t length; /* of one copy of each together */
    sdx_alphabet_map alphabet;
} sdx_cycles;

/* Samples are counted as `step` apart. Free the cycles even after a failure. */
bool sdx_cycles_init(sdx_cycles *cycles, const sdx_pieces *pieces, uint32_t step, sdx_error *error);
void sdx_cycles_free(sdx_cycles *cycles);

/* Writes a stretch of a cycle's endless string. */
void sdx_cycles_encode(const sdx_cycles *cycles, size_t piece, size_t start, size_t count, uint32_t *letters);

static inline uint32_t sdx_cycles_alphabet_size(const sdx_cycles *cycles) {
    return (uint32_t)cycles->alphabet.count + 1;
}

/* Whether an untrusted number can be the length of a piece's cycle. */
static inline bool sdx_period_fits(uint32_t period, sdx_piece piece) {
    return period && (piece.circular ? piece.length % period == 0 : period == sdx_piece_rows(piece));
}

static inline uint32_t sdx_cycle_samples(uint32_t period, uint32_t step) {
    return (period + step - 1) / step;
}
