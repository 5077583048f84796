/* Arithmetic on arrays of doubles, in vectors. All values must be finite. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* What brings values into the range of floats, with their precision where it matters: subtract `base`, and multiply by
 * `scale`, which is a power of two.
 */
typedef struct {
    double base, scale;
} sdx_frame;

/* A frame in which all values lie between -1 and 1. False if they are too huge or differ too little for one. */
bool sdx_series_frame(const double *values, size_t count, sdx_frame *frame);
void sdx_series_to_floats(const double *values, size_t count, sdx_frame frame, float *out);

/* How wrong a window's sums may be that come from those of prefixes. They grow with all values, however quiet it is. */
typedef struct {
    double sum;
    double spread; /* of its sum of squares, and of that about its mean */
} sdx_prefix_errors;

/* Sets sums[i] and squares[i] to those of the first i values, in the frame, for i up to `count`. The errors are for
 * windows of `length`.
 */
sdx_prefix_errors sdx_series_add_prefixes(const double *values, size_t count, size_t length, sdx_frame frame,
                                          double *sums, double *squares);

/* Gives the values mean 0 and deviation 1, or makes them all 0 if they are equal. It is accurate at any level and
 * scale. */
void sdx_series_normalize(const double *values, size_t count, double *out);

/* Whether a sum of squares has neither overflowed nor lost anything to underflow. */
static inline bool sdx_squares_are_sound(double squares) {
    return squares > 1e-250 && squares < 1e250;
}

/* If it has, it is added up again with its differences scaled: down before they are taken, or up afterwards. */
typedef struct {
    double down, up;
} sdx_rescaling;

static inline sdx_rescaling sdx_rescaling_for(double squares) {
    return squares < 1 ? (sdx_rescaling){1, 0x1p600} : (sdx_rescaling){0x1p-600, 1};
}

static inline double sdx_rescaled_square(sdx_rescaling by, double a, double b) {
    double step = (a * by.down - b * by.down) * by.up;
    return step * step;
}

static inline double sdx_rescaled_root(sdx_rescaling by, double squares) {
    return fmin(sqrt(squares) / (by.down * by.up), DBL_MAX);
}

/* The Euclidean distance, at any scale. One beyond the largest double is given as that. */
double sdx_series_distance(const double *a, const double *b, size_t count);

/* Whether one pass shows that the distance between a normalized pattern and the window, once that is normalized too, is
 * above `limit`.
 */
bool sdx_series_surely_farther(const double *pattern, const double *window, size_t count, double limit);

/* Sets lower[i] and upper[i] to the least and the greatest value within `radius` positions of i. Requires radius <
 * count, and room for count + 2 radius numbers in each.
 */
void sdx_series_envelope(const float *values, size_t count, size_t radius, float *lower, float *upper);
