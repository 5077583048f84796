#include "core/index/rindex/construction/run_builder.h"

#include "core/base/memory.h"
#include "core/sort/radix.h"

#define NO_LETTER UINT32_MAX

enum { RUNS_A_SAMPLE = 8, SHORTEST_SHIFT = 16, SHORTEST_PLAIN_SHIFT = 64 };

/* Of the room for runs and cuts, repetitive input touches few pages. */
bool sdx_run_builder_init(sdx_run_builder *builder, const sdx_cycles *cycles, sdx_error *error) {
    sdx_rindex_parts *parts = builder->parts;
    *builder = (sdx_run_builder){.parts = parts,
                                 .cycles = cycles,
                                 .plain_letter = NO_LETTER,
                                 .cut_capacity = 2 * ((size_t)cycles->rows / SHORTEST_SHIFT + 1)};
    if (!(parts->run_letters = sdx_allocate_aligned(cycles->length, sizeof *parts->run_letters, error)) ||
        !(parts->run_starts = sdx_allocate_aligned(cycles->length + 1, sizeof *parts->run_starts, error)) ||
        !(parts->sample_rows = sdx_allocate_aligned(cycles->samples, sizeof *parts->sample_rows, error)) ||
        !(builder->cuts = sdx_allocate_aligned(builder->cut_capacity, sizeof *builder->cuts, error)) ||
        !(builder->cut_bits = sdx_allocate_zeroed(cycles->rows / 64 + 1, sizeof *builder->cut_bits, error)))
        return false;
    builder->cut_bits[cycles->rows / 64] = UINT64_C(1) << cycles->rows % 64;
    return true;
}

void sdx_run_builder_free(sdx_run_builder *builder) {
    free(builder->cuts);
    free(builder->cut_bits);
}

/* The shift from a cut up to the next one that is known. */
static sdx_shift shift_from(const sdx_run_builder *builder, uint64_t cut) {
    uint32_t start = (uint32_t)(cut >> 32), word = start / 64;
    uint64_t later = builder->cut_bits[word] & ~UINT64_C(1) << start % 64;
    while (!later)
        later = builder->cut_bits[++word];
    return (sdx_shift){start, word * 64 + (uint32_t)__builtin_ctzll(later) - start, (uint32_t)cut};
}

/* Those that stay are far apart, so they fill at most half of the room. */
static void drop_close_cuts(sdx_run_builder *builder, uint32_t shortest) {
    for (size_t i = 0; i < builder->cut_count; i++) {
        uint64_t position = builder->cuts[i] >> 32;
        builder->cut_bits[position / 64] |= UINT64_C(1) << position % 64;
    }
    size_t kept = 0;
    for (size_t i = 0; i < builder->cut_count; i++) {
        builder->cuts[kept] = builder->cuts[i];
        kept += shift_from(builder, builder->cuts[i]).length >= shortest;
    }
    builder->cut_count = kept;
}

static void add_cut(sdx_run_builder *builder, uint32_t position, uint32_t next_position) {
    if (builder->cut_count == builder->cut_capacity)
        drop_close_cuts(builder, SHORTEST_SHIFT);
    builder->cuts[builder->cut_count++] = (uint64_t)position << 32 | next_position;
}

void sdx_run_builder_add_slowly(sdx_run_builder *builder, uint32_t letter, const sdx_cycle *cycle, uint32_t offset) {
    sdx_rindex_parts *parts = builder->parts;
    if (offset % SDX_MIN_STEP == 0)
        parts->sample_rows[cycle->sample + offset / SDX_MIN_STEP] = builder->count;
    if (!builder->count || letter != parts->run_letters[parts->run_count - 1]) {
        parts->run_letters[parts->run_count] = letter;
        parts->run_starts[parts->run_count++] = builder->count;
    }
    if (!builder->count)
        builder->first_position = cycle->position + offset;
    else if (letter != builder->plain_letter || !offset)
        add_cut(builder, builder->last_position, cycle->position + offset);
    if (!offset && cycle->copies > 1) /* each copy but the last is followed by the next */
        add_cut(builder, cycle->position, cycle->position + cycle->period);
    builder->plain_letter = offset ? letter : NO_LETTER;
}

/* The step follows from the number of runs, so the samples were taken at the least one. */
static void thin_samples(const sdx_cycles *cycles, sdx_rindex_parts *parts) {
    parts->step = SDX_MIN_STEP;
    while (parts->step < SDX_MAX_STEP && cycles->length / (2 * parts->step) > parts->run_count / RUNS_A_SAMPLE)
        parts->step *= 2;
    for (const sdx_cycle *cycle = cycles->each; cycle < cycles->each + cycles->count; cycle++)
        for (uint32_t offset = 0; offset < cycle->period; offset += parts->step)
            parts->sample_rows[parts->sample_count++] = parts->sample_rows[cycle->sample + offset / SDX_MIN_STEP];
}

/* A walk through plain levels is cheap, so there a shift has to spare more of them. */
static bool list_shifts(sdx_run_builder *builder, sdx_error *error) {
    sdx_rindex_parts *parts = builder->parts;
    if (builder->count) /* the last row is taken to be followed by the first */
        add_cut(builder, builder->last_position, builder->first_position);
    drop_close_cuts(builder, sdx_runs_are_short(parts) ? SHORTEST_PLAIN_SHIFT : SHORTEST_SHIFT);
    uint64_t *scratch = sdx_allocate(SDX_MIN(builder->cut_count, SDX_RADIX_SCRATCH), sizeof *scratch, error);
    if (!scratch)
        return false;
    sdx_radix_sort(builder->cuts, builder->cut_count, 32, scratch);
    free(scratch);
    if (!(parts->shifts = sdx_allocate(builder->cut_count, sizeof *parts->shifts, error)))
        return false;
    for (size_t i = 0; i < builder->cut_count; i++)
        parts->shifts[parts->shift_count++] = shift_from(builder, builder->cuts[i]);
    return true;
}

bool sdx_run_builder_finish(sdx_run_builder *builder, sdx_error *error) {
    sdx_rindex_parts *parts = builder->parts;
    parts->run_starts[parts->run_count] = builder->count;
    thin_samples(builder->cycles, parts);
    return list_shifts(builder, error);
}
