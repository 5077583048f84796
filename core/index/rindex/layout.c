#include "core/index/rindex/layout.h"

#include "core/index/common/block_layout.h"

enum { RUNS_A_TAIL = 16 };

static void *cut(sdx_cutter *from, size_t count, size_t size) {
    sdx_cut_to_line(from);
    return sdx_cut(from, count, size);
}

static sdx_sorted cut_sorted(sdx_cutter *from, uint32_t count, uint32_t limit) {
    return sdx_sorted_view(cut(from, sdx_sorted_words(count, limit), sizeof(uint32_t)), count, limit);
}

static void measure_alphabet(sdx_rindex_layout *layout) {
    uint64_t symbols = layout->header.symbols;
    layout->level_count = sdx_levels_for(symbols);
    layout->tail_length = 0;
    layout->tail_count = 1;
    for (; symbols > 1 && layout->tail_count * symbols <= layout->header.runs / RUNS_A_TAIL; layout->tail_length++)
        layout->tail_count *= layout->header.symbols;
}

size_t sdx_rindex_lay_index(sdx_rindex_layout *layout, size_t piece_count, char *block) {
    const sdx_rindex_header *header = &layout->header;
    sdx_cutter from = {.size = sizeof *header};
    from.block = block;
    measure_alphabet(layout);
    layout->symbols = cut(&from, header->symbols, sizeof *layout->symbols);
    layout->periods = cut(&from, piece_count, sizeof *layout->periods);
    layout->sample_rows = cut(&from, header->samples, sizeof *layout->sample_rows);
    layout->tails = cut(&from, layout->tail_count, sizeof *layout->tails);
    for (size_t level = 0; level < layout->level_count; level++) {
        layout->levels[level].lines = cut(&from, header->lines[level], sizeof(sdx_run_line));
        layout->levels[level].starts = cut_sorted(&from, header->lines[level], header->rows);
    }
    return from.size;
}

size_t sdx_rindex_lay_positions(sdx_rindex_layout *layout, char *block) {
    const sdx_rindex_header *header = &layout->header;
    sdx_cutter from = {0};
    from.block = block;
    layout->sampled_rows = cut_sorted(&from, header->samples, header->rows);
    layout->sampled_positions = cut(&from, header->samples, sizeof *layout->sampled_positions);
    layout->shift_starts = cut_sorted(&from, header->shifts, header->rows);
    layout->shifts = cut(&from, header->shifts, sizeof *layout->shifts);
    return from.size;
}
