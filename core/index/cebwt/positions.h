/* The positions block of a ceBWT: the shapes of the pieces, and samples that lead from rows into them.
 *
 *     | header (64 bytes) | shape | shape's counts | marks | samples |
 *
 * The shape is a forest's, with a one for each position (see sdx_shape_bit). A step back from a row goes on to the next
 * one in it. The shape is cut into strides of equal length, and the last one in each stride is sampled: its row is
 * marked, and its sample is the number of strides up to and including its own. So a walk to a sample stays within a
 * stride, however many children its symbols have. The row that starts a copy of a root is marked too, since a walk
 * cannot go on from there. Its sample is 0, and the kept rows tell where it is.
 */
#pragma once

#include "core/index/common/block_layout.h"
#include "core/succinct/packed.h"
#include "core/succinct/sparse_bits.h"

enum {
    SDX_MAX_STRIDE = 56,
    SDX_SHAPE_LINE_WORDS = 8, /* the shape has a count for every two lines: the ones up to their middle */
};

typedef struct {
    uint32_t samples;
    uint32_t stride;
} sdx_positions_header;

typedef struct {
    sdx_positions_header header;
    uint64_t *shape; /* NULL without positions; there is a word to spare */
    uint32_t *counts;
    sdx_sparse_bits marks;
    sdx_packed samples;
} sdx_positions;

/* The shortest stride with which an index of so many rows takes at most 0.55 bytes for each. */
uint32_t sdx_positions_stride(uint32_t rows);

/* Makes a block without marks, samples or shape, which the caller then writes and seals. */
bool sdx_positions_allocate(sdx_positions *positions, sdx_positions_header header, uint32_t rows, sdx_span *block,
                            sdx_error *error);
void sdx_positions_seal(const sdx_positions *positions);

static inline void sdx_positions_add_sample(const sdx_positions *positions, size_t rank, uint32_t row,
                                            uint32_t sample) {
    sdx_sparse_bits_set(&positions->marks, rank, row);
    sdx_packed_set(positions->samples, rank, sample);
}

/* Checks a block and views it. The samples may be any. An empty block leaves `positions` as it is. */
bool sdx_positions_view(sdx_positions *positions, uint32_t rows, sdx_span block, sdx_error *error);

/* Makes a block from one of format 1. */
bool sdx_positions_upgrade(sdx_span old, uint32_t rows, sdx_span *block, sdx_error *error);

/* The ones of the shape before a bit of it. */
SDX_INLINE uint64_t sdx_positions_rank(const sdx_positions *positions, uint64_t bit) {
    uint64_t line = bit / 64 / SDX_SHAPE_LINE_WORDS;
    const uint64_t *words = positions->shape + line * SDX_SHAPE_LINE_WORDS;
    uint64_t before[SDX_SHAPE_LINE_WORDS], ones = 0;
#pragma GCC unroll 8
    for (size_t i = 0; i < SDX_SHAPE_LINE_WORDS; i++) {
        before[i] = ones;
        ones += sdx_word_ones(words[i]);
    }
    return positions->counts[line / 2] - (ones & (line % 2 - 1)) + before[bit / 64 % SDX_SHAPE_LINE_WORDS] +
           sdx_word_ones(sdx_word_below(positions->shape[bit / 64], bit % 64));
}

/* The 64 bits of the shape from `bit` on. */
SDX_INLINE uint64_t sdx_shape_word(const uint64_t *shape, uint64_t bit) {
    return sdx_word_join(shape[bit / 64], shape[bit / 64 + 1], bit % 64);
}
