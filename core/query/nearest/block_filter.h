/* One thread's tests of a chunk's windows against a projection of the pattern (projection.h).
 *
 * They work in floats, eight at a time. They allow for all rounding, and a window that they cannot judge passes.
 */
#pragma once

#include "core/query/nearest/projection.h"
#include "core/query/nearest/series.h"

typedef struct {
    const sdx_projection *projection;
    const sdx_target *target;
    double limit;          /* the distance that the tests are for; NaN at first */
    float *squared_cosine; /* for each row, and then for the centre: a window whose angle has a smaller one fails */

    /* The means of the chunk's blocks, in a frame. A test may read some vectors beyond those that it needs. */
    float *means;
    size_t first; /* the number of the first block in its text */
    sdx_frame frame;
    float error;        /* of each mean, at most */
    float least_spread; /* of the means of a window that can be judged */

    /* Without normalizing: the pattern's deviation and mean in the frame, and the limits for a row and the centre. */
    float unit, level, squared_limit, centre_squared_limit;
} sdx_block_filter;

/* `chunk` is the most values that a chunk has. Whatever it returns, the filter is to be freed. */
bool sdx_block_filter_make(sdx_block_filter *filter, const sdx_projection *projection, const sdx_target *target,
                           size_t chunk, sdx_error *error);
void sdx_block_filter_free(sdx_block_filter *filter);

/* Gives some filters, the finest first, the means of the searcher's chunk. `room` is for half of its values. False if
 * the means cannot be brought into the range of floats.
 */
bool sdx_block_filters_load(sdx_block_filter *filters, size_t count, sdx_searcher *searcher, double *room);

void sdx_block_filter_set_limit(sdx_block_filter *filter, double limit);

/* The number of blocks, from the first, that windows of the chunk are at. */
static inline size_t sdx_block_filter_end(const sdx_block_filter *filter, const sdx_searcher *searcher) {
    return (searcher->to + filter->projection->block - 2) / filter->projection->block + 1 - filter->first;
}

/* Where the window of a block's first row starts, which may be before the text. */
static inline ptrdiff_t sdx_block_filter_start(const sdx_block_filter *filter, size_t block) {
    return ((ptrdiff_t)(filter->first + block) - 1) * (ptrdiff_t)filter->projection->block + 1;
}

enum { SDX_BLOCKS_A_TEST = 16, SDX_ROWS_A_TEST = 64 };

/* Tests the blocks from `*first` on, SDX_BLOCKS_A_TEST at a time, until some pass or `end` is reached. It leaves
 * `*first` at that group, and gives a bit for each block at which a row may pass.
 */
unsigned sdx_block_filter_next(const sdx_block_filter *filter, size_t *first, size_t end);

/* Gives a bit for each of so many rows that passes at one block. `row` is a multiple of 8, and `count` a power of two.
 */
uint64_t sdx_block_filter_rows(const sdx_block_filter *filter, size_t block, size_t row, size_t count);

/* The start of the chunk's window whose means look closest to the pattern. */
size_t sdx_block_filter_guess(const sdx_block_filter *filter, const sdx_searcher *searcher);
