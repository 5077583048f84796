/* Patterns in the form that a snapshot's indexes search for. */
#pragma once

#include "core/store/parts.h"
#include "core/text/patterns.h"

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
} sdx_packed_plan;

/* Like sdx_plans_make. The packed plans are input: it fails with SDX_INTERNAL unless they are for such an index. */
bool sdx_plans_unpack(sdx_plans *memory, const sdx_settings *settings, const sdx_packed_plan *packed, size_t count,
                      const void **plans, sdx_error *error);

/* Whether a search for the plan gives just the hits. If not, it gives candidates, which an inquiry verifies. */
static inline bool sdx_plan_settles(const sdx_index_kind *kind, const void *plan) {
    return !kind->settles || kind->settles(plan);
}
