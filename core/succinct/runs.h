/* A sequence of digits from 0 to 4, kept as runs, that tells where a stable sort would move each of them. That reads
 * one cache line, which a sorted array of the lines' first positions finds:
 *
 *     | 24 runs: offset in the line (13), digit (3) | for digits 1 to 4, where the next one would move (32) |
 *
 * A line's last run lasts until the next line, however far that is. Spare slots repeat its digit, at the highest
 * offset. It has fewer than 2^31 digits, and only views memory that someone else owns.
 */
#pragma once

#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "core/succinct/sorted.h"

enum {
    SDX_DIGITS = 5,
    SDX_MAX_LEVELS = 14, /* the digits of a 32-bit number */
    SDX_LINE_RUNS = 24,
    SDX_DIGIT_BITS = 3,
    SDX_DIGIT_MASK = (1 << SDX_DIGIT_BITS) - 1,
    SDX_HIGHEST_OFFSET = UINT16_MAX >> SDX_DIGIT_BITS,
};

/* How many digits it takes to write a number. */
static inline uint32_t sdx_levels_for(uint64_t largest) {
    uint32_t levels = 0;
    for (; largest; largest /= SDX_DIGITS)
        levels++;
    return levels;
}

typedef struct {
    uint16_t runs[SDX_LINE_RUNS];
    uint32_t targets[SDX_DIGITS - 1];
} sdx_run_line;

typedef struct {
    sdx_run_line *lines;
    sdx_sorted starts; /* its limit is the number of digits */
} sdx_runs;

/* Starts zeroed, but for the two arrays, which have room for sdx_runs_max_lines. */
typedef struct {
    sdx_run_line *lines;
    uint32_t *starts;
    uint32_t line_count, slots_left, length;
    uint32_t totals[SDX_DIGITS];
} sdx_runs_writer;

size_t sdx_runs_max_lines(size_t runs, uint32_t length);

/* Requires length >= 1. */
void sdx_runs_append(sdx_runs_writer *writer, unsigned digit, uint32_t length);

/* `runs` views the writer's lines, and has room for its starts. */
void sdx_runs_seal(const sdx_runs *runs, const sdx_runs_writer *writer);

/* Whether untrusted memory is a sealed sequence that is not empty. */
bool sdx_runs_valid(const sdx_runs *runs);

/* The line that holds `position`. Requires position < length. */
SDX_INLINE size_t sdx_runs_line(const sdx_runs *runs, uint32_t position) {
    return sdx_sorted_rank(&runs->starts, position) - 1;
}

/* Fetches the lines that most likely hold `position`, without waiting for their starts. */
SDX_INLINE void sdx_runs_prefetch_guess(const sdx_runs *runs, uint32_t position) {
    const uint32_t *entry = &runs->starts.directory[position >> runs->starts.shift];
    __builtin_prefetch(&runs->lines[entry[0] - (entry[0] > 0)]);
    __builtin_prefetch(&runs->lines[entry[0]]);
    __builtin_prefetch(&runs->lines[(entry[0] + entry[1]) / 2]);
    __builtin_prefetch(&runs->lines[entry[1] - 1]);
}

enum { SDX_VECTOR_RUNS = 8 };
typedef uint16_t sdx_run_vector __attribute__((vector_size(2 * SDX_VECTOR_RUNS)));

/* It may reach into the targets. */
SDX_INLINE sdx_run_vector sdx_run_vector_at(const sdx_run_line *line, size_t slot) {
    sdx_run_vector vector;
    memcpy(&vector, (const char *)line + slot * sizeof *line->runs, sizeof vector);
    return vector;
}

/* The runs' offsets, cut down to `offset`. They have a sign only because SSE2 compares no others. */
SDX_INLINE sdx_run_vector sdx_run_vector_until(sdx_run_vector runs, uint16_t offset) {
    typedef int16_t with_sign __attribute__((vector_size(sizeof runs)));
    with_sign offsets = (with_sign)(runs >> SDX_DIGIT_BITS), most = (with_sign){0} + (int16_t)offset;
#ifdef __SSE2__
    return (sdx_run_vector)_mm_min_epi16((__m128i)offsets, (__m128i)most);
#else
    with_sign lower = offsets < most;
    return (sdx_run_vector)((offsets & lower) | (most & ~lower));
#endif
}

/* Requires that the sum fits 16 bits. */
SDX_INLINE uint32_t sdx_run_vector_sum(sdx_run_vector vector) {
    uint64_t halves[2];
    memcpy(halves, &vector, sizeof halves);
    return (uint32_t)((halves[0] + halves[1]) * 0x0001000100010001 >> 48);
}

SDX_INLINE uint16_t sdx_run_offset(uint32_t offset) {
    return (uint16_t)(offset < SDX_HIGHEST_OFFSET ? offset : SDX_HIGHEST_OFFSET);
}

/* How often `digit` occurs in a line before `offset`. */
SDX_INLINE uint32_t sdx_run_line_rank(const sdx_run_line *line, unsigned digit, uint32_t offset) {
    const sdx_run_vector endless[SDX_LINE_RUNS / SDX_VECTOR_RUNS] = {{0}, {0}, {0, 0, 0, 0, 0, 0, 0, UINT16_MAX}};
    uint16_t near = sdx_run_offset(offset);
    sdx_run_vector counts = {0};
#pragma GCC unroll 3
    for (size_t slot = 0; slot < SDX_LINE_RUNS; slot += SDX_VECTOR_RUNS) {
        sdx_run_vector own = sdx_run_vector_at(line, slot);
        sdx_run_vector next = sdx_run_vector_at(line, slot + 1) | endless[slot / SDX_VECTOR_RUNS];
        sdx_run_vector lengths = sdx_run_vector_until(next, near) - sdx_run_vector_until(own, near);
        counts += lengths & (sdx_run_vector)((own & SDX_DIGIT_MASK) == (uint16_t)digit);
    }
    uint32_t is_last = (line->runs[SDX_LINE_RUNS - 1] & SDX_DIGIT_MASK) == digit;
    return sdx_run_vector_sum(counts) + ((offset - near) & -is_last);
}

/* Where the first `digit` from the start of a line on moves. The zeros before it are what the other digits leave. */
SDX_INLINE uint32_t sdx_runs_line_target(const sdx_runs *runs, size_t line, unsigned digit) {
    if (digit)
        return runs->lines[line].targets[digit - 1];
    uint32_t zeros = runs->starts.values[line];
    for (size_t i = 0; i < SDX_DIGITS - 1; i++)
        zeros -= runs->lines[line].targets[i] - runs->lines->targets[i];
    return zeros;
}

/* Where a `digit` at `position` would move. Requires that `line` holds the position or ends at it. */
SDX_INLINE uint32_t sdx_runs_target(const sdx_runs *runs, size_t line, unsigned digit, uint32_t position) {
    return sdx_runs_line_target(runs, line, digit) +
           sdx_run_line_rank(&runs->lines[line], digit, position - runs->starts.values[line]);
}

/* Requires that `line` holds the position. */
SDX_INLINE unsigned sdx_runs_digit(const sdx_runs *runs, size_t line, uint32_t position) {
    uint16_t last = (uint16_t)(sdx_run_offset(position - runs->starts.values[line]) << SDX_DIGIT_BITS | SDX_DIGIT_MASK);
    sdx_run_vector begun = {0};
#pragma GCC unroll 3
    for (size_t slot = 0; slot < SDX_LINE_RUNS; slot += SDX_VECTOR_RUNS)
        begun -= (sdx_run_vector)(sdx_run_vector_at(&runs->lines[line], slot) <= last);
    return runs->lines[line].runs[sdx_run_vector_sum(begun) - 1] & SDX_DIGIT_MASK;
}
