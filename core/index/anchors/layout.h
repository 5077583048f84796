/* The block of an anchor index, and an open one. Numbers are in the machine's byte order.
 *
 *     | header | symbols | letters | rows of the right side | rows of the left side | wavelet matrix |
 *
 * A side has a row for each anchor, which holds its position, and they are sorted by the anchors' strings on that side.
 * The wavelet matrix has a point for each anchor: x is its row on the right, and y that on the left.
 *
 * Counting needs the positions, so the positions block is always empty.
 */
#pragma once

#include "core/index/anchors/letters.h"
#include "core/index/anchors/wavelet_matrix.h"
#include "core/index/common/alphabet_map.h"
#include "core/succinct/sparse.h"

typedef struct {
    uint32_t positions, anchors, symbols, width;
} sdx_anchors_header;

typedef struct {
    sdx_anchors_header header;
    sdx_symbol *symbols;
    uint64_t *words;
    size_t word_count;
    uint32_t *rows[SDX_SIDES];
    sdx_wavelet_matrix matrix;
} sdx_anchors_layout;

/* Points the parts that the header implies into a block, and returns its size. A NULL block only measures. */
static inline size_t sdx_anchors_lay_out(sdx_anchors_layout *layout, const void *block) {
    const sdx_anchors_header *header = &layout->header;
    sdx_block_layout from = {(char *)block, sizeof *header};
    layout->symbols = sdx_block_part(&from, header->symbols, sizeof *layout->symbols);
    layout->word_count = sdx_letters_word_count(header->positions, header->width);
    layout->words = sdx_block_part(&from, layout->word_count, sizeof *layout->words);
    for (size_t side = 0; side < SDX_SIDES; side++)
        layout->rows[side] = sdx_block_part(&from, header->anchors, sizeof(uint32_t));
    sdx_block_align(&from);
    sdx_wavelet_matrix_lay_out(&layout->matrix, header->anchors, &from);
    return from.size;
}

typedef struct {
    sdx_anchors_layout layout;
    sdx_letters letters;
    sdx_sparse by_position;
    sdx_alphabet_map alphabet; /* it gives each letter plus 1, which leaves 0 for a symbol that the index lacks */
} sdx_anchors_index;

static inline sdx_place sdx_anchors_place(const sdx_anchors_index *index, sdx_side side, uint32_t row) {
    const uint32_t position = index->layout.rows[side][row];
    const size_t piece = sdx_sparse_range(&index->by_position, position);
    return (sdx_place){(uint32_t)piece, position - index->letters.starts[piece]};
}
