/* How far a step climbs is as good as random, so a branch on it would mostly be mispredicted. Instead many searches or
 * walks, each in a lane, go through the phases of a step together, and a set says which lanes a phase applies to. That
 * overlaps their cache misses too.
 */
#pragma once

#include "core/base/word.h"

enum { SDX_LANES = 64 };

typedef uint64_t sdx_lanes;

SDX_INLINE sdx_lanes sdx_lane_if(unsigned lane, bool wanted) {
    return (sdx_lanes)wanted << lane;
}

/* Takes a lane out of a set that is not empty. */
SDX_INLINE unsigned sdx_take_lane(sdx_lanes *set) {
    unsigned lane = sdx_word_lowest(*set);
    *set &= *set - 1;
    return lane;
}

/* Requires count <= SDX_LANES. */
SDX_INLINE sdx_lanes sdx_first_lanes(size_t count) {
    return count < SDX_LANES ? sdx_word_below(UINT64_MAX, count) : UINT64_MAX;
}
