/* The form of a short window, as a hash that all windows share which match each other.
 *
 * Each value gets a code. For a shape that is a bit for the distance to its parent, and for an order two bits for each
 * earlier value, which tell how the two compare. A code serves all windows that have its value, since each of them
 * just masks the bits of the values before its start.
 */
#pragma once

#include "core/query/verify/window_matcher.h"

/* A longer pattern is known by the form of its last values. */
enum { SDX_MAX_FORM = 16 };

/* Only the matcher's `match` and `turn` count. */
void sdx_form_encode(const sdx_window_matcher *matcher, const sdx_symbol *values, size_t count, uint32_t *codes);

/* Of the window whose codes these are. Its high bits are the best. Requires length <= SDX_MAX_FORM. */
static inline uint64_t sdx_form_hash(sdx_strictness match, const uint32_t *codes, size_t length) {
    uint64_t hash = 0;
    uint32_t mask = match == SDX_SAME_VALUES ? UINT32_MAX : 0;
    for (size_t i = 0; i < length; i++, mask = mask << 2 | 3)
        hash = (hash + (codes[i] & mask)) * UINT64_C(0x9E3779B97F4A7C15);
    return hash;
}
