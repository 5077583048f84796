/* The bits of a 64-bit word, and of an array of them. Bit 0 is the least significant. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <string.h>

#include "core/base/cpu.h"

/* Times a byte, it is that byte eight times. */
#define SDX_EACH_BYTE (UINT64_MAX / 0xFF)

SDX_INLINE unsigned sdx_word_ones(uint64_t word) {
    return (unsigned)__builtin_popcountll(word);
}

/* Requires word != 0. */
SDX_INLINE unsigned sdx_word_lowest(uint64_t word) {
    return (unsigned)__builtin_ctzll(word);
}

/* Requires word != 0. */
SDX_INLINE unsigned sdx_word_highest(uint64_t word) {
    return 63 ^ (unsigned)__builtin_clzll(word);
}

/* The bits below bit `count`. Requires count < 64. */
SDX_INLINE uint64_t sdx_word_below(uint64_t word, uint64_t count) {
    return word & (((uint64_t)1 << count) - 1);
}

/* Where the one lies that has `rank` ones below it. Requires that there is one. */
SDX_INLINE unsigned sdx_word_select(uint64_t word, uint64_t rank, sdx_cpu cpu) {
#ifdef __x86_64__
    if (cpu == SDX_CPU_BMI2) {
        /* The intrinsic would not compile in the portable kernel, even as dead code. */
        uint64_t chosen;
        __asm__("pdep %2, %1, %0" : "=r"(chosen) : "r"((uint64_t)1 << rank), "r"(word));
        return sdx_word_lowest(chosen);
    }
#endif
    (void)cpu;
    unsigned skipped = 0;
    for (unsigned width = 32; width; width /= 2) {
        unsigned ones = sdx_word_ones(sdx_word_below(word >> skipped, width));
        skipped += rank >= ones ? width : 0;
        rank -= rank >= ones ? ones : 0;
    }
    return skipped;
}

/* The 64 bits from bit `shift` of `low` on. Requires shift < 64. */
SDX_INLINE uint64_t sdx_word_join(uint64_t low, uint64_t high, uint64_t shift) {
    return low >> shift | high << 1 << (63 - shift);
}

SDX_INLINE bool sdx_words_get(const uint64_t *words, size_t position) {
    return words[position / 64] >> position % 64 & 1;
}

/* Leaves the bit as it is if `value` is false. */
SDX_INLINE void sdx_words_raise(uint64_t *words, size_t position, bool value) {
    words[position / 64] |= (uint64_t)value << position % 64;
}

/* The first position from `position` on that holds `value`. Requires that there is one. */
SDX_INLINE size_t sdx_words_next(const uint64_t *words, size_t position, bool value) {
    uint64_t flip = value ? 0 : UINT64_MAX;
    uint64_t word = (words[position / 64] ^ flip) >> position % 64;
    while (!word) {
        position += 64 - position % 64;
        word = words[position / 64] ^ flip;
    }
    return position + sdx_word_lowest(word);
}

/* Little-endian, at any alignment. */
static inline uint64_t sdx_word_load(const char *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return le64toh(word);
}

static inline uint32_t sdx_half_word_load(const char *at) {
    uint32_t half;
    memcpy(&half, at, sizeof half);
    return le32toh(half);
}

static inline void sdx_word_store(char *at, uint64_t word) {
    word = htole64(word);
    memcpy(at, &word, sizeof word);
}
