/* Lower bounds on the distance from the means of blocks alone.
 *
 * Cut a text into aligned blocks of B values. The windows that start in the B positions up to a block's start all cover
 * that block and the K - 1 after it. Each sees the pattern at another offset, so the pattern has B rows of K means.
 * Going from values to the means of blocks is a projection, which can only shorten a difference:
 *
 * - Without normalizing, the distance between the window's means and its row is a lower bound as it is.
 * - With it, let r be the window's correlation with the pattern. The best rising fit of the pattern by the window
 * leaves a share 1 - r^2 of its energy, and the best fit of the row by the window's means leaves no more. That limits
 * the angle between the two, whatever the mean and the deviation of the whole window are.
 *
 * The B rows are alike, so one test against their centre, widened by how far they lie from it, dismisses all B windows.
 *
 * The tests work in floats, eight at a time. They allow for all rounding, and a window that they cannot judge passes.
 */
#pragma once

#include "core/query/nearest/searcher.h"
#include "core/query/nearest/series.h"

/* The pattern as blocks of one size see it. Row j is for the window that starts B - 1 - j positions before a block. */
typedef struct {
    size_t block, count; /* B and K; B is 0 if there is no such projection */
    size_t rows;         /* B, rounded up to whole vectors */
    float *weights;      /* K times: that entry of each row, which has mean 0 and norm 1; and then the centre's K */

    /* For each row, and once more for the centre, in units of the pattern's deviation. */
    float *norm, *mean;
    double *cosine; /* of the angle between the row and the centre */
    double radius;  /* the greatest distance between a row and the centre */
} sdx_projection;

/* Requires a power of two, and a length that holds 2 to 128 whole blocks at every offset. It is to be freed anyway. */
bool sdx_projection_make(sdx_projection *projection, const sdx_target *target, size_t block, sdx_error *error);
void sdx_projection_free(sdx_projection *projection);

/* One thread's tests with a projection. */
typedef struct {
    const sdx_projection *projection;
    const sdx_target *target;
    double limit;          /* the distance that the rest is for; NaN at first */
    float *squared_cosine; /* for each row, and then for the centre: a window whose angle has a smaller one fails */

    /* The means of the chunk's blocks, in a frame. A test may read two vectors beyond those that it needs. */
    float *means;
    sdx_frame frame;
    float error; /* of each mean, at most */
} sdx_block_filter;

/* `blocks` is the most that a chunk has. Whatever it returns, the filter is to be freed. */
bool sdx_block_filter_make(sdx_block_filter *filter, const sdx_projection *projection, const sdx_target *target,
                           size_t blocks, sdx_error *error);
void sdx_block_filter_free(sdx_block_filter *filter);

void sdx_block_filter_set_limit(sdx_block_filter *filter, double limit);

/* Takes the means of a chunk's blocks, which lie in the frame. */
void sdx_block_filter_load(sdx_block_filter *filter, const double *means, size_t count, sdx_frame frame);

enum { SDX_BLOCKS_A_TEST = 16 };

/* Tests the centre at the blocks from `*first` on, SDX_BLOCKS_A_TEST at a time, until some pass or `end` is reached. It
 * leaves `*first` at that group, and gives a bit for each block that passes.
 */
unsigned sdx_block_filter_next(const sdx_block_filter *filter, size_t *first, size_t end);

/* Gives a bit for each of the eight rows from `row` on that passes at one block. */
unsigned sdx_block_filter_rows(const sdx_block_filter *filter, size_t block, size_t row);
