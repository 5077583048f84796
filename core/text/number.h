/* Reads and prints numbers, and reads the names of notes as numbers. Nothing here depends on the locale. */
#pragma once

#include "core/text/alphabet.h"

typedef enum {
    SDX_NUMBER_OK,
    SDX_NUMBER_NONE,     /* the text does not start with a number */
    SDX_NUMBER_INFINITE, /* beyond the largest double */
    SDX_NUMBER_INEXACT,  /* written as an integer, and no double equals it */
} sdx_number_status;

/* The powers of ten that a double holds exactly, and the integers up to which it holds all. */
enum { SDX_MAX_EXACT_POWER = 22 };
extern const double sdx_powers_of_ten[SDX_MAX_EXACT_POWER + 1];
#define SDX_MAX_EXACT_INTEGER (INT64_C(1) << 53)

/* Whether a double equals this integer, as some beyond 2^53 do too. */
static inline bool sdx_integer_is_exact(uint64_t integer) {
    return integer <= SDX_MAX_EXACT_INTEGER || integer >> __builtin_ctzll(integer) <= SDX_MAX_EXACT_INTEGER;
}

/* Reads the decimal number that `*at` starts with, such as 7, -0.5, +.5, 3. or 1e-9, rounded to the nearest double, and
 * advances `*at` past it.
 */
sdx_number_status sdx_number_scan(const char **at, const char *end, double *value);

/* What is wrong, as words that follow the number: "is beyond 2^53, ...". Requires a status other than OK. */
const char *sdx_number_problem(sdx_number_status status);

/* Appends the shortest decimal that reads back as `value`, valid in JSON. Requires a finite value. */
void sdx_number_print(double value, sdx_buffer *out);

/* Writes the digits and returns their end. It may write anywhere in the room, however few they are. */
enum { SDX_INTEGER_ROOM = 20 };
char *sdx_integer_write(char *at, uint64_t value);

/* Reads a whole word such as C4, f#4, Bb3 or E♭-1 as its MIDI number, in which C4 is 60. False if it is no note. */
bool sdx_note_read(sdx_span word, double *number);

/* Whether the word would name a note if an octave followed. */
bool sdx_note_lacks_octave(sdx_span word);
