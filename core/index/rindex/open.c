/* Checks blocks and views them. Valid levels make LF a permutation of the rows, so no step leaves them, whatever text
 * they encode.
 */
#include "core/base/memory.h"
#include "core/index/rindex/rindex.h"

static bool require(bool holds, const char *what, sdx_error *error) {
    return holds || sdx_fail(error, SDX_DAMAGED, "the exact index has wrong %s; restore it from a backup", what);
}

static bool header_valid(const sdx_rindex_header *header, const sdx_pieces *pieces) {
    uint64_t rows = sdx_pieces_rows(pieces);
    return rows <= SDX_INDEX_MAX_SIZE && header->rows == rows && header->runs <= rows &&
           header->symbols <= header->runs && (header->symbols || !rows) && header->step >= SDX_MIN_STEP &&
           header->step <= SDX_MAX_STEP;
}

static bool view_blocks(sdx_rindex_layout *layout, const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces) {
    if (blocks[SDX_BLOCK_INDEX].size < sizeof layout->header)
        return false;
    memcpy(&layout->header, blocks[SDX_BLOCK_INDEX].data, sizeof layout->header);
    if (!header_valid(&layout->header, pieces) ||
        sdx_rindex_lay_out_index(layout, pieces->count, NULL) != blocks[SDX_BLOCK_INDEX].size ||
        sdx_rindex_lay_out_positions(layout, NULL) != blocks[SDX_BLOCK_POSITIONS].size)
        return false;
    sdx_rindex_lay_out_index(layout, pieces->count, (char *)blocks[SDX_BLOCK_INDEX].data);
    sdx_rindex_lay_out_positions(layout, (char *)blocks[SDX_BLOCK_POSITIONS].data);
    return true;
}

static bool periods_valid(const sdx_rindex_layout *layout, const sdx_pieces *pieces) {
    uint64_t samples = 0;
    for (size_t piece = 0; piece < pieces->count; piece++) {
        uint32_t period = layout->periods[piece];
        if (!sdx_period_fits(period, pieces->pieces[piece]))
            return false;
        samples += sdx_cycle_samples(period, layout->header.step);
    }
    return samples == layout->header.samples;
}

static bool levels_valid(const sdx_rindex_layout *layout) {
    for (size_t level = 0; level < layout->level_count; level++)
        if (!sdx_runs_valid(&layout->levels[level]))
            return false;
    for (const sdx_row_range *entry = layout->lookup_table; entry < layout->lookup_table + layout->lookup_size; entry++)
        if (entry->begin > entry->end || entry->end > layout->header.rows)
            return false;
    return true;
}

static bool samples_valid(const sdx_rindex_layout *layout) {
    for (size_t i = 0; i < layout->header.samples; i++)
        if (layout->sample_rows[i] >= layout->header.rows || layout->sampled_positions[i] >= layout->header.rows)
            return false;
    return sdx_sorted_valid(&layout->sampled_rows);
}

static bool shifts_valid(const sdx_rindex_layout *layout) {
    for (size_t i = 0; i < layout->header.shifts; i++)
        if ((uint64_t)layout->shifts[i].target + layout->shifts[i].length > layout->header.rows)
            return false;
    return sdx_sorted_valid(&layout->shift_starts);
}

static bool map_pieces(sdx_rindex_index *index, size_t count, sdx_error *error) {
    const sdx_rindex_layout *layout = &index->layout;
    if (!(index->first_positions = sdx_allocate_zeroed(count + 1, sizeof(uint32_t), error)) ||
        !(index->first_samples = sdx_allocate_zeroed(count + 1, sizeof(uint32_t), error)))
        return false;
    for (size_t i = 0; i < count; i++) {
        uint32_t rows = sdx_piece_rows(index->pieces[i]);
        index->first_positions[i + 1] = index->first_positions[i] + rows;
        index->first_samples[i + 1] =
            index->first_samples[i] + sdx_cycle_samples(layout->periods[i], layout->header.step);
        index->max_copies = SDX_MAX(index->max_copies, rows / layout->periods[i]);
    }
    return sdx_sparse_init(&index->piece_at, index->first_positions, count, layout->header.rows, error);
}

sdx_index *sdx_rindex_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    sdx_rindex_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (!index)
        return NULL;
    sdx_rindex_layout *layout = &index->layout;
    index->pieces = pieces->pieces;
    if (!require(view_blocks(layout, blocks, pieces), "sizes", error) ||
        !require(sdx_alphabet_map_view(&index->alphabet, layout->symbols, layout->header.symbols, 1), "symbols",
                 error) ||
        !require(periods_valid(layout, pieces), "periods", error) || !require(levels_valid(layout), "runs", error) ||
        !require(samples_valid(layout), "samples", error) || !require(shifts_valid(layout), "positions", error) ||
        !map_pieces(index, pieces->count, error)) {
        sdx_rindex_close(index);
        return NULL;
    }
    return index;
}

void sdx_rindex_close(sdx_index *opened) {
    sdx_rindex_index *index = opened;
    if (!index)
        return;
    sdx_sparse_free(&index->piece_at);
    free(index->first_positions);
    free(index->first_samples);
    free(index);
}
