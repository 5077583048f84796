#include "core/index/rindex/layout.h"

#include "core/index/common/block_layout.h"

enum { RUNS_A_LOOKUP_ENTRY = 16 };

sdx_sampling sdx_sampling_of(const uint32_t *periods, size_t piece_count, uint32_t step) {
    sdx_sampling sampling = {.step = step};
    for (size_t piece = 0; piece < piece_count; piece++)
        sampling.count += sdx_cycle_samples(periods[piece], step);
    return sampling;
}

static void *aligned_part(sdx_block_layout *from, size_t count, size_t size) {
    sdx_block_align(from);
    return sdx_block_part(from, count, size);
}

static sdx_sorted sorted_part(sdx_block_layout *from, uint32_t count, uint32_t limit) {
    return sdx_sorted_view(aligned_part(from, sdx_sorted_words(count, limit), sizeof(uint32_t)), count, limit);
}

static sdx_level level_part(sdx_block_layout *from, uint32_t run_lines, uint32_t rows) {
    if (!run_lines) {
        sdx_digit_line *lines = aligned_part(from, sdx_digits_lines(rows), sizeof *lines);
        return (sdx_level){.plain = true, .digits = {.lines = lines, .length = rows}};
    }
    sdx_run_line *lines = aligned_part(from, run_lines, sizeof *lines);
    return (sdx_level){.runs = {lines, sorted_part(from, run_lines, rows)}};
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
    layout->reading_rows = aligned_part(&from, header->reading.count, sizeof *layout->reading_rows);
    layout->lookup_table = aligned_part(&from, layout->lookup_size, sizeof *layout->lookup_table);
    for (size_t level = 0; level < layout->level_count; level++)
        layout->levels[level] = level_part(&from, header->run_lines[level], header->rows);
    return from.size;
}

size_t sdx_rindex_lay_out_positions(sdx_rindex_layout *layout, char *block) {
    const sdx_rindex_header *header = &layout->header;
    uint32_t samples = layout->locating.count;
    sdx_block_layout from = {.size = sizeof layout->locating};
    from.data = block;
    layout->sampled_rows =
        sdx_buckets_view(aligned_part(&from, sdx_buckets_bytes(samples, header->rows), 1), samples, header->rows);
    layout->sample_numbers.width = sdx_packed_width(samples);
    layout->sample_numbers.bytes = aligned_part(&from, sdx_packed_bytes(samples, layout->sample_numbers.width), 1);
    layout->shift_starts = sorted_part(&from, header->shifts, header->rows);
    layout->shifts = aligned_part(&from, header->shifts, sizeof *layout->shifts);
    return from.size;
}
