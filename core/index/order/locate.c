/* Walks backwards from each row to a sampled one. */
#include "core/index/order/order.h"
#include "core/index/order/steps.h"

/* Goes down a stage by the bits of L themselves, and returns the lanes whose codes go on. */
SDX_INLINE sdx_lanes step_down(sdx_order_cursor *cursors, sdx_lanes set) {
    sdx_lanes deeper = 0;
    for (sdx_lanes rest = set; rest;) {
        const sdx_order_cursor *own = &cursors[sdx_take_lane(&rest)];
        sdx_bits_prefetch(&own->stage->last, own->at);
    }
    while (set) {
        unsigned i = sdx_take_lane(&set);
        sdx_order_cursor *own = &cursors[i];
        const sdx_bits *bits = &own->stage->last;
        bool value = sdx_bits_get(bits, own->at), done = own->stage->tested == SDX_CODE_EQUAL;
        sdx_order_descend(own, value, sdx_order_rank_of(value, own->at, sdx_bits_rank(bits, own->at)), done);
        deeper |= sdx_lane_if(i, !done);
    }
    return deeper;
}

/* The place `steps` positions on from a sampled row. It lies in a piece even if the index is corrupt. */
SDX_INLINE sdx_place place_of(const sdx_order_index *index, uint64_t row, uint64_t steps) {
    uint64_t position = sdx_packed_get(index->layout.samples, sdx_bits_rank(&index->layout.marks, row));
    size_t piece = sdx_sparse_range(&index->by_position, position);
    uint64_t offset = position - index->starts[piece] + steps;
    return (sdx_place){(uint32_t)piece, (uint32_t)SDX_MIN(offset, index->pieces[piece].length - 1)};
}

/* Requires 1 <= count <= SDX_LANES. */
SDX_INLINE void walk(const sdx_order_index *index, uint64_t first, size_t count, sdx_place *places, sdx_cpu cpu) {
    const sdx_bits *marks = &index->layout.marks;
    sdx_order_cursor cursors[SDX_LANES];
    for (size_t i = 0; i < count; i++) {
        cursors[i] = (sdx_order_cursor){.stage = index->layout.stages, .at = first + i};
        places[i] = (sdx_place){0, 0};
    }
    sdx_lanes going = sdx_first_lanes(count);
    for (uint64_t steps = 0; going && steps <= index->max_steps; steps++) {
        sdx_lanes sampled = 0;
        for (sdx_lanes set = going; set;) {
            unsigned i = sdx_take_lane(&set);
            sampled |= sdx_lane_if(i, sdx_bits_get(marks, cursors[i].at));
        }
        going ^= sampled;
        while (sampled) {
            unsigned i = sdx_take_lane(&sampled);
            places[i] = place_of(index, cursors[i].at, steps);
        }
        for (sdx_lanes set = going; set;)
            set = step_down(cursors, set);
        sdx_order_climb(cursors, going, cpu);
    }
}

static void walk_portable(const sdx_order_index *index, uint64_t first, size_t count, sdx_place *places) {
    walk(index, first, count, places, SDX_CPU_PORTABLE);
}

SDX_TARGET_BMI2 static void walk_bmi2(const sdx_order_index *index, uint64_t first, size_t count, sdx_place *places) {
    walk(index, first, count, places, SDX_CPU_BMI2);
}

/* Moves a place back, and returns false if that leaves a linear piece. */
static bool move_back(sdx_piece piece, uint64_t distance, sdx_place *place) {
    if (distance <= place->offset)
        place->offset -= (uint32_t)distance;
    else if (piece.circular)
        place->offset = piece.length - 1 - (uint32_t)((distance - place->offset - 1) % piece.length);
    else
        return false;
    return true;
}

size_t sdx_order_locate(sdx_search *search, sdx_place *places, size_t room) {
    const sdx_order_index *index = search->index;
    size_t given = 0;
    while (given < room && search->begin < search->end) {
        size_t count = SDX_MIN(SDX_MIN(room - given, SDX_LANES), search->end - search->begin);
        sdx_place *found = places + given;
        (index->cpu == SDX_CPU_BMI2 ? walk_bmi2 : walk_portable)(index, search->begin, count, found);
        search->begin += count;
        for (size_t i = 0; i < count; i++)
            if (move_back(index->pieces[found[i].piece], search->state[SDX_ORDER_SKIPPED], &found[i]))
                places[given++] = found[i];
    }
    return given;
}
