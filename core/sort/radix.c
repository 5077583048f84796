#include "core/sort/radix.h"

#include <string.h>

#include "core/base/memory.h"
#include "core/base/word.h"

enum {
    FEW = 16,          /* words that are left to insertion */
    IN_PLACE_BITS = 8, /* a digit of a range that is too large for the scratch space */
    MAX_BITS = 11,     /* a digit of any other */
};

static void insertion_sort(uint64_t *words, size_t count, unsigned payload_bits) {
    for (size_t i = 1; i < count; i++) {
        uint64_t word = words[i], ceiling = word | sdx_word_below(UINT64_MAX, payload_bits);
        size_t to = i;
        for (; to && words[to - 1] > ceiling; to--)
            words[to] = words[to - 1];
        words[to] = word;
    }
}

static uint64_t differing_bits(const uint64_t *words, size_t count) {
    uint64_t bits = 0;
    for (size_t i = 1; i < count; i++)
        bits |= words[i] ^ words[0];
    return bits;
}

static void split_in_place(uint64_t *words, size_t count, unsigned shift, unsigned payload_bits, uint64_t *scratch) {
    enum { DIGITS = 1 << IN_PLACE_BITS };
    size_t heads[DIGITS], ends[DIGITS] = {0};
    for (size_t i = 0; i < count; i++)
        ends[(words[i] >> shift) % DIGITS]++;
    for (size_t digit = 0, sum = 0; digit < DIGITS; digit++) {
        heads[digit] = sum;
        ends[digit] = sum += ends[digit];
    }
    for (size_t digit = 0, begin = 0; digit < DIGITS; begin = ends[digit++]) {
        while (heads[digit] < ends[digit]) {
            uint64_t word = words[heads[digit]];
            for (size_t home; (home = (word >> shift) % DIGITS) != digit;) {
                uint64_t evicted = words[heads[home]];
                words[heads[home]++] = word;
                word = evicted;
            }
            words[heads[digit]++] = word;
        }
        sdx_radix_sort(words + begin, ends[digit] - begin, payload_bits, scratch);
    }
}

/* Leaves runs of at most FEW words unsorted, so that one insertion sort can finish them all. */
static void split(uint64_t *words, size_t count, unsigned payload_bits, uint64_t *scratch) {
    uint64_t differing = differing_bits(words, count);
    if (!(differing >> payload_bits))
        return;
    unsigned top = sdx_word_highest(differing) + 1;
    unsigned width = SDX_MIN(top - payload_bits, SDX_MIN(sdx_word_highest(count) + 2, MAX_BITS));
    unsigned shift = top - width;
    size_t digits = (size_t)1 << width;

    uint32_t heads[1 << MAX_BITS];
    memset(heads, 0, digits * sizeof *heads);
    for (size_t i = 0; i < count; i++) {
        scratch[i] = words[i];
        heads[words[i] >> shift & (digits - 1)]++;
    }
    uint16_t crowded[1 << MAX_BITS];
    size_t crowds = 0;
    for (uint32_t digit = 0, sum = 0; digit < digits; digit++) {
        uint32_t size = heads[digit];
        crowded[crowds] = (uint16_t)digit;
        crowds += size > FEW;
        heads[digit] = sum;
        sum += size;
    }
    for (size_t i = 0; i < count; i++)
        words[heads[scratch[i] >> shift & (digits - 1)]++] = scratch[i];
    for (size_t i = 0; i < crowds; i++) {
        size_t begin = crowded[i] ? heads[crowded[i] - 1] : 0;
        split(words + begin, heads[crowded[i]] - begin, payload_bits, scratch);
    }
}

void sdx_radix_sort(uint64_t *words, size_t count, unsigned payload_bits, uint64_t *scratch) {
    if (count > SDX_RADIX_SCRATCH) {
        uint64_t differing = differing_bits(words, count);
        if (differing >> payload_bits) {
            unsigned top = SDX_MAX(sdx_word_highest(differing) + 1, IN_PLACE_BITS);
            split_in_place(words, count, top - IN_PLACE_BITS, payload_bits, scratch);
        }
        return;
    }
    if (count > FEW)
        split(words, count, payload_bits, scratch);
    insertion_sort(words, count, payload_bits);
}

void sdx_radix_start_cursors(uint32_t *cursors, size_t shares, size_t buckets) {
    uint32_t place = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++)
        for (size_t share = 0; share < shares; share++) {
            uint32_t *cursor = &cursors[share * buckets + bucket], size = *cursor;
            *cursor = place;
            place += size;
        }
}
