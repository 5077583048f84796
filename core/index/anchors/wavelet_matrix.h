/* A permutation as points (x, y), in a wavelet matrix: level 0 has the highest bit of each y, in the order of x, and
 * each further level has the next bit, of the points with a zero above and then of those with a one.
 *
 * It only views memory. Any sealed bits are a wavelet matrix, though perhaps of no permutation.
 */
#pragma once

#include "core/index/common/block_layout.h"

enum { SDX_WAVELET_MAX_LEVELS = 31 };

typedef struct {
    uint32_t points;
    unsigned level_count;
    sdx_bits levels[SDX_WAVELET_MAX_LEVELS];
    uint32_t zeros[SDX_WAVELET_MAX_LEVELS]; /* set by writing or opening */
} sdx_wavelet_matrix;

typedef struct {
    uint32_t begin, end;
} sdx_interval;

/* Requires points <= INT32_MAX, and a layout that is at the start of a cache line. */
void sdx_wavelet_matrix_lay_out(sdx_wavelet_matrix *matrix, uint32_t points, sdx_block_layout *from);

/* Fills zeroed levels from the y of each x. It overwrites `ys`, and as many numbers at `spare`. */
void sdx_wavelet_matrix_write(sdx_wavelet_matrix *matrix, uint32_t *ys, uint32_t *spare);

/* Returns whether untrusted levels are sealed. */
bool sdx_wavelet_matrix_open(sdx_wavelet_matrix *matrix);

/* How many of the points at `xs` lie below `y`. Requires y <= points. */
uint32_t sdx_wavelet_matrix_below(const sdx_wavelet_matrix *matrix, sdx_interval xs, uint32_t y);

/* Of the points at `xs`, numbered by y from 0, gives the y of those in `wanted`. Requires that they exist. */
void sdx_wavelet_matrix_list(const sdx_wavelet_matrix *matrix, sdx_interval xs, sdx_interval wanted, uint32_t *ys);
