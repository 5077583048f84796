/* Locating and recovering, which both walk backwards through a piece. */
#include "core/index/cebwt/cebwt.h"
#include "core/index/cebwt/steps.h"

/* A walk is | bits of the shape that it has passed (16) | its number (16) | its row, or during a step its bit (32) |.
 */
typedef uint64_t walk;

#define ONE_BIT_PASSED (UINT64_C(1) << 48)

SDX_INLINE walk moved_to(walk own, uint64_t row) {
    return (own & ~(uint64_t)UINT32_MAX) | row;
}

/* The place of a row in its turned piece. Returns false if the row does not start a copy of a root. */
SDX_INLINE bool kept_place(const sdx_cebwt_index *index, uint64_t row, sdx_place *place) {
    const sdx_cebwt_layout *layout = &index->layout;
    size_t rank = sdx_sparse_rank(&index->by_kept_row, row + 1);
    if (!rank)
        return false;
    uint32_t piece = layout->kept_pieces[rank - 1];
    uint64_t offset = (row - layout->kept_rows[rank - 1]) * layout->periods[piece];
    *place = (sdx_place){piece, (uint32_t)offset};
    return offset < index->pieces[piece].length;
}

/* Each pass writes a walk to the end of both lists that it may belong to, and lengthens only one of them. */

/* Moves the walks that are at a marked row to `ended`, with the rank of that mark, and returns how many are left. */
SDX_INLINE size_t end_at_marks(const sdx_cebwt_index *index, walk *walks, size_t count, walk *ended, uint32_t *ranks) {
    const sdx_sparse_bits marks = index->positions.marks;
    for (size_t i = 0; sdx_outgrows_cache(index) && i < count; i++) {
        sdx_bits_prefetch(&index->layout.last, (uint32_t)walks[i]);
        sdx_sparse_bits_prefetch(&marks, (uint32_t)walks[i]);
    }
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        walk own = walks[i];
        uint32_t rank;
        bool marked = sdx_sparse_bits_find(&marks, (uint32_t)own, &rank);
        ranks[i - left] = rank;
        ended[i - left] = walks[left] = own;
        left += !marked;
    }
    return left;
}

/* Reads a level of L. The walks that find a one stay, at the bit under it, and their number is returned. The others go
 * to `across`, with the number of zeros before theirs; or from level 0, with their new row.
 */
SDX_INLINE size_t read_level(const sdx_cebwt_index *index, walk *walks, size_t count, walk *across, bool top) {
    const sdx_bits last = index->layout.last;
    const uint64_t rows = index->layout.header.rows;
    for (size_t i = 0; !top && sdx_outgrows_cache(index) && i < count; i++)
        sdx_bits_prefetch(&last, (uint32_t)walks[i]);
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        walk own = walks[i] + ONE_BIT_PASSED;
        uint64_t bit = (uint32_t)own, rank = sdx_bits_rank(&last, bit), one = sdx_bits_get(&last, bit);
        across[i - left] = own - bit + (top ? sdx_step_childless(index, bit, rank) : bit - rank);
        walks[left] = own - bit + rows + rank;
        left += one;
    }
    return left;
}

/* Goes across to F, or if `up` up a level of it. The walks that are still below the top stay, and their number is
 * returned. The others go to `arrived`.
 */
SDX_INLINE size_t climb(const sdx_cebwt_index *index, walk *walks, size_t count, walk *arrived, bool up, sdx_cpu cpu) {
    const sdx_cebwt_layout layout = index->layout;
    for (size_t i = 0; sdx_outgrows_cache(index) && i < count; i++)
        if (up)
            sdx_prefetch_up(&layout, (uint32_t)walks[i]);
        else
            sdx_prefetch_across(&layout, (uint32_t)walks[i]);
    size_t left = 0;
    for (size_t i = 0; i < count; i++) {
        walk own = walks[i];
        uint64_t bit = up ? sdx_step_up(&layout, (uint32_t)own, cpu) : sdx_step_across(&layout, (uint32_t)own, cpu);
        arrived[i - left] = walks[left] = moved_to(own, bit);
        left += sdx_below_top(&layout, bit);
    }
    return left;
}

/* sdx_step_row for all walks, which it moves to `next`. */
SDX_INLINE void step(const sdx_cebwt_index *index, walk *walks, size_t count, walk *next, sdx_cpu cpu) {
    walk across[SDX_WALKS];
    size_t parents = read_level(index, walks, count, next, true);
    for (size_t left = parents; left;)
        left = read_level(index, walks, left, across + parents - left, false);
    for (size_t left = climb(index, across, parents, next + count - parents, false, cpu); left;)
        left = climb(index, across, left, next + count - left, true, cpu);
}

/* The last one of the shape before `end`, or 0. */
SDX_INLINE uint64_t one_before(const uint64_t *shape, uint64_t end) {
    uint64_t word = end / 64, ones = sdx_word_below(shape[word], end % 64);
    while (!ones && word)
        ones = shape[--word];
    return 64 * word + sdx_word_highest(ones | 1);
}

/* The bit of the shape before which the one of a marked row is the last. */
SDX_INLINE uint64_t end_of_sample(const sdx_cebwt_index *index, uint32_t row, uint32_t rank) {
    uint64_t end = sdx_packed_get(index->positions.samples, rank) * index->positions.header.stride;
    sdx_place place;
    if (!end && kept_place(index, row, &place))
        end = sdx_first_bit(index, place.piece) + 2 * (uint64_t)(index->pieces[place.piece].length - place.offset);
    return SDX_MIN(end, 2 * (uint64_t)index->layout.header.rows);
}

/* No walk in an intact index has as many steps as a stride may have bits. In any other, it gives some bit in range. */
SDX_INLINE void walk_to_samples(const sdx_cebwt_index *index, uint32_t *rows, size_t count, sdx_cpu cpu) {
    const sdx_positions *positions = &index->positions;
    walk lists[2][SDX_WALKS], ended[SDX_WALKS];
    uint32_t samples[SDX_WALKS];
    for (size_t i = 0; i < count; i++) {
        lists[0][i] = i << 32 | rows[i];
        rows[i] = 0;
    }
    size_t left = count;
    for (size_t steps = 0; left && steps < SDX_MAX_STRIDE; steps++) {
        walk *walks = lists[steps % 2];
        left = end_at_marks(index, walks, left, ended + count - left, samples + count - left);
        step(index, walks, left, lists[!(steps % 2)], cpu);
    }
    for (size_t i = 0; i < count - left; i++)
        __builtin_prefetch(positions->samples.bytes + (uint64_t)samples[i] * positions->samples.width / 8);
    for (size_t i = 0; i < count - left; i++) {
        samples[i] = (uint32_t)end_of_sample(index, (uint32_t)ended[i], samples[i]);
        __builtin_prefetch(&positions->shape[samples[i] / 64]);
    }
    for (size_t i = 0; i < count - left; i++) {
        uint64_t bit = one_before(positions->shape, samples[i]);
        rows[(uint16_t)(ended[i] >> 32)] = (uint32_t)(bit - SDX_MIN(bit, ended[i] / ONE_BIT_PASSED));
    }
}

SDX_TARGET_BMI2 static void walk_bmi2(const sdx_cebwt_index *index, uint32_t *rows, size_t count) {
    walk_to_samples(index, rows, count, SDX_CPU_BMI2);
}

void sdx_cebwt_walk(const sdx_cebwt_index *index, uint32_t *rows, size_t count) {
    if (index->cpu == SDX_CPU_BMI2)
        walk_bmi2(index, rows, count);
    else
        walk_to_samples(index, rows, count, SDX_CPU_PORTABLE);
}

/* These two give a place in a turned piece, even if the index is corrupt. */

SDX_INLINE sdx_place place_of_bit(const sdx_cebwt_index *index, uint64_t bit) {
    uint64_t last = index->layout.header.rows - 1, later = sdx_positions_rank(&index->positions, bit);
    uint64_t position = last - SDX_MIN(later, last);
    size_t piece = sdx_sparse_range(&index->by_position, position);
    return (sdx_place){(uint32_t)piece, (uint32_t)(position - index->starts[piece])};
}

/* Walks to the start of the row's copy of a root, which has at most as many children as symbols. */
SDX_INLINE sdx_place place_of_row(const sdx_cebwt_index *index, uint64_t row, sdx_cpu cpu) {
    sdx_place place;
    for (uint64_t steps = 0, cost = 0; cost <= 2 * (uint64_t)index->longest; steps++) {
        if (kept_place(index, row, &place))
            return (sdx_place){place.piece, (uint32_t)((place.offset + steps) % index->pieces[place.piece].length)};
        cost += 1 + sdx_step_row(index, &row, cpu);
    }
    return (sdx_place){0, 0};
}

/* Undoes the turn, and goes back by `skipped` positions. */
SDX_INLINE sdx_place start_of_hit(const sdx_cebwt_index *index, sdx_place place, uint64_t skipped) {
    uint32_t length = index->pieces[place.piece].length, offset = place.offset + index->layout.rotations[place.piece];
    offset -= offset < length ? 0 : length;
    if (skipped)
        offset = (offset + length - (uint32_t)skipped % length) % length;
    return (sdx_place){place.piece, offset};
}

SDX_INLINE size_t locate(sdx_search *search, sdx_place *places, size_t room, sdx_cpu cpu) {
    const sdx_cebwt_index *index = search->index;
    uint32_t rows[SDX_WALKS];
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        size_t count = 0;
        for (; count < SDX_MIN(SDX_WALKS, room - given) && search->begin < search->end; search->begin++) {
            uint64_t from_end = search->end - 1 - search->begin;
            if (from_end >= 64 || !(search->state[SDX_STATE_MISSES] >> from_end & 1))
                rows[count++] = (uint32_t)search->begin;
        }
        if (index->positions.shape)
            sdx_cebwt_walk(index, rows, count);
        for (size_t i = 0; i < count; i++) {
            sdx_place place = index->positions.shape ? place_of_bit(index, rows[i]) : place_of_row(index, rows[i], cpu);
            places[given++] = start_of_hit(index, place, search->state[SDX_STATE_SKIPPED]);
        }
    }
    return given;
}

SDX_TARGET_BMI2 static size_t locate_bmi2(sdx_search *search, sdx_place *places, size_t room) {
    return locate(search, places, room, SDX_CPU_BMI2);
}

size_t sdx_cebwt_locate(sdx_search *search, sdx_place *places, size_t room) {
    const sdx_cebwt_index *index = search->index;
    return index->cpu == SDX_CPU_BMI2 ? locate_bmi2(search, places, room)
                                      : locate(search, places, room, SDX_CPU_PORTABLE);
}

/* Writes a piece's heights from its last position to its first, each where it was before the turn. */
typedef struct {
    sdx_symbol *out;
    uint32_t length, offset;
    uint64_t height;
} height_writer;

/* The clamp keeps the promise about heights even if the index is corrupt. */
SDX_INLINE void write_height(height_writer *writer, uint64_t child_count) {
    writer->height -= SDX_MIN(child_count, writer->height + 1) - 1;
    writer->offset = (writer->offset ? writer->offset : writer->length) - 1;
    writer->out[writer->offset] = writer->height;
}

static void heights_from_shape(const sdx_cebwt_index *index, size_t piece, height_writer *writer) {
    uint64_t bit = sdx_first_bit(index, piece), end = bit + 2 * (uint64_t)writer->length;
    uint64_t previous = bit++;
    uint32_t left = index->layout.periods[piece] - 1;
    for (; left && bit < end; bit += 64 - bit % 64)
        for (uint64_t word = index->positions.shape[bit / 64] >> bit % 64; word && left; left--) {
            uint64_t one = bit + sdx_word_lowest(word);
            write_height(writer, one - previous - 1);
            previous = one;
            word &= word - 1;
        }
    while (left--)
        write_height(writer, 1);
}

SDX_INLINE void heights_from_rows(const sdx_cebwt_index *index, size_t piece, height_writer *writer, sdx_cpu cpu) {
    uint64_t row = index->walk_starts[piece], period = index->layout.periods[piece], total = 0;
    if (index->pieces[piece].circular)
        sdx_step_row(index, &row, cpu);
    for (uint64_t left = period - 1; left; left--) {
        uint64_t child_count = total <= period ? sdx_step_row(index, &row, cpu) : 1;
        total += child_count;
        write_height(writer, child_count);
    }
}

SDX_TARGET_BMI2 static void heights_from_rows_bmi2(const sdx_cebwt_index *index, size_t piece, height_writer *writer) {
    heights_from_rows(index, piece, writer, SDX_CPU_BMI2);
}

void sdx_cebwt_recover(const sdx_index *opened, size_t piece, sdx_symbol *out) {
    const sdx_cebwt_index *index = opened;
    uint32_t length = index->pieces[piece].length, period = index->layout.periods[piece];
    height_writer writer = {out, period, index->layout.rotations[piece] % period, 0};
    write_height(&writer, 1); /* the last position has height 0 */
    if (index->positions.shape)
        heights_from_shape(index, piece, &writer);
    else if (index->cpu == SDX_CPU_BMI2)
        heights_from_rows_bmi2(index, piece, &writer);
    else
        heights_from_rows(index, piece, &writer, SDX_CPU_PORTABLE);
    for (uint32_t offset = period; offset < length; offset++)
        out[offset] = out[offset - period];
}
