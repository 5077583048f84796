/* This folder holds the values of texts and patterns. sequence_parser.h reads what users write into symbols. packer.h
 * packs a text's symbols into the bytes that values.h reads, and patterns.h keeps the symbols of patterns as they are.
 *
 * There are four alphabets, and their values become symbols like this:
 *
 *     number    the double's bits, changed so that they compare as it does
 *     dna       0 to 3 for A, C, G, T
 *     protein   the upper-case letter's ASCII code
 *     text      the code point
 *
 * A gap is a symbol above all of these, whose lowest byte is the letter that it was written as, or 0.
 */
#pragma once

#include <float.h>
#include <math.h>

#include "core/base/buffer.h"
#include "core/base/symbol.h"

typedef enum { SDX_NUMBER, SDX_DNA, SDX_PROTEIN, SDX_TEXT, SDX_ALPHABETS } sdx_alphabet;

/* Ends with NULL. */
extern const char *const sdx_alphabet_names[SDX_ALPHABETS + 1];

#define SDX_GAP (~(sdx_symbol)0xFF)

static inline bool sdx_is_gap(sdx_symbol symbol) {
    return symbol >= SDX_GAP;
}

/* Whether the symbol is a value of the alphabet, or a gap that was written as a capital, as `-` or as no letter. */
bool sdx_alphabet_has(sdx_alphabet alphabet, sdx_symbol symbol);

/* Appends symbols as UTF-8, a gap without a letter as N in DNA and else as X. Requires an alphabet other than
 * SDX_NUMBER.
 */
void sdx_letters_print(sdx_alphabet alphabet, const sdx_symbol *symbols, size_t count, sdx_buffer *out);

/* NaN becomes a gap, and -0 becomes 0. */
static inline sdx_symbol sdx_number_to_symbol(double value) {
    uint64_t bits;
    value += 0.0;
    memcpy(&bits, &value, sizeof bits);
    return isnan(value) ? SDX_GAP : bits ^ (-(bits >> 63) | UINT64_C(1) << 63);
}

/* A gap becomes NaN. */
static inline double sdx_symbol_to_number(sdx_symbol symbol) {
    uint64_t bits = symbol ^ (((symbol >> 63) - 1) | UINT64_C(1) << 63);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Whether it is the symbol of a finite number. -0 would lie just below 0, but has none. */
static inline bool sdx_symbol_is_number(sdx_symbol symbol) {
    const sdx_symbol least = sdx_number_to_symbol(-DBL_MAX), most = sdx_number_to_symbol(DBL_MAX);
    return symbol - least <= most - least && symbol != sdx_number_to_symbol(0) - 1;
}

static inline bool sdx_alphabet_is_biological(sdx_alphabet alphabet) {
    return alphabet == SDX_DNA || alphabet == SDX_PROTEIN;
}
