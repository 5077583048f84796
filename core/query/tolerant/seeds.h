/* Finding the candidates of a tolerant pattern in an index. With k mismatches it is cut into k + 1 seeds, of which one
 * has no place left out. Every kind of match holds for such a part, so the index finds it.
 *
 * An index of letters does better. From each seed it goes on backwards through the pattern, allows one more mismatch
 * with each seed that it enters, and tries all letters that a place may have. Those are the suffix filters of
 * Kärkkäinen and Na, "Faster filters for approximate string matching" (2007), mirrored.
 */
#pragma once

#include "core/query/plan.h"
#include "core/query/tolerant/tolerant_matcher.h"

/* Where the index has found something that begins `offset` places into the pattern. */
typedef struct {
    sdx_part_hits hits;
    uint32_t seed, offset;
} sdx_seed_hits;

typedef struct {
    const sdx_tolerant_matcher *matcher;
    size_t count; /* 0 if the pattern has no seeds that the index takes */
    sdx_range places[SDX_MAX_MISMATCHES + 1];
    bool backtracks;
    const void *plans[SDX_MAX_MISMATCHES + 1]; /* unless it does */
    sdx_plans plan_memory;

    /* What the last search found. */
    sdx_seed_hits *found;
    size_t found_count, found_capacity;
    uint64_t candidates;
    bool gave_up; /* it found too many strings to keep them all, so the part must be scanned */

    struct sdx_branch *branches, *next_branches;
    sdx_backward_step *steps;
    size_t capacity; /* of those three */
} sdx_seeds;

/* Whatever this returns, they are to be freed. */
bool sdx_seeds_make(sdx_seeds *seeds, const sdx_tolerant_matcher *matcher, const sdx_snapshot *snapshot,
                    sdx_error *error);
void sdx_seeds_free(sdx_seeds *seeds);

/* Its work grows at most with the part's size. */
bool sdx_seeds_search(sdx_seeds *seeds, const sdx_snapshot *snapshot, uint32_t part, const sdx_query_budget *budget,
                      sdx_error *error);

/* Several seeds may find a hit. This is the one that is to report it, and it is sure to find it. */
size_t sdx_seeds_owner(const sdx_seeds *seeds, const sdx_left_out *out);
