/* The codes of packed values (values.h), and how numbers are read from them. Codes are strings of bits, which are laid
 * out lowest bit first and padded to a byte.
 *
 * In most codings, all codes of a text have one width. SDX_CODING_BLOCKS instead cuts numbers or code points into
 * blocks of 128, each with a coding and a scale of its own. It follows ALP (Afroozeh, Kuffó and Boncz, 2023) in taking
 * decimals as integers, and in keeping the numbers that do not fit as exceptions.
 *
 *     | blocks | directory | 8 zeros, so that a word can be loaded from anywhere |
 *
 * The directory has a code for each block, which is its offset. A block of floats or of doubles is its form and its
 * codes. The others are:
 *
 *     | form (1) | count (1) | widths (1 or 4) | base (zigzag varint) | exceptions | codes |
 *
 *     form        bits 0 to 2 are the coding, and the rest the decimals
 *     count       bits 0 to 6 count the exceptions, and bit 7 says that each scaled number is rounded to a float
 *     widths      SDX_CODING_DIFFERENCES has one for each miniblock of 32 codes, so that a jump widens only those
 *     exceptions  for each: | position in the block (1) | double (8) |
 *
 * The last block may be short, but its miniblocks are whole or have a width of 0.
 */
#pragma once

#include "core/base/buffer.h"
#include "core/base/vector.h"
#include "core/base/word.h"

/* What a code stands for. These numbers are stored. */
typedef enum {
    SDX_CODING_NONE,     /* stripped: there are no codes */
    SDX_CODING_BASES,    /* DNA, 2 bits: the symbol */
    SDX_CODING_RESIDUES, /* protein, 5 bits: 0 for `*`, 1 to 26 for A to Z */
    SDX_CODING_SCALED,   /* numbers and text, 1 to 55 bits: (base + code) / 10^decimals */
    SDX_CODING_FLOAT32,  /* numbers: the bits of a float */
    SDX_CODING_FLOAT64,  /* numbers: the bits of a double */
    SDX_CODING_BLOCKS,   /* numbers and text: see above; the width is that of the directory's codes */

    /* Only in a block, 0 to 28 bits: as SDX_CODING_SCALED, but for base + code it has the integer before, or the base
     * at first, plus code - 2^(width - 1). */
    SDX_CODING_DIFFERENCES,
    SDX_CODINGS
} sdx_coding;

enum {
    SDX_LOADED_BITS = 57, /* what eight bytes hold from any bit of the first */
    SDX_MAX_SCALED_WIDTH = 55,
    SDX_MAX_DIFFERENCE_WIDTH = SDX_LOADED_BITS / 2,
    SDX_BLOCK_CODES = 128,
    SDX_MINIBLOCK = 32,
    SDX_MINIBLOCKS = SDX_BLOCK_CODES / SDX_MINIBLOCK,
    SDX_BLOCK_DECIMALS_SHIFT = 3,
    SDX_BLOCK_ROUNDS = 1 << 7,
    SDX_EXCEPTION_BYTES = 9,
    SDX_BLOCKS_PADDING = 8,
};

/* The codes of a text, or of a block. */
typedef struct {
    sdx_span bytes;
    uint32_t length;
    sdx_coding coding;
    union {
        uint8_t width, widths[SDX_MINIBLOCKS];
    };
    uint8_t decimals;
    bool rounds; /* to floats */
    int64_t base;
} sdx_codes;

/* The bytes that the codes need. Requires a coding other than SDX_CODING_BLOCKS. */
size_t sdx_codes_size(const sdx_codes *codes);

/* Whether the codes fill their bytes exactly, and all numbers among them are finite. Fails with SDX_DAMAGED. */
bool sdx_codes_check(const sdx_codes *codes, sdx_error *error);

/* Requires a coding of numbers, and start + count <= length. */
void sdx_codes_read(const sdx_codes *codes, size_t start, size_t count, double *out);

/* The numbers that scaled integers stand for. `power` is 10^decimals. */
SDX_INLINE sdx_doubles sdx_unscale(sdx_doubles integers, double power, bool rounds) {
    if (power == 1)
        return integers;
    return rounds ? sdx_doubles_round_to_floats(integers / power) : integers / power;
}

/* At least SDX_LOADED_BITS from `bit` on, with zeros past the end. */
static inline uint64_t sdx_load_bits(sdx_span bytes, uint64_t bit) {
    size_t offset = bit / 8;
    if (offset + 8 <= bytes.size)
        return sdx_word_load(bytes.data + offset) >> bit % 8;
    uint64_t word = 0;
    for (size_t i = bytes.size; i > offset; i--)
        word = word << 8 | (unsigned char)bytes.data[i - 1];
    return word >> bit % 8;
}

/* It stores only whole words. Its user stores the last one, and so needs room for a word after the codes. */
typedef struct {
    char *at;
    uint64_t word;
    unsigned used; /* the bits of `word`, below 64 */
} sdx_bit_writer;

static inline void sdx_put_bits(sdx_bit_writer *writer, uint64_t code, unsigned width) {
    writer->word |= code << writer->used;
    writer->used += width;
    if (writer->used >= 64) {
        sdx_word_store(writer->at, writer->word);
        writer->at += sizeof writer->word;
        writer->used -= 64;
        writer->word = writer->used ? code >> (width - writer->used) : 0;
    }
}
