#include "core/query/nearest/convolution.h"

#include <fftw3.h>

#include "core/base/vector.h"
#include "core/query/nearest/series.h"

/* A pattern beyond this length takes its distances from the products, wherever those are right to this share of what is
 * promised. A shorter one computes them again, so that equal windows tie wherever they lie.
 */
enum { MAX_RECOMPUTED = 1024 };
static const double MAX_ERROR = 2e-7;

enum { LANES = SDX_DOUBLE_LANES, OFFER_WORK = 256 };

typedef struct {
    fftw_plan forward, backward;
} plan_pair;

struct sdx_convolution {
    size_t size; /* a power of two */
    plan_pair plans;
    double *series;
    fftw_complex *spectrum, *pattern;
    double *sums, *squares; /* of the prefixes of the series */
};

/* FFTW has one planner for the process, which is not thread-safe. A plan may be run by many threads on their own
 * arrays, so one pair for each size is made once, and kept.
 */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
static plan_pair plans_of_size[64];

/* FFTW aborts if it finds no memory, so this first sees that there is more than it can want. */
static bool make_plans(sdx_convolution *self, plan_pair *plans, sdx_error *error) {
    enum { PLANNER_BYTES = 4 << 20, BYTES_A_VALUE = 64 };
    void *room = sdx_allocate(PLANNER_BYTES + self->size * BYTES_A_VALUE, 1, error);
    bool ok = room != NULL;
    free(room);
    if (ok && !plans->forward)
        plans->forward = fftw_plan_dft_r2c_1d((int)self->size, self->series, self->spectrum, FFTW_ESTIMATE);
    if (ok)
        plans->backward = fftw_plan_dft_c2r_1d((int)self->size, self->spectrum, self->series, FFTW_ESTIMATE);
    return ok && ((plans->forward && plans->backward) || sdx_fail(error, SDX_INTERNAL, "FFTW has made no plan"));
}

static bool find_plans(sdx_convolution *self, sdx_error *error) {
    plan_pair *plans = &plans_of_size[__builtin_ctzll(self->size)];
    pthread_mutex_lock(&planner);
    bool ok = (plans->forward && plans->backward) || make_plans(self, plans, error);
    self->plans = *plans;
    pthread_mutex_unlock(&planner);
    return ok;
}

sdx_convolution *sdx_convolution_make(const sdx_target *target, size_t chunk, sdx_error *error) {
    size_t size = 2;
    while (size < chunk)
        size *= 2;
    sdx_convolution *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self =
        (sdx_convolution){size, .series = sdx_allocate_aligned(size + 2 * (size_t)LANES, sizeof *self->series, error),
                          .spectrum = sdx_allocate_aligned(size / 2 + 2, sizeof *self->spectrum, error),
                          .pattern = sdx_allocate_aligned(size / 2 + 2, sizeof *self->pattern, error),
                          .sums = sdx_allocate_zeroed(chunk + 2 * (size_t)LANES, 2 * sizeof *self->sums, error)};
    bool fits = size <= INT32_MAX || sdx_fail(error, SDX_TOO_LARGE, "the pattern is too long; search for a part of it");
    if (!fits || !self->series || !self->spectrum || !self->pattern || !self->sums || !find_plans(self, error)) {
        sdx_convolution_free(self);
        return NULL;
    }
    self->squares = self->sums + chunk + 2 * (size_t)LANES;
    /* The pattern gets norm 1, and the factor by which the two transforms would enlarge the products. */
    double factor = 1 / (sqrt((double)target->length) * (double)size);
    for (size_t i = 0; i < size + 2 * (size_t)LANES; i++)
        self->series[i] = i < target->length ? target->shape[i] * factor : 0;
    memset(self->spectrum[size / 2 + 1], 0, sizeof *self->spectrum);
    memset(self->pattern[size / 2 + 1], 0, sizeof *self->pattern);
    fftw_execute_dft_r2c(self->plans.forward, self->series, self->pattern);
    return self;
}

void sdx_convolution_free(sdx_convolution *convolution) {
    if (!convolution)
        return;
    free(convolution->series);
    free(convolution->spectrum);
    free(convolution->pattern);
    free(convolution->sums);
    free(convolution);
}

/* Makes the series the products of the values with the pattern. A vector of a spectrum holds two complex numbers, which
 * are multiplied by the conjugates of the pattern's.
 */
SDX_VECTORIZED static void convolve(sdx_convolution *self, const double *values, size_t count, sdx_frame frame) {
    double *series = self->series, *spectrum = (double *)self->spectrum;
    const double *pattern = (const double *)self->pattern;
    size_t i = 0, size = self->size;
    for (; i + LANES <= count; i += LANES)
        sdx_doubles_store(series + i, (sdx_doubles_load(values + i) - frame.base) * frame.scale);
    for (; i < size; i++)
        series[i] = i < count ? (values[i] - frame.base) * frame.scale : 0;
    fftw_execute_dft_r2c(self->plans.forward, series, self->spectrum);
    for (i = 0; i <= size; i += LANES) {
        sdx_doubles own = sdx_doubles_load(spectrum + i), other = sdx_doubles_load(pattern + i);
        sdx_doubles crossed =
            __builtin_shufflevector(own, own, 1, 0, 3, 2) * __builtin_shufflevector(other, -other, 1, 5, 3, 7);
        sdx_doubles_store(spectrum + i, own * __builtin_shufflevector(other, other, 0, 0, 2, 2) + crossed);
    }
    fftw_execute_dft_c2r(self->plans.backward, self->spectrum, series);
}

/* What the windows of a chunk are judged by, in its frame. */
typedef struct {
    size_t length;
    bool normalize;
    double share; /* of one value in a window */
    double product_error, spread_error;
    double norm, level; /* of the pattern, without normalizing */
    double limit;       /* on the signed square of the correlation, or else on the squared distance */
} window_test;

static double limit_of(const sdx_searcher *searcher, sdx_frame frame) {
    double limit = searcher->bound.worst.distance;
    double least = 1 - limit * limit / (2 * (double)searcher->target->length) - 1e-9;
    return searcher->target->normalize ? least * fabs(least) : limit * frame.scale * limit * frame.scale;
}

/* For the four windows from `at` on. */
SDX_INLINE sdx_double_mask are_too_far(const sdx_convolution *self, const window_test *by, size_t at) {
    sdx_doubles sum = sdx_doubles_load(self->sums + at + by->length) - sdx_doubles_load(self->sums + at);
    sdx_doubles squares = sdx_doubles_load(self->squares + at + by->length) - sdx_doubles_load(self->squares + at);
    sdx_doubles spread = squares - sum * sum * by->share;
    sdx_doubles product = sdx_doubles_load(self->series + at) + by->product_error;
    if (by->normalize)
        return (spread > by->spread_error) &
               (product * sdx_doubles_abs(product) < by->limit * spread - fabs(by->limit) * by->spread_error);
    sdx_doubles level = sum * by->share - by->level;
    squares = spread + by->norm * by->norm + (double)by->length * level * level;
    return squares * (1 - 1e-6) - 2 * by->spread_error - 2 * by->norm * product > by->limit;
}

/* Returns the first window from `at` on that passes, or at least `end`. */
SDX_VECTORIZED static size_t find_passing(const sdx_convolution *self, window_test by, size_t at, size_t end) {
    for (; at < end; at += 2 * (size_t)LANES) {
        sdx_float_mask low = (sdx_float_mask)are_too_far(self, &by, at);
        sdx_float_mask high = (sdx_float_mask)are_too_far(self, &by, at + LANES);
        unsigned passed = sdx_mask_bits(~__builtin_shufflevector(low, high, 0, 2, 4, 6, 8, 10, 12, 14));
        if (passed)
            return at + (unsigned)__builtin_ctz(passed);
    }
    return at;
}

/* A window's distance, or NaN if rounding leaves too much doubt about it. */
static double distance_at(const sdx_convolution *self, const window_test *by, sdx_frame frame, size_t at) {
    double length = (double)by->length, sum = self->sums[at + by->length] - self->sums[at];
    double spread = self->squares[at + by->length] - self->squares[at] - sum * sum * by->share;
    if (by->normalize) {
        double apart = 2 * (1 - self->series[at] / sqrt(spread));
        double error = by->spread_error / spread + by->product_error / sqrt(spread);
        return error < MAX_ERROR * sqrt(apart) ? sqrt(length * apart) : NAN;
    }
    double level = sum * by->share - by->level, energy = by->norm * by->norm + length * level * level;
    double squares = spread + energy - 2 * by->norm * self->series[at];
    double error = by->spread_error + by->norm * by->product_error + 4 * length * DBL_EPSILON * energy;
    return error < MAX_ERROR * squares ? sqrt(squares) / frame.scale : NAN;
}

void sdx_convolution_search(sdx_convolution *convolution, sdx_searcher *searcher, size_t from) {
    const sdx_target *target = searcher->target;
    size_t length = target->length, windows = searcher->to - from, count = windows + length - 1;
    const double *values = sdx_searcher_read(searcher, from, count);
    sdx_frame frame;
    if (!sdx_series_frame(values, count, &frame)) {
        sdx_searcher_try_all(searcher, from);
        return;
    }
    convolve(convolution, values, count, frame);
    sdx_prefix_errors errors =
        sdx_series_add_prefixes(values, count, length, frame, convolution->sums, convolution->squares);
    /* Each of the three transforms errs by a few roundings in each of its stages, relative to the norms. The pattern's
     * own mean and norm are off by a rounding for each of its values at most. */
    double product_error =
        (13 * log2((double)convolution->size) + 4 * (double)length) * DBL_EPSILON * sqrt(convolution->squares[count]);
    window_test by = {length,
                      target->normalize,
                      1 / (double)length,
                      product_error,
                      errors.spread,
                      target->deviation * frame.scale * sqrt((double)length),
                      (target->first - frame.base + target->mean) * frame.scale,
                      limit_of(searcher, frame)};
    for (size_t at = 0; (at = find_passing(convolution, by, at, windows)) < windows; at++) {
        double distance = length > MAX_RECOMPUTED ? distance_at(convolution, &by, frame, at) : NAN;
        if (isnan(distance))
            sdx_searcher_try(searcher, from + at);
        else if (sdx_searcher_spend(searcher, OFFER_WORK))
            sdx_searcher_offer(searcher, from + at, distance);
        by.limit = limit_of(searcher, frame);
    }
}
