/* Tells whether windows of one length are flat, without reading a long run of equal values again for each of them.
 *
 * Every window holds one position that is a multiple of the length. The cache keeps how far equal values reach to both
 * sides of such positions, so the windows may come in any order.
 */
#pragma once

#include "core/store/segment/snapshot.h"

typedef struct {
    sdx_ref ref;
    uint64_t middle, begin, end; /* in a circular text they may pass its end */
} sdx_flat_run;

/* Zeroed, it is empty. Its owner frees `runs`. */
typedef struct {
    sdx_flat_run *runs;
} sdx_flat_cache;

/* Sets whether the `length` values from `start` are all equal. Requires a text whose values can be read. */
bool sdx_window_is_flat(sdx_flat_cache *cache, sdx_ref ref, const sdx_text *text, size_t start, size_t length,
                        bool *flat, sdx_error *error);
