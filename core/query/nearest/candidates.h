/* The windows that may yet be in the answer, and the bound beyond which none can be. All threads share them.
 *
 * The answer goes through the windows in order, and keeps each that is not within `exclude` of a kept one. So the k-th
 * hit so far is no bound: one better window can drop two hits. But it can drop only one of k windows that lie at least
 * 2 exclude - 1 apart, so the worst of any such k is a bound.
 */
#pragma once

#include <pthread.h>

#include "core/query/ranking.h"

typedef struct {
    sdx_hit hit;
    uint32_t circle; /* the length of its text if that is circular, and else 0 */
} sdx_candidate;

/* One thread's copy of the bound. Zeroed, it is out of date. */
typedef struct {
    sdx_hit worst; /* no window that comes after it matters */
    bool is_hit;   /* or else only its distance counts */
    unsigned version;
} sdx_bound;

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_budget *budget;
    uint64_t reserved; /* the bytes that the query holds besides */
    size_t k;
    uint64_t exclude;

    atomic_uint version;
    pthread_mutex_t lock; /* guards the rest */
    sdx_bound bound;
    sdx_candidate *list; /* in order up to `sorted` */
    size_t count, sorted, capacity;
    uint32_t *kept; /* a hash table of places in the list, by text and start */
    size_t kept_mask;
} sdx_candidates;

/* Requires k >= 1 and exclude >= 1. Whatever it returns, the candidates are to be freed. */
bool sdx_candidates_make(sdx_candidates *candidates, const sdx_snapshot *snapshot, size_t k, uint64_t exclude,
                         double max_distance, const sdx_query_budget *budget, sdx_error *error);
void sdx_candidates_free(sdx_candidates *candidates);

void sdx_candidates_update_bound(sdx_candidates *candidates, sdx_bound *bound);

/* Adds a window unless it is beyond the bound, which this brings up to date. A window may be offered twice. */
bool sdx_candidates_offer(sdx_candidates *candidates, sdx_bound *bound, sdx_candidate window, sdx_error *error);

/* Tightens the bound at once. Otherwise that waits until some more windows have been added. */
bool sdx_candidates_tighten(sdx_candidates *candidates, sdx_error *error);

/* Replaces the list by the answer. Requires that no thread offers any more. */
bool sdx_candidates_finish(sdx_candidates *candidates, sdx_hit_list *hits, sdx_error *error);
