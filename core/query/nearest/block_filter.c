#include "core/query/nearest/block_filter.h"

enum { LANES = SDX_FLOAT_LANES };

/* The means of a window are judged only if their errors can turn them by no more than this angle. */
static const double MAX_TURN = 1e-3;

/* Covers the rounding of a product of up to SDX_MAX_PROJECTED means with a row, as a share of their norms. */
static const double COSINE_MARGIN = 1e-4;

static const float ROUNDING = 0x1p-24F;

bool sdx_block_filter_make(sdx_block_filter *filter, const sdx_projection *projection, const sdx_target *target,
                           size_t chunk, sdx_error *error) {
    *filter = (sdx_block_filter){
        projection, target, NAN, sdx_allocate_zeroed(projection->rows + LANES, sizeof *filter->squared_cosine, error),
        .means = sdx_allocate_zeroed(chunk / projection->block + SDX_BLOCKS_A_TEST, sizeof(float), error)};
    return filter->squared_cosine && filter->means;
}

void sdx_block_filter_free(sdx_block_filter *filter) {
    free(filter->squared_cosine);
    free(filter->means);
}

/* Limits */

/* Widens an angle by all that rounding can do. Beyond a right angle, nothing is dismissed. */
static float squared_with_margin(double cosine) {
    double lowered = cosine - MAX_TURN * (sqrt(SDX_MAX(1 - cosine * cosine, 0)) + MAX_TURN) - COSINE_MARGIN;
    return lowered > 0 ? (float)(lowered * lowered) : 0;
}

static void set_angles(sdx_block_filter *filter) {
    const sdx_projection *projection = filter->projection;
    double length = (double)filter->target->length, widest = 1;
    double correlation = 1 - filter->limit * filter->limit / (2 * length);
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

static void set_distances(sdx_block_filter *filter) {
    const sdx_projection *projection = filter->projection;
    const sdx_target *target = filter->target;
    sdx_frame frame = filter->frame;
    double count = (double)projection->count, unit = target->deviation * frame.scale;
    double level = (target->first - frame.base + target->mean) * frame.scale;
    double error =
        filter->error + 8 * ROUNDING * (1 + fabs(level) + unit * count) + fabs(target->first) * frame.scale * 0x1p-48;
    double limit = filter->limit * frame.scale / sqrt((double)projection->block) + sqrt(count) * error;
    double centre_limit = limit + projection->radius * unit;
    filter->unit = (float)unit;
    filter->level = (float)level;
    filter->squared_limit = (float)(limit * limit * (1 + COSINE_MARGIN));
    filter->centre_squared_limit = (float)(centre_limit * centre_limit * (1 + COSINE_MARGIN));
}

void sdx_block_filter_set_limit(sdx_block_filter *filter, double limit) {
    if (limit == filter->limit)
        return;
    filter->limit = limit;
    (filter->target->normalize ? set_angles : set_distances)(filter);
}

/* Means */

/* The means of the whole blocks of one size in a chunk. */
typedef struct {
    const double *means;
    size_t block, first, count;
} block_means;

static void coarsen(block_means *own, size_t block, double *room) {
    for (; own->block < block; own->block *= 2) {
        size_t skipped = own->first % 2;
        own->first = (own->first + 1) / 2;
        own->count = (own->count - skipped) / 2;
        sdx_means_halve(own->means + skipped, own->count, room);
        own->means = room;
    }
}

/* A mean was rounded in doubles, at its own level, and then once more as a float below 1. */
static void load(sdx_block_filter *filter, const block_means *own, sdx_frame frame) {
    sdx_series_to_floats(own->means, own->count, frame, filter->means);
    filter->first = own->first;
    filter->frame = frame;
    filter->error = ROUNDING + (float)SDX_MIN(fabs(frame.base) * frame.scale * 0x1p-48, 1e6);
    float doubt = filter->error / (float)MAX_TURN;
    filter->least_spread = (float)filter->projection->count * doubt * doubt;
    if (!filter->target->normalize)
        set_distances(filter);
}

bool sdx_block_filters_load(sdx_block_filter *filters, size_t count, sdx_searcher *searcher, double *room) {
    size_t end = searcher->to + searcher->target->length - 1;
    block_means own = {.block = 1, searcher->from, end - searcher->from};
    if (searcher->summary && filters->projection->block >= SDX_SUMMARY_BLOCK) {
        size_t first = (searcher->from + SDX_SUMMARY_BLOCK - 1) / SDX_SUMMARY_BLOCK;
        own = (block_means){searcher->summary + first, SDX_SUMMARY_BLOCK, first, end / SDX_SUMMARY_BLOCK - first};
    } else {
        own.means = sdx_searcher_read(searcher, own.first, own.count);
    }
    sdx_frame frame;
    for (size_t i = 0; i < count; i++) {
        coarsen(&own, filters[i].projection->block, room);
        if (i == 0 && !sdx_series_frame(own.means, own.count, &frame))
            return false;
        load(&filters[i], &own, frame);
    }
    return true;
}

/* Tests */

/* Of the steps from a window's first mean to each other: their sum, and that of their squares. */
typedef struct {
    sdx_floats first, sum, squares;
} moments;

/* What the lanes are compared with: eight rows, or one row in each. */
typedef struct {
    sdx_floats squared_cosine, norm, mean;
    float squared_limit;
} row_lanes;

SDX_INLINE row_lanes eight_rows(const sdx_block_filter *filter, size_t row) {
    return (row_lanes){sdx_floats_load(filter->squared_cosine + row), sdx_floats_load(filter->projection->norm + row),
                       sdx_floats_load(filter->projection->mean + row), filter->squared_limit};
}

SDX_INLINE row_lanes one_row(const sdx_block_filter *filter, size_t row) {
    const sdx_projection *projection = filter->projection;
    return (row_lanes){SDX_FLOATS_OF(filter->squared_cosine[row]), SDX_FLOATS_OF(projection->norm[row]),
                       SDX_FLOATS_OF(projection->mean[row]),
                       row < projection->rows ? filter->squared_limit : filter->centre_squared_limit};
}

/* The sum of squares about the mean, less what rounding may have made up. */
SDX_INLINE sdx_floats spread_of(const sdx_block_filter *filter, const moments *own) {
    return own->squares * filter->projection->sure_share - own->sum * own->sum * filter->projection->inverse_count;
}

/* Without normalizing: the squared distance between the means, or a little less. */
SDX_INLINE sdx_floats squares_apart(const sdx_block_filter *filter, const row_lanes *rows, const moments *own,
                                    sdx_floats product) {
    const sdx_projection *projection = filter->projection;
    sdx_floats norm = filter->unit * rows->norm, energy = norm * norm;
    sdx_floats level = own->first + own->sum * projection->inverse_count - (filter->level + filter->unit * rows->mean);
    sdx_floats squares =
        spread_of(filter, own) - 2 * norm * product + energy + (float)projection->count * level * level;
    return squares - (float)COSINE_MARGIN * (own->squares + energy);
}

/* Every comparison is false for NaN, so whatever has overflowed passes. */
SDX_INLINE sdx_float_mask fails(const sdx_block_filter *filter, const row_lanes *rows, const moments *own,
                                sdx_floats product) {
    if (!filter->target->normalize)
        return squares_apart(filter, rows, own, product) > rows->squared_limit;
    sdx_floats spread = spread_of(filter, own), rising = SDX_POSITIVE_PART(product);
    return (spread > filter->least_spread) & (rising * rising < rows->squared_cosine * spread);
}

/* The windows at sixteen blocks, with their products with one row or two. */
typedef struct {
    moments own[2];
    sdx_floats products[2][2];
} block_group;

SDX_INLINE block_group add_group(const sdx_block_filter *filter, size_t block, size_t row, size_t rows) {
    const float *means = filter->means + block, *weights = sdx_projection_row(filter->projection, row);
    block_group group = {.own = {{.first = sdx_floats_load(means)}, {.first = sdx_floats_load(means + LANES)}}};
#pragma GCC unroll 4
    for (size_t i = 1; i < filter->projection->count; i++) {
#pragma GCC unroll 2
        for (size_t half = 0; half < 2; half++) {
            sdx_floats step = sdx_floats_load(means + i + half * LANES) - group.own[half].first;
            group.own[half].sum += step;
            group.own[half].squares += step * step;
            group.products[0][half] += step * weights[i * LANES];
            if (rows > 1)
                group.products[1][half] += step * weights[i * LANES + 1];
        }
    }
    return group;
}

SDX_INLINE unsigned find_passing(const sdx_block_filter *filter, size_t *first, size_t end, size_t row, size_t rows) {
    const row_lanes lanes[2] = {one_row(filter, row), one_row(filter, row + rows - 1)};
    for (size_t block = *first; block < end; block += SDX_BLOCKS_A_TEST) {
        block_group group = add_group(filter, block, row, rows);
        sdx_float_mask low = fails(filter, &lanes[0], &group.own[0], group.products[0][0]);
        sdx_float_mask high = fails(filter, &lanes[0], &group.own[1], group.products[0][1]);
        if (rows > 1) {
            low &= fails(filter, &lanes[1], &group.own[0], group.products[1][0]);
            high &= fails(filter, &lanes[1], &group.own[1], group.products[1][1]);
        }
        if (sdx_mask_bits(~(low & high))) {
            *first = block;
            return sdx_mask_bits(~low) | sdx_mask_bits(~high) << LANES;
        }
    }
    *first = end;
    return 0;
}

/* Two rows cost little more than their centre, and let much less pass. */
SDX_VECTORIZED unsigned sdx_block_filter_next(const sdx_block_filter *filter, size_t *first, size_t end) {
    return filter->projection->block == 2 ? find_passing(filter, first, end, 0, 2)
                                          : find_passing(filter, first, end, filter->projection->rows, 1);
}

/* Gives the moments of the window at one block in all lanes, and stores its steps, with zeros up to a whole vector. */
SDX_INLINE moments take_steps(const sdx_block_filter *filter, size_t block, float *steps) {
    const float *means = filter->means + block;
    sdx_floats sum = {0}, squares = {0};
    sdx_float_mask left = (int32_t)filter->projection->count - (sdx_float_mask){0, 1, 2, 3, 4, 5, 6, 7};
    for (size_t i = 0; i < filter->projection->padded; i += LANES, left -= LANES) {
        sdx_floats step = (sdx_floats)((sdx_float_mask)(sdx_floats_load(means + i) - means[0]) & (left > 0));
        sdx_floats_store(steps + i, step);
        sum += step;
        squares += step * step;
    }
    return (moments){SDX_FLOATS_OF(means[0]), SDX_FLOATS_OF(sdx_floats_sum(sum)),
                     SDX_FLOATS_OF(sdx_floats_sum(squares))};
}

SDX_INLINE sdx_floats multiply_rows(const sdx_projection *projection, size_t row, const float *steps) {
    const float *weights = sdx_projection_row(projection, row);
    sdx_floats sums[4] = {0};
    for (size_t i = 0; i < projection->padded; i += LANES)
#pragma GCC unroll 8
        for (size_t k = 0; k < LANES; k++)
            sums[k % 4] += steps[i + k] * sdx_floats_load(weights + (i + k) * LANES);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

SDX_VECTORIZED uint64_t sdx_block_filter_rows(const sdx_block_filter *filter, size_t block, size_t row, size_t count) {
    float steps[SDX_MAX_PROJECTED];
    moments own = take_steps(filter, block, steps);
    uint64_t passed = 0;
    for (size_t done = 0; done < count; done += LANES) {
        row_lanes rows = eight_rows(filter, row + done);
        sdx_floats product = multiply_rows(filter->projection, row + done, steps);
        passed |= (uint64_t)sdx_mask_bits(~fails(filter, &rows, &own, product)) << done;
    }
    return count < LANES ? passed & ((1U << count) - 1) : passed;
}

/* Guessing */

typedef struct {
    float score;
    size_t place;
} best_lane;

/* Looks at the lanes that stand for places below `end`, of which the first is `place`. */
SDX_INLINE void keep_best(const sdx_block_filter *filter, const row_lanes *rows, const moments *own, sdx_floats product,
                          size_t place, size_t end, best_lane *best) {
    sdx_floats fit = SDX_POSITIVE_PART(product) * rows->norm;
    sdx_floats scores = filter->target->normalize ? fit * fit / (spread_of(filter, own) + filter->least_spread)
                                                  : -squares_apart(filter, rows, own, product);
    for (unsigned better = sdx_mask_bits(scores > best->score); better; better &= better - 1) {
        size_t lane = (size_t)__builtin_ctz(better);
        if (place + lane < end && scores[lane] > best->score)
            *best = (best_lane){scores[lane], place + lane};
    }
}

SDX_VECTORIZED size_t sdx_block_filter_guess(const sdx_block_filter *filter, const sdx_searcher *searcher) {
    const sdx_projection *projection = filter->projection;
    const row_lanes centre = one_row(filter, projection->rows);
    best_lane block = {-INFINITY, 0}, row = block;
    for (size_t at = 0, end = sdx_block_filter_end(filter, searcher); at < end; at += SDX_BLOCKS_A_TEST) {
        block_group group = add_group(filter, at, projection->rows, 1);
        keep_best(filter, &centre, &group.own[0], group.products[0][0], at, end, &block);
        keep_best(filter, &centre, &group.own[1], group.products[0][1], at + LANES, end, &block);
    }
    float steps[SDX_MAX_PROJECTED];
    moments own = take_steps(filter, block.place, steps);
    for (size_t at = 0; at < projection->block; at += LANES) {
        row_lanes rows = eight_rows(filter, at);
        keep_best(filter, &rows, &own, multiply_rows(projection, at, steps), at, projection->block, &row);
    }
    ptrdiff_t start = sdx_block_filter_start(filter, block.place) + (ptrdiff_t)row.place;
    return SDX_MIN((size_t)SDX_MAX(start, (ptrdiff_t)searcher->from), searcher->to - 1);
}
