/* Passes over most windows of a text that cannot match, in a few instructions a value. It looks at up to 64 places of
 * the pattern, each of which is a bit.
 *
 * For equal values it is the Shift-And of Wu and Manber, "Fast text searching allowing errors" (1992), with
 * substitutions only. For the other matches it compares where values rise and fall, as Chhabra, Giaquinta and Tarhio do
 * in "Filtration algorithms for approximate order-preserving matching" (2015).
 */
#pragma once

#include "core/query/tolerant/tolerant_matcher.h"

typedef struct {
    const sdx_tolerant_matcher *matcher;
    size_t begin, width; /* the places that it looks at */

    uint64_t takers[256]; /* for equal values: by a symbol's hash, a bit for each place that may take it */
    uint64_t rises,
        pairs; /* else, from the last place back: where the pattern rises, and has no wildcard either side */
} sdx_bit_filter;

void sdx_bit_filter_make(sdx_bit_filter *filter, const sdx_tolerant_matcher *matcher);

/* Lists those of the `count` windows from `values` on that pass, by their starts, and returns their number. */
size_t sdx_bit_filter_run(const sdx_bit_filter *filter, const sdx_symbol *values, size_t count, uint32_t *starts);
