/* Compares windows with one pattern, by their values. Order is checked as by Kubica and others, "A linear time
 * algorithm for consecutive permutation pattern matching" (2013), with equal values. Shape is checked in the
 * same way, by a position's parent and child in the prefix's Cartesian tree.
 */
#pragma once

#include "core/store/segment/settings.h"
#include "core/text/patterns.h"

/* From the loosest match to the strictest. */
typedef enum {
    SDX_LIKE_COLLECTION,
    SDX_SAME_SHAPE,
    SDX_SAME_ORDER,
    SDX_SAME_INTERVALS,
    SDX_SAME_VALUES
} sdx_strictness;

/* Of a position in a pattern: where the nearest smaller and the nearest larger value lie before it. Each is the
 * position itself if there is none, and both are that of an equal value if there is one. For a shape they are the
 * position's parent, which may be equal to it, and its child.
 */
typedef struct {
    uint32_t below, above;
} sdx_neighbours;

typedef struct {
    sdx_pattern pattern;
    sdx_alphabet alphabet;
    sdx_strictness match;
    sdx_symbol turn; /* all ones if a shape's tree is built on maxima, which reverses the order of symbols; else 0 */

    /* For distances. */
    double *normal; /* the pattern z-normalised, and then room for a window */
    bool flat;

    /* For checking the match. */
    sdx_neighbours *neighbours; /* NULL for SDX_SAME_VALUES */
    uint32_t *borders; /* for each length of a prefix, that of its longest proper suffix that matches a prefix */
    size_t period;     /* the shortest of the pattern's values */
} sdx_window_matcher;

/* With SDX_LIKE_COLLECTION it checks nothing, and intervals are for tolerant/. The pattern must outlive it. Whatever
 * this returns, it is to be freed. */
bool sdx_window_matcher_make(sdx_window_matcher *matcher, sdx_pattern pattern, const sdx_settings *settings,
                             sdx_strictness match, bool distances, sdx_error *error);
void sdx_window_matcher_free(sdx_window_matcher *matcher);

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
    if (matcher->match == SDX_SAME_SHAPE) {
        sdx_symbol turn = matcher->turn;
        return (window[near.below] ^ turn) <= (value ^ turn) &&
               (near.above == matched || (value ^ turn) < (window[near.above] ^ turn));
    }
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
