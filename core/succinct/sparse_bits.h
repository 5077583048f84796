/* A bit vector with few ones, which stores the lowest byte of each one's position:
 *
 *     | for each block of 256 bits, the ones before it (32) | all ones (32) | a byte for each one | padding |
 *
 * It only views memory.
 */
#pragma once

#include "core/base/vector.h"
#include "core/base/word.h"
#include "core/succinct/rank_directory.h"

enum { SDX_SPARSE_SHIFT = 8, SDX_SPARSE_BLOCK = 1 << SDX_SPARSE_SHIFT, SDX_SPARSE_AT_ONCE = 2 * SDX_BYTE_LANES };

typedef struct {
    uint32_t *before;
    uint8_t *lows;
    uint32_t length, ones;
} sdx_sparse_bits;

static inline size_t sdx_sparse_bits_counts(uint32_t length) {
    return sdx_rank_directory_entries(length, SDX_SPARSE_SHIFT);
}

static inline size_t sdx_sparse_bits_lows(uint32_t ones) {
    return (size_t)ones + SDX_SPARSE_AT_ONCE;
}

/* Sets the one that has `rank` ones before it, in memory that was zeroed. */
static inline void sdx_sparse_bits_set(const sdx_sparse_bits *bits, size_t rank, uint32_t position) {
    bits->before[position / SDX_SPARSE_BLOCK + 1]++;
    bits->lows[rank] = (uint8_t)position;
}

/* Completes the counts, once all ones are set. */
static inline void sdx_sparse_bits_seal(const sdx_sparse_bits *bits) {
    sdx_rank_directory_seal(bits->before, sdx_sparse_bits_counts(bits->length));
}

/* Whether a lookup stays inside untrusted memory. */
static inline bool sdx_sparse_bits_valid(const sdx_sparse_bits *bits) {
    size_t last = sdx_sparse_bits_counts(bits->length) - 1;
    bool right = bits->before[last] == bits->ones;
    for (size_t i = 0; i < last; i++)
        right &= (uint64_t)bits->before[i + 1] - bits->before[i] <= SDX_SPARSE_BLOCK;
    return right;
}

/* Whether the bit is set, and if so the ones before it. Only a block that is unusually full takes a branch. */
SDX_INLINE bool sdx_sparse_bits_find(const sdx_sparse_bits *bits, uint32_t position, uint32_t *rank) {
    const uint32_t *before = &bits->before[position / SDX_SPARSE_BLOCK];
    for (uint32_t first = before[0], end = before[1];; first += SDX_SPARSE_AT_ONCE) {
        uint64_t same = UINT64_C(1) << SDX_SPARSE_AT_ONCE;
#pragma GCC unroll 2
        for (size_t i = 0; i < SDX_SPARSE_AT_ONCE; i += SDX_BYTE_LANES)
            same |= sdx_byte_mask_bits(sdx_bytes_load(bits->lows + first + i) == (uint8_t)position) << i;
        *rank = first + sdx_word_lowest(same);
        if (__builtin_expect(end - first <= SDX_SPARSE_AT_ONCE, 1) || *rank < first + SDX_SPARSE_AT_ONCE)
            return *rank < end;
    }
}

SDX_INLINE void sdx_sparse_bits_prefetch(const sdx_sparse_bits *bits, uint32_t position) {
    const uint8_t *lows = bits->lows + bits->before[position / SDX_SPARSE_BLOCK];
    __builtin_prefetch(lows);
    __builtin_prefetch(lows + SDX_SPARSE_AT_ONCE - 1);
}
