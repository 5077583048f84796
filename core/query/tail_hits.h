/* The hits that end in a snapshot's tails (store/segment/tail.h). */
#pragma once

#include "core/query/options.h"
#include "core/store/segment/tail.h"

/* The windows of one tail that end as a pattern does. */
typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_tail *tail;
    size_t length;
    bool is_exact; /* each window of a live extent matches by the collection's own match */
    sdx_range entries;
} sdx_tail_hits;

sdx_tail_hits sdx_tail_search(const sdx_snapshot *snapshot, size_t tail, sdx_pattern pattern);

/* Takes the next entry, and sets the hit's text and start unless that is no window of a live text. */
bool sdx_tail_locate(sdx_tail_hits *hits, sdx_hit *hit);

/* Whether the entries are as many as the hits. */
static inline bool sdx_tail_hits_are_counted(const sdx_tail_hits *hits) {
    return hits->entries.begin == hits->entries.end || (hits->is_exact && !hits->tail->removed);
}

/* Adds the number of hits in all tails to `*count`, if their keys tell it. */
bool sdx_tails_count(const sdx_snapshot *snapshot, sdx_pattern pattern, uint64_t *count);
