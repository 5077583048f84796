/* Policies choose which segments to compact, and when. They change nothing; the freezer acts on their choice. */
#pragma once

#include "core/store/compaction/compaction.h"

/* A collection as a policy sees it. */
typedef struct {
    const sdx_snapshot *snapshot;
    double now;
    double freeze_seconds; /* these two as in sdx_freezer_options */
    uint64_t freeze_symbols;
    uint64_t memory; /* the most that one build may take */

    /* Whether another compaction has this segment, or tombstone segment, among its inputs. */
    bool (*is_taken)(const void *context, const sdx_segment *segment);
    const void *context;

    double due; /* a policy lowers it to the time at which it may choose otherwise, even without a write */
} sdx_compaction_input;

/* Fills in a zeroed selection, and returns whether there is anything to do. */
typedef bool sdx_policy(sdx_compaction_input *input, sdx_selection *selection);

/* Merges in memory, of dynamic segments, tails and tombstone segments: those that take milliseconds, and any. */
sdx_policy sdx_select_quick_merge, sdx_select_memory_merge;

/* The dynamic segments, or the tails in memory, once they are old or large enough. */
sdx_policy sdx_select_due_freeze;

/* Files of like size, one with many removed texts, or a fold. */
sdx_policy sdx_select_file_merge;

/* The next step of a freeze that was asked for at `input->now`, and of one with a merge. These three kinds of freeze
 * select segments even if they are taken.
 */
sdx_policy sdx_select_freeze, sdx_select_full_merge;

/* The next step of what the background does in the end if no more writes come. */
sdx_policy sdx_select_at_rest;

/* Whether a write to the collection should wait. A write that `grows` adds to the dynamic index. */
bool sdx_falls_behind(const sdx_snapshot *snapshot, uint64_t freeze_symbols, bool grows);
