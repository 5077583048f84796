/* Lower bounds on the distance from the means of blocks alone.
 *
 * Cut a text into aligned blocks of B values. The windows that start in the B positions up to a block's start all cover
 * that block and the K - 1 after it. Each sees the pattern at another offset, so the pattern has B rows of K means.
 * Going from values to the means of blocks is a projection, which can only shorten a difference:
 *
 * - Without normalizing, the distance between the window's means and its row is a lower bound as it is.
 * - With it, let r be the window's correlation with the pattern. The best rising fit of the pattern by the window
 *   leaves a share 1 - r^2 of its energy, and the best fit of the row by the window's means leaves no more. That
 *   limits the angle between the two, whatever the mean and the deviation of the whole window are.
 *
 * The B rows are alike, so one test against their centre, widened by how far they lie from it, dismisses all B windows.
 */
#pragma once

#include "core/base/vector.h"
#include "core/query/nearest/searcher.h"

/* The pattern as blocks of one size see it. Row j is for the window that starts B - 1 - j positions before a block. */
typedef struct {
    size_t block, count; /* B and K; B is 0 if there is no such projection */
    size_t rows, padded; /* the same, rounded up to whole vectors. The centre counts as the row after those. */
    float inverse_count;
    float sure_share; /* of a sum of K squares: what rounding cannot have made up */
    float *weights;   /* of each row, with mean 0 and norm 1 */

    /* For each row, and once more for the centre, in units of the pattern's deviation. */
    float *norm, *mean;
    double *cosine; /* of the angle between the row and the centre */
    double radius;  /* the greatest distance between a row and the centre */
} sdx_projection;

enum { SDX_MAX_PROJECTED = 192 };

/* A row's first weight. Eight rows lie side by side, so its next weight is a vector further. */
static inline float *sdx_projection_row(const sdx_projection *projection, size_t row) {
    return projection->weights + (row - row % SDX_FLOAT_LANES) * projection->padded + row % SDX_FLOAT_LANES;
}

/* The size of block for the first test. A window has 24 to 48 blocks that are larger than the summary's, and at least
 * 12 of any other size but 1.
 */
size_t sdx_coarse_block(size_t length);

/* Requires a power of two, and a length that holds 2 to SDX_MAX_PROJECTED whole blocks at every offset. It is to be
 * freed anyway. */
bool sdx_projection_make(sdx_projection *projection, const sdx_target *target, size_t block, sdx_error *error);
void sdx_projection_free(sdx_projection *projection);
