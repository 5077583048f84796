#include "core/query/nearest/projection.h"

#include <math.h>

enum { LANES = SDX_FLOAT_LANES, MIN_BLOCKS = 12 };

size_t sdx_coarse_block(size_t length) {
    size_t block = 1;
    while (length / (2 * block) >= (block < SDX_SUMMARY_BLOCK ? MIN_BLOCKS : 2 * MIN_BLOCKS))
        block *= 2;
    return block;
}

/* Leaves the means centred and of norm 1. */
static void store_row(sdx_projection *projection, size_t row, double *means) {
    float *weights = sdx_projection_row(projection, row);
    double sum = 0, squares = 0;
    for (size_t i = 0; i < projection->count; i++)
        sum += means[i];
    double mean = sum / (double)projection->count;
    for (size_t i = 0; i < projection->count; i++)
        squares += (means[i] - mean) * (means[i] - mean);
    double norm = sqrt(squares), factor = norm > 0 ? 1 / norm : 0;
    projection->mean[row] = (float)mean;
    projection->norm[row] = (float)norm;
    for (size_t i = 0; i < projection->count; i++) {
        means[i] = (means[i] - mean) * factor;
        weights[i * LANES] = (float)means[i];
    }
}

/* `sums` are those of the pattern's prefixes. */
static void read_row(const sdx_projection *projection, const double *sums, size_t row, double *means) {
    const double *at = sums + projection->block - 1 - row;
    double share = 1 / (double)projection->block;
    for (size_t i = 0; i < projection->count; i++, at += projection->block)
        means[i] = (at[projection->block] - at[0]) * share;
}

static void fill_projection(sdx_projection *projection, const double *sums) {
    size_t block = projection->block, count = projection->count, rows = projection->rows;
    double means[SDX_MAX_PROJECTED], centre[SDX_MAX_PROJECTED] = {0}, direction[SDX_MAX_PROJECTED] = {0};
    for (size_t row = 0; row < block; row++) {
        read_row(projection, sums, row, means);
        for (size_t i = 0; i < count; i++)
            direction[i] = centre[i] += means[i] / (double)block;
    }
    store_row(projection, rows, direction);
    for (size_t row = 0; row < block; row++) {
        double squares = 0, cosine = 0;
        read_row(projection, sums, row, means);
        for (size_t i = 0; i < count; i++)
            squares += (means[i] - centre[i]) * (means[i] - centre[i]);
        store_row(projection, row, means);
        for (size_t i = 0; i < count; i++)
            cosine += means[i] * direction[i];
        projection->cosine[row] = SDX_MIN(cosine, 1);
        projection->radius = SDX_MAX(projection->radius, sqrt(squares));
    }
}

bool sdx_projection_make(sdx_projection *projection, const sdx_target *target, size_t block, sdx_error *error) {
    size_t count = (target->length - block + 1) / block, rows = SDX_MAX(block, LANES);
    size_t padded = (count + LANES - 1) / LANES * LANES;
    *projection = (sdx_projection){block,
                                   count,
                                   rows,
                                   padded,
                                   1 / (float)count,
                                   1 - (float)(count + 2) * 0x1p-22F,
                                   sdx_allocate_zeroed(padded * (rows + LANES), sizeof *projection->weights, error),
                                   sdx_allocate_zeroed(rows + LANES, sizeof *projection->norm, error),
                                   sdx_allocate_zeroed(rows + LANES, sizeof *projection->mean, error),
                                   .cosine = sdx_allocate(rows, sizeof *projection->cosine, error)};
    double *sums = sdx_allocate(target->length + 1, sizeof *sums, error);
    bool ok = projection->weights && projection->norm && projection->mean && projection->cosine && sums;
    if (ok) {
        sums[0] = 0;
        for (size_t i = 0; i < target->length; i++)
            sums[i + 1] = sums[i] + target->shape[i];
        fill_projection(projection, sums);
    }
    free(sums);
    return ok;
}

void sdx_projection_free(sdx_projection *projection) {
    free(projection->weights);
    free(projection->norm);
    free(projection->mean);
    free(projection->cosine);
}
