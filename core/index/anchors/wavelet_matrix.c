#include "core/index/anchors/wavelet_matrix.h"

#include <string.h>

/* There are enough levels for a y of `points`, which is where an interval may end. */
void sdx_wavelet_matrix_lay_out(sdx_wavelet_matrix *matrix, uint32_t points, sdx_block_layout *from) {
    matrix->points = points;
    matrix->level_count = points ? sdx_word_highest(points) + 1 : 0;
    for (unsigned level = 0; level < matrix->level_count; level++)
        matrix->levels[level] = sdx_block_bits(from, points);
}

static bool bit_at(const sdx_wavelet_matrix *matrix, uint32_t y, unsigned level) {
    return y >> (matrix->level_count - 1 - level) & 1;
}

void sdx_wavelet_matrix_write(sdx_wavelet_matrix *matrix, uint32_t *ys, uint32_t *spare) {
    for (unsigned level = 0; level < matrix->level_count; level++) {
        sdx_bits_writer writer = {.bits = &matrix->levels[level]};
        size_t zeros = 0, ones = 0;
        for (size_t x = 0, points = matrix->points; x < points; x++) {
            const uint32_t y = ys[x];
            const bool bit = bit_at(matrix, y, level);
            sdx_bits_append(&writer, bit);
            ys[zeros] = spare[ones] = y;
            zeros += !bit;
            ones += bit;
        }
        sdx_bits_flush(&writer);
        sdx_bits_seal(writer.bits);
        memcpy(ys + zeros, spare, ones * sizeof *ys);
        matrix->zeros[level] = (uint32_t)zeros;
    }
}

bool sdx_wavelet_matrix_open(sdx_wavelet_matrix *matrix) {
    for (unsigned level = 0; level < matrix->level_count; level++) {
        uint64_t ones = sdx_bits_rank(&matrix->levels[level], matrix->points);
        if (ones > matrix->points || !sdx_bits_valid(&matrix->levels[level], ones))
            return false;
        matrix->zeros[level] = matrix->points - (uint32_t)ones;
    }
    return true;
}

/* Where the points of an interval are in the next level, by their bit in this one. */
static void split(const sdx_wavelet_matrix *matrix, unsigned level, sdx_interval xs, sdx_interval halves[2]) {
    const uint32_t begin = (uint32_t)sdx_bits_rank(&matrix->levels[level], xs.begin);
    const uint32_t end = (uint32_t)sdx_bits_rank(&matrix->levels[level], xs.end);
    halves[0] = (sdx_interval){xs.begin - begin, xs.end - end};
    halves[1] = (sdx_interval){matrix->zeros[level] + begin, matrix->zeros[level] + end};
}

uint32_t sdx_wavelet_matrix_below(const sdx_wavelet_matrix *matrix, sdx_interval xs, uint32_t y) {
    uint32_t below = 0;
    for (unsigned level = 0; level < matrix->level_count && xs.begin < xs.end; level++) {
        const bool bit = bit_at(matrix, y, level);
        sdx_interval halves[2];
        split(matrix, level, xs, halves);
        below += bit ? halves[0].end - halves[0].begin : 0;
        xs = halves[bit];
    }
    return below;
}

/* The points whose y starts with the `level` bits of `prefix`. */
typedef struct {
    sdx_interval xs;
    uint32_t prefix;
    unsigned level;
} subtree;

/* One walk from left to right serves all points, so neighbours share the levels in which they agree. */
void sdx_wavelet_matrix_list(const sdx_wavelet_matrix *matrix, sdx_interval xs, sdx_interval wanted, uint32_t *ys) {
    subtree waiting[SDX_WAVELET_MAX_LEVELS + 1];
    size_t depth = 0;
    waiting[depth++] = (subtree){.xs = xs};
    for (uint32_t passed = 0; depth && passed < wanted.end;) {
        const subtree node = waiting[--depth];
        const uint32_t after = passed + (node.xs.end - node.xs.begin), first = SDX_MAX(passed, wanted.begin);
        if (first < after && node.level < matrix->level_count) {
            sdx_interval halves[2];
            split(matrix, node.level, node.xs, halves);
            waiting[depth++] = (subtree){halves[1], 2 * node.prefix + 1, node.level + 1};
            waiting[depth++] = (subtree){halves[0], 2 * node.prefix, node.level + 1};
            continue;
        }
        for (uint32_t point = first; point < SDX_MIN(after, wanted.end); point++)
            *ys++ = node.prefix;
        passed = after;
    }
}
