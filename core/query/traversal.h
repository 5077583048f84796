/* A visit of a query's hits (visit.h) while it is under way, and the scans that it makes where an index is no help. */
#pragma once

#include "core/query/prepared_query.h"

/* It may set `*enough` to end the visit. */
typedef bool (*sdx_hit_visitor)(void *context, const sdx_hit *hit, bool *enough, sdx_error *error);

/* Work is reckoned in the time that it takes to verify one value of a window. */
enum {
    SDX_WORK_TO_SCAN_A_VALUE = 4,
    SDX_WORK_TO_OPEN_A_TEXT = 32,
    SDX_WORK_TO_LOCATE = 128,
    SDX_WORK_BETWEEN_CLOCKS = 1 << 16,
};

typedef struct {
    const sdx_prepared_query *query;
    sdx_hit_visitor visit;
    void *context;
    bool enough;
    uint64_t work; /* since the last look at the clock */
} sdx_traversal;

static inline bool sdx_traversal_spend(sdx_traversal *self, uint64_t work, sdx_error *error) {
    self->work += work;
    if (self->work < SDX_WORK_BETWEEN_CLOCKS)
        return true;
    self->work = 0;
    return sdx_in_time(&self->query->options->budget, error);
}

/* Scans the bases of the chosen texts, or with NULL of all that are live. */
bool sdx_traversal_scan_part(sdx_traversal *self, uint32_t number, bool reverse, const sdx_chosen_part *chosen,
                             sdx_error *error);

/* Scans the windows that end in a tail. It heeds `in_text`, and no other choice of texts or times. */
bool sdx_traversal_scan_tail(sdx_traversal *self, const sdx_tail *tail, bool reverse, sdx_error *error);
