/* Locating and recovering, which both walk backwards through a piece. */
#include "core/index/cebwt/cebwt.h"
#include "core/index/cebwt/steps.h"

typedef struct {
    uint64_t row;     /* during a step, its bit in L and then in F */
    uint64_t rank;    /* of that bit in L */
    uint64_t cost;    /* the steps so far, and the levels that they climbed */
    int64_t distance; /* from the row to the start of the hit */
} walk;

/* No walk in an intact index costs more: a root has at most as many children as symbols. */
static uint64_t max_cost(const sdx_cebwt_index *index) {
    return index->layout.samples ? (uint64_t)SDX_SAMPLE_STEP * SDX_TALL_COLUMN : 2 * (uint64_t)index->longest;
}

/* These two give the place of a row in its turned piece. */

SDX_INLINE sdx_place sampled_place(const sdx_cebwt_index *index, uint64_t row) {
    const sdx_cebwt_layout *layout = &index->layout;
    uint64_t bit = layout->samples[sdx_bits_rank(&layout->marks, row)];
    size_t piece = sdx_piece_of_bit(index, bit);
    uint64_t position = layout->header.rows - 1 - sdx_bits_rank(&layout->shape, bit);
    return (sdx_place){(uint32_t)piece, (uint32_t)(position - index->starts[piece])};
}

/* Returns false if the row does not start a copy of a root. */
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

/* The place `distance` positions on from a row at which a walk stopped, with the turn undone. It lies in a piece even
 * if the index is corrupt.
 */
SDX_INLINE sdx_place place_of(const sdx_cebwt_index *index, uint64_t row, int64_t distance) {
    sdx_place place = {0, 0};
    if (!index->layout.samples)
        kept_place(index, row, &place);
    else if (sdx_bits_get(&index->layout.marks, row))
        place = sampled_place(index, row);
    int64_t length = index->pieces[place.piece].length;
    int64_t offset = (place.offset + distance + index->layout.rotations[place.piece]) % length;
    return (sdx_place){place.piece, (uint32_t)(offset < 0 ? offset + length : offset)};
}

SDX_INLINE bool goes_on(const sdx_cebwt_index *index, const walk *own) {
    sdx_place unused;
    bool known =
        index->layout.samples ? sdx_bits_get(&index->layout.marks, own->row) : kept_place(index, own->row, &unused);
    return !known & (own->cost <= max_cost(index));
}

SDX_INLINE void arrive(const sdx_cebwt_layout *layout, walk *own, uint64_t row) {
    own->row = row;
    sdx_bits_prefetch(&layout->last, row);
    if (layout->samples)
        sdx_bits_prefetch(&layout->marks, row);
}

/* Reads L at the walks' rows, or if `down` under the bits that they are at, and returns the lanes that find a one. */
SDX_INLINE sdx_lanes read_level(const sdx_cebwt_layout *layout, walk *walks, sdx_lanes set, bool down) {
    sdx_lanes ones = 0;
    while (set) {
        unsigned i = sdx_take_lane(&set);
        walk *own = &walks[i];
        uint64_t bit = down ? layout->header.rows + own->rank : own->row, rank = sdx_bits_rank(&layout->last, bit);
        ones |= sdx_lane_if(i, sdx_bits_get(&layout->last, bit));
        sdx_bits_prefetch(&layout->last, layout->header.rows + rank);
        own->row = bit;
        own->rank = rank;
        own->cost++;
    }
    return ones;
}

/* Goes across to F, or if `up` up a level of it, and returns the lanes that are still below the top. */
SDX_INLINE sdx_lanes climb(const sdx_cebwt_layout *layout, walk *walks, sdx_lanes set, bool up, sdx_cpu cpu) {
    sdx_lanes below = 0;
    while (set) {
        unsigned i = sdx_take_lane(&set);
        walk *own = &walks[i];
        arrive(layout, own,
               up ? sdx_step_up(layout, own->row, cpu) : sdx_step_across(layout, own->row - own->rank, cpu));
        sdx_prefetch_up(layout, own->row);
        below |= sdx_lane_if(i, sdx_below_top(layout, own->row));
    }
    return below;
}

/* sdx_step_row for many walks, a phase at a time. */
SDX_INLINE void step(const sdx_cebwt_index *index, walk *walks, sdx_lanes going, sdx_cpu cpu) {
    const sdx_cebwt_layout *layout = &index->layout;
    sdx_lanes parents = read_level(layout, walks, going, false);
    for (sdx_lanes set = going & ~parents; set;) {
        walk *own = &walks[sdx_take_lane(&set)];
        arrive(layout, own, sdx_step_childless(index, own->row, own->rank));
    }
    for (sdx_lanes set = parents; set;)
        set = read_level(layout, walks, set, true);
    for (sdx_lanes set = parents; set;) {
        const walk *own = &walks[sdx_take_lane(&set)];
        sdx_prefetch_across(layout, own->row - own->rank);
    }
    for (sdx_lanes set = climb(layout, walks, parents, false, cpu); set;)
        set = climb(layout, walks, set, true, cpu);
}

SDX_INLINE void run_walks(const sdx_search *search, walk *walks, sdx_lanes going, sdx_cpu cpu) {
    for (int64_t distance = -(int64_t)search->state[SDX_STATE_SKIPPED]; going; distance++) {
        for (sdx_lanes set = going; set;) {
            unsigned i = sdx_take_lane(&set);
            walks[i].distance = distance;
            going ^= sdx_lane_if(i, !goes_on(search->index, &walks[i]));
        }
        step(search->index, walks, going, cpu);
    }
}

SDX_INLINE size_t locate(sdx_search *search, sdx_place *places, size_t room, sdx_cpu cpu) {
    walk walks[SDX_LANES];
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        size_t count = 0;
        for (; count < SDX_MIN(SDX_LANES, room - given) && search->begin < search->end; search->begin++) {
            uint64_t from_end = search->end - 1 - search->begin;
            if (from_end >= 64 || !(search->state[SDX_STATE_MISSES] >> from_end & 1))
                walks[count++] = (walk){.row = search->begin};
        }
        run_walks(search, walks, sdx_first_lanes(count), cpu);
        for (size_t i = 0; i < count; i++)
            places[given++] = place_of(search->index, walks[i].row, walks[i].distance);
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
        for (uint64_t word = *sdx_bits_word(&index->layout.shape, bit / 64) >> bit % 64; word && left; left--) {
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
    if (index->layout.samples)
        heights_from_shape(index, piece, &writer);
    else if (index->cpu == SDX_CPU_BMI2)
        heights_from_rows_bmi2(index, piece, &writer);
    else
        heights_from_rows(index, piece, &writer, SDX_CPU_PORTABLE);
    for (uint32_t offset = period; offset < length; offset++)
        out[offset] = out[offset - period];
}
