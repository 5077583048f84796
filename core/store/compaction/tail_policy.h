/* The choices of policy.h that concern tails (segment/tail.h). Only neighbours can be merged, since a text's extents
 * must stay in order.
 */
#pragma once

#include "core/store/compaction/compaction.h"

typedef bool sdx_taken_test(const void *context, const sdx_segment *segment);

typedef struct {
    bool files;
    double ratio;  /* a tail is merged with the newer ones once they have this many times its values */
    uint64_t most; /* values in the result */
} sdx_tail_merge_rule;

/* Some neighbours, or one tail that has lost most of its values. */
bool sdx_select_tail_merge(const sdx_snapshot *snapshot, sdx_tail_merge_rule rule, sdx_taken_test *is_taken,
                           const void *context, sdx_selection *selection);

/* The oldest tails in memory, unless they all came after `now`. */
bool sdx_select_tail_freeze(const sdx_snapshot *snapshot, double now, sdx_selection *selection);

typedef struct {
    double share;    /* a segment is folded with its extents once those have this share of its values */
    uint64_t memory; /* that the build may take */
    double now;      /* tails that came later are left */
} sdx_fold_rule;

/* Segments, and the tails in files that hold their texts' first extents. */
bool sdx_select_fold(const sdx_snapshot *snapshot, sdx_fold_rule rule, sdx_selection *selection);
