#include "core/query/watch/sketch.h"

/* A spread that is so many times its error keeps a sketch well within sdx_sketch_error. */
static const double SPREAD_MARGIN = 1e6;

static size_t part_start(size_t part, size_t length) {
    return part * length / SDX_SKETCH_PARTS;
}

sdx_sketch sdx_sketch_of(const double *normal, size_t length) {
    sdx_sketch sketch = {0};
    for (size_t part = 0; part < SDX_SKETCH_PARTS; part++) {
        size_t begin = part_start(part, length), end = part_start(part + 1, length);
        for (size_t i = begin; i < end; i++)
            sketch.parts[part] += normal[i];
        sketch.parts[part] /= sqrt((double)(end - begin));
    }
    return sketch;
}

bool sdx_sketcher_make(sdx_sketcher *sketcher, const double *values, size_t count, size_t length, double *room) {
    sdx_frame frame;
    if (!sdx_series_frame(values, count, &frame))
        return false;
    sdx_prefix_errors errors = sdx_series_add_prefixes(values, count, length, frame, room, room + count + 1);
    *sketcher = (sdx_sketcher){length, room, room + count + 1, .least_spread = SPREAD_MARGIN * errors.spread};
    for (size_t part = 0; part < SDX_SKETCH_PARTS; part++) {
        sketcher->bounds[part + 1] = part_start(part + 1, length);
        sketcher->weights[part] = 1 / sqrt((double)(sketcher->bounds[part + 1] - sketcher->bounds[part]));
    }
    return true;
}

bool sdx_sketcher_sketch(const sdx_sketcher *sketcher, size_t start, sdx_sketch *sketch) {
    const double *sums = sketcher->sums + start, *squares = sketcher->squares + start;
    size_t length = sketcher->length;
    double sum = sums[length] - sums[0], mean = sum / (double)length;
    double spread = squares[length] - squares[0] - sum * mean;
    if (!(spread > sketcher->least_spread))
        return false;
    double factor = sqrt((double)length / spread);
    for (size_t part = 0; part < SDX_SKETCH_PARTS; part++) {
        size_t begin = sketcher->bounds[part], end = sketcher->bounds[part + 1];
        double excess = sums[end] - sums[begin] - mean * (double)(end - begin);
        sketch->parts[part] = excess * sketcher->weights[part] * factor;
    }
    return true;
}
