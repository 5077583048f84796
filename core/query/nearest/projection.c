#include "core/query/nearest/projection.h"

#include "core/base/vector.h"

enum { LANES = SDX_FLOAT_LANES };

/* The means of a window are judged only if their errors can turn them by no more than this angle. */
static const double MAX_TURN = 1e-3;

/* Covers the rounding of a product of up to 128 means with a row, as a share of their norms. */
static const double COSINE_MARGIN = 1e-4;

static const float ROUNDING = 0x1p-24F;

/* The projection */

/* Takes a row of means, and stores it with mean 0 and norm 1, which it leaves in `means` too. */
static void store_row(sdx_projection *projection, size_t row, double *means, size_t stride, float *weights) {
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
        weights[i * stride] = (float)means[i];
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
    enum { MAX_COUNT = 128 };
    size_t block = projection->block, count = projection->count, rows = projection->rows;
    double means[MAX_COUNT], centre[MAX_COUNT] = {0}, direction[MAX_COUNT];
    for (size_t row = 0; row < block; row++) {
        read_row(projection, sums, row, means);
        for (size_t i = 0; i < count; i++)
            direction[i] = centre[i] += means[i] / (double)block;
    }
    store_row(projection, rows, direction, 1, projection->weights + count * rows);
    for (size_t row = 0; row < block; row++) {
        double squares = 0, cosine = 0;
        read_row(projection, sums, row, means);
        for (size_t i = 0; i < count; i++)
            squares += (means[i] - centre[i]) * (means[i] - centre[i]);
        store_row(projection, row, means, rows, projection->weights + row);
        for (size_t i = 0; i < count; i++)
            cosine += means[i] * direction[i];
        projection->cosine[row] = SDX_MIN(cosine, 1);
        projection->radius = SDX_MAX(projection->radius, sqrt(squares));
    }
}

bool sdx_projection_make(sdx_projection *projection, const sdx_target *target, size_t block, sdx_error *error) {
    size_t count = (target->length - block + 1) / block, rows = SDX_MAX(block, LANES);
    *projection = (sdx_projection){block,
                                   count,
                                   rows,
                                   sdx_allocate_zeroed(count * (rows + 1), sizeof *projection->weights, error),
                                   sdx_allocate_zeroed(rows + 1, sizeof *projection->norm, error),
                                   sdx_allocate_zeroed(rows + 1, sizeof *projection->mean, error),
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

/* The filter */

bool sdx_block_filter_make(sdx_block_filter *filter, const sdx_projection *projection, const sdx_target *target,
                           size_t blocks, sdx_error *error) {
    *filter = (sdx_block_filter){projection, target, NAN,
                                 sdx_allocate_zeroed(projection->rows + 1, sizeof *filter->squared_cosine, error),
                                 .means = sdx_allocate_zeroed(blocks + SDX_BLOCKS_A_TEST, sizeof(float), error)};
    return filter->squared_cosine && filter->means;
}

void sdx_block_filter_free(sdx_block_filter *filter) {
    free(filter->squared_cosine);
    free(filter->means);
}

/* Widens an angle by all that rounding can do. Beyond a right angle, nothing is dismissed. */
static float squared_with_margin(double cosine) {
    double lowered = cosine - MAX_TURN * (sqrt(SDX_MAX(1 - cosine * cosine, 0)) + MAX_TURN) - COSINE_MARGIN;
    return lowered > 0 ? (float)(lowered * lowered) : 0;
}

void sdx_block_filter_set_limit(sdx_block_filter *filter, double limit) {
    const sdx_projection *projection = filter->projection;
    bool changed = limit != filter->limit;
    filter->limit = limit;
    if (!changed || !filter->target->normalize)
        return;
    double length = (double)filter->target->length, correlation = 1 - limit * limit / (2 * length), widest = 1;
    double left =
        correlation > 0 ? (1 - correlation * correlation + 1e-9) * length / (double)projection->block : INFINITY;
    for (size_t row = 0; row < projection->block; row++) {
        double squared_sine = left / ((double)projection->norm[row] * projection->norm[row]);
        double cosine = squared_sine < 1 ? sqrt(1 - squared_sine) : 0, apart = projection->cosine[row];
        filter->squared_cosine[row] = squared_with_margin(cosine);
        widest = SDX_MIN(widest, cosine > 0 ? cosine * apart - sqrt(squared_sine * fabs(1 - apart * apart)) : 0);
    }
    filter->squared_cosine[projection->rows] = squared_with_margin(widest);
}

/* A mean was rounded in doubles, at its own level, and then once more as a float below 1. */
void sdx_block_filter_load(sdx_block_filter *filter, const double *means, size_t count, sdx_frame frame) {
    sdx_series_to_floats(means, count, frame, filter->means);
    filter->frame = frame;
    filter->error = ROUNDING + (float)SDX_MIN(fabs(frame.base) * frame.scale * 0x1p-48, 1e6);
}

/* Of the steps from a window's first mean to each other: their sum, their squares, and their product with a row. */
typedef struct {
    sdx_floats first, sum, squares, product;
} moments;

SDX_INLINE void add_mean(moments *own, sdx_floats mean, sdx_floats weight) {
    sdx_floats step = mean - own->first;
    own->sum += step;
    own->squares += step * step;
    own->product += step * weight;
}

SDX_INLINE sdx_floats in_all_lanes(float value) {
    return (sdx_floats){value, value, value, value, value, value, value, value};
}

SDX_INLINE unsigned bits_of(sdx_float_mask mask) {
    sdx_float_mask bits = mask & (sdx_float_mask){1, 2, 4, 8, 16, 32, 64, 128};
    bits |= __builtin_shufflevector(bits, bits, 4, 5, 6, 7, 0, 1, 2, 3);
    bits |= __builtin_shufflevector(bits, bits, 2, 3, 0, 1, 6, 7, 4, 5);
    return (unsigned)(bits[0] | bits[1]);
}

/* What a test needs of the rows that it is for, and of the chunk. */
typedef struct {
    bool normalize;
    float count, share, kept; /* K, 1 / K, and the share of a sum of squares that rounding cannot have made up */
    float least_spread;
    sdx_floats squared_cosine;
    sdx_floats norm, mean; /* in the frame */
    float squared_limit;
} test;

SDX_INLINE test make_test(const sdx_block_filter *filter, size_t row) {
    const sdx_projection *projection = filter->projection;
    const sdx_target *target = filter->target;
    bool centre = row == projection->rows;
    float count = (float)projection->count, doubt = filter->error / (float)MAX_TURN;
    test made = {target->normalize,
                 count,
                 1 / count,
                 1 - 4 * (count + 2) * ROUNDING,
                 count * doubt * doubt,
                 .squared_cosine = centre ? in_all_lanes(filter->squared_cosine[row])
                                          : sdx_floats_load(filter->squared_cosine + row)};
    if (target->normalize)
        return made;
    sdx_frame frame = filter->frame;
    double unit = target->deviation * frame.scale, level = (target->first - frame.base + target->mean) * frame.scale;
    double error =
        filter->error + 8 * ROUNDING * (1 + fabs(level) + unit * count) + fabs(target->first) * frame.scale * 0x1p-48;
    double limit = filter->limit * frame.scale / sqrt((double)projection->block) + sqrt((double)count) * error +
                   (centre ? projection->radius * unit : 0);
    made.norm = (float)unit * (centre ? in_all_lanes(projection->norm[row]) : sdx_floats_load(projection->norm + row));
    made.mean = (float)level +
                (float)unit * (centre ? in_all_lanes(projection->mean[row]) : sdx_floats_load(projection->mean + row));
    made.squared_limit = (float)(limit * limit * (1 + COSINE_MARGIN));
    return made;
}

/* Every comparison is false for NaN, so whatever has overflowed passes. */
SDX_INLINE sdx_float_mask fails(const test *by, const moments *own) {
    sdx_floats spread = own->squares * by->kept - own->sum * own->sum * by->share;
    if (by->normalize) {
        sdx_floats product = SDX_POSITIVE_PART(own->product);
        return (spread > by->least_spread) & (product * product < by->squared_cosine * spread);
    }
    sdx_floats level = own->first + own->sum * by->share - by->mean, energy = by->norm * by->norm;
    sdx_floats squares = spread - 2 * by->norm * own->product + energy + by->count * level * level;
    return squares - (float)COSINE_MARGIN * (own->squares + energy) > by->squared_limit;
}

SDX_VECTORIZED unsigned sdx_block_filter_next(const sdx_block_filter *filter, size_t *first, size_t end) {
    const sdx_projection *projection = filter->projection;
    const float *centre = projection->weights + projection->count * projection->rows;
    const test by = make_test(filter, projection->rows);
    size_t count = projection->count, block = *first;
    unsigned passed = 0;
    for (; block < end; block += SDX_BLOCKS_A_TEST) {
        const float *means = filter->means + block;
        moments low = {.first = sdx_floats_load(means)}, high = {.first = sdx_floats_load(means + LANES)};
        for (size_t i = 1; i < count; i++) {
            add_mean(&low, sdx_floats_load(means + i), in_all_lanes(centre[i]));
            add_mean(&high, sdx_floats_load(means + i + LANES), in_all_lanes(centre[i]));
        }
        sdx_float_mask low_fails = fails(&by, &low), high_fails = fails(&by, &high);
        if (bits_of(~(low_fails & high_fails))) {
            passed = bits_of(~low_fails) | bits_of(~high_fails) << LANES;
            break;
        }
    }
    *first = block;
    return passed;
}

SDX_VECTORIZED unsigned sdx_block_filter_rows(const sdx_block_filter *filter, size_t block, size_t row) {
    const sdx_projection *projection = filter->projection;
    const float *means = filter->means + block, *weights = projection->weights + row;
    size_t count = projection->count, rows = projection->rows;
    moments even = {.first = in_all_lanes(means[0])}, odd = even;
    for (size_t i = count % 2; i < count; i += 2) {
        add_mean(&even, in_all_lanes(means[i]), sdx_floats_load(weights + i * rows));
        add_mean(&odd, in_all_lanes(means[i + 1]), sdx_floats_load(weights + (i + 1) * rows));
    }
    moments all = {even.first, even.sum + odd.sum, even.squares + odd.squares, even.product + odd.product};
    const test by = make_test(filter, row);
    return bits_of(~fails(&by, &all)) & ((1U << SDX_MIN(projection->block, LANES)) - 1);
}
