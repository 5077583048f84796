/* What the ways of searching share: the pattern as a series, and one thread's work on one chunk of windows. */
#pragma once

#include "core/base/memory.h"
#include "core/query/nearest/candidates.h"

/* The pattern, which is `mean` + `deviation` * shape[i] at each place. The mean is kept as a step from the first value.
 */
typedef struct {
    size_t length;
    bool normalize;
    const double *values; /* what windows are compared with: the shape itself, or else the values as they were given */
    const double *shape;  /* normalized */
    bool flat;
    double first, mean, deviation; /* the last two are not finite if the values differ too hugely */
} sdx_target;

typedef struct sdx_searcher sdx_searcher;

/* A way to search. `shared` is what its `make` gave, and `own` what it keeps for one thread, at first NULL. */
typedef struct {
    /* `chunk` is the most values that the windows of one chunk cover. `memory` tells what a thread may take. */
    void *(*make)(const sdx_target *target, size_t chunk, size_t warp, sdx_error *error);
    void (*free)(void *shared);
    uint64_t (*memory)(size_t chunk, size_t length);
    void *(*make_own)(const void *shared, sdx_error *error);
    void (*free_own)(void *own);

    /* Calls sdx_searcher_try for each window of the chunk that it cannot dismiss, in order. */
    void (*search)(sdx_searcher *searcher);

    /* A window's distance, or anything above `limit` if it is that far. */
    double (*distance)(sdx_searcher *searcher, const double *window, double limit);
} sdx_search_method;

extern const sdx_search_method sdx_euclidean_search, sdx_warping_search;

struct sdx_searcher {
    _Alignas(SDX_CACHE_LINE) const sdx_target *target;
    const sdx_search_method *method;
    const void *shared;
    void *own;
    sdx_candidates *candidates;
    sdx_bound bound;

    /* The chunk: the windows that start from `from` up to `to`. They cover no gap, but may go round a circular text. */
    sdx_ref ref;
    sdx_text text;
    const double *summary; /* of the text, or NULL if there is none or the chunk goes round */
    size_t from, to;

    /* Room for the chunk, widened to whole groups. The values from `read_from` up to `read_to` have been read. */
    double *values;
    size_t read_from, read_to;
    size_t run_from, run_to;          /* a run of equal values among those */
    double flat_value, flat_distance; /* of the last flat window; the value is NaN at first */
    double *window;                   /* room for one */

    uint64_t work; /* since the clock was last read */
    bool failed;   /* it sticks, and nothing more is tried */
    sdx_error *error;
};

/* Sets the chunk, in the text that has been set. */
void sdx_searcher_move(sdx_searcher *searcher, size_t from, size_t to);

/* The chunk's values from a position on, of which it reads `count` unless it has already. */
const double *sdx_searcher_read(sdx_searcher *searcher, size_t position, size_t count);

/* Offers a window to the candidates. The last two first compute its distance. */
void sdx_searcher_offer(sdx_searcher *searcher, size_t start, double distance);
void sdx_searcher_try(sdx_searcher *searcher, size_t start);
void sdx_searcher_try_all(sdx_searcher *searcher, size_t from);

/* Notes work, in about the time of reading one value, and looks at the clock now and then. False once it has failed. */
static inline bool sdx_searcher_spend(sdx_searcher *searcher, uint64_t work) {
    enum { BETWEEN_LOOKS = 1 << 20 };
    if ((searcher->work += work) >= BETWEEN_LOOKS && !searcher->failed) {
        searcher->work = 0;
        searcher->failed = !sdx_in_time(searcher->candidates->budget, searcher->error);
    }
    return !searcher->failed;
}
