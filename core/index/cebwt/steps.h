/* Backward steps: from rows to the rows of the symbols before theirs (the paper's LF). In an index that `open` let
 * through, right or not, rows in range give rows in range.
 *
 * How many levels a step passes is as good as random, so a branch on that would mostly be mispredicted. Searches and
 * walks therefore take their steps together, a level at a time, and each pass over them lists those that the next
 * applies to. That overlaps their cache misses too.
 */
#pragma once

#include "core/base/memory.h"
#include "core/index/cebwt/layout.h"

/* What `find` leaves in a search's state. If it finished early, the candidates are the rows that it had come to. */
enum {
    SDX_STATE_SKIPPED, /* how many symbols a hit starts before its row */
    SDX_STATE_MISSES,  /* bit i is set if row end - 1 - i is no hit */
};

/* Whether a pass gains by first asking for the cache lines that it will read. */
SDX_INLINE bool sdx_outgrows_cache(const sdx_cebwt_index *index) {
    return index->layout.header.rows >= 1 << 20;
}

/* Where the rows from `row` on go if their L is 0, given its rank in L. */
SDX_INLINE uint64_t sdx_step_childless(const sdx_cebwt_index *index, uint64_t row, uint64_t rank) {
    uint64_t linear = index->by_linear_row.count ? sdx_sparse_rank(&index->by_linear_row, row) : 0;
    return index->layout.header.parents + row - rank - linear;
}

/* The bit of F that matches the zero of L which has `zeros` before it, below level 0. */
SDX_INLINE uint64_t sdx_step_across(const sdx_cebwt_layout *layout, uint64_t zeros, sdx_cpu cpu) {
    return sdx_bits_select(&layout->first, false, zeros - (layout->header.rows - layout->header.parents), cpu);
}

SDX_INLINE void sdx_prefetch_across(const sdx_cebwt_layout *layout, uint64_t zeros) {
    sdx_bits_prefetch_select(&layout->first, false, zeros - (layout->header.rows - layout->header.parents));
}

/* Level 1 of F has a bit for each row with children, so a bit there is its row. */
SDX_INLINE bool sdx_below_top(const sdx_cebwt_layout *layout, uint64_t bit) {
    return bit >= layout->header.parents;
}

/* The bit of F above one that is below the top. From a zero, the way up cannot loop. */
SDX_INLINE uint64_t sdx_step_up(const sdx_cebwt_layout *layout, uint64_t bit, sdx_cpu cpu) {
    return sdx_bits_select(&layout->first, true, bit - layout->header.parents, cpu);
}

SDX_INLINE void sdx_prefetch_up(const sdx_cebwt_layout *layout, uint64_t bit) {
    sdx_bits_prefetch_select(&layout->first, true, bit - layout->header.parents);
}

/* A whole step, from a row that does not start a linear piece. Returns its L. Only L's ones lead down, each to a bit of
 * its own, so the way down cannot loop.
 */
SDX_INLINE uint64_t sdx_step_row(const sdx_cebwt_index *index, uint64_t *row, sdx_cpu cpu) {
    const sdx_cebwt_layout *layout = &index->layout;
    uint64_t bit = *row, rank = sdx_bits_rank(&layout->last, bit), child_count = 0;
    for (; sdx_bits_get(&layout->last, bit); child_count++) {
        bit = layout->header.rows + rank;
        rank = sdx_bits_rank(&layout->last, bit);
    }
    if (!child_count) {
        *row = sdx_step_childless(index, bit, rank);
        return 0;
    }
    for (*row = sdx_step_across(layout, bit - rank, cpu); sdx_below_top(layout, *row);)
        *row = sdx_step_up(layout, *row, cpu);
    return child_count;
}

/* The piece that owns a bit of the shape, which runs backwards with two bits a position. */
SDX_INLINE size_t sdx_piece_of_bit(const sdx_cebwt_index *index, uint64_t bit) {
    return sdx_sparse_range(&index->by_position, index->layout.header.rows - 1 - bit / 2);
}

/* A piece's first bit in the shape, which is the end of the bits of the piece after it. */
SDX_INLINE uint64_t sdx_first_bit(const sdx_cebwt_index *index, size_t piece) {
    return 2 * (uint64_t)(index->layout.header.rows - index->starts[piece + 1]);
}
