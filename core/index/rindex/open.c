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
           header->symbols <= header->runs && (header->symbols || !rows);
}

static bool periods_valid(const sdx_rindex_layout *layout, const sdx_pieces *pieces) {
    for (size_t piece = 0; piece < pieces->count; piece++)
        if (!sdx_period_fits(layout->periods[piece], pieces->pieces[piece]))
            return false;
    return true;
}

static bool sampling_valid(const sdx_rindex_layout *layout, sdx_sampling sampling, size_t piece_count) {
    return sampling.step >= SDX_MIN_STEP && sampling.step <= SDX_MAX_STEP &&
           sampling.count == sdx_sampling_of(layout->periods, piece_count, sampling.step).count;
}

static bool reading_valid(const sdx_rindex_layout *layout, size_t piece_count) {
    for (size_t i = 0; i < layout->header.reading.count; i++)
        if (layout->reading_rows[i] >= layout->header.rows)
            return false;
    return sampling_valid(layout, layout->header.reading, piece_count);
}

bool sdx_rindex_view_index(sdx_rindex_layout *layout, sdx_span block, const sdx_pieces *pieces, sdx_error *error) {
    if (!require(block.size >= sizeof layout->header, "sizes", error))
        return false;
    memcpy(&layout->header, block.data, sizeof layout->header);
    if (!require(header_valid(&layout->header, pieces) &&
                     sdx_rindex_lay_out_index(layout, pieces->count, NULL) == block.size,
                 "sizes", error))
        return false;
    sdx_rindex_lay_out_index(layout, pieces->count, (char *)block.data);
    return require(periods_valid(layout, pieces), "periods", error) &&
           require(reading_valid(layout, pieces->count), "samples", error);
}

static bool view_positions(sdx_rindex_layout *layout, sdx_span block, size_t piece_count) {
    if (block.size < sizeof layout->locating)
        return false;
    memcpy(&layout->locating, block.data, sizeof layout->locating);
    if (!sampling_valid(layout, layout->locating, piece_count) ||
        sdx_rindex_lay_out_positions(layout, NULL) != block.size)
        return false;
    sdx_rindex_lay_out_positions(layout, (char *)block.data);
    return true;
}

static bool open_levels(sdx_rindex_layout *layout) {
    for (sdx_level *level = layout->levels; level < layout->levels + layout->level_count; level++)
        if (level->plain ? !sdx_digits_open(&level->digits) : !sdx_runs_valid(&level->runs))
            return false;
    for (const sdx_row_range *entry = layout->lookup_table; entry < layout->lookup_table + layout->lookup_size; entry++)
        if (entry->begin > entry->end || entry->end > layout->header.rows)
            return false;
    return true;
}

static bool samples_valid(const sdx_rindex_layout *layout) {
    bool right = sdx_buckets_valid(&layout->sampled_rows);
    for (size_t i = 0; i < layout->locating.count; i++)
        right &= sdx_packed_get(layout->sample_numbers, i) < layout->locating.count;
    return right;
}

static bool shifts_valid(const sdx_rindex_layout *layout) {
    for (size_t i = 0; i < layout->header.shifts; i++)
        if ((uint64_t)layout->shifts[i].target + layout->shifts[i].length > layout->header.rows)
            return false;
    return sdx_sorted_valid(&layout->shift_starts);
}

static uint32_t *first_samples(const sdx_rindex_layout *layout, size_t count, uint32_t step, sdx_error *error) {
    uint32_t *firsts = sdx_allocate_zeroed(count + 1, sizeof *firsts, error);
    for (size_t i = 0; firsts && i < count; i++)
        firsts[i + 1] = firsts[i] + sdx_cycle_samples(layout->periods[i], step);
    return firsts;
}

static bool map_pieces(sdx_rindex_index *index, const sdx_pieces *pieces, sdx_error *error) {
    const sdx_rindex_layout *layout = &index->layout;
    size_t count = pieces->count;
    for (size_t i = 0; i < count; i++)
        index->max_copies = SDX_MAX(index->max_copies, sdx_piece_rows(index->pieces[i]) / layout->periods[i]);
    return (index->first_positions = sdx_pieces_starts(pieces, SDX_COUNT_ROWS, error)) &&
           (index->first_reading = first_samples(layout, count, layout->header.reading.step, error)) &&
           (index->first_locating = first_samples(layout, count, layout->locating.step, error)) &&
           sdx_sparse_init(&index->piece_at, index->first_positions, count, layout->header.rows, error) &&
           sdx_sparse_init(&index->piece_of_sample, index->first_locating, count, layout->locating.count, error);
}

sdx_index *sdx_rindex_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error) {
    sdx_rindex_index *index = sdx_allocate_zeroed(1, sizeof *index, error);
    if (!index)
        return NULL;
    sdx_rindex_layout *layout = &index->layout;
    index->pieces = pieces->pieces;
    if (!sdx_rindex_view_index(layout, blocks[SDX_BLOCK_INDEX], pieces, error) ||
        !require(view_positions(layout, blocks[SDX_BLOCK_POSITIONS], pieces->count), "sizes", error) ||
        !require(sdx_alphabet_map_view(&index->alphabet, layout->symbols, layout->header.symbols, 1), "symbols",
                 error) ||
        !require(open_levels(layout), "runs", error) || !require(samples_valid(layout), "samples", error) ||
        !require(shifts_valid(layout), "positions", error) || !map_pieces(index, pieces, error)) {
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
    sdx_sparse_free(&index->piece_of_sample);
    free(index->first_positions);
    free(index->first_reading);
    free(index->first_locating);
    free(index);
}
