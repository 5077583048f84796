/* The index block of a ceBWT, and an open one. positions.h has the other block. Numbers are in the machine's byte
 * order.
 *
 *     | header (64 bytes) | L | F | F's hints | kept rows | kept pieces | periods | rotations |
 *
 * There is a row for each symbol. F is the number of children of a row's symbol (the paper's π), and L that of the
 * symbol before it. Both are unary: level k has a bit for each row whose value is at least k, set if it is more. All
 * levels lie in one bit vector, so the bit under the one at p in L is at rows + rank(p). F lacks level 0, since the
 * rows with children come first. The row that starts a linear piece has no L, and holds a zero.
 *
 * Positions count through all pieces, each turned by its rotation. The rows of a periodic piece's copies of a symbol
 * are neighbours, and stepping back from one stays inside its copy.
 */
#pragma once

#include "core/index/cebwt/positions.h"
#include "core/index/common/pieces.h"
#include "core/succinct/sparse.h"

typedef struct {
    uint32_t rows, pieces;
    uint32_t children; /* the sum of F, and of L */
    uint32_t parents;  /* the rows with children */
} sdx_cebwt_header;

typedef struct {
    sdx_cebwt_header header;
    sdx_bits last, first;  /* L and F */
    uint32_t *kept_rows;   /* the row of each piece's first position, sorted */
    uint32_t *kept_pieces; /* whose they are */
    uint32_t *periods, *rotations;
} sdx_cebwt_layout;

/* Points the parts that the header implies into a block, and returns its size. A NULL block only measures. */
static inline size_t sdx_cebwt_lay_out_index(sdx_cebwt_layout *layout, char *block) {
    const sdx_cebwt_header *header = &layout->header;
    sdx_block_layout from = {.size = SDX_CACHE_LINE};
    from.data = block;
    layout->last = sdx_block_bits(&from, (uint64_t)header->rows + header->children);
    layout->first = sdx_block_bits(&from, header->children);
    layout->first.hints[0] = sdx_block_part(&from, sdx_bits_hints(header->parents), sizeof(uint32_t));
    layout->first.hints[1] =
        sdx_block_part(&from, sdx_bits_hints(header->children - header->parents), sizeof(uint32_t));
    layout->kept_rows = sdx_block_part(&from, header->pieces, sizeof(uint32_t));
    layout->kept_pieces = sdx_block_part(&from, header->pieces, sizeof(uint32_t));
    layout->periods = sdx_block_part(&from, header->pieces, sizeof(uint32_t));
    layout->rotations = sdx_block_part(&from, header->pieces, sizeof(uint32_t));
    return from.size;
}

typedef struct {
    sdx_cebwt_layout layout;
    sdx_positions positions;
    sdx_cpu cpu;
    const sdx_piece *pieces;
    uint32_t longest;      /* period */
    uint32_t *starts;      /* the first position of each piece, and then the number of rows */
    uint32_t *walk_starts; /* the kept row of a circular piece, and the row of a linear one's last symbol */
    uint32_t *linear_rows; /* the kept rows of linear pieces */
    sdx_sparse by_position, by_kept_row, by_linear_row;

    /* The rows that a search has come to once it has matched the ones among the first `lookup_bits` bits of its plan.
     * Bit 0 is always set, so the entry is that of those bits halved.
     */
    sdx_row_span *lookup_table;
    unsigned lookup_bits;
} sdx_cebwt_index;
