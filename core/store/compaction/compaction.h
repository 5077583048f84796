/* The change that puts one new segment in the place of several, with the same live texts: a merge or a freeze.
 *
 * The segment is built from a snapshot while writes go on. What they remove meanwhile is struck from it at the commit.
 */
#pragma once

#include "core/store/catalog/committer.h"
#include "core/store/catalog/segment_delete.h"

enum { SDX_MAX_INPUTS = 256 };

/* What to rewrite. */
typedef struct {
    sdx_segment *inputs[SDX_MAX_INPUTS];
    size_t count;
    sdx_segment *tombstones_of; /* NULL, unless the inputs are shadows of this segment */
    bool to_file;               /* required if any input is a file */
} sdx_selection;

typedef struct {
    sdx_change change;
    sdx_committer *committer;
    sdx_snapshot *snapshot; /* has the inputs */
    const sdx_selection *selection;

    sdx_segment *output;
    sdx_segment_delete late;
    const sdx_snapshot *replaced; /* between the leader's plan and its record */
} sdx_compaction;

/* `snapshot` and `selection` must outlive the rewrite. No other rewrite of any of its inputs may be committed. */
sdx_compaction sdx_compaction_make(sdx_committer *committer, sdx_snapshot *snapshot, const sdx_selection *selection);

/* The long part, which changes nothing yet. */
bool sdx_compaction_build(sdx_compaction *compaction, sdx_build_limits limits, sdx_error *error);
bool sdx_compaction_commit(sdx_compaction *compaction, sdx_error *error);

/* Deletes the file of a rewrite that was not committed. */
void sdx_compaction_free(sdx_compaction *compaction);
