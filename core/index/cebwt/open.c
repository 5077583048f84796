/* Checks what keeps every rank, select and table lookup in range. Whether L and F describe any text is not checked,
 * which would take a walk over all rows: steps clamp their results, and walks count their steps.
 */
#include "core/base/memory.h"
#include "core/index/cebwt/cebwt.h"
#include "core/index/common/block_layout.h"

#define UNSEEN UINT32_MAX

static bool view_index(sdx_cebwt_layout *layout, sdx_span block, const sdx_pieces *pieces, sdx_error *error) {
    sdx_cebwt_header *header = &layout->header;
    if (block.size < sizeof *header || (uintptr_t)block.data % _Alignof(sdx_bits_line))
        return sdx_index_damaged(error, "header");
    memcpy(header, block.data, sizeof *header);
    const uint64_t symbols = sdx_pieces_symbols(pieces);
    if (header->rows != symbols || header->pieces != pieces->count || symbols + pieces->count > SDX_INDEX_MAX_SIZE ||
        header->children > header->rows || header->parents > header->children ||
        sdx_cebwt_lay_out_index(layout, NULL) != block.size)
        return sdx_index_damaged(error, "header");
    sdx_cebwt_lay_out_index(layout, (char *)block.data);
    if (!sdx_bits_valid(&layout->last, header->children) ||
        sdx_bits_rank(&layout->last, header->rows) != header->parents)
        return sdx_index_damaged(error, "column L");
    return sdx_bits_valid(&layout->first, header->children - header->parents) || sdx_index_damaged(error, "column F");
}

static bool list_pieces(sdx_cebwt_index *index) {
    const sdx_cebwt_layout *layout = &index->layout;
    index->starts[0] = 0;
    for (size_t piece = 0; piece < layout->header.pieces; piece++) {
        uint32_t length = index->pieces[piece].length, period = layout->periods[piece];
        uint32_t rotation = layout->rotations[piece];
        if (!period || length % period || rotation >= length ||
            (!index->pieces[piece].circular && (period != length || rotation)))
            return false;
        index->longest = SDX_MAX(index->longest, period);
        index->starts[piece + 1] = index->starts[piece] + length;
        index->walk_starts[piece] = UNSEEN;
    }
    return true;
}

static bool list_kept_rows(const sdx_cebwt_index *index, size_t *linear) {
    const sdx_cebwt_layout *layout = &index->layout;
    uint64_t free_from = 0;
    for (size_t i = 0; i < layout->header.pieces; i++) {
        uint32_t row = layout->kept_rows[i], piece = layout->kept_pieces[i];
        if (row < free_from || piece >= layout->header.pieces || index->walk_starts[piece] != UNSEEN)
            return false;
        free_from = (uint64_t)row + index->pieces[piece].length / layout->periods[piece];
        if (free_from > layout->header.rows || (!index->pieces[piece].circular && sdx_bits_get(&layout->last, row)))
            return false;
        index->walk_starts[piece] = row;
        if (!index->pieces[piece].circular)
            index->linear_rows[(*linear)++] = row;
    }
    /* The last symbols of the linear pieces are the last rows. */
    uint32_t row = layout->header.rows - (uint32_t)*linear;
    for (size_t piece = 0; piece < layout->header.pieces; piece++)
        if (!index->pieces[piece].circular)
            index->walk_starts[piece] = row++;
    return true;
}

static bool make_tables(sdx_cebwt_index *index, sdx_error *error) {
    uint32_t rows = index->layout.header.rows;
    size_t count = index->layout.header.pieces, linear = 0;
    index->starts = sdx_allocate(3 * count + 1, sizeof *index->starts, error);
    if (!index->starts)
        return false;
    index->walk_starts = index->starts + count + 1;
    index->linear_rows = index->walk_starts + count;
    if (!list_pieces(index) || !list_kept_rows(index, &linear))
        return sdx_index_damaged(error, "table of pieces");
    return sdx_sparse_init(&index->by_position, index->starts, count, rows, error) &&
           sdx_sparse_init(&index->by_kept_row, index->layout.kept_rows, count, rows, error) &&
           sdx_sparse_init(&index->by_linear_row, index->linear_rows, linear, rows, error);
}

sdx_index *sdx_cebwt_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_cpu cpu,
                          sdx_error *error) {
    sdx_cebwt_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (!index)
        return NULL;
    index->cpu = cpu;
    index->pieces = pieces->pieces;
    if (view_index(&index->layout, blocks[SDX_BLOCK_INDEX], pieces, error) &&
        sdx_positions_view(&index->positions, index->layout.header.rows, blocks[SDX_BLOCK_POSITIONS], error) &&
        make_tables(index, error) && sdx_cebwt_make_lookup_table(index, error))
        return index;
    sdx_cebwt_close(index);
    return NULL;
}

void sdx_cebwt_close(sdx_index *opened) {
    sdx_cebwt_index *index = opened;
    if (!index)
        return;
    sdx_sparse_free(&index->by_position);
    sdx_sparse_free(&index->by_kept_row);
    sdx_sparse_free(&index->by_linear_row);
    free(index->lookup_table);
    free(index->starts);
    free(index);
}
