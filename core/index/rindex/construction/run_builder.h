/* Turns the rotations of the cycles, which come one by one in sorted order, into runs, samples and shifts.
 *
 * If two adjacent rows have the same letter, the positions before theirs are in adjacent rows too. So a shift can only
 * start at the last row of a run, or where one of the two rows starts its cycle. Such a position is a cut.
 */
#pragma once

#include "core/index/rindex/construction/parts.h"

typedef struct {
    sdx_rindex_parts *parts; /* zeroed at first, and set before `sdx_rows_init` */
    const sdx_cycles *cycles;
    uint32_t count;
    uint32_t first_position, last_position;
    uint32_t plain_letter; /* a next row with this letter makes no cut, unless it starts a cycle */

    uint64_t *cuts; /* a position in the high half, and that of the next row in the low one */
    size_t cut_count, cut_capacity;
    uint64_t *cut_bits; /* by position; they remember the cuts that were dropped for starting too short a shift */
} sdx_rows;

/* Zeroed rows may be freed too, and must be even after a failure. */
bool sdx_rows_init(sdx_rows *rows, const sdx_cycles *cycles, sdx_error *error);
void sdx_rows_free(sdx_rows *rows);

/* The rare part of `sdx_rows_add`. */
void sdx_rows_note(sdx_rows *rows, uint32_t letter, const sdx_cycle *cycle, uint32_t offset);

/* Adds the rows of all copies of a rotation, which `letter` precedes. */
static inline void sdx_rows_add(sdx_rows *rows, uint32_t letter, const sdx_cycle *cycle, uint32_t offset) {
    if (letter != rows->plain_letter || offset % SDX_LEAST_STEP == 0)
        sdx_rows_note(rows, letter, cycle, offset);
    rows->last_position = cycle->position + (cycle->copies - 1) * cycle->period + offset;
    rows->count += cycle->copies;
}

/* Completes the parts, after the last rotation. */
bool sdx_rows_finish(sdx_rows *rows, sdx_error *error);
