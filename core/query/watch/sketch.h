/* A sketch stands for a normalized window in a few numbers: the sums of its parts, each over the root of its length.
 * Two sketches are never farther apart than their windows (Keogh and others, "Dimensionality reduction for fast
 * similarity search in large time series databases", 2001). From the sums of prefixes, a sketch takes constant time.
 */
#pragma once

#include "core/query/nearest/series.h"

enum { SDX_SKETCH_PARTS = 16 };

typedef struct {
    double parts[SDX_SKETCH_PARTS];
} sdx_sketch;

/* Of values that are normalized already. Here and below, a window has at least SDX_SKETCH_PARTS values. */
sdx_sketch sdx_sketch_of(const double *normal, size_t length);

/* Sketches the windows of one length in a series. */
typedef struct {
    size_t length;
    const double *sums, *squares;
    double least_spread; /* that rounding leaves meaningful */
    size_t bounds[SDX_SKETCH_PARTS + 1];
    double weights[SDX_SKETCH_PARTS];
} sdx_sketcher;

/* `room` is for 2 (count + 1) numbers. False if the values are too huge or differ too little. */
bool sdx_sketcher_make(sdx_sketcher *sketcher, const double *values, size_t count, size_t length, double *room);

/* False if the window is too quiet beside the rest of the series. */
bool sdx_sketcher_sketch(const sdx_sketcher *sketcher, size_t start, sdx_sketch *sketch);

/* No such sketch is farther than this from the true one. */
static inline double sdx_sketch_error(size_t length) {
    return 1e-4 * sqrt((double)length);
}
