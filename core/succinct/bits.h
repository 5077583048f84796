/* A bit vector with rank and select, laid out so that a rank reads one cache line:
 *
 *     | ones before this line (32) | ones in it before word 0, 2, 4 and 6 (32) | 7 words: 448 bits |
 *
 * It has fewer than 2^32 bits. It only views memory that someone else owns, so it is safe to share between threads.
 */
#pragma once

#include "core/base/word.h"

enum {
    SDX_LINE_WORDS = 7,
    SDX_LINE_BITS = 64 * SDX_LINE_WORDS,
    SDX_PAIR_BITS = 9, /* of each count in `pairs` */
    SDX_HINT_STEP = 256,
};

typedef struct {
    uint32_t before;
    uint32_t pairs; /* from the top down; the count for word 0 is always 0, so its few bits suffice */
    uint64_t words[SDX_LINE_WORDS];
} sdx_bits_line;

typedef struct {
    sdx_bits_line *lines;
    uint64_t length;
    /* Only for select, else NULL: the line of every 256th zero, and of every 256th one, each followed by the last. */
    uint32_t *hints[2];
} sdx_bits;

/* There is always room for the position `length`. */
static inline size_t sdx_bits_lines(uint64_t length) {
    return length / SDX_LINE_BITS + 1;
}

/* The number of hints for `count` zeros, or ones. */
static inline size_t sdx_bits_hints(uint64_t count) {
    return (count + SDX_HINT_STEP - 1) / SDX_HINT_STEP + 1;
}

/* Fills in the counts and hints, once the bits have been set in lines that were zeroed. */
void sdx_bits_seal(const sdx_bits *bits);

/* Whether untrusted memory is a sealed vector with `ones` ones. Its hints must have the room that this implies. */
bool sdx_bits_valid(const sdx_bits *bits, uint64_t ones);

/* The line of a word. A vector has so few words that this product is exact, which the compiler cannot know. */
SDX_INLINE uint64_t sdx_bits_line_of(uint64_t word) {
    return word * (UINT32_MAX / SDX_LINE_WORDS + 1) >> 32;
}

/* Where a word lies if the lines are taken as one array of words, the counts being the first of each eight. */
SDX_INLINE uint64_t sdx_bits_slot(uint64_t word) {
    return word + sdx_bits_line_of(word) + 1;
}

/* Bits 64 * index and up. */
SDX_INLINE uint64_t *sdx_bits_word(const sdx_bits *bits, uint64_t index) {
    return (uint64_t *)bits->lines + sdx_bits_slot(index);
}

SDX_INLINE bool sdx_bits_get(const sdx_bits *bits, uint64_t position) {
    return *sdx_bits_word(bits, position / 64) >> position % 64 & 1;
}

SDX_INLINE void sdx_bits_set(const sdx_bits *bits, uint64_t position) {
    *sdx_bits_word(bits, position / 64) |= (uint64_t)1 << position % 64;
}

SDX_INLINE void sdx_bits_prefetch(const sdx_bits *bits, uint64_t position) {
    __builtin_prefetch(&bits->lines[sdx_bits_line_of(position / 64)]);
}

/* The ones, or zeros, before a line. */
SDX_INLINE uint64_t sdx_bits_before(const sdx_bits *bits, uint64_t line, bool value) {
    return value ? bits->lines[line].before : line * SDX_LINE_BITS - bits->lines[line].before;
}

/* The ones, or zeros, of a line before word 2 * pair. */
SDX_INLINE uint64_t sdx_bits_line_before(const sdx_bits_line *line, uint64_t pair, bool value) {
    uint32_t all = 128 << 2 * SDX_PAIR_BITS | 256 << SDX_PAIR_BITS | 384;
    return sdx_word_below((value ? line->pairs : all - line->pairs) >> (3 - pair) * SDX_PAIR_BITS, SDX_PAIR_BITS);
}

/* The number of ones before `position`. Requires position <= length. */
SDX_INLINE uint64_t sdx_bits_rank(const sdx_bits *bits, uint64_t position) {
    /* For each slot of a line: where its pair's count lies, and a mask if the slot before it is of the same pair. */
    static const struct {
        uint64_t shift[8], paired[8];
    } SLOTS = {{0, 27, 27, 18, 18, 9, 9, 0}, {0, 0, UINT64_MAX, 0, UINT64_MAX, 0, UINT64_MAX, 0}};
    const sdx_bits_line *line = &bits->lines[sdx_bits_line_of(position / 64)];
    const uint64_t *word = sdx_bits_word(bits, position / 64);
    uint64_t slot = sdx_bits_slot(position / 64) % 8, previous;
    memcpy(&previous, word - 1, sizeof previous);
    return line->before + sdx_word_below(line->pairs >> SLOTS.shift[slot], SDX_PAIR_BITS) +
           sdx_word_ones(previous & SLOTS.paired[slot]) + sdx_word_ones(sdx_word_below(*word, position % 64));
}

/* The position of the `value` that has `rank` others before it. Requires hints, and that there is one. */
SDX_INLINE uint64_t sdx_bits_select(const sdx_bits *bits, bool value, uint64_t rank, sdx_cpu cpu) {
    const uint32_t *hint = &bits->hints[value][rank / SDX_HINT_STEP];
    uint64_t low = hint[0], high = hint[1];
    while (high - low > 1) {
        uint64_t middle = (low + high) / 2;
        bool reached = sdx_bits_before(bits, middle, value) <= rank;
        low = reached ? middle : low;
        high = reached ? high : middle;
    }
    low += (high - low) & (sdx_bits_before(bits, high, value) <= rank);
    rank -= sdx_bits_before(bits, low, value);

    const sdx_bits_line *line = &bits->lines[low];
    uint64_t pair = (uint64_t)(sdx_bits_line_before(line, 1, value) <= rank) +
                    (sdx_bits_line_before(line, 2, value) <= rank) + (sdx_bits_line_before(line, 3, value) <= rank);
    rank -= sdx_bits_line_before(line, pair, value);

    uint64_t flip = value ? 0 : UINT64_MAX;
    uint64_t in_first = sdx_word_ones(line->words[2 * pair] ^ flip);
    uint64_t second = in_first <= rank, word = 2 * pair + second;
    return low * SDX_LINE_BITS + 64 * word +
           sdx_word_select(line->words[word] ^ flip, rank - (in_first & -second), cpu);
}

/* Takes what sdx_bits_select does. */
SDX_INLINE void sdx_bits_prefetch_select(const sdx_bits *bits, bool value, uint64_t rank) {
    const uint32_t *hint = &bits->hints[value][rank / SDX_HINT_STEP];
    __builtin_prefetch(&bits->lines[hint[0]]);
    __builtin_prefetch(&bits->lines[(hint[0] + hint[1] + 1) / 2]);
}

/* Appends to zeroed lines. */
typedef struct {
    const sdx_bits *bits;
    uint64_t position;
    uint64_t word; /* what is not stored yet */
} sdx_bits_writer;

/* Call it after the last bit. */
SDX_INLINE void sdx_bits_flush(const sdx_bits_writer *writer) {
    *sdx_bits_word(writer->bits, writer->position / 64) = writer->word;
}

SDX_INLINE void sdx_bits_append(sdx_bits_writer *writer, bool value) {
    writer->word |= (uint64_t)value << writer->position % 64;
    if (writer->position % 64 == 63) {
        sdx_bits_flush(writer);
        writer->word = 0;
    }
    writer->position++;
}
