/* The windows that are closest to a pattern, exactly. docs/nearest.md explains the method.
 *
 * nearest.c lists the windows and shares them among threads in chunks. Each thread has a searcher (searcher.h), which
 * dismisses most windows of a chunk by lower bounds on their distance: euclidean.c without warping, and warping.c with
 * it. It computes the distance of the rest from their values, and offers them to the candidates (candidates.h), which
 * all threads share, and which tell how close a window must be to matter. No index is used.
 */
#pragma once

#include "core/query/ranking.h"
#include "core/query/window.h"

enum { SDX_DEFAULT_NEAREST = 10, SDX_MAX_NEAREST = 10000 };

typedef struct {
    uint64_t k;          /* at least 1 */
    double max_distance; /* may be infinite */
    uint64_t exclude;    /* as in sdx_query_options */
    bool normalize;
    uint64_t warp;
    uint64_t length; /* the pattern is first stretched to this length, which is its own or at least 2 */

    /* Unless it is NULL, the windows that overlap this stretch are left out. The snapshot need not have its text. */
    const sdx_stretch *like;
} sdx_nearest_options;

/* The usual `exclude`, which is that of STUMPY. */
static inline uint64_t sdx_nearest_default_exclude(size_t length) {
    return (length + 3) / 4 + 1;
}

/* Fails with an SDX_UNSUPPORTED that names the setting which is in the way. */
bool sdx_distances_allowed(const sdx_settings *settings, const char *action, sdx_error *error);

static inline bool sdx_nearest_allowed(const sdx_snapshot *snapshot, sdx_error *error) {
    return sdx_distances_allowed(&snapshot->settings, "nearest", error);
}

/* Replaces the list by the hits, in the order of sdx_hits_compare. Its owner frees them. Of `query`, only the choice of
 * texts and times and the budget count.
 */
bool sdx_nearest(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_nearest_options *options,
                 const sdx_query_options *query, sdx_hit_list *hits, sdx_error *error);
