/* The longest stretch of a query that ends at a given place, and occurs in the live texts of one part. */
#pragma once

#include "core/store/segment/snapshot.h"

typedef struct {
    uint32_t start, end;
    uint64_t count;    /* without the removed texts */
    sdx_search search; /* in the part's segment, so with them */
} sdx_probe;

static inline uint32_t sdx_probe_length(const sdx_probe *probe) {
    return probe->end - probe->start;
}

/* What sdx_probe_make may hold for each value that the search has reached, if the part has removed texts. */
enum { SDX_PROBE_BYTES_A_VALUE = 3 * sizeof(uint64_t) };

/* Takes a finished search in the part's segment that began at `end`, and shortens it until it has a live hit. */
bool sdx_probe_make(const sdx_part *part, const sdx_suffix_search *suffix, uint32_t end, sdx_probe *probe,
                    sdx_error *error);
