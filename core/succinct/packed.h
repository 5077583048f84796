/* An array of integers that have the same number of bits, at most 56. It only views memory. */
#pragma once

#include "core/base/word.h"

typedef struct {
    char *bytes;
    unsigned width;
} sdx_packed;

/* The width that holds every integer up to `largest`. */
static inline unsigned sdx_packed_width(uint64_t largest) {
    return sdx_word_highest(largest | 1) + 1;
}

/* It includes room to load a word at the index `count`. */
static inline size_t sdx_packed_bytes(uint64_t count, unsigned width) {
    return count * width / 8 + sizeof(uint64_t);
}

SDX_INLINE uint64_t sdx_packed_get(sdx_packed packed, uint64_t index) {
    uint64_t bit = index * packed.width;
    return sdx_word_below(sdx_word_load(packed.bytes + bit / 8) >> bit % 8, packed.width);
}

/* Requires that the integer there is 0, and that the value fits. */
SDX_INLINE void sdx_packed_set(sdx_packed packed, uint64_t index, uint64_t value) {
    uint64_t bit = index * packed.width;
    sdx_word_store(packed.bytes + bit / 8, sdx_word_load(packed.bytes + bit / 8) | value << bit % 8);
}
