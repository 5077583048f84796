/* The search by dynamic time warping. A value can be matched only with those of the other series within the band, so
 * how far it lies outside their envelope is a lower bound. Eight neighbouring windows go through these tests together,
 * in floats, as long as any of them passes:
 *
 * 1. The means of a few blocks against those of the pattern's envelope.
 * 2. The values against the pattern's envelope.
 * 3. The pattern against the window's envelope, alone and added to the second.
 * 4. The warping itself, which is abandoned once its best cell in a row and the bound on the rest pass the limit.
 *
 * What passes all four is warped once more, in doubles.
 */
#include "core/base/vector.h"
#include "core/query/nearest/searcher.h"
#include "core/query/nearest/series.h"

enum { MAX_BLOCKS = 16, LANES = SDX_FLOAT_LANES, ROWS_BETWEEN_TESTS = 4 };

/* A window is normalized in floats only if each kind of error is below this share of its deviation. */
static const double MAX_ERROR = 1e-4;

typedef struct {
    float *lower, *upper;
} envelope;

typedef struct {
    const sdx_target *target;
    size_t chunk, radius;
    bool has_frame;
    sdx_frame frame; /* the tests see everything in this one, which is the pattern's */
    float *pattern;
    envelope outer;
    envelope inner; /* the least of the upper envelope within the band, and the greatest of the lower */

    size_t blocks, block;
    float block_lower[MAX_BLOCKS], block_upper[MAX_BLOCKS];
    float memory[];
} warping_plan;

typedef struct {
    double *sums, *squares; /* of the chunk's prefixes */
    double *costs;          /* a row of the table */

    /* The chunk, in its own frame, and for each position the mean of the block that starts there. */
    sdx_frame frame;
    sdx_prefix_errors errors;
    float *values, *means;
    envelope around;

    /* A vector for each position of the windows: the bound on the later ones, and a row of the table. */
    float *rest, *row;
} warping_state;

static void *make_plan(const sdx_target *target, size_t chunk, size_t warp, sdx_error *error) {
    size_t length = target->length, radius = SDX_MIN(warp, length - 1), room = length + 2 * radius;
    size_t block = (length + MAX_BLOCKS - 1) / MAX_BLOCKS;
    warping_plan *plan = sdx_allocate_zeroed(1, sizeof *plan + 6 * room * sizeof *plan->memory, error);
    if (!plan)
        return NULL;
    float *at = plan->memory, *unused = at + 5 * room;
    *plan = (warping_plan){target,
                           chunk,
                           radius,
                           true,
                           {0, 1},
                           at,
                           {at + room, at + 2 * room},
                           {at + 3 * room, at + 4 * room},
                           length / block,
                           .block = block};
    plan->has_frame = target->normalize || sdx_series_frame(target->values, length, &plan->frame);
    if (!plan->has_frame)
        return plan;
    sdx_series_to_floats(target->values, length, plan->frame, plan->pattern);
    sdx_series_envelope(plan->pattern, length, radius, plan->outer.lower, plan->outer.upper);
    sdx_series_envelope(plan->outer.upper, length, radius, plan->inner.lower, unused);
    sdx_series_envelope(plan->outer.lower, length, radius, unused, plan->inner.upper);
    for (size_t i = 0; i < plan->blocks; i++) {
        double lower = 0, upper = 0;
        for (size_t j = i * block; j < (i + 1) * block; j++) {
            lower += plan->outer.lower[j];
            upper += plan->outer.upper[j];
        }
        plan->block_lower[i] = (float)(lower / (double)block);
        plan->block_upper[i] = (float)(upper / (double)block);
    }
    return plan;
}

static uint64_t memory(size_t chunk, size_t length) {
    return (uint64_t)chunk * 32 + (uint64_t)length * 160;
}

static void *make_state(const void *shared, sdx_error *error) {
    const warping_plan *plan = shared;
    size_t length = plan->target->length + 1, chunk = plan->chunk + LANES + 1, around = chunk + 2 * plan->radius;
    size_t doubles = 2 * chunk + length, floats = 2 * (chunk + around + LANES * length);
    warping_state *state =
        sdx_allocate_zeroed(1, sizeof *state + doubles * sizeof(double) + floats * sizeof(float), error);
    if (state) {
        state->sums = (double *)(state + 1);
        state->squares = state->sums + chunk;
        state->costs = state->squares + chunk;
        state->values = (float *)(state->costs + length);
        state->means = state->values + chunk;
        state->around = (envelope){state->means + chunk, state->means + chunk + around};
        state->rest = state->around.upper + around;
        state->row = state->rest + LANES * length;
    }
    return state;
}

/* One window, in doubles */

/* The least sum of squares, or infinity if it is above `limit`. Column j is at j + 1, and each row of the table
 * overwrites the one before.
 */
SDX_INLINE double warp(sdx_searcher *searcher, const double *window, sdx_rescaling by, double limit) {
    const warping_plan *plan = searcher->shared;
    double *costs = ((const warping_state *)searcher->own)->costs;
    size_t length = plan->target->length, radius = plan->radius;
    for (size_t j = 0; j <= length; j++)
        costs[j] = j ? INFINITY : 0;
    for (size_t i = 0; i < length; i++) {
        size_t from = i > radius ? i - radius : 0, to = SDX_MIN(i + radius + 1, length);
        double diagonal = costs[from], left = costs[from] = INFINITY, least = INFINITY;
        for (size_t j = from; j < to; j++) {
            double before = SDX_MIN(diagonal, costs[j + 1]);
            diagonal = costs[j + 1];
            costs[j + 1] = left = SDX_MIN(left, before) + sdx_rescaled_square(by, window[i], plan->target->values[j]);
            least = SDX_MIN(least, left);
        }
        if (least > limit || !sdx_searcher_spend(searcher, to - from))
            return INFINITY;
    }
    return costs[length];
}

static double distance(sdx_searcher *searcher, const double *window, double limit) {
    if (searcher->target->normalize) {
        sdx_series_normalize(window, searcher->target->length, searcher->window);
        window = searcher->window;
    }
    double squared_limit = limit * limit * (1 + 1e-9) + 1e-250; /* so that a tie is not lost to rounding */
    double squares = warp(searcher, window, (sdx_rescaling){1, 1}, squared_limit);
    if (sdx_squares_are_sound(squares) || squares > squared_limit)
        return sqrt(squares);
    sdx_rescaling by = sdx_rescaling_for(squares);
    return sdx_rescaled_root(by, warp(searcher, window, by, INFINITY));
}

/* Eight windows, in floats */

typedef struct {
    size_t at;                /* where the first starts in the chunk */
    sdx_floats level, factor; /* bring a value from the chunk's frame into the pattern's */
    sdx_floats limit;         /* on a sum of squares; it is below 0 in a lane that has failed */
} window_lanes;

SDX_INLINE sdx_floats value_at(const window_lanes *own, const float *chunk, size_t i) {
    return (sdx_floats_load(chunk + own->at + i) - own->level) * own->factor;
}

SDX_INLINE sdx_floats outside(sdx_floats values, float lower, float upper) {
    return values - sdx_floats_max(sdx_floats_min(values, SDX_FLOATS_OF(upper)), SDX_FLOATS_OF(lower));
}

/* Whether any lane is left. */
SDX_INLINE bool judge(window_lanes *own, sdx_floats squares) {
    own->limit = (sdx_floats)((sdx_float_mask)own->limit | ((squares > own->limit) & INT32_MIN));
    return sdx_mask_bits(own->limit > 0);
}

/* Returns the lanes that cannot be normalized well enough. */
SDX_INLINE sdx_float_mask normalize(const warping_plan *plan, const warping_state *state, window_lanes *own) {
    size_t length = plan->target->length;
    double share = 1 / (double)length;
    sdx_doubles means[2], variances[2];
#pragma GCC unroll 2
    for (size_t half = 0; half < 2; half++) {
        const double *sums = state->sums + own->at + half * SDX_DOUBLE_LANES;
        const double *squares = state->squares + own->at + half * SDX_DOUBLE_LANES;
        means[half] = (sdx_doubles_load(sums + length) - sdx_doubles_load(sums)) * share;
        variances[half] =
            (sdx_doubles_load(squares + length) - sdx_doubles_load(squares)) * share - means[half] * means[half];
    }
    double least_deviation = (state->errors.sum / (double)plan->block + 0x1p-22) / MAX_ERROR;
    float least = (float)SDX_MAX(state->errors.spread * share / MAX_ERROR, least_deviation * least_deviation);
    sdx_floats variance = sdx_floats_join(variances[0], variances[1]);
    own->level = sdx_floats_join(means[0], means[1]);
    own->factor = 1 / sdx_floats_root(sdx_floats_max(variance, SDX_FLOATS_OF(least)));
    return variance <= least;
}

SDX_INLINE bool test_blocks(const warping_plan *plan, const warping_state *state, window_lanes *own) {
    sdx_floats squares = {0};
    for (size_t i = 0; i < plan->blocks; i++) {
        sdx_floats step =
            outside(value_at(own, state->means, i * plan->block), plan->block_lower[i], plan->block_upper[i]);
        squares += step * step;
    }
    return judge(own, squares * (float)plan->block);
}

/* What the pattern has outside the window's envelope may be added to the first bound as far as it is outside the inner
 * envelope too. That is the bound of Lemire, "Faster retrieval with a two-pass dynamic-time-warping lower bound".
 */
SDX_INLINE bool test_envelopes(const warping_plan *plan, const warping_state *state, window_lanes *own) {
    sdx_floats both = {0}, reverse = {0};
    for (size_t i = plan->target->length; i-- > 0;) {
        sdx_floats step = outside(value_at(own, state->values, i), plan->outer.lower[i], plan->outer.upper[i]);
        sdx_floats_store(state->rest + i * LANES, both);
        both += step * step;
    }
    if (!judge(own, both))
        return false;
    for (size_t i = 0; i < plan->target->length; i++) {
        float value = plan->pattern[i];
        sdx_floats step =
            value - sdx_floats_max(sdx_floats_min(value_at(own, state->around.upper, i), SDX_FLOATS_OF(value)),
                                   value_at(own, state->around.lower, i));
        reverse += step * step;
        step -= outside(step, value - plan->inner.lower[i], value - plan->inner.upper[i]);
        both += step * step;
    }
    return judge(own, sdx_floats_max(both, reverse));
}

/* The table is laid out as in `warp`, with a vector for each cell. */
SDX_INLINE bool test_warping(sdx_searcher *searcher, window_lanes *own) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    size_t length = plan->target->length, radius = plan->radius;
    const sdx_floats none = SDX_FLOATS_OF(INFINITY);
    const float *pattern = plan->pattern;
    float *row = state->row;
    sdx_floats_store(row, SDX_FLOATS_OF(0));
    for (size_t j = 1; j <= radius; j++)
        sdx_floats_store(row + j * LANES, none);
    for (size_t i = 0; i < length; i++) {
        size_t from = i > radius ? i - radius : 0, to = SDX_MIN(i + radius + 1, length);
        sdx_floats value = value_at(own, state->values, i), diagonal = sdx_floats_load(row + from * LANES);
        sdx_floats left = none, least = none;
        sdx_floats_store(row + from * LANES, none);
        if (i + radius < length)
            sdx_floats_store(row + to * LANES, none);
        for (size_t j = from; j < to; j++) {
            sdx_floats above = sdx_floats_load(row + (j + 1) * LANES), step = value - pattern[j], square = step * step;
            left = sdx_floats_min(left, sdx_floats_min(diagonal, above)) + square;
            sdx_floats_store(row + (j + 1) * LANES, left);
            least = sdx_floats_min(least, left);
            diagonal = above;
        }
        if (i % ROWS_BETWEEN_TESTS == 0 && !(judge(own, least + sdx_floats_load(state->rest + i * LANES)) &&
                                             sdx_searcher_spend(searcher, ROWS_BETWEEN_TESTS * (to - from))))
            return false;
    }
    return judge(own, sdx_floats_load(row + length * LANES));
}

/* A path has fewer than twice as many steps as the length, and matches a value with at most 2 radius + 1 others. */
static float limit_of(const sdx_searcher *searcher, double level, double factor) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    double length = (double)plan->target->length;
    double slack = plan->target->normalize
                       ? 3 * MAX_ERROR * sqrt((2 * (double)plan->radius + 1) * length)
                       : (0x1p-21 * (1 + (1 + fabs(level)) * factor) + state->errors.sum * factor) * sqrt(2 * length);
    double limit = searcher->bound.worst.distance * plan->frame.scale + slack;
    return (float)(limit * limit * exp((length + 8) * 0x1p-22));
}

SDX_VECTORIZED static void search_in_lanes(sdx_searcher *searcher, double level, double factor) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    size_t windows = searcher->to - searcher->from;
    float limit = limit_of(searcher, level, factor);
    for (size_t at = 0; at < windows && !searcher->failed; at += LANES) {
        window_lanes own = {at, SDX_FLOATS_OF((float)level), SDX_FLOATS_OF((float)factor), SDX_FLOATS_OF(limit)};
        sdx_float_mask passed = plan->target->normalize ? normalize(plan, state, &own) : (sdx_float_mask){0};
        own.limit = (sdx_floats)((sdx_float_mask)own.limit & ~passed);
        if (test_blocks(plan, state, &own) && sdx_searcher_spend(searcher, plan->target->length) &&
            test_envelopes(plan, state, &own) && test_warping(searcher, &own))
            passed |= own.limit > 0;
        unsigned bits = sdx_mask_bits(passed) & ((1U << SDX_MIN(windows - at, LANES)) - 1);
        if (!bits)
            continue;
        for (; bits; bits &= bits - 1)
            sdx_searcher_try(searcher, searcher->from + at + (unsigned)__builtin_ctz(bits));
        limit = limit_of(searcher, level, factor);
    }
}

SDX_VECTORIZED static void slide_block(const double *sums, size_t count, size_t block, float *means) {
    double share = 1 / (double)block;
    for (size_t i = 0; i + block <= count; i += LANES) {
        const double *low = sums + i, *high = low + SDX_DOUBLE_LANES;
        sdx_floats_store(means + i, sdx_floats_join((sdx_doubles_load(low + block) - sdx_doubles_load(low)) * share,
                                                    (sdx_doubles_load(high + block) - sdx_doubles_load(high)) * share));
    }
}

static void search(sdx_searcher *searcher) {
    const warping_plan *plan = searcher->shared;
    warping_state *state = searcher->own;
    size_t length = plan->target->length, count = searcher->to - searcher->from + length - 1;
    const double *values = sdx_searcher_read(searcher, searcher->from, count);
    bool fits = plan->has_frame && sdx_series_frame(values, count, &state->frame);
    double level = (plan->frame.base - state->frame.base) * state->frame.scale;
    double factor = plan->frame.scale / state->frame.scale;
    if (!fits || !(plan->target->normalize || (fabs(level) < 1e18 && factor > 1e-18 && factor < 1e18))) {
        sdx_searcher_try_all(searcher, searcher->from);
        return;
    }
    state->errors = sdx_series_add_prefixes(values, count, length, state->frame, state->sums, state->squares);
    sdx_series_to_floats(values, count, state->frame, state->values);
    sdx_series_envelope(state->values, count, plan->radius, state->around.lower, state->around.upper);
    slide_block(state->sums, count, plan->block, state->means);
    search_in_lanes(searcher, level, factor);
}

const sdx_search_method sdx_warping_search = {make_plan, free, memory, make_state, free, search, distance};
