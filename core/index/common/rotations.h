/* The rotations of one copy of each cycle, in the order of the rows. Each stands for as many adjacent rows as its cycle
 * has copies.
 */
#pragma once

#include "core/index/common/cycles.h"
#include "core/succinct/sparse.h"

typedef struct {
    uint32_t *letters; /* of the cycles, one after the other */
    uint32_t *starts;  /* of each cycle in the letters, and then their number */
    uint32_t *order;   /* by rank: where the rotation starts in the letters */
    uint32_t count;
    sdx_sparse piece_at; /* over the starts */
} sdx_rotations;

typedef struct {
    uint32_t piece, offset;
    uint32_t letter; /* the one before it */
} sdx_rotation;

/* Free them even after a failure; zeroed ones may be freed too. */
bool sdx_rotations_sort(sdx_rotations *rotations, const sdx_cycles *cycles, sdx_error *error);
void sdx_rotations_free(sdx_rotations *rotations);

/* It fetches ahead, for a caller that goes through the ranks in ascending order. */
SDX_INLINE sdx_rotation sdx_rotation_at(const sdx_rotations *rotations, size_t rank) {
    enum { LOOK_AHEAD = 32 };
    if (rank + LOOK_AHEAD < rotations->count) {
        uint32_t later = rotations->order[rank + LOOK_AHEAD];
        __builtin_prefetch(&rotations->letters[later - (later > 0)]);
    }
    uint32_t start = rotations->order[rank], piece = (uint32_t)sdx_sparse_range(&rotations->piece_at, start);
    uint32_t offset = start - rotations->starts[piece];
    return (sdx_rotation){piece, offset, rotations->letters[(offset ? start : rotations->starts[piece + 1]) - 1]};
}
