/* The steps of a compaction (compaction.h) whose inputs are all tails. */
#pragma once

#include "core/store/catalog/segment_delete.h"

/* Neighbouring tails, in order, and a snapshot that has them. */
typedef struct {
    const sdx_snapshot *snapshot;
    sdx_segment *const *tails;
    size_t count;
} sdx_tail_merge;

sdx_segment *sdx_tail_merge_build(sdx_tail_merge merge, sdx_error *error);

/* `late` names the output, and gets those of its extents that were removed while it was built. */
bool sdx_tail_merge_plan(sdx_tail_merge merge, sdx_segment_delete *late, sdx_snapshot *next, sdx_error *error);

/* Requires an output in a file. `replaced` is the snapshot that the plan started from. */
bool sdx_tail_merge_record(sdx_tail_merge merge, const sdx_segment_delete *late, const sdx_snapshot *replaced,
                           sdx_catalog *catalog, sdx_error *error);
