/* Checks what keeps every row, rank and letter in range. Whether the rows are the text's anchors, and sorted, is not
 * checked, which would take a build: a binary search ends anyway, and locating drops what does not fit its piece.
 */
#include "core/index/anchors/anchors.h"
#include "core/index/common/block_layout.h"

static bool view_block(sdx_anchors_layout *layout, const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces,
                       sdx_error *error) {
    const sdx_span block = blocks[SDX_BLOCK_INDEX];
    sdx_anchors_header *header = &layout->header;
    if (block.size < sizeof *header || (uintptr_t)block.data % _Alignof(sdx_bits_line) ||
        blocks[SDX_BLOCK_POSITIONS].size)
        return sdx_index_damaged(error, "header");
    memcpy(header, block.data, sizeof *header);
    const uint64_t positions = sdx_pieces_symbols(pieces);
    if (header->positions != positions || positions > SDX_INDEX_MAX_SIZE || header->anchors > positions ||
        header->symbols > positions || header->width != sdx_letters_width(header->symbols) ||
        (positions && !header->symbols) || sdx_anchors_lay_out(layout, NULL) != block.size)
        return sdx_index_damaged(error, "header");
    sdx_anchors_lay_out(layout, block.data);
    return true;
}

static bool check_parts(sdx_anchors_index *index, sdx_error *error) {
    sdx_anchors_layout *layout = &index->layout;
    const sdx_anchors_header header = layout->header;
    if (!sdx_alphabet_map_view(&index->alphabet, layout->symbols, header.symbols, 1))
        return sdx_index_damaged(error, "symbols");
    if (layout->words[layout->word_count - 1])
        return sdx_index_damaged(error, "letters");
    bool inside = true;
    for (size_t row = 0; row < header.anchors; row++)
        inside &= SDX_MAX(layout->rows[SDX_RIGHT][row], layout->rows[SDX_LEFT][row]) < header.positions;
    if (!inside)
        return sdx_index_damaged(error, "anchors");
    return sdx_wavelet_matrix_open(&layout->matrix) || sdx_index_damaged(error, "grid");
}

static bool view_letters(sdx_anchors_index *index, const sdx_pieces *pieces, sdx_error *error) {
    const sdx_anchors_layout *layout = &index->layout;
    uint32_t *starts = sdx_pieces_starts(pieces, SDX_COUNT_SYMBOLS, error);
    if (!starts)
        return false;
    index->letters = (sdx_letters){.symbols = layout->symbols,
                                   .symbol_count = layout->header.symbols,
                                   .width = layout->header.width,
                                   .per_word = 64 / layout->header.width,
                                   .words = layout->words,
                                   .pieces = pieces->pieces,
                                   .starts = starts,
                                   .piece_count = pieces->count};
    return sdx_sparse_init(&index->by_position, starts, pieces->count, layout->header.positions, error);
}

sdx_index *sdx_anchors_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    sdx_anchors_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (index && view_block(&index->layout, blocks, pieces, error) && check_parts(index, error) &&
        view_letters(index, pieces, error))
        return index;
    sdx_anchors_close(index);
    return NULL;
}

void sdx_anchors_close(sdx_index *opened) {
    sdx_anchors_index *index = opened;
    if (!index)
        return;
    sdx_sparse_free(&index->by_position);
    free((void *)index->letters.starts);
    free(index);
}
