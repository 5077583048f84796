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
