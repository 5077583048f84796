/* The codes of packed values (values.h), and how numbers are read from them. Codes are strings of bits, which are laid
 * out lowest bit first and padded to a byte.
 *
 * In most codings, all codes of a text have one width. SDX_CODING_BLOCKS instead cuts numbers or code points into
 * blocks of 128, each with a coding and a scale of its own. It follows ALP (Afroozeh, Kuffó and Boncz, 2023) in taking
 * decimals as integers, and in keeping the numbers that do not fit as exceptions.
 *
 *     | blocks | directory | 16 zeros, so that a header and a word can be loaded from anywhere |
 *
 * The directory has a code for each block, which is its offset. A block is:
 *
 *     | form (1) | count (1) | size (1) | widths (4) | base (size) | exceptions | codes |
 *
 *     form        bits 0 to 2 are the coding, and the rest the decimals
 *     count       bits 0 to 6 count the exceptions, and bit 7 says that each scaled number is rounded to a float
 *     widths      SDX_CODING_DIFFERENCES has one for each miniblock of 32 codes, so that a jump widens only those; the
 *                 other codings use the first
 *     base        in zigzag coding
 *     exceptions  for each: | position in the block (1) | double (8) |
 *
 * The last block may be short, but its miniblocks are whole or have a width of 0.
 *
 * A miniblock is transposed, as in FastLanes (Afroozeh and Boncz, 2023), so that vectors unpack it and add it up. Its
 * codes make eight runs of four, which are stored in the order 0 2 4 6 1 3 5 7. First come the lowest eight bits of all
 * codes, or as many as they have. Then come the next eight, and so on. Each such part is a plane.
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

    /* Only in a block, 0 to 31 bits: as SDX_CODING_SCALED, but for base + code it has the integer before, or the base
     * at first, plus code - 2^(width - 1). */
    SDX_CODING_DIFFERENCES,
    SDX_CODINGS
} sdx_coding;

enum {
    SDX_LOADED_BITS = 57, /* what eight bytes hold from any bit of the first */
    SDX_MAX_SCALED_WIDTH = 55,
    SDX_MAX_DIFFERENCE_WIDTH = 31,
    SDX_PLANE_WIDTH = 8,
    SDX_BLOCK_CODES = 128,
    SDX_MINIBLOCK = 32,
    SDX_MINIBLOCKS = SDX_BLOCK_CODES / SDX_MINIBLOCK,
    SDX_BLOCK_DECIMALS_SHIFT = 3,
    SDX_BLOCK_ROUNDS = 1 << 7,
    SDX_EXCEPTION_BYTES = 9,
    SDX_BLOCKS_PADDING = 16,
};

typedef struct {
    uint8_t form, count, base_size, widths[SDX_MINIBLOCKS];
} sdx_block_header;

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

/* The 32 codes or integers of a miniblock: in their order, or transposed, with a run in each lane. */
typedef struct {
    sdx_half_words rows[4];
} sdx_miniblock;

SDX_INLINE void sdx_miniblock_transpose(const sdx_miniblock *in, sdx_miniblock *out) {
    sdx_half_words a = __builtin_shufflevector(in->rows[0], in->rows[1], 0, 8, 1, 9, 4, 12, 5, 13);
    sdx_half_words b = __builtin_shufflevector(in->rows[0], in->rows[1], 2, 10, 3, 11, 6, 14, 7, 15);
    sdx_half_words c = __builtin_shufflevector(in->rows[2], in->rows[3], 0, 8, 1, 9, 4, 12, 5, 13);
    sdx_half_words d = __builtin_shufflevector(in->rows[2], in->rows[3], 2, 10, 3, 11, 6, 14, 7, 15);
    out->rows[0] = __builtin_shufflevector(a, c, 0, 1, 8, 9, 4, 5, 12, 13);
    out->rows[1] = __builtin_shufflevector(a, c, 2, 3, 10, 11, 6, 7, 14, 15);
    out->rows[2] = __builtin_shufflevector(b, d, 0, 1, 8, 9, 4, 5, 12, 13);
    out->rows[3] = __builtin_shufflevector(b, d, 2, 3, 10, 11, 6, 7, 14, 15);
}

/* The 32-bit integers of a block. */
typedef union {
    sdx_miniblock miniblocks[SDX_MINIBLOCKS];
    int32_t at[SDX_BLOCK_CODES];
} sdx_block_integers;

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
