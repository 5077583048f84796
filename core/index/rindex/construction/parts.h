/* What an r-index consists of, between its construction and its bytes. Letters, rows and positions are as in
 * core/index/common/cycles.h.
 */
#pragma once

#include "core/index/common/cycles.h"

enum { SDX_MIN_STEP = 32, SDX_MAX_STEP = 4096 };

/* The row after that of position `start + i` has position `target + i`, for each i below `length`: the inverse of φ. */
typedef struct {
    uint32_t start, length, target;
} sdx_shift;

typedef struct {
    sdx_symbol *symbols; /* ascending */
    size_t symbol_count;
    uint32_t *periods; /* the length of each piece's cycle */

    uint32_t *run_letters;
    uint32_t *run_starts; /* followed by the number of rows */
    size_t run_count;

    uint32_t step;
    uint32_t *sample_rows; /* piece by piece, of offset 0, step, 2 * step and so on in its first cycle */
    size_t sample_count;

    sdx_shift *shifts; /* ascending; they need not cover all positions */
    size_t shift_count;
} sdx_rindex_parts;

/* Whether the runs are so short that the levels should be plain. Runs take 23 bits and plain rows 4, so a little space
 * goes for speed. */
static inline bool sdx_runs_are_short(const sdx_rindex_parts *parts) {
    enum { ROWS_A_LONG_RUN = 8 };
    return parts->run_starts[parts->run_count] / ROWS_A_LONG_RUN < parts->run_count;
}
