/* The pieces of an anchor index, packed. Symbols are numbered by rank from 0, as letters of `width` bits each.
 * Positions run through all pieces, and the first letter has a word's highest bits, so words compare as strings do.
 */
#pragma once

#include "core/index/common/pieces.h"

/* It only views memory, whether a build's or a block's. */
typedef struct {
    const sdx_symbol *symbols; /* ascending */
    size_t symbol_count;
    unsigned width, per_word; /* 1 to 31 bits, and how many whole letters 64 bits hold */
    const uint64_t *words;    /* followed by one that is 0 */
    const sdx_piece *pieces;
    const uint32_t *starts; /* the first position of each piece, and then the number of positions */
    size_t piece_count;
} sdx_letters;

/* The string of a place runs rightwards from its letter on, or leftwards from the letter before it. In a circular
 * piece it never ends. A string that ends is less than any that goes on.
 */
typedef enum { SDX_RIGHT, SDX_LEFT, SDX_SIDES } sdx_side;

/* Packing gives letters that own their memory, except for `pieces`. They must be freed even after a failure. */
bool sdx_letters_pack(const sdx_pieces *pieces, sdx_letters *letters, sdx_error *error);
void sdx_letters_free(sdx_letters *letters);

/* The fewest bits that tell so many letters apart, and at least 1. */
static inline unsigned sdx_letters_width(size_t symbol_count) {
    return symbol_count > 2 ? 64 - (unsigned)__builtin_clzll(symbol_count - 1) : 1;
}

/* How many words hold so many letters, with the one that follows. A letter may lie across two words. */
static inline size_t sdx_letters_word_count(uint64_t positions, unsigned width) {
    return (size_t)((positions * width + 63) / 64) + 1;
}

/* Clears all but a word's first `count` letters. Requires 1 <= count <= per_word. */
static inline uint64_t sdx_letters_keep(const sdx_letters *letters, uint64_t word, unsigned count) {
    return word & UINT64_MAX << (64 - count * letters->width) % 64;
}

/* The `count` letters from a position on, in a word's highest bits. Requires 1 <= count <= per_word, and that they
 * exist.
 */
static inline uint64_t sdx_letters_at(const sdx_letters *letters, uint64_t position, unsigned count) {
    uint64_t bit = position * letters->width;
    const uint64_t *words = letters->words + bit / 64;
    return sdx_letters_keep(letters, words[0] << bit % 64 | words[1] >> 1 >> (63 - bit % 64), count);
}

/* Likewise the `count` letters before a position, the nearest first. */
static inline uint64_t sdx_letters_before(const sdx_letters *letters, uint64_t position, unsigned count) {
    unsigned width = letters->width;
    uint64_t word = sdx_letters_at(letters, position - count, count) >> (64 - count * width) % 64;
    if (width > 8 || width & (width - 1)) {
        uint64_t reversed = 0;
        for (unsigned i = 0; i < count; i++, word >>= width)
            reversed |= word << (64 - width) >> i * width;
        return reversed;
    }
    word = __builtin_bswap64(word);
    if (width <= 4)
        word = (word & 0x0f0f0f0f0f0f0f0f) << 4 | (word >> 4 & 0x0f0f0f0f0f0f0f0f);
    if (width <= 2)
        word = (word & 0x3333333333333333) << 2 | (word >> 2 & 0x3333333333333333);
    if (width == 1)
        word = (word & 0x5555555555555555) << 1 | (word >> 1 & 0x5555555555555555);
    return word;
}

/* What sdx_letters_word does where the word reaches past an end of its piece. */
uint64_t sdx_letters_word_at_end(const sdx_letters *letters, sdx_place place, sdx_side side, uint64_t skipped,
                                 unsigned *count);

/* The next `per_word` letters of a place's string after `skipped` ones, from the word's highest bits down, and zeros
 * for the rest. Sets `*count` to how many of them there are.
 */
static inline uint64_t sdx_letters_word(const sdx_letters *letters, sdx_place place, sdx_side side, uint64_t skipped,
                                        unsigned *count) {
    uint32_t room = side == SDX_RIGHT ? letters->pieces[place.piece].length - place.offset : place.offset;
    if (skipped + letters->per_word > room)
        return sdx_letters_word_at_end(letters, place, side, skipped, count);
    uint64_t position = (uint64_t)letters->starts[place.piece] + place.offset;
    *count = letters->per_word;
    return side == SDX_RIGHT ? sdx_letters_at(letters, position + skipped, letters->per_word)
                             : sdx_letters_before(letters, position - skipped, letters->per_word);
}
