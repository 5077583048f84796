/* Compares windows with one pattern, by their values. Order is checked as by Kubica and others, "A linear time
 * algorithm for consecutive permutation pattern matching" (2013), with equal values. */
#pragma once

#include "core/text/patterns.h"

/* From the loosest match to the strictest. */
typedef enum { SDX_LIKE_COLLECTION, SDX_SAME_SHAPE, SDX_SAME_ORDER, SDX_SAME_VALUES } sdx_strictness;

/* Of a position in a pattern: where the nearest smaller and the nearest larger value lie before it. Each is the
 * position itself if there is none, and both are that of an equal value if there is one.
 */
typedef struct {
    uint32_t below, above;
} sdx_neighbours;

typedef struct {
    sdx_pattern pattern;
    sdx_alphabet alphabet;
    double *normal; /* for distances: the pattern z-normalised, and then room for a window */

    /* For SDX_SAME_ORDER and SDX_SAME_VALUES, which are the matches that it can check. */
    sdx_neighbours *neighbours; /* NULL for the latter */
    uint32_t *borders; /* for each length of a prefix, that of its longest proper suffix that matches a prefix */
    size_t period;     /* the shortest of the pattern's values */
} sdx_window_matcher;

/* The pattern must outlive it. Whatever this returns, it is to be freed. */
bool sdx_window_matcher_make(sdx_window_matcher *matcher, sdx_pattern pattern, sdx_alphabet alphabet,
                             sdx_strictness match, bool distances, sdx_error *error);
void sdx_window_matcher_free(sdx_window_matcher *matcher);

static inline bool sdx_window_matcher_checks(const sdx_window_matcher *matcher) {
    return matcher->borders != NULL;
}

/* Whether a window whose first `matched` values match the pattern's does so with one more. All pairs compare alike if
 * each value lies between its two neighbours.
 */
static inline bool sdx_window_matcher_extends(const sdx_window_matcher *matcher, const sdx_symbol *window,
                                              size_t matched) {
    sdx_symbol value = window[matched];
    if (!matcher->neighbours)
        return value == matcher->pattern.symbols[matched];
    sdx_neighbours near = matcher->neighbours[matched];
    if (sdx_is_gap(value))
        return false;
    if (near.below == near.above)
        return value == window[near.below];
    return (near.below == matched || window[near.below] < value) &&
           (near.above == matched || value < window[near.above]);
}

/* A step of Knuth, Morris and Pratt: the longest prefix of the pattern that ends at `last`, given the longest that ends
 * just before it, which is not the whole pattern.
 */
static inline size_t sdx_window_matcher_advance(const sdx_window_matcher *matcher, const sdx_symbol *last,
                                                size_t matched) {
    for (; !sdx_window_matcher_extends(matcher, last - matched, matched); matched = matcher->borders[matched])
        if (matched == 0)
            return 0;
    return matched + 1;
}

/* Euclidean, between the two once each has mean 0 and deviation 1; a flat one is all zeros. It is never NaN. */
double sdx_window_matcher_distance(const sdx_window_matcher *matcher, const sdx_symbol *window);
