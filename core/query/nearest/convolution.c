#include "core/query/nearest/convolution.h"

#include <fftw3.h>

#include "core/query/nearest/series.h"

typedef struct {
    fftwf_plan forward, backward;
} plan_pair;

struct sdx_convolution {
    size_t size; /* a power of two */
    plan_pair plans;
    float *series;
    fftwf_complex *spectrum, *pattern;
};

/* FFTW has one planner for the process, which is not thread-safe. A plan may be run by many threads on their own
 * arrays, so one pair for each size is made once, and kept.
 */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;
static plan_pair plans_of_size[64];

/* FFTW aborts if it finds no memory, so this first sees that there is more than it can want. */
static bool make_plans(sdx_convolution *self, plan_pair *plans, sdx_error *error) {
    enum { PLANNER_BYTES = 4 << 20, BYTES_A_VALUE = 32 };
    void *room = sdx_allocate(PLANNER_BYTES + self->size * BYTES_A_VALUE, 1, error);
    bool ok = room != NULL;
    free(room);
    if (ok && !plans->forward)
        plans->forward = fftwf_plan_dft_r2c_1d((int)self->size, self->series, self->spectrum, FFTW_ESTIMATE);
    if (ok)
        plans->backward = fftwf_plan_dft_c2r_1d((int)self->size, self->spectrum, self->series, FFTW_ESTIMATE);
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
    *self = (sdx_convolution){size, .series = sdx_allocate_aligned(size, sizeof *self->series, error),
                              .spectrum = sdx_allocate_aligned(size / 2 + 1, sizeof *self->spectrum, error),
                              .pattern = sdx_allocate_aligned(size / 2 + 1, sizeof *self->pattern, error)};
    bool fits = size <= INT32_MAX || sdx_fail(error, SDX_TOO_LARGE, "the pattern is too long; search for a part of it");
    if (!fits || !self->series || !self->spectrum || !self->pattern || !find_plans(self, error)) {
        sdx_convolution_free(self);
        return NULL;
    }
    /* The pattern gets norm 1, and the factor by which the two transforms would enlarge the products. */
    double factor = 1 / (sqrt((double)target->length) * (double)size);
    for (size_t i = 0; i < size; i++)
        self->series[i] = i < target->length ? (float)(target->shape[i] * factor) : 0;
    fftwf_execute_dft_r2c(self->plans.forward, self->series, self->pattern);
    return self;
}

void sdx_convolution_free(sdx_convolution *convolution) {
    if (!convolution)
        return;
    free(convolution->series);
    free(convolution->spectrum);
    free(convolution->pattern);
    free(convolution);
}

/* Turns the first `count` of the series into their products with the pattern. */
static void convolve(sdx_convolution *self, size_t count) {
    memset(self->series + count, 0, (self->size - count) * sizeof *self->series);
    fftwf_execute_dft_r2c(self->plans.forward, self->series, self->spectrum);
    for (size_t i = 0; i <= self->size / 2; i++) {
        float real = self->spectrum[i][0], imaginary = self->spectrum[i][1];
        self->spectrum[i][0] = real * self->pattern[i][0] + imaginary * self->pattern[i][1];
        self->spectrum[i][1] = imaginary * self->pattern[i][0] - real * self->pattern[i][1];
    }
    fftwf_execute_dft_c2r(self->plans.backward, self->spectrum, self->series);
}

/* What is known of one window, in the chunk's frame. The errors grow with the whole chunk, however quiet the window is.
 */
typedef struct {
    double sum, squares;
    double product;       /* with the pattern, at most */
    double squares_error; /* of `squares`, and of the square of `sum` over the length */
} window_sums;

static bool is_too_far(const sdx_target *target, sdx_frame frame, const window_sums *own, double share, double limit) {
    double length = (double)target->length, spread = own->squares - own->sum * own->sum * share;
    if (target->normalize) {
        double least = 1 - 0.5 * limit * limit * share - 1e-9;
        double doubt = least > 0 ? -own->squares_error : own->squares_error;
        return spread > own->squares_error &&
               own->product * fabs(own->product) < least * fabs(least) * (spread + doubt);
    }
    double norm = target->deviation * frame.scale * sqrt(length);
    double level = own->sum * share - (target->first - frame.base + target->mean) * frame.scale;
    double squares = spread + norm * norm + length * level * level;
    return squares * (1 - 1e-6) - 2 * own->squares_error - 2 * norm * own->product >
           limit * frame.scale * limit * frame.scale;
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
    sdx_series_to_floats(values, count, frame, convolution->series);
    convolve(convolution, count);

    window_sums own = {0};
    double energy = 0, share = 1 / (double)length;
    for (size_t i = 0; i < count; i++) {
        double value = (values[i] - frame.base) * frame.scale;
        energy += value * value;
        if (i + 1 < length)
            own = (window_sums){own.sum + value, .squares = energy};
    }
    /* Each of the three transforms errs by a few roundings in each of its stages, relative to the norms. */
    double product_error = (13 * log2((double)convolution->size) + 8) * 0x1p-24 * sqrt(energy);
    own.squares_error = 8 * (double)count * DBL_EPSILON * energy;
    for (size_t i = 0; i < windows; i++) {
        double entering = (values[i + length - 1] - frame.base) * frame.scale;
        double leaving = (values[i] - frame.base) * frame.scale;
        own.sum += entering;
        own.squares += entering * entering;
        own.product = convolution->series[i] + product_error;
        if (!is_too_far(target, frame, &own, share, searcher->bound.worst.distance))
            sdx_searcher_try(searcher, from + i);
        own.sum -= leaving;
        own.squares -= leaving * leaving;
    }
}
