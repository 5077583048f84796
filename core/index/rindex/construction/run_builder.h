/* Turns the rotations of the cycles, which come one by one in sorted order, into runs, samples and shifts.
 *
 * If two adjacent rows have the same letter, the positions before theirs are in adjacent rows too. So a shift can only
 * start at the last row of a run, or where one of the two rows starts its cycle. Such a position is a cut.
 */
#pragma once

#include "core/index/rindex/construction/parts.h"

typedef struct {
    sdx_rindex_parts *parts; /* zeroed at first, and set before `sdx_run_builder_init` */
    const sdx_cycles *cycles;
    uint32_t count;
    uint32_t first_position, last_position;
    uint32_t plain_letter; /* a next row with this letter makes no cut, unless it starts a cycle */

    uint64_t *cuts; /* a position in the high half, and that of the next row in the low one */
    size_t cut_count, cut_capacity;
    uint64_t *cut_bits; /* by position; they remember the cuts that were dropped for starting too short a shift */
} sdx_run_builder;

/* A zeroed builder may be freed too, and must be even after a failure. */
bool sdx_run_builder_init(sdx_run_builder *builder, const sdx_cycles *cycles, sdx_error *error);
void sdx_run_builder_free(sdx_run_builder *builder);

/* The rare part of `sdx_run_builder_add`. */
void sdx_run_builder_add_slowly(sdx_run_builder *builder, uint32_t letter, const sdx_cycle *cycle, uint32_t offset);

/* Adds the rows of all copies of a rotation, which `letter` precedes. */
static inline void sdx_run_builder_add(sdx_run_builder *builder, uint32_t letter, const sdx_cycle *cycle,
                                       uint32_t offset) {
    if (letter != builder->plain_letter || offset % SDX_MIN_STEP == 0)
        sdx_run_builder_add_slowly(builder, letter, cycle, offset);
    builder->last_position = cycle->position + (cycle->copies - 1) * cycle->period + offset;
    builder->count += cycle->copies;
}

/* Completes the parts, after the last rotation. */
bool sdx_run_builder_finish(sdx_run_builder *builder, sdx_error *error);
