/* A sorted array of integers that stores only their low bits, as the code of Elias and Fano does. The high bits choose
 * a bucket, which has five to ten values on average:
 *
 *     | directory (32 each) | low bits, packed |
 *
 * Unlike sdx_sorted, it takes little more than the logarithm of the average gap for each value. It only views memory.
 */
#pragma once

#include "core/succinct/packed.h"

typedef struct {
    uint32_t *directory; /* entry i is the number of values in the buckets before i */
    sdx_packed lows;
    uint32_t count;
    uint32_t limit; /* above every value */
} sdx_buckets;

size_t sdx_buckets_bytes(uint32_t count, uint32_t limit);

/* NULL memory gives one that has only its sizes. Requires count <= limit <= INT32_MAX. */
sdx_buckets sdx_buckets_view(void *memory, uint32_t count, uint32_t limit);

/* Stores the value of a rank in memory that was zeroed. Requires value < limit. */
static inline void sdx_buckets_set(const sdx_buckets *buckets, size_t rank, uint32_t value) {
    buckets->directory[(value >> buckets->lows.width) + 1]++;
    sdx_packed_set(buckets->lows, rank, sdx_word_below(value, buckets->lows.width));
}

/* Completes the directory, once all values are set. */
void sdx_buckets_seal(const sdx_buckets *buckets);

/* Whether a search stays inside untrusted memory. The values themselves may be any. */
bool sdx_buckets_valid(const sdx_buckets *buckets);

SDX_INLINE void sdx_buckets_prefetch(const sdx_buckets *buckets, uint32_t position) {
    __builtin_prefetch(&buckets->directory[position >> buckets->lows.width]);
}

/* The number of values up to and including `position`. The last four halvings have no branch. */
SDX_INLINE size_t sdx_buckets_rank(const sdx_buckets *buckets, uint32_t position) {
    const uint32_t *entry = &buckets->directory[position >> buckets->lows.width];
    uint64_t low_bits = sdx_word_below(position, buckets->lows.width);
    size_t rank = entry[0], end = entry[1];
    while (end - rank >= 16) {
        size_t middle = (rank + end) / 2;
        bool reached = sdx_packed_get(buckets->lows, middle) <= low_bits;
        rank = reached ? middle + 1 : rank;
        end = reached ? end : middle;
    }
#pragma GCC unroll 4
    for (size_t stride = 8; stride; stride /= 2) {
        size_t last = rank + stride - 1 < end ? rank + stride - 1 : end;
        rank += stride & -(size_t)((last < end) & (sdx_packed_get(buckets->lows, last) <= low_bits));
    }
    return rank;
}

/* Finds the last value up to `position`, if it is less than `reach` before it. Requires position < limit, reach >= 1.
 */
SDX_INLINE bool sdx_buckets_find(const sdx_buckets *buckets, uint32_t position, uint32_t reach, size_t *rank,
                                 uint32_t *distance) {
    unsigned width = buckets->lows.width;
    size_t reached = sdx_buckets_rank(buckets, position);
    uint32_t bucket = position >> width, first = (position < reach ? 0 : position - reach + 1) >> width;
    while (first < bucket) {
        uint32_t middle = (first + bucket + 1) / 2;
        if (buckets->directory[middle] < reached)
            first = middle;
        else
            bucket = middle - 1;
    }
    *rank = reached - (reached > 0);
    *distance = position - (bucket << width | (uint32_t)sdx_packed_get(buckets->lows, *rank));
    return (buckets->directory[bucket] < reached) & (*distance < reach);
}
