/* A backward step goes down L by rank, along a code or a prefix of one, and from the same place up F by select. In an
 * index that `open` let through, right or not, a row in range gives a row in range.
 */
#pragma once

#include "core/index/common/lanes.h"
#include "core/index/order/layout.h"

/* What `find` leaves in a search's state: how many values a hit starts before its row, if it finished early. */
enum { SDX_ORDER_SKIPPED };

/* Where a step is. On the way down `at` is a bit of the stage, and on the way up a rank among its bits of `value`.
 * Between steps it is a row. */
typedef struct {
    const sdx_order_stage *stage;
    uint64_t at;
    bool value;
} sdx_order_cursor;

/* The number of bits of `value` before a place that has `ones` ones before it. */
SDX_INLINE uint64_t sdx_order_rank_of(bool value, uint64_t place, uint64_t ones) {
    uint64_t zeros = place - ones;
    return zeros ^ ((zeros ^ ones) & -(uint64_t)value);
}

/* Follows the bit of `value` that has the rank `rank`, or if `turn_round` gets ready to find it in F. */
SDX_INLINE void sdx_order_descend(sdx_order_cursor *cursor, bool value, uint64_t rank, bool turn_round) {
    const sdx_order_stage *stage = cursor->stage;
    uint64_t down = (uint64_t)turn_round - 1, to_next_level = -(uint64_t)value;
    cursor->at = rank + (stage->offset & to_next_level & down);
    cursor->stage += (1 + ((SDX_LEVEL_STAGES - 1U - stage->tested) & to_next_level)) & down;
    cursor->value = value;
}

/* Lanes that are below level 0, by the value that they look for. Select is faster if that is a constant. */
typedef struct {
    sdx_lanes zeros, ones;
} sdx_order_climbers;

SDX_INLINE void sdx_order_add_climber(sdx_order_climbers *below, unsigned lane, const sdx_order_cursor *own) {
    bool climbs = own->stage->level;
    below->zeros |= sdx_lane_if(lane, climbs & !own->value);
    below->ones |= sdx_lane_if(lane, climbs & own->value);
}

/* Goes up a stage of F, in lanes that look for `value`. */
SDX_INLINE void sdx_order_ascend(sdx_order_cursor *cursors, sdx_lanes set, bool value, sdx_order_climbers *below,
                                 sdx_cpu cpu) {
    for (sdx_lanes rest = set; rest;) {
        const sdx_order_cursor *own = &cursors[sdx_take_lane(&rest)];
        sdx_bits_prefetch_select(&own->stage->first, value, own->at);
    }
    while (set) {
        unsigned i = sdx_take_lane(&set);
        sdx_order_cursor *own = &cursors[i];
        const sdx_order_stage *stage = own->stage;
        uint64_t bit = sdx_bits_select(&stage->first, value, own->at, cpu), second = bit >= stage->split;
        own->value = stage->tested == SDX_CODE_LESS;
        own->at = bit - (stage->split & -second);
        own->stage -= 1 + (SDX_LEVEL_STAGES - 1) * (uint64_t)own->value - second;
        sdx_order_add_climber(below, i, own);
    }
}

/* Takes cursors that have turned round to their rows. */
SDX_INLINE void sdx_order_climb(sdx_order_cursor *cursors, sdx_lanes all, sdx_cpu cpu) {
    sdx_order_climbers below = {0, 0};
    for (sdx_lanes set = all; set;) {
        unsigned i = sdx_take_lane(&set);
        sdx_order_add_climber(&below, i, &cursors[i]);
    }
    while (below.zeros | below.ones) {
        sdx_order_climbers going = below;
        below = (sdx_order_climbers){0, 0};
        sdx_order_ascend(cursors, going.zeros, false, &below, cpu);
        sdx_order_ascend(cursors, going.ones, true, &below, cpu);
    }
    while (all) {
        sdx_order_cursor *own = &cursors[sdx_take_lane(&all)];
        own->at += own->stage->row;
        own->stage -= own->stage->tested;
    }
}
