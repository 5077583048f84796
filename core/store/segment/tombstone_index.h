/* The tombstones of a segment: the texts that have been removed from it. A segment never changes, so those texts are
 * indexed once more, in small tombstone segments. The segment's live hits are its own minus theirs, and so no hit has
 * to be located to count them.
 */
#pragma once

#include "core/store/segment/segment.h"

/* It never changes either, and snapshots share it. NULL stands for no tombstones. */
typedef struct {
    sdx_references references;
    sdx_text_totals totals; /* of all its segments together */
    size_t count;
    sdx_segment *segments[];
} sdx_tombstone_index;

/* Indexes some texts of `segment`, given in order. */
sdx_segment *sdx_tombstone_segment_build(const sdx_segment *segment, const sdx_text_list *texts,
                                         sdx_build_limits limits, sdx_error *error);

/* Replaces the reference `*index` by one to a copy that lacks the `count` segments in `gone`, and has `added`. */
bool sdx_tombstone_index_change(sdx_tombstone_index **index, sdx_segment *const *gone, size_t count, sdx_segment *added,
                                sdx_error *error);

sdx_tombstone_index *sdx_tombstone_index_retain(sdx_tombstone_index *index);
void sdx_tombstone_index_release(sdx_tombstone_index *index);

static inline size_t sdx_tombstone_segment_count(const sdx_tombstone_index *index) {
    return index ? index->count : 0;
}

static inline bool sdx_has_tombstone(const sdx_tombstone_index *index, uint32_t text) {
    for (size_t i = 0; i < sdx_tombstone_segment_count(index); i++)
        if (sdx_text_list_has(&index->segments[i]->tombstones, text))
            return true;
    return false;
}
