/* Checks what keeps every rank, select and table lookup in range. Whether L and F describe any text is not checked,
 * which would take a walk over all rows: searches clamp their results, and walks count their steps.
 */
#include "core/index/common/block_layout.h"
#include "core/index/order/order.h"

static bool read_header(sdx_order_layout *layout, sdx_span block, const sdx_pieces *pieces, sdx_error *error) {
    sdx_order_header *header = &layout->header;
    if (block.size < sizeof *header || (uintptr_t)block.data % _Alignof(sdx_bits_line))
        return sdx_index_damaged(error, "header");
    memcpy(header, block.data, sizeof *header);
    size_t stages = (size_t)SDX_LEVEL_STAGES * header->levels;
    if (header->rows != sdx_pieces_rows(pieces) || header->rows > SDX_INDEX_MAX_SIZE || !header->window ||
        header->window > SDX_MAX_WINDOW || !header->levels || header->levels > header->window + 1 ||
        block.size < sizeof *header + stages * sizeof(uint32_t))
        return sdx_index_damaged(error, "header");
    layout->stages = sdx_allocate(stages, sizeof *layout->stages, error);
    return layout->stages && (sdx_order_link_stages(layout, (const uint32_t *)(block.data + sizeof *header)) ||
                              sdx_index_damaged(error, "header"));
}

static bool view_blocks(sdx_order_layout *layout, const sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    bool positions = blocks[SDX_BLOCK_POSITIONS].size;
    sdx_span laid[SDX_INDEX_BLOCKS] = {0};
    sdx_order_lay_out(layout, positions, laid);
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++) {
        if (laid[block].size != blocks[block].size ||
            (blocks[block].size && (uintptr_t)blocks[block].data % _Alignof(sdx_bits_line)))
            return sdx_index_damaged(error, "header");
        laid[block] = blocks[block];
    }
    sdx_order_lay_out(layout, positions, laid);
    return true;
}

static bool check_parts(const sdx_order_layout *layout, sdx_error *error) {
    for (size_t i = 0; i < (size_t)SDX_LEVEL_STAGES * layout->header.levels; i++) {
        const sdx_order_stage *stage = &layout->stages[i];
        if (!sdx_bits_valid(&stage->last, stage->ones))
            return sdx_index_damaged(error, "column L");
        if (stage->level && !sdx_bits_valid(&stage->first, stage->ones))
            return sdx_index_damaged(error, "column F");
    }
    bool ok = sdx_bits_valid(&layout->marks, layout->header.samples);
    for (size_t i = 0; i < layout->header.samples; i++)
        ok &= sdx_packed_get(layout->samples, i) < layout->header.rows;
    return ok || sdx_index_damaged(error, "positions");
}

static bool list_pieces(sdx_order_index *index, const sdx_pieces *pieces, sdx_error *error) {
    uint32_t longest = 0;
    for (size_t piece = 0; piece < pieces->count; piece++) {
        index->symbols += pieces->pieces[piece].length;
        longest = SDX_MAX(longest, pieces->pieces[piece].length);
    }
    /* A code ends with the stages of a whole level. */
    index->max_steps = index->positions ? SDX_SAMPLE_BITS / SDX_LEVEL_STAGES : longest;
    index->pieces = pieces->pieces;
    index->starts = sdx_pieces_starts(pieces, SDX_COUNT_ROWS, error);
    return index->starts &&
           sdx_sparse_init(&index->by_position, index->starts, pieces->count, index->layout.header.rows, error);
}

sdx_index *sdx_order_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    sdx_order_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (!index)
        return NULL;
    index->cpu = sdx_cpu_best();
    index->positions = blocks[SDX_BLOCK_POSITIONS].size;
    if (read_header(&index->layout, blocks[SDX_BLOCK_INDEX], pieces, error) &&
        view_blocks(&index->layout, blocks, error) && check_parts(&index->layout, error) &&
        list_pieces(index, pieces, error) && sdx_order_make_lookup_table(index, error))
        return index;
    sdx_order_close(index);
    return NULL;
}

void sdx_order_close(sdx_index *opened) {
    sdx_order_index *index = opened;
    if (!index)
        return;
    sdx_sparse_free(&index->by_position);
    free(index->lookup_table);
    free(index->starts);
    free(index->layout.stages);
    free(index);
}
