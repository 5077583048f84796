/* A plan is a pattern in the form that an index searches for. It is made once, and searched in every segment. */
#pragma once

#include "core/query/options.h"

/* The memory of some plans. Zeroed, it has none. */
typedef struct {
    char *bytes;
    size_t capacity;
} sdx_plans;

/* Sets plans[i] for each of `count` patterns, in `memory`, where they last until its next use. */
bool sdx_plans_make(sdx_plans *memory, const sdx_settings *settings, const sdx_pattern *patterns, size_t count,
                    const void **plans, sdx_error *error);
void sdx_plans_free(sdx_plans *memory);

/* What an index's `serialize_plan` gave for a pattern of `length`. */
typedef struct {
    size_t length;
    sdx_span bytes;
} sdx_serialized_plan;

/* Like sdx_plans_make. The serialized plans are input: it fails with SDX_INTERNAL unless they are for such an index. */
bool sdx_plans_deserialize(sdx_plans *memory, const sdx_settings *settings, const sdx_serialized_plan *serialized,
                           size_t count, const void **plans, sdx_error *error);

/* Whether a search for the plan gives just the hits. If not, it gives candidates, which must be verified. */
static inline bool sdx_plan_is_exact(const sdx_index_kind *kind, const void *plan) {
    return !kind->is_exact || kind->is_exact(plan);
}

/* The hits of a plan in one part of a snapshot, without those in removed texts. */
typedef struct {
    const sdx_snapshot *snapshot;
    uint32_t part;
    bool reverse;      /* for the hits that it gives */
    uint64_t count;    /* only an upper bound, unless the plan is exact */
    sdx_search search; /* in the part's segment, so it includes the removed texts */
} sdx_part_hits;

sdx_part_hits sdx_part_search(const sdx_snapshot *snapshot, uint32_t part, const void *plan);

static inline bool sdx_part_hits_left(const sdx_part_hits *hits) {
    return hits->count && hits->search.begin < hits->search.end;
}

/* Locates some more of the segment's hits, at most `room`, and returns how many of those it kept, which may be none. */
size_t sdx_part_locate(sdx_part_hits *hits, sdx_hit *out, size_t room);
