/* Hits in memory. */
#pragma once

#include "core/query/options.h"

typedef struct {
    sdx_hit *hits;
    size_t count, capacity;
} sdx_hit_list;

/* A copy of all hits of a query, which is made on the side. Where memory is refused it is abandoned, and the query goes
 * on. Its maker sets the first two members, and frees the hits.
 */
typedef struct {
    bool (*may_hold)(void *context, uint64_t bytes); /* so many in all */
    void *context;
    sdx_hit_list list; /* empty once it is abandoned */
    bool abandoned;
} sdx_hit_copy;

/* Takes a `copy` that is NULL. */
void sdx_hit_copy_add(sdx_hit_copy *copy, const sdx_hit *hit);

void sdx_hit_copy_abandon(sdx_hit_copy *copy);
