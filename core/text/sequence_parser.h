/* Reads a written sequence into symbols:
 *
 *     number    numbers between commas or white space; NaN, NA, null and an empty cell are gaps
 *     dna       A, C, G and T, with U as T; the other IUPAC letters and `-` are gaps; case and white space are ignored
 *     protein   letters and `*`; `-` is a gap; case and white space are ignored
 *     text      UTF-8, as it is
 *
 * Files of sequences have the marks of alignments and masks too. In DNA, `.` is read as `-`, and `?` and X as N. In
 * protein, `.` is read as `*`, and `?` as X.
 *
 * A long sequence may be read in parts that each end with a whole value, which may be an empty cell.
 */
#pragma once

#include "core/text/alphabet.h"
#include "core/text/ascii.h"

#define SDX_GAP_IN_PATTERN \
    "is a gap: set wildcards in a count, locate or extract, or search for the values on one side of it"

/* Set all but the last two. */
typedef struct {
    sdx_alphabet alphabet;
    bool pattern;    /* then a gap is a fault too, and a fault is SDX_BAD_PATTERN instead of SDX_BAD_FILE */
    sdx_span rest;   /* what is still to be read of this part */
    size_t position; /* the values before `rest`, those of earlier parts included */
    bool notes;      /* whether names of notes are numbers; not in a file, where A1 would be a silent misread */
    bool gaps;       /* whether a pattern may have them all the same */
    bool marks;      /* whether it takes the marks of alignments and masks */
    bool after_comma;
    bool has_gap; /* it has met one */
} sdx_sequence_parser;

/* Reads up to `room` symbols. Fewer mean that the part has ended. A fault names the value and its position. */
bool sdx_sequence_parse(sdx_sequence_parser *parser, sdx_symbol *out, size_t room, size_t *count, sdx_error *error);

/* Checks symbols that need no reading by the same rules, as the values from `written->position` on. */
bool sdx_sequence_check(sdx_sequence_parser *parser, const sdx_symbol *symbols, size_t count, sdx_error *error);

/* The size of a start of `bytes` that ends with a whole value, whatever follows them. It may be 0. */
size_t sdx_sequence_whole_values(sdx_alphabet alphabet, sdx_span bytes);

/* Whether the first value is a number or a gap among numbers. */
bool sdx_sequence_starts_with_number(sdx_span bytes);

/* The alphabet that a sample of a written sequence shows. Words in lower case or between spaces are text, not protein,
 * which would lose both. An empty sample shows DNA.
 */
sdx_alphabet sdx_alphabet_guess(sdx_span sample);

/* What a byte is in DNA: 0 if it does not belong, a base (which adds its symbol), a gap or white space. */
enum { SDX_DNA_GAP = 1, SDX_DNA_SPACE = 2, SDX_DNA_BASE = 4 };
extern const unsigned char sdx_dna_letters[256];

/* What stands between numbers. */
static inline bool sdx_is_separator(char letter) {
    return letter == ',' || sdx_is_space(letter);
}
