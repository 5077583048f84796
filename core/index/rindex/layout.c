#include "core/index/rindex/layout.h"

#include "core/index/common/block_layout.h"

enum { RUNS_A_LOOKUP_ENTRY = 16 };

static void *aligned_part(sdx_block_layout *from, size_t count, size_t size) {
    sdx_block_align(from);
    return sdx_block_part(from, count, size);
}

static sdx_sorted sorted_part(sdx_block_layout *from, uint32_t count, uint32_t limit) {
    return sdx_sorted_view(aligned_part(from, sdx_sorted_words(count, limit), sizeof(uint32_t)), count, limit);
}

static void measure_alphabet(sdx_rindex_layout *layout) {
    uint64_t symbols = layout->header.symbols;
    layout->level_count = sdx_levels_for(symbols);
    layout->lookup_length = 0;
    layout->lookup_size = 1;
    for (; symbols > 1 && layout->lookup_size * symbols <= layout->header.runs / RUNS_A_LOOKUP_ENTRY;
         layout->lookup_length++)
        layout->lookup_size *= layout->header.symbols;
}

size_t sdx_rindex_lay_out_index(sdx_rindex_layout *layout, size_t piece_count, char *block) {
    const sdx_rindex_header *header = &layout->header;
    sdx_block_layout from = {.size = sizeof *header};
    from.data = block;
    measure_alphabet(layout);
    layout->symbols = aligned_part(&from, header->symbols, sizeof *layout->symbols);
    layout->periods = aligned_part(&from, piece_count, sizeof *layout->periods);
    layout->sample_rows = aligned_part(&from, header->samples, sizeof *layout->sample_rows);
    layout->lookup_table = aligned_part(&from, layout->lookup_size, sizeof *layout->lookup_table);
    for (size_t level = 0; level < layout->level_count; level++) {
        layout->levels[level].lines = aligned_part(&from, header->lines[level], sizeof(sdx_run_line));
        layout->levels[level].starts = sorted_part(&from, header->lines[level], header->rows);
    }
    return from.size;
}

size_t sdx_rindex_lay_out_positions(sdx_rindex_layout *layout, char *block) {
    const sdx_rindex_header *header = &layout->header;
    sdx_block_layout from = {0};
    from.data = block;
    layout->sampled_rows = sorted_part(&from, header->samples, header->rows);
    layout->sampled_positions = aligned_part(&from, header->samples, sizeof *layout->sampled_positions);
    layout->shift_starts = sorted_part(&from, header->shifts, header->rows);
    layout->shifts = aligned_part(&from, header->shifts, sizeof *layout->shifts);
    return from.size;
}
