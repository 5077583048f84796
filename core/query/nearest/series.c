#include "core/query/nearest/series.h"

#include "core/base/memory.h"
#include "core/base/vector.h"

enum { LANES = SDX_DOUBLE_LANES, PAIR = 2 * LANES };

SDX_INLINE double widest_step(const double *values, size_t count, double base) {
    sdx_doubles widest[4] = {0};
    size_t i = 0;
    for (; i + 2 * (size_t)PAIR <= count; i += 2 * (size_t)PAIR)
#pragma GCC unroll 4
        for (size_t k = 0; k < 4; k++)
            widest[k] = sdx_doubles_max(sdx_doubles_abs(sdx_doubles_load(values + i + k * LANES) - base), widest[k]);
    sdx_doubles all = sdx_doubles_max(sdx_doubles_max(widest[0], widest[1]), sdx_doubles_max(widest[2], widest[3]));
    double result = SDX_MAX(SDX_MAX(all[0], all[1]), SDX_MAX(all[2], all[3]));
    for (; i < count; i++)
        result = SDX_MAX(fabs(values[i] - base), result);
    return result;
}

SDX_VECTORIZED bool sdx_series_frame(const double *values, size_t count, sdx_frame *frame) {
    double base = values[count / 2], widest = widest_step(values, count, base);
    bool fits = fabs(base) < 1e140 && widest < 1e140 && (widest > 1e-140 || (widest == 0 && fabs(base) > 1e-140));
    *frame = (sdx_frame){base, fits && widest > 0 ? ldexp(1, -ilogb(widest) - 1) : 1};
    return fits || (widest == 0 && base == 0);
}

SDX_VECTORIZED void sdx_series_to_floats(const double *values, size_t count, sdx_frame frame, float *out) {
    size_t i = 0;
#pragma GCC unroll 2
    for (; i + PAIR <= count; i += PAIR) {
        sdx_floats lanes = sdx_floats_join((sdx_doubles_load(values + i) - frame.base) * frame.scale,
                                           (sdx_doubles_load(values + i + LANES) - frame.base) * frame.scale);
        sdx_floats_store(out + i, lanes);
    }
    for (; i < count; i++)
        out[i] = (float)((values[i] - frame.base) * frame.scale);
}

/* Each lane gets the sum of those up to it, and of `*total`, which then becomes the last of them. */
SDX_INLINE sdx_doubles accumulate(sdx_doubles lanes, sdx_doubles *total) {
    lanes += __builtin_shufflevector(lanes, (sdx_doubles){0}, 4, 0, 6, 2);
    lanes += __builtin_shufflevector(lanes, (sdx_doubles){0}, 4, 5, 1, 1);
    sdx_doubles sums = lanes + *total;
    *total += __builtin_shufflevector(lanes, lanes, 3, 3, 3, 3);
    return sums;
}

SDX_VECTORIZED sdx_prefix_errors sdx_series_add_prefixes(const double *values, size_t count, size_t length,
                                                         sdx_frame frame, double *sums, double *squares) {
    enum { PART = 256 }; /* parts are added up by themselves, which keeps the chain of roundings short */
    size_t i = 0;
    sums[0] = squares[0] = 0;
    while (i + LANES <= count) {
        sdx_doubles sum = {0}, energy = {0};
        double sum_before = sums[i], energy_before = squares[i];
        for (size_t end = SDX_MIN(i + PART, count); i + LANES <= end; i += LANES) {
            sdx_doubles lanes = (sdx_doubles_load(values + i) - frame.base) * frame.scale;
            sdx_doubles_store(sums + i + 1, accumulate(lanes, &sum) + sum_before);
            sdx_doubles_store(squares + i + 1, accumulate(lanes * lanes, &energy) + energy_before);
        }
    }
    for (; i < count; i++) {
        double value = (values[i] - frame.base) * frame.scale;
        sums[i + 1] = sums[i] + value;
        squares[i + 1] = squares[i] + value * value;
    }
    double all = squares[count], rounding = ((double)count / PART + (double)PART / LANES + 12) * DBL_EPSILON;
    double sum_error = rounding * sqrt((double)count * all);
    return (sdx_prefix_errors){sum_error, 2 * rounding * all + 4 * sum_error * sqrt(all / (double)length)};
}

/* The sums of the steps from the first value, less `mean`: plain, squared, and weighted by `weights` unless that is
 * NULL. Taking the first value off before anything else keeps a high level from drowning a small spread.
 */
typedef struct {
    double sum, squares, weighted;
} step_sums;

SDX_INLINE step_sums add_steps(const double *values, size_t count, double mean, const double *weights) {
    sdx_doubles sum[2] = {0}, squares[2] = {0}, weighted[2] = {0};
    double first = values[0];
    size_t i = 0;
    for (; i + PAIR <= count; i += PAIR) {
#pragma GCC unroll 2
        for (size_t k = 0; k < 2; k++) {
            sdx_doubles step = sdx_doubles_load(values + i + k * LANES) - first - mean;
            sum[k] += step;
            squares[k] += step * step;
            if (weights)
                weighted[k] += step * sdx_doubles_load(weights + i + k * LANES);
        }
    }
    step_sums all = {SDX_DOUBLES_SUM(sum[0] + sum[1]), SDX_DOUBLES_SUM(squares[0] + squares[1]),
                     SDX_DOUBLES_SUM(weighted[0] + weighted[1])};
    for (; i < count; i++) {
        double step = values[i] - first - mean;
        all = (step_sums){all.sum + step, all.squares + step * step, all.weighted + (weights ? step * weights[i] : 0)};
    }
    return all;
}

/* Brings the largest magnitude near 1. The factor is applied in two halves, since it may itself be out of range. */
static void rescale(const double *values, size_t count, double *out) {
    double largest = DBL_TRUE_MIN;
    for (size_t i = 0; i < count; i++)
        largest = SDX_MAX(largest, fabs(values[i]));
    int exponent = -ilogb(largest);
    double first = ldexp(1, exponent / 2), second = ldexp(1, exponent - exponent / 2);
    for (size_t i = 0; i < count; i++)
        out[i] = values[i] * first * second;
}

SDX_VECTORIZED void sdx_series_normalize(const double *values, size_t count, double *out) {
    double mean = add_steps(values, count, 0, NULL).sum / (double)count;
    double squares = add_steps(values, count, mean, NULL).squares;
    if (!sdx_squares_are_sound(squares)) {
        rescale(values, count, out);
        values = out;
        mean = add_steps(values, count, 0, NULL).sum / (double)count;
        squares = add_steps(values, count, mean, NULL).squares;
    }
    double first = values[0], factor = squares > 0 ? sqrt((double)count / squares) : 0;
    size_t i = 0;
    for (; i + LANES <= count; i += LANES) {
        sdx_doubles lanes = (sdx_doubles_load(values + i) - first - mean) * factor;
        sdx_doubles_store(out + i, lanes);
    }
    for (; i < count; i++)
        out[i] = (values[i] - first - mean) * factor;
}

SDX_VECTORIZED double sdx_series_distance(const double *a, const double *b, size_t count) {
    sdx_doubles lanes[2] = {0};
    size_t i = 0;
    for (; i + PAIR <= count; i += PAIR) {
#pragma GCC unroll 2
        for (size_t k = 0; k < 2; k++) {
            sdx_doubles step = sdx_doubles_load(a + i + k * LANES) - sdx_doubles_load(b + i + k * LANES);
            lanes[k] += step * step;
        }
    }
    double squares = SDX_DOUBLES_SUM(lanes[0] + lanes[1]);
    for (; i < count; i++)
        squares += (a[i] - b[i]) * (a[i] - b[i]);
    if (sdx_squares_are_sound(squares))
        return sqrt(squares);
    sdx_rescaling by = sdx_rescaling_for(squares);
    for (squares = 0, i = 0; i < count; i++)
        squares += sdx_rescaled_square(by, a[i], b[i]);
    return sdx_rescaled_root(by, squares);
}

/* The squared distance is 2 count (1 - correlation). `slack` covers the rounding of all three sums. */
SDX_VECTORIZED bool sdx_series_surely_farther(const double *pattern, const double *window, size_t count, double limit) {
    double size = (double)count, least = 1 - limit * limit / (2 * size) - 4 * size * size * DBL_EPSILON - 1e-12;
    if (!(least > 0))
        return false;
    step_sums sums = add_steps(window, count, 0, pattern);
    double slack = 4 * size * DBL_EPSILON * sums.squares, spread = sums.squares - sums.sum * sums.sum / size - slack;
    return sdx_squares_are_sound(spread) && sums.weighted * fabs(sums.weighted) < least * least * size * spread;
}

/* Both arrays get the values with each end repeated `radius` times. Every pass then doubles the width that a place
 * covers.
 */
SDX_VECTORIZED void sdx_series_envelope(const float *values, size_t count, size_t radius, float *lower, float *upper) {
    size_t width = 2 * radius + 1, size = count + 2 * radius;
    for (size_t i = 0; i < radius; i++) {
        lower[i] = values[0];
        lower[size - 1 - i] = values[count - 1];
    }
    memcpy(lower + radius, values, count * sizeof *values);
    memcpy(upper, lower, size * sizeof *lower);
    for (size_t covered = 1, step; covered < width; covered += step) {
        step = SDX_MIN(covered, width - covered);
        size -= step;
        size_t i = 0;
        for (; i + SDX_FLOAT_LANES <= size; i += SDX_FLOAT_LANES) {
            sdx_floats_store(lower + i, sdx_floats_min(sdx_floats_load(lower + i), sdx_floats_load(lower + i + step)));
            sdx_floats_store(upper + i, sdx_floats_max(sdx_floats_load(upper + i), sdx_floats_load(upper + i + step)));
        }
        for (; i < size; i++) {
            lower[i] = SDX_MIN(lower[i], lower[i + step]);
            upper[i] = SDX_MAX(upper[i], upper[i + step]);
        }
    }
}
