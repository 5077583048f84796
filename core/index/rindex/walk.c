/* Locating and reading, which both walk back through the text by LF. */
#include "core/base/memory.h"
#include "core/index/rindex/rindex.h"

/* A search's state: the position in the row before NEXT_ROW, unless that is 0. */
enum { NEXT_ROW, LAST_POSITION };

SDX_INLINE uint32_t row_before(const sdx_rindex_layout *layout, uint32_t row) {
    for (const sdx_runs *level = layout->levels; level < layout->levels + layout->level_count; level++) {
        sdx_runs_prefetch_guess(level, row);
        size_t line = sdx_runs_line(level, row);
        row = sdx_runs_target(level, line, sdx_runs_digit(level, line, row), row);
    }
    return row;
}

/* A sample stands for its offset in every copy of a root, and those have the rows that follow it. */
SDX_INLINE bool find_sample(const sdx_rindex_index *index, uint32_t row, uint32_t *position) {
    const sdx_rindex_layout *layout = &index->layout;
    size_t reached = sdx_sorted_rank(&layout->sampled_rows, row);
    uint32_t copy = reached ? row - layout->sampled_rows.values[reached - 1] : UINT32_MAX;
    if (copy >= index->max_copies)
        return false;
    uint32_t sampled = layout->sampled_positions[reached - 1];
    size_t piece = sdx_sparse_range(&index->piece_at, sampled);
    uint64_t found = sampled + (uint64_t)copy * layout->periods[piece];
    *position = (uint32_t)found;
    return found < index->first_positions[piece + 1];
}

/* Only a corrupt index has no sample in reach. */
static uint32_t position_by_walk(const sdx_rindex_index *index, uint32_t row) {
    for (uint32_t steps = 0, position; steps < index->layout.header.step; steps++) {
        if (find_sample(index, row, &position))
            return SDX_MIN(position + steps, index->layout.header.rows - 1);
        row = row_before(&index->layout, row);
    }
    return 0;
}

static uint32_t position_at_begin(const sdx_search *search) {
    const sdx_rindex_index *index = search->index;
    const sdx_rindex_layout *layout = &index->layout;
    uint32_t last = (uint32_t)search->state[LAST_POSITION];
    bool follows = search->begin && search->state[NEXT_ROW] == search->begin;
    size_t reached = follows ? sdx_sorted_rank(&layout->shift_starts, last) : 0;
    if (reached) {
        uint32_t offset = last - layout->shift_starts.values[reached - 1];
        if (offset < layout->shifts[reached - 1].length)
            return layout->shifts[reached - 1].target + offset;
    }
    return position_by_walk(index, (uint32_t)search->begin);
}

size_t sdx_rindex_locate(sdx_search *search, sdx_place *places, size_t room) {
    const sdx_rindex_index *index = search->index;
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        uint32_t position = position_at_begin(search);
        search->state[LAST_POSITION] = position;
        search->state[NEXT_ROW] = ++search->begin;
        uint32_t piece = (uint32_t)sdx_sparse_range(&index->piece_at, position);
        uint32_t offset = position - index->first_positions[piece];
        places[given++] = (sdx_place){piece, SDX_MIN(offset, index->pieces[piece].length - 1)};
    }
    return given;
}

typedef struct {
    uint32_t row, letter;
    uint32_t offset, stop; /* in the cycle: that of `row`, and the lowest to read */
    size_t line;
} reader;

/* Moves each reader to the row before, and gives it the letter between. Their cache misses overlap. */
static void step_back(const sdx_rindex_layout *layout, reader *readers, size_t count) {
    for (uint32_t depth = 0, unit = 1; depth < layout->level_count; depth++, unit *= SDX_DIGITS) {
        const sdx_runs *level = &layout->levels[depth];
        for (reader *own = readers; own < readers + count; own++) {
            own->line = sdx_runs_line(level, own->row);
            __builtin_prefetch(&level->lines[own->line]);
        }
        for (reader *own = readers; own < readers + count; own++) {
            unsigned digit = sdx_runs_digit(level, own->line, own->row);
            own->letter = (depth ? own->letter : 0) + digit * unit;
            own->row = sdx_runs_target(level, own->line, digit, own->row);
        }
    }
}

/* It starts at the first sample after `stop`, which is that of offset 0 at the end of the cycle. */
static reader reader_down_to(const sdx_rindex_index *index, size_t piece, uint32_t stop) {
    const sdx_rindex_layout *layout = &index->layout;
    uint32_t sample = stop / layout->header.step + 1, period = layout->periods[piece];
    uint32_t offset = SDX_MIN(sample * layout->header.step, period);
    uint32_t row = layout->sample_rows[index->first_samples[piece] + (offset < period ? sample : 0)];
    return (reader){.row = row, .offset = offset, .stop = stop};
}

static void read_in_cycle(const sdx_rindex_index *index, size_t piece, uint32_t start, size_t count, sdx_symbol *out) {
    const sdx_rindex_layout *layout = &index->layout;
    reader readers[SDX_RINDEX_LANES];
    size_t live = 0;
    for (uint32_t next = start; live || next - start < count;) {
        for (; live < SDX_RINDEX_LANES && next - start < count; next = readers[live++].offset)
            readers[live] = reader_down_to(index, piece, next);
        step_back(layout, readers, live);
        for (size_t i = live; i--;) {
            reader *own = &readers[i];
            if (--own->offset - start < count)
                out[own->offset - start] = layout->symbols[SDX_MIN(own->letter - 1, layout->header.symbols - 1)];
            if (own->offset == own->stop)
                *own = readers[--live];
        }
    }
}

void sdx_rindex_read(const sdx_index *opened, size_t piece, size_t start, size_t count, sdx_symbol *out) {
    const sdx_rindex_index *index = opened;
    size_t period = index->layout.periods[piece], once = SDX_MIN(count, period);
    size_t before_wrap = SDX_MIN(once, period - start % period);
    read_in_cycle(index, piece, (uint32_t)(start % period), before_wrap, out);
    read_in_cycle(index, piece, 0, once - before_wrap, out + before_wrap);
    for (size_t i = once; i < count; i++)
        out[i] = out[i - period];
}
