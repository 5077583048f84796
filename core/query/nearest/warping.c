/* The search by dynamic time warping. A window's value can be matched only with the pattern's values within the band,
 * so how far it lies outside their envelope is a lower bound. As in the UCR suite, the bounds go from cheap to dear:
 *
 * 1. The means of a few blocks against the envelope's, for four windows at a time, from running sums.
 * 2. The two ends, which are always matched with each other.
 * 3. The window against the pattern's envelope, and then the pattern against the window's.
 * 4. The warping itself, which is abandoned once its best row and the bound on the rest pass the limit.
 */
#include "core/base/vector.h"
#include "core/query/nearest/searcher.h"
#include "core/query/nearest/series.h"

enum { MAX_BLOCKS = 16, LANES = SDX_DOUBLE_LANES };

/* A window is normalized by the running sums only if their errors are below this share of its spread. */
static const double MAX_SUMS_ERROR = 1e-4;

typedef struct {
    const sdx_target *target;
    size_t chunk, radius;
    double *lower, *upper; /* the pattern's envelope */

    size_t blocks, block;
    double block_lower[MAX_BLOCKS],
        block_upper[MAX_BLOCKS]; /* their means; without normalizing, less the first value */
} warping_plan;

typedef struct {
    double *sums, *squares;  /* of the chunk's prefixes */
    double *lower, *upper;   /* a window's envelope */
    double *outside, *other; /* the squares of the two bounds */
    double *above, *row;     /* of the table of costs */
    double memory[];
} warping_state;

static void free_plan(void *shared) {
    warping_plan *plan = shared;
    if (plan)
        free(plan->lower);
    free(plan);
}

static void *make_plan(const sdx_target *target, size_t chunk, size_t warp, sdx_error *error) {
    size_t length = target->length, radius = SDX_MIN(warp, length - 1), room = length + 2 * radius;
    warping_plan *plan = sdx_allocate(1, sizeof *plan, error);
    double *lower = plan ? sdx_allocate(room, 2 * sizeof *lower, error) : NULL;
    if (!lower) {
        free(plan);
        return NULL;
    }
    size_t block = (length + MAX_BLOCKS - 1) / MAX_BLOCKS;
    *plan = (warping_plan){target, chunk, radius, lower, lower + room, length / block, .block = block};
    sdx_series_envelope(target->values, length, radius, plan->lower, plan->upper);
    double level = target->normalize ? 0 : target->first;
    for (size_t i = 0; i < plan->blocks * block; i++) {
        plan->block_lower[i / block] += (plan->lower[i] - level) / (double)block;
        plan->block_upper[i / block] += (plan->upper[i] - level) / (double)block;
    }
    return plan;
}

static uint64_t memory(size_t chunk) {
    return (uint64_t)chunk * 18 * sizeof(double);
}

static void *make_state(const void *shared, sdx_error *error) {
    const warping_plan *plan = shared;
    size_t prefixes = plan->chunk + LANES, room = plan->target->length + 2 * plan->radius + 2;
    warping_state *state = sdx_allocate_zeroed(1, sizeof *state + (2 * prefixes + 6 * room) * sizeof(double), error);
    if (state) {
        double *rest = state->memory + 2 * prefixes;
        *state =
            (warping_state){state->memory,   state->memory + prefixes, rest,           rest + room, rest + 2 * room,
                            rest + 3 * room, rest + 4 * room,          rest + 5 * room};
    }
    return state;
}

/* The least sum of squares, or infinity if it is above `limit`. rest[i] is a lower bound for the rows after i. A row
 * has the cell of column j at j + 1.
 */
SDX_INLINE double warp(sdx_searcher *searcher, const double *window, sdx_rescaling by, const double *rest,
                       double limit) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    const double *pattern = plan->target->values;
    size_t length = plan->target->length, radius = plan->radius;
    double *above = state->above, *row = state->row;
    for (size_t j = 0; j <= radius + 1; j++)
        above[j] = j ? INFINITY : 0;
    for (size_t i = 0; i < length; i++) {
        size_t from = i > radius ? i - radius : 0, to = SDX_MIN(i + radius + 1, length);
        double left = INFINITY, least = INFINITY;
        for (size_t j = from; j < to; j++) {
            double before = SDX_MIN(above[j], above[j + 1]);
            row[j + 1] = left = SDX_MIN(left, before) + sdx_rescaled_square(by, window[i], pattern[j]);
            least = SDX_MIN(least, left);
        }
        row[from] = row[to + 1] = INFINITY;
        if (least + (rest ? rest[i] : 0) > limit || !sdx_searcher_spend(searcher, to - from))
            return INFINITY;
        double *done = row;
        row = above;
        above = done;
    }
    return above[length];
}

static double distance(sdx_searcher *searcher, const double *window, double limit) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    const double *pattern = plan->target->values;
    size_t length = plan->target->length, last = length - 1;
    if (plan->target->normalize) {
        sdx_series_normalize(window, length, searcher->window);
        window = searcher->window;
    }
    /* The bounds add up the same squares in another order, so they may come out a little above a distance that ties. */
    double squared_limit = limit * limit * (1 + 1e-9) + 1e-250;
    double front = window[0] - pattern[0], back = last ? window[last] - pattern[last] : 0;
    if (front * front + back * back > squared_limit ||
        sdx_series_outside(window, plan->lower, plan->upper, length, state->outside) > squared_limit)
        return INFINITY;
    sdx_series_envelope(window, length, plan->radius, state->lower, state->upper);
    if (sdx_series_outside(pattern, state->lower, state->upper, length, state->other) > squared_limit)
        return INFINITY;
    double *rest = state->other;
    rest[last] = 0;
    for (size_t i = last; i > 0; i--)
        rest[i - 1] = rest[i] + state->outside[i];
    double squares = warp(searcher, window, (sdx_rescaling){1, 1}, rest, squared_limit);
    if (sdx_squares_are_sound(squares) || squares > squared_limit)
        return sqrt(squares);
    sdx_rescaling by = sdx_rescaling_for(squares);
    return sdx_rescaled_root(by, warp(searcher, window, by, NULL, INFINITY));
}

/* How the running sums become the means of a window's blocks, as the pattern's envelope is to be compared with them. */
typedef struct {
    sdx_frame frame;
    double squares_error, mean_error;
} chunk_sums;

/* Gives the first start from `first` on, counted in the chunk, at which one of four windows passes, and a bit for each.
 */
SDX_VECTORIZED static unsigned find_passing(const sdx_searcher *searcher, const chunk_sums *chunk, size_t *first,
                                            size_t end) {
    const warping_plan *plan = searcher->shared;
    const warping_state *state = searcher->own;
    const sdx_target *target = plan->target;
    size_t length = target->length, block = plan->block;
    double size = (double)length, width = (double)block;
    double slack = target->normalize ? 2 * MAX_SUMS_ERROR : chunk->mean_error;
    double limit = searcher->bound.worst.distance * (1 + 1e-9) + slack * sqrt(size), allowed = limit * limit / width;
    for (size_t at = *first; at < end; at += LANES) {
        const double *sums = state->sums + at;
        sdx_doubles start = sdx_doubles_load(sums), none = {0}, total = none;
        sdx_doubles factor = none + 1 / (chunk->frame.scale * width),
                    shift = none + (target->first - chunk->frame.base);
        sdx_double_mask judged = none == 0;
        if (target->normalize) {
            sdx_doubles mean = (sdx_doubles_load(sums + length) - start) * (1 / size);
            sdx_doubles squares =
                sdx_doubles_load(state->squares + at + length) - sdx_doubles_load(state->squares + at);
            sdx_doubles variance = squares * (1 / size) - mean * mean;
            judged = variance * (size * MAX_SUMS_ERROR) > chunk->squares_error;
            sdx_doubles inverse = 1 / sdx_doubles_root(SDX_POSITIVE_PART(variance));
            factor = inverse * (1 / width);
            shift = mean * inverse;
        }
        for (size_t i = 0; i < plan->blocks; i++) {
            sdx_doubles next = sdx_doubles_load(sums + (i + 1) * block), mean = (next - start) * factor - shift;
            sdx_doubles above = mean - plan->block_upper[i], below = plan->block_lower[i] - mean;
            sdx_doubles outside = SDX_POSITIVE_PART(above) + SDX_POSITIVE_PART(below);
            total += outside * outside;
            start = next;
        }
        sdx_double_mask passed = ~(judged & (total > allowed)) & (sdx_double_mask){1, 2, 4, 8};
        unsigned bits = (unsigned)(passed[0] | passed[1] | passed[2] | passed[3]);
        if (bits) {
            *first = at;
            return bits;
        }
    }
    *first = end;
    return 0;
}

static void search(sdx_searcher *searcher) {
    const warping_state *state = searcher->own;
    const sdx_target *target = searcher->target;
    size_t windows = searcher->to - searcher->from, count = windows + target->length - 1;
    const double *values = sdx_searcher_read(searcher, searcher->from, count);
    chunk_sums chunk;
    if (!sdx_series_frame(values, count, &chunk.frame) || !(target->normalize || target->deviation < 1e140)) {
        sdx_searcher_try_all(searcher, searcher->from);
        return;
    }
    double sum = 0, energy = 0, size = (double)count;
    for (size_t i = 0; i < count; i++) {
        double value = (values[i] - chunk.frame.base) * chunk.frame.scale;
        state->sums[i + 1] = sum += value;
        state->squares[i + 1] = energy += value * value;
    }
    double sums_error = size * DBL_EPSILON * sqrt(size * energy);
    chunk.squares_error = 2 * size * DBL_EPSILON * energy + 4 * sums_error * sqrt(energy / (double)target->length);
    chunk.mean_error =
        2 * sums_error / chunk.frame.scale +
        4 * size * DBL_EPSILON * (fabs(target->first - chunk.frame.base) + target->deviation * sqrt(size));
    for (size_t first = 0; first < windows && !searcher->failed; first += LANES) {
        unsigned passed = find_passing(searcher, &chunk, &first, windows);
        for (size_t at; passed && (at = first + (unsigned)__builtin_ctz(passed)) < windows; passed &= passed - 1)
            sdx_searcher_try(searcher, searcher->from + at);
    }
}

const sdx_search_method sdx_warping_search = {make_plan, free_plan, memory, make_state, free, search, distance};
