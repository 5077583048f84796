/* The search by Euclidean distance. It goes from cheap bounds to dear ones:
 *
 * 1. Coarse blocks, of which a window has 12 to 48: first all windows at a block together, and then each by itself.
 * 2. For a long pattern, blocks that are finer still.
 * 3. The values.
 *
 * Where the bounds leave too much, as in noise, the rest of the chunk is searched densely: a short pattern is compared
 * with every window in floats, and a long one by a convolution.
 */
#include "core/query/nearest/block_filter.h"
#include "core/query/nearest/convolution.h"

enum { FINER = 4, MAX_DIRECT_LENGTH = 95, FEW_WINDOWS = 8 };

/* After chunks in which the bounds did not pay, ever more are searched densely before they get another try. */
enum { MAX_DENSE_CHUNKS = 31 };

/* What steps cost, in the work of adding up eight means. */
enum { CALL_COST = 40, CONVOLUTION_COST = 18 };

enum { FINE, COARSE, DIRECT, LEVELS };

typedef struct {
    const sdx_target *target;
    size_t chunk;
    sdx_projection projections[LEVELS];
} euclidean_plan;

typedef struct {
    const euclidean_plan *plan;
    sdx_block_filter filters[LEVELS];
    double *means;
    sdx_convolution *convolution; /* made when it is first needed */
    unsigned dense_chunks, next_dense_chunks;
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
    size_t block = sdx_coarse_block(target->length);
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

static uint64_t memory(size_t chunk, size_t length) {
    (void)length;
    enum { BYTES_A_VALUE = 72 }; /* most of it for the convolution, whose size is rounded up */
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
        ok = !projection->block ||
             sdx_block_filter_make(&state->filters[level], projection, plan->target, plan->chunk, error);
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

static void set_limits(euclidean_state *state, const sdx_searcher *searcher) {
    sdx_block_filter_set_limit(&state->filters[COARSE], searcher->bound.worst.distance);
    if (state->plan->projections[FINE].block)
        sdx_block_filter_set_limit(&state->filters[FINE], searcher->bound.worst.distance);
}

/* A bit for each of the 64 windows from `first` on that start before `position`. */
static uint64_t windows_before(ptrdiff_t first, size_t position) {
    ptrdiff_t count = (ptrdiff_t)position - first;
    return count <= 0 ? 0 : UINT64_MAX >> (SDX_ROWS_A_TEST - SDX_MIN(count, SDX_ROWS_A_TEST));
}

/* Tests those of the windows from `first` on that have a bit, eight at a time, and adds what that costs. */
static uint64_t refine(const sdx_block_filter *fine, ptrdiff_t first, uint64_t windows, size_t *cost) {
    size_t block = fine->projection->block, shift = (size_t)__builtin_ctzll(block);
    for (uint64_t left = windows; left; *cost += CALL_COST + fine->projection->count) {
        unsigned lane = (unsigned)__builtin_ctzll(left) / SDX_FLOAT_LANES * SDX_FLOAT_LANES;
        size_t offset = (size_t)(first + lane + (ptrdiff_t)block - 1);
        uint64_t passed =
            sdx_block_filter_rows(fine, (offset >> shift) - fine->first, offset & (block - 1), SDX_FLOAT_LANES);
        windows &= ~((passed ^ UINT8_MAX) << lane);
        left &= ~((uint64_t)UINT8_MAX << lane);
    }
    return windows;
}

/* Goes through the windows at a block while the work that is left allows. Returns the start that it has come to. */
static ptrdiff_t search_block(euclidean_state *state, sdx_searcher *searcher, size_t block, ptrdiff_t *work) {
    const sdx_block_filter *coarse = &state->filters[COARSE], *fine = &state->filters[FINE];
    size_t rows = SDX_MIN(coarse->projection->block, SDX_ROWS_A_TEST);
    ptrdiff_t first = sdx_block_filter_start(coarse, block);
    for (size_t row = 0; *work > 0 && row < coarse->projection->block; row += rows, first += (ptrdiff_t)rows) {
        uint64_t windows = sdx_block_filter_rows(coarse, block, row, rows) & windows_before(first, searcher->to) &
                           ~windows_before(first, searcher->from);
        size_t cost = CALL_COST + rows * coarse->projection->count / SDX_FLOAT_LANES;
        if (fine->projection)
            windows = refine(fine, first, windows, &cost);
        for (; windows; windows &= windows - 1, cost += 2 * (size_t)CALL_COST + searcher->target->length / 2)
            sdx_searcher_try(searcher, (size_t)(first + __builtin_ctzll(windows)));
        *work -= (ptrdiff_t)cost;
    }
    return first;
}

/* Returns the start from which the bounds did not pay, or the chunk's end. */
static size_t search_by_blocks(euclidean_state *state, sdx_searcher *searcher) {
    const sdx_block_filter *coarse = &state->filters[COARSE];
    size_t length = searcher->target->length, end = sdx_block_filter_end(coarse, searcher);
    size_t windows = searcher->to - searcher->from;
    size_t dense_cost = length <= MAX_DIRECT_LENGTH ? windows * (2 * length + CALL_COST) / SDX_FLOAT_LANES
                                                    : SDX_MAX(windows, state->plan->chunk) * CONVOLUTION_COST;
    ptrdiff_t work = (ptrdiff_t)dense_cost;
    for (size_t block = 0; block < end && !searcher->failed; block += SDX_BLOCKS_A_TEST) {
        set_limits(state, searcher);
        unsigned passed = sdx_block_filter_next(coarse, &block, end);
        for (size_t at; passed && (at = block + (unsigned)__builtin_ctz(passed)) < end; passed &= passed - 1) {
            ptrdiff_t reached = search_block(state, searcher, at, &work);
            if (work <= 0)
                return SDX_MIN((size_t)SDX_MAX(reached, (ptrdiff_t)searcher->from), searcher->to);
        }
    }
    return searcher->to;
}

/* A block is one value here. */
static void search_directly(sdx_block_filter *filter, sdx_searcher *searcher, size_t from) {
    if (!sdx_block_filters_load(filter, 1, searcher, NULL)) {
        sdx_searcher_try_all(searcher, from);
        return;
    }
    size_t end = searcher->to - searcher->from;
    for (size_t first = from - searcher->from; first < end; first += SDX_BLOCKS_A_TEST) {
        sdx_block_filter_set_limit(filter, searcher->bound.worst.distance);
        unsigned passed = sdx_block_filter_next(filter, &first, end);
        for (size_t at; passed && (at = first + (unsigned)__builtin_ctz(passed)) < end; passed &= passed - 1)
            sdx_searcher_try(searcher, searcher->from + at);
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
    size_t finest = state->filters[FINE].projection ? FINE : COARSE;
    if (state->dense_chunks) {
        state->dense_chunks--;
    } else if (state->filters[COARSE].projection &&
               sdx_block_filters_load(&state->filters[finest], COARSE + 1 - finest, searcher, state->means)) {
        from = search_by_blocks(state, searcher);
        bool paid = from == searcher->to;
        state->dense_chunks = paid ? 0 : state->next_dense_chunks;
        state->next_dense_chunks = paid ? 0 : SDX_MIN(2 * state->next_dense_chunks + 1, MAX_DENSE_CHUNKS);
    }
    if (from < searcher->to && !searcher->failed)
        search_densely(state, searcher, from);
}

const sdx_search_method sdx_euclidean_search = {make_plan, free_plan, memory, make_state, free_state, search, distance};
