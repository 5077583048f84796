/* A compaction replaces several segments by one that has the same live texts. It is called a freeze if it moves texts
 * from memory to a file, and otherwise a merge.
 *
 * Tails (segment/tail.h) are compacted with their neighbours into a tail. Or they are folded: the inputs are then the
 * oldest tails and some other segments, whose texts are indexed anew with their extents in those tails.
 *
 * The new segment is built from a snapshot while writes go on. The texts that they remove get tombstones at the commit.
 */
#pragma once

#include "core/store/catalog/committer.h"
#include "core/store/catalog/segment_delete.h"
#include "core/store/catalog/tail_log.h"

enum { SDX_MAX_INPUTS = 256 };

/* What to compact. */
typedef struct {
    sdx_segment *inputs[SDX_MAX_INPUTS]; /* any tails come first, in order */
    size_t count;
    sdx_segment *tombstones_of; /* NULL, unless the inputs are tombstone segments of this segment */
    bool to_file;               /* required if any input is a file */
} sdx_selection;

typedef struct {
    sdx_change change;
    sdx_committer *committer;
    sdx_snapshot *snapshot; /* has the inputs */
    const sdx_selection *selection;
    unsigned threads;

    sdx_segment *output;
    sdx_segment_delete late;      /* the texts of the output that were removed while it was built */
    sdx_extent_delete folded;     /* the extents that the output has taken up */
    const sdx_snapshot *replaced; /* between the leader's plan and its record */
} sdx_compaction;

/* `snapshot` and `selection` must outlive the compaction. No other compaction of its inputs may be committed. */
sdx_compaction sdx_compaction_make(sdx_committer *committer, sdx_snapshot *snapshot, const sdx_selection *selection,
                                   unsigned threads);

/* The long part, which changes nothing yet. */
bool sdx_compaction_build(sdx_compaction *compaction, sdx_error *error);
bool sdx_compaction_commit(sdx_compaction *compaction, sdx_error *error);

/* Deletes the file of a compaction that was not committed. */
void sdx_compaction_free(sdx_compaction *compaction);
