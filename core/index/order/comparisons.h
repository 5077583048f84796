/* How each value compares with those before it, which is all that the sort of the rows reads.
 *
 * A position's column has two bits for each earlier value, the nearest lowest: whether it is smaller, and whether it is
 * not greater. So the ones among the first 2k bits are 2 * smaller + equal, the value's rank among the last k. That
 * rank is an element of a key: where all earlier elements are equal, it grows with the value.
 */
#pragma once

#include "core/index/common/pieces.h"
#include "core/index/order/code.h"
#include "core/succinct/sparse.h"

typedef struct {
    const sdx_piece *pieces;
    size_t count;
    uint32_t rows;
    unsigned window, threads;
    uint32_t *starts; /* the first position of each piece, and then `rows` */
    sdx_sparse by_position;
    uint32_t *columns; /* `words` a position; bits that reach before the start of a linear piece mean nothing */
    unsigned words;
} sdx_comparisons;

/* The caller frees them even if this fails. */
bool sdx_comparisons_init(sdx_comparisons *all, const sdx_pieces *pieces, unsigned window, unsigned threads,
                          sdx_error *error);
void sdx_comparisons_free(sdx_comparisons *all);

/* Which elements of keys to take: `count` of them from element `depth` on, which fill `bits` bits. */
typedef struct {
    uint64_t depth;
    unsigned count, bits;
} sdx_key_part;

/* As many elements as fit into `max_bits`, which is at most 64. */
sdx_key_part sdx_key_part_at(const sdx_comparisons *all, uint64_t depth, unsigned max_bits);

/* Replaces each position by that part of its key, in the lowest bits. Requires keys that have not ended before it. */
void sdx_comparisons_keys(const sdx_comparisons *all, sdx_key_part part, uint64_t *positions, size_t count);

/* Whether the key has no element at `depth`. */
static inline bool sdx_key_has_ended(const sdx_comparisons *all, uint32_t position, uint64_t depth) {
    size_t piece = sdx_sparse_range(&all->by_position, position);
    return !all->pieces[piece].circular && position + depth >= all->starts[piece + 1];
}

/* Turns the columns into one letter a position: its rank among a whole window, at most 2 * window. The caller frees
 * the letters. */
uint32_t *sdx_comparisons_take_letters(sdx_comparisons *all);
