/* The search by Euclidean distance. It goes from cheap bounds to dear ones:
 *
 * 1. Coarse blocks, of which a window has 12 to 24: first all windows at a block together, and then each by itself.
 * 2. For a long pattern, blocks that are up to four times finer.
 * 3. The values.
 *
 * Where the bounds leave too much, as in noise, the rest of the chunk is searched densely: a short pattern is compared
 * with every window in floats, and a long one by a convolution.
 */
#include "core/base/vector.h"
#include "core/query/nearest/convolution.h"
#include "core/query/nearest/projection.h"

enum { MIN_BLOCKS = 12, FINER = 4, MAX_DIRECT_LENGTH = 95, FEW_WINDOWS = 8 };

/* After a chunk in which the bounds did not pay, so many more are searched densely before they get another try. */
enum { DENSE_CHUNKS = 7 };

/* What steps cost, in the work of adding up eight means. */
enum { CALL_COST = 24, CONVOLUTION_COST = 20 };

enum { COARSE, FINE, DIRECT, LEVELS };

typedef struct {
    const sdx_target *target;
    size_t chunk;
    sdx_projection projections[LEVELS];
} euclidean_plan;

typedef struct {
    const euclidean_plan *plan;
    sdx_block_filter filters[LEVELS];
    size_t first[LEVELS]; /* the number in the text of each filter's first block */
    double *means;
    sdx_convolution *convolution; /* made when it is first needed */
    unsigned dense_chunks;
} euclidean_state;

static void free_plan(void *shared) {
    euclidean_plan *plan = shared;
    for (size_t level = 0; plan && level < LEVELS; level++)
        sdx_projection_free(&plan->projections[level]);
    free(plan);
}

static void *make_plan(const sdx_target *target, size_t chunk, size_t warp, sdx_error *error) {
    (void)warp;
    euclidean_plan *plan = sdx_allocate(1, sizeof *plan, error);
    if (!plan)
        return NULL;
    *plan = (euclidean_plan){target, .chunk = chunk};
    size_t block = 1;
    while (target->length / (2 * block) >= MIN_BLOCKS)
        block *= 2;
    const size_t blocks[LEVELS] = {
        [COARSE] = block > 1 ? block : 0,
        [FINE] = block > SDX_SUMMARY_BLOCK ? SDX_MAX(block / FINER, SDX_SUMMARY_BLOCK) : 0,
        [DIRECT] = target->length <= MAX_DIRECT_LENGTH,
    };
    for (size_t level = 0; level < LEVELS; level++) {
        if (blocks[level] && !sdx_projection_make(&plan->projections[level], target, blocks[level], error)) {
            free_plan(plan);
            return NULL;
        }
    }
    return plan;
}

static uint64_t memory(size_t chunk) {
    enum { BYTES_A_VALUE = 48 }; /* most of it for the convolution, whose size is rounded up */
    return (uint64_t)chunk * BYTES_A_VALUE;
}

static void free_state(void *own) {
    euclidean_state *state = own;
    if (!state)
        return;
    for (size_t level = 0; level < LEVELS; level++)
        sdx_block_filter_free(&state->filters[level]);
    sdx_convolution_free(state->convolution);
    free(state->means);
    free(state);
}

static void *make_state(const void *shared, sdx_error *error) {
    const euclidean_plan *plan = shared;
    euclidean_state *state = sdx_allocate(1, sizeof *state, error);
    if (!state)
        return NULL;
    *state = (euclidean_state){plan, .means = sdx_allocate(plan->chunk / 2, sizeof *state->means, error)};
    bool ok = state->means != NULL;
    for (size_t level = 0; ok && level < LEVELS; level++) {
        const sdx_projection *projection = &plan->projections[level];
        ok = !projection->block || sdx_block_filter_make(&state->filters[level], projection, plan->target,
                                                         plan->chunk / projection->block, error);
    }
    if (ok)
        return state;
    free_state(state);
    return NULL;
}

static double distance(sdx_searcher *searcher, const double *window, double limit) {
    const sdx_target *target = searcher->target;
    if (!target->normalize)
        return sdx_series_distance(target->values, window, target->length);
    if (sdx_series_surely_farther(target->values, window, target->length, limit))
        return INFINITY;
    sdx_series_normalize(window, target->length, searcher->window);
    return sdx_series_distance(target->values, searcher->window, target->length);
}

/* The means of the whole blocks of one size in a chunk. */
typedef struct {
    const double *means;
    size_t block, first, count;
} block_means;

static void coarsen(euclidean_state *state, block_means *own, size_t block) {
    for (; own->block < block; own->block *= 2) {
        size_t skipped = own->first % 2;
        own->first = (own->first + 1) / 2;
        own->count = (own->count - skipped) / 2;
        sdx_means_halve(own->means + skipped, own->count, state->means);
        own->means = state->means;
    }
}

/* Gives the filters of the chunk their means. False if these cannot be brought into the range of floats. */
static bool load_means(euclidean_state *state, sdx_searcher *searcher) {
    size_t end = searcher->to + searcher->target->length - 1;
    block_means own = {.block = 1, searcher->from, end - searcher->from};
    if (searcher->summary && state->plan->projections[COARSE].block >= SDX_SUMMARY_BLOCK) {
        size_t first = (searcher->from + SDX_SUMMARY_BLOCK - 1) / SDX_SUMMARY_BLOCK;
        own = (block_means){searcher->summary + first, SDX_SUMMARY_BLOCK, first, end / SDX_SUMMARY_BLOCK - first};
    } else {
        own.means = sdx_searcher_read(searcher, own.first, own.count);
    }
    sdx_frame frame = {0};
    for (int level = FINE; level >= COARSE; level--) {
        if (!state->plan->projections[level].block)
            continue;
        coarsen(state, &own, state->plan->projections[level].block);
        if (frame.scale == 0 && !sdx_series_frame(own.means, own.count, &frame))
            return false;
        sdx_block_filter_load(&state->filters[level], own.means, own.count, frame);
        state->first[level] = own.first;
    }
    return true;
}

static void set_limits(euclidean_state *state, const sdx_searcher *searcher) {
    sdx_block_filter_set_limit(&state->filters[COARSE], searcher->bound.worst.distance);
    if (state->plan->projections[FINE].block)
        sdx_block_filter_set_limit(&state->filters[FINE], searcher->bound.worst.distance);
}

/* A bit for each of the eight windows from `first` on that start before `position`. */
static unsigned lanes_before(ptrdiff_t first, size_t position) {
    return (1U << SDX_MIN(SDX_MAX((ptrdiff_t)position - first, 0), SDX_FLOAT_LANES)) - 1;
}

/* Goes on with those of the eight windows from `first` on that have a bit, and returns what that cost. */
static size_t refine(euclidean_state *state, sdx_searcher *searcher, ptrdiff_t first, unsigned windows) {
    const sdx_projection *fine = &state->plan->projections[FINE];
    size_t cost = 0;
    windows &= lanes_before(first, searcher->to) & ~lanes_before(first, searcher->from);
    if (windows && fine->block) {
        size_t offset = (size_t)(first + (ptrdiff_t)fine->block - 1);
        windows &= sdx_block_filter_rows(&state->filters[FINE], offset / fine->block - state->first[FINE],
                                         offset % fine->block);
        cost += CALL_COST + fine->count;
    }
    for (; windows; windows &= windows - 1, cost += 2 * CALL_COST + searcher->target->length / 2)
        sdx_searcher_try(searcher, (size_t)(first + __builtin_ctz(windows)));
    return cost;
}

/* The first of the windows at a block may start before the text. */
static size_t search_block(euclidean_state *state, sdx_searcher *searcher, size_t block) {
    const sdx_projection *coarse = &state->plan->projections[COARSE];
    ptrdiff_t first = ((ptrdiff_t)(state->first[COARSE] + block) - 1) * (ptrdiff_t)coarse->block + 1;
    size_t cost = 0;
    for (size_t row = 0; row < coarse->block; row += SDX_FLOAT_LANES) {
        unsigned windows = sdx_block_filter_rows(&state->filters[COARSE], block, row);
        cost += CALL_COST + coarse->count;
        if (windows)
            cost += refine(state, searcher, first + (ptrdiff_t)row, windows);
    }
    return cost;
}

/* Returns the start from which the bounds did not pay, or the chunk's end. */
static size_t search_by_blocks(euclidean_state *state, sdx_searcher *searcher) {
    size_t size = state->plan->projections[COARSE].block, length = searcher->target->length;
    size_t end = (searcher->to - 1 + size - 1) / size + 1 - state->first[COARSE], cost = 0;
    size_t windows = searcher->to - searcher->from;
    size_t dense_cost = length <= MAX_DIRECT_LENGTH ? windows * (length + CALL_COST) / SDX_FLOAT_LANES
                                                    : SDX_MAX(windows, state->plan->chunk) * CONVOLUTION_COST;
    for (size_t block = 0; !searcher->failed; block += SDX_BLOCKS_A_TEST) {
        set_limits(state, searcher);
        unsigned passed = sdx_block_filter_next(&state->filters[COARSE], &block, end);
        if (!passed)
            break;
        for (size_t at; passed && (at = block + (unsigned)__builtin_ctz(passed)) < end; passed &= passed - 1) {
            cost += search_block(state, searcher, at);
            if (cost > dense_cost)
                return SDX_MIN((state->first[COARSE] + at) * size + 1, searcher->to);
        }
    }
    return searcher->to;
}

static void search_directly(sdx_block_filter *filter, sdx_searcher *searcher, size_t from) {
    size_t windows = searcher->to - from, count = windows + searcher->target->length - 1;
    const double *values = sdx_searcher_read(searcher, from, count);
    sdx_frame frame;
    if (!sdx_series_frame(values, count, &frame)) {
        sdx_searcher_try_all(searcher, from);
        return;
    }
    sdx_block_filter_load(filter, values, count, frame);
    for (size_t first = 0; first < windows; first += SDX_BLOCKS_A_TEST) {
        sdx_block_filter_set_limit(filter, searcher->bound.worst.distance);
        unsigned passed = sdx_block_filter_next(filter, &first, windows);
        for (size_t at; passed && (at = first + (unsigned)__builtin_ctz(passed)) < windows; passed &= passed - 1)
            sdx_searcher_try(searcher, from + at);
    }
}

static void search_densely(euclidean_state *state, sdx_searcher *searcher, size_t from) {
    const euclidean_plan *plan = state->plan;
    if (plan->projections[DIRECT].block) {
        search_directly(&state->filters[DIRECT], searcher, from);
        return;
    }
    if ((searcher->to - from) * (CALL_COST + plan->target->length / 4) < plan->chunk * CONVOLUTION_COST) {
        sdx_searcher_try_all(searcher, from);
        return;
    }
    if (!state->convolution)
        state->convolution = sdx_convolution_make(plan->target, plan->chunk, searcher->error);
    if (state->convolution)
        sdx_convolution_search(state->convolution, searcher, from);
    else
        searcher->failed = true;
}

static void search(sdx_searcher *searcher) {
    euclidean_state *state = searcher->own;
    size_t from = searcher->from;
    if (searcher->to - from <= FEW_WINDOWS) {
        sdx_searcher_try_all(searcher, from);
        return;
    }
    if (state->dense_chunks) {
        state->dense_chunks--;
    } else if (state->plan->projections[COARSE].block && load_means(state, searcher)) {
        from = search_by_blocks(state, searcher);
        state->dense_chunks = from < (searcher->from + searcher->to) / 2 ? DENSE_CHUNKS : 0;
    }
    if (from < searcher->to && !searcher->failed)
        search_densely(state, searcher, from);
}

const sdx_search_method sdx_euclidean_search = {make_plan, free_plan, memory, make_state, free_state, search, distance};
