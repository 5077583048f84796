/* A level holds one digit of each row's letter, and tells where a stable sort by that digit moves a row. It keeps the
 * digits as runs, or plainly where the runs are short. A plain level is also quicker, since a row's line follows from
 * its number.
 *
 * A step has three phases, which let a caller overlap the cache misses of many steps: it prefetches a row, finds its
 * line, and reads the line. A plain level has nothing to do in the second.
 */
#pragma once

#include "core/index/common/cycles.h"
#include "core/succinct/digits.h"

typedef struct {
    bool plain;
    union {
        sdx_digits digits;
        sdx_runs runs;
    };
} sdx_level;

SDX_INLINE void sdx_level_prefetch(const sdx_level *level, uint32_t row) {
    if (level->plain)
        sdx_digits_prefetch(&level->digits, row);
    else
        sdx_sorted_prefetch(&level->runs.starts, row);
}

/* Runs mostly have both ends in one line, so only a plain level fetches the end. */
SDX_INLINE void sdx_level_prefetch_range(const sdx_level *level, sdx_row_range rows) {
    sdx_level_prefetch(level, rows.begin);
    if (level->plain)
        sdx_digits_prefetch(&level->digits, rows.end);
}

/* Finds the line of a row, and starts to fetch it. */
SDX_INLINE size_t sdx_level_line(const sdx_level *level, uint32_t row) {
    if (level->plain)
        return 0;
    size_t line = sdx_runs_line(&level->runs, row);
    __builtin_prefetch(&level->runs.lines[line]);
    return line;
}

/* The same for a step that has no others to overlap with. */
SDX_INLINE size_t sdx_level_line_alone(const sdx_level *level, uint32_t row) {
    if (level->plain)
        return 0;
    sdx_runs_prefetch_guess(&level->runs, row);
    return sdx_runs_line(&level->runs, row);
}

/* The line of the row before `end`, which is mostly `line`, that of an earlier row. */
SDX_INLINE size_t sdx_level_line_of_end(const sdx_level *level, size_t line, uint32_t end) {
    return !level->plain && end > level->runs.starts.values[line + 1] ? sdx_level_line(level, end - 1) : line;
}

/* Where those of `rows` that have `digit` move. The lines are those of the first row and of the last. */
SDX_INLINE sdx_row_range sdx_level_narrow(const sdx_level *level, size_t first_line, size_t last_line, unsigned digit,
                                          sdx_row_range rows) {
    if (level->plain)
        return (sdx_row_range){sdx_digits_target(&level->digits, digit, rows.begin),
                               sdx_digits_target(&level->digits, digit, rows.end)};
    return (sdx_row_range){sdx_runs_target(&level->runs, first_line, digit, rows.begin),
                           sdx_runs_target(&level->runs, last_line, digit, rows.end)};
}

/* Moves a row by its own digit, and returns the digit. */
SDX_INLINE unsigned sdx_level_move(const sdx_level *level, size_t line, uint32_t *row) {
    unsigned digit;
    if (level->plain) {
        digit = sdx_digits_get(&level->digits, *row);
        *row = sdx_digits_target(&level->digits, digit, *row);
    } else {
        digit = sdx_runs_digit(&level->runs, line, *row);
        *row = sdx_runs_target(&level->runs, line, digit, *row);
    }
    return digit;
}
