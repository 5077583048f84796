/* A sequence of digits in base 5, as one pass of a stable radix sort: it tells where each position moves, from one
 * cache line.
 *
 *     | how many of the digits 1 to 4 are before this line (4 * 32) | twice: bit 0, 1 and 2 of 64 digits (3 * 64) |
 *
 * Unlike sdx_runs, it takes 4 bits a digit whatever they are. It only views memory, and has fewer than 2^31 digits.
 */
#pragma once

#include "core/base/word.h"
#include "core/succinct/runs.h"

enum { SDX_DIGIT_PLANES = 3, SDX_LINE_DIGITS = 128 };

typedef struct {
    uint32_t before[SDX_DIGITS - 1];
    uint64_t halves[2][SDX_DIGIT_PLANES];
} sdx_digit_line;

typedef struct {
    sdx_digit_line *lines;
    uint32_t length;
    uint32_t firsts[SDX_DIGITS]; /* how many digits are smaller than each; set by sealing or opening */
} sdx_digits;

/* There is always room for the position `length`. */
static inline size_t sdx_digits_lines(uint32_t length) {
    return length / SDX_LINE_DIGITS + 1;
}

/* Fills in the counts, once the digits have been set in lines that were zeroed. */
void sdx_digits_seal(sdx_digits *digits);

/* Returns whether untrusted lines are sealed. If so, the positions move by a permutation. */
bool sdx_digits_open(sdx_digits *digits);

SDX_INLINE uint64_t *sdx_digits_planes(const sdx_digits *digits, uint32_t position) {
    return digits->lines[position / SDX_LINE_DIGITS].halves[position / 64 % 2];
}

SDX_INLINE void sdx_digits_set(const sdx_digits *digits, uint32_t position, unsigned digit) {
    uint64_t *planes = sdx_digits_planes(digits, position);
    for (unsigned plane = 0; plane < SDX_DIGIT_PLANES; plane++)
        planes[plane] |= (uint64_t)(digit >> plane & 1) << position % 64;
}

/* Sets `count` digits from `position` on. */
SDX_INLINE void sdx_digits_fill(const sdx_digits *digits, uint32_t position, uint32_t count, unsigned digit) {
    while (count) {
        uint32_t room = 64 - position % 64, taken = count < room ? count : room;
        uint64_t *planes = sdx_digits_planes(digits, position), ones = UINT64_MAX >> (64 - taken) << position % 64;
        for (unsigned plane = 0; plane < SDX_DIGIT_PLANES; plane++)
            planes[plane] |= ones & -(uint64_t)(digit >> plane & 1);
        position += taken;
        count -= taken;
    }
}

SDX_INLINE unsigned sdx_digits_get(const sdx_digits *digits, uint32_t position) {
    const uint64_t *planes = sdx_digits_planes(digits, position);
    unsigned shift = position % 64;
    return (unsigned)((planes[0] >> shift & 1) | (planes[1] >> shift & 1) << 1 | (planes[2] >> shift & 1) << 2);
}

SDX_INLINE void sdx_digits_prefetch(const sdx_digits *digits, uint32_t position) {
    __builtin_prefetch(&digits->lines[position / SDX_LINE_DIGITS]);
}

/* A one for each of 64 digits that equals `digit`. */
SDX_INLINE uint64_t sdx_planes_match(const uint64_t planes[SDX_DIGIT_PLANES], uint64_t digit) {
    return (planes[0] ^ ((digit & 1) - 1)) & (planes[1] ^ ((digit >> 1 & 1) - 1)) & (planes[2] ^ ((digit >> 2) - 1));
}

/* Where the first `digit` from `position` on moves, or would move. Requires position <= length. */
SDX_INLINE uint32_t sdx_digits_target(const sdx_digits *digits, unsigned digit, uint32_t position) {
    const sdx_digit_line *line = &digits->lines[position / SDX_LINE_DIGITS];
    const uint32_t *counts = line->before;
    uint32_t before = digit ? counts[digit - 1]
                            : position - position % SDX_LINE_DIGITS - counts[0] - counts[1] - counts[2] - counts[3];
    uint64_t half = position / 64 % 2;
    return digits->firsts[digit] + before + sdx_word_ones(sdx_planes_match(line->halves[0], digit) & -half) +
           sdx_word_ones(sdx_word_below(sdx_planes_match(line->halves[half], digit), position % 64));
}
