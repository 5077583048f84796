/* Locating and reading, which both walk back through the text by LF. */
#include "core/base/memory.h"
#include "core/base/vector.h"
#include "core/index/rindex/rindex.h"

/* A search's state: the position in the row before NEXT_ROW, unless that is 0. */
enum { NEXT_ROW, LAST_POSITION };

enum { WALKS_TOGETHER = 32 };

typedef struct {
    uint32_t row, letter;
    uint32_t offset; /* in reading, that of `row` in its cycle; in locating, which of the rows the walk began at */
    uint32_t stop;   /* in reading, the lowest offset to read */
    size_t line;
} walker;

/* Moves each walker to the row before, and gives it the letter between. Their cache misses overlap. */
SDX_INLINE void step_back(const sdx_rindex_layout *layout, walker *walkers, size_t count) {
    for (uint32_t depth = 0, unit = 1; depth < layout->level_count; depth++, unit *= SDX_DIGITS) {
        const sdx_level *level = &layout->levels[depth];
        const sdx_level *next = depth + 1 < layout->level_count ? level + 1 : layout->levels;
        for (walker *own = walkers; own < walkers + count; own++)
            own->line = sdx_level_line(level, own->row);
        for (walker *own = walkers; own < walkers + count; own++) {
            own->letter = (depth ? own->letter : 0) + sdx_level_move(level, own->line, &own->row) * unit;
            sdx_level_prefetch(next, own->row);
        }
    }
}

SDX_INLINE uint32_t row_before(const sdx_rindex_layout *layout, uint32_t row) {
    for (const sdx_level *level = layout->levels; level < layout->levels + layout->level_count; level++)
        sdx_level_move(level, sdx_level_line_alone(level, row), &row);
    return row;
}

/* A sample stands for its offset in every copy of a root, and those have the rows that follow it. */
SDX_INLINE bool find_sample(const sdx_rindex_index *index, uint32_t row, uint32_t *position) {
    const sdx_rindex_layout *layout = &index->layout;
    size_t rank;
    uint32_t copy;
    if (!sdx_buckets_find(&layout->sampled_rows, row, index->max_copies, &rank, &copy))
        return false;
    uint64_t number = sdx_packed_get(layout->sample_numbers, rank);
    size_t piece = sdx_sparse_range(&index->piece_of_sample, number);
    uint64_t found = index->first_positions[piece] + (number - index->first_locating[piece]) * layout->locating.step +
                     (uint64_t)copy * layout->periods[piece];
    *position = (uint32_t)found;
    return found < index->first_positions[piece + 1];
}

/* Finds the positions of `count` adjacent rows. Only a corrupt index has no sample in reach. */
SDX_INLINE void walk_to_samples(const sdx_rindex_index *index, uint32_t first_row, size_t count, uint32_t *positions) {
    const sdx_rindex_layout *layout = &index->layout;
    walker walkers[WALKS_TOGETHER];
    for (uint32_t i = 0; i < count; i++) {
        walkers[i] = (walker){.row = first_row + i, .offset = i};
        positions[i] = 0;
    }
    for (uint32_t steps = 0, position; count && steps < layout->locating.step; steps++) {
        for (size_t i = 0; i < count; i++) {
            sdx_level_prefetch(layout->levels, walkers[i].row);
            sdx_buckets_prefetch(&layout->sampled_rows, walkers[i].row);
        }
        for (size_t i = count; i--;)
            if (find_sample(index, walkers[i].row, &position)) {
                positions[walkers[i].offset] = SDX_MIN(position + steps, layout->header.rows - 1);
                walkers[i] = walkers[--count];
            }
        if (count == 1)
            walkers->row = row_before(layout, walkers->row);
        else
            step_back(layout, walkers, count);
    }
}

/* False if no shift leads to the search's first row. */
SDX_INLINE bool follow_shift(const sdx_rindex_layout *layout, const sdx_search *search, uint32_t *position) {
    uint32_t last = (uint32_t)search->state[LAST_POSITION];
    bool follows = search->begin && search->state[NEXT_ROW] == search->begin;
    size_t reached = follows ? sdx_sorted_rank(&layout->shift_starts, last) : 0;
    if (!reached)
        return false;
    uint32_t offset = last - layout->shift_starts.values[reached - 1];
    *position = layout->shifts[reached - 1].target + offset;
    return offset < layout->shifts[reached - 1].length;
}

SDX_INLINE sdx_place place_of(const sdx_rindex_index *index, uint32_t position) {
    uint32_t piece = (uint32_t)sdx_sparse_range(&index->piece_at, position);
    return (sdx_place){piece, SDX_MIN(position - index->first_positions[piece], index->pieces[piece].length - 1)};
}

/* Walks are cheaper together, and needless where there are shifts. So each miss of a shift doubles the number of rows
 * that walk, and each hit halves it. */
SDX_VECTORIZED size_t sdx_rindex_locate(sdx_search *search, sdx_place *places, size_t room) {
    const sdx_rindex_index *index = search->index;
    size_t wanted = SDX_MIN(room, search->end - search->begin);
    for (size_t given = 0, together = 1; given < wanted;) {
        uint32_t positions[WALKS_TOGETHER];
        size_t count = 1;
        if (follow_shift(&index->layout, search, positions)) {
            together -= together / 2;
        } else {
            count = SDX_MIN(together, wanted - given);
            walk_to_samples(index, (uint32_t)search->begin, count, positions);
            together = SDX_MIN(2 * together, WALKS_TOGETHER);
        }
        for (size_t i = 0; i < count; i++)
            places[given++] = place_of(index, positions[i]);
        search->state[LAST_POSITION] = positions[count - 1];
        search->state[NEXT_ROW] = search->begin += count;
    }
    return wanted;
}

/* It starts at the first sample after `stop`, which is that of offset 0 at the end of the cycle. */
static walker reader_down_to(const sdx_rindex_index *index, size_t piece, uint32_t stop) {
    const sdx_rindex_layout *layout = &index->layout;
    uint32_t step = layout->header.reading.step, sample = stop / step + 1, period = layout->periods[piece];
    uint32_t offset = SDX_MIN(sample * step, period);
    uint32_t row = layout->reading_rows[index->first_reading[piece] + (offset < period ? sample : 0)];
    return (walker){.row = row, .offset = offset, .stop = stop};
}

SDX_VECTORIZED static void read_in_cycle(const sdx_rindex_index *index, size_t piece, uint32_t start, size_t count,
                                         sdx_symbol *out) {
    const sdx_rindex_layout *layout = &index->layout;
    walker readers[SDX_RINDEX_LANES];
    size_t live = 0;
    for (uint32_t next = start; live || next - start < count;) {
        for (; live < SDX_RINDEX_LANES && next - start < count; next = readers[live++].offset)
            readers[live] = reader_down_to(index, piece, next);
        step_back(layout, readers, live);
        for (size_t i = live; i--;) {
            walker *own = &readers[i];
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
