/* The removal of some texts from one segment, as a step of a change (commit.h). */
#pragma once

#include "core/store/catalog/catalog.h"
#include "core/store/segment/snapshot.h"

/* Set `segment` and `texts`, and leave the rest zeroed. */
typedef struct {
    sdx_segment *segment;
    sdx_text_list texts;
    sdx_segment *added; /* the tombstone segment for these texts */
    bool emptied;       /* the segment has no other texts left, so it goes as a whole */
} sdx_segment_delete;

/* Forgets the texts that `snapshot` has lost already: all of them, if it lacks the segment. */
void sdx_segment_delete_narrow(sdx_segment_delete *deletion, const sdx_snapshot *snapshot);

/* Removes the texts from `next`, which has them all. Done again, it keeps its tombstone segment unless the number of
 * texts changed.
 */
bool sdx_segment_delete_plan(sdx_segment_delete *deletion, sdx_snapshot *next, sdx_build_limits limits,
                             sdx_error *error);

bool sdx_segment_delete_record(const sdx_segment_delete *deletion, const char *name, sdx_catalog *catalog,
                               sdx_error *error);

/* Leaves it zeroed. */
void sdx_segment_delete_free(sdx_segment_delete *deletion);
