/* Compares windows with a pattern when some places may be left out of both. The pattern's wildcards are always left
 * out, and up to `most` other places may be.
 *
 * For equal values that is the Hamming distance. For the other matches it looks for a conflict, which is a pair of
 * places that cannot both stay, and tries leaving out each: a bounded search tree with 2^most leaves. It gives up a
 * branch that has more separate conflicts than places to spare.
 */
#pragma once

#include "core/query/verify/window_matcher.h"

enum { SDX_MAX_MISMATCHES = 8 };

/* Places of a window, counted from its start, in no order. */
typedef struct {
    unsigned count;
    uint32_t places[SDX_MAX_MISMATCHES];
} sdx_left_out;

/* A place that is no wildcard. */
typedef struct {
    sdx_symbol symbol;
    uint32_t place;
    uint32_t letters; /* 0, or for a degenerate letter the sdx_letter_bit of each that it stands for */
} sdx_pattern_value;

/* A value on the right edge of the pattern's tree or the window's, as far as they have been read. */
typedef struct {
    sdx_symbol wanted, found;
    uint32_t number;
    bool is_counted; /* in a conflict */
} sdx_edge_value;

/* It has room for its own work, so it serves one thread. */
typedef struct {
    sdx_pattern pattern;
    sdx_alphabet alphabet;
    sdx_strictness match;
    unsigned most;
    sdx_symbol turn; /* as in sdx_window_matcher */

    sdx_pattern_value *values; /* by place */
    uint32_t count;
    uint32_t *ascending; /* their numbers by symbol, unless the match is of shapes or exact */

    sdx_edge_value *edge; /* a stack, for shapes */
    bool *is_out;         /* for each of `values` */
    uint64_t work;        /* grows by the values that it looks at */
} sdx_tolerant_matcher;

/* Of a base or a residue. */
static inline uint32_t sdx_letter_bit(sdx_symbol letter) {
    return UINT32_C(1) << (letter == '*' ? 0 : letter % 32);
}

/* Whether a stored symbol is equal to the value, or one of its letters. */
static inline bool sdx_pattern_value_takes(const sdx_pattern_value *value, sdx_symbol symbol) {
    return value->letters ? value->letters & sdx_letter_bit(symbol) : value->symbol == symbol;
}

/* Whether the pattern has a place that is a wildcard or a degenerate letter, if those are asked for. */
bool sdx_pattern_has_wildcards(sdx_pattern pattern, sdx_alphabet alphabet);

/* A degenerate letter under any match but the exact one is an SDX_BAD_PATTERN. The pattern must outlive the matcher.
 * Whatever this returns, it is to be freed.
 */
bool sdx_tolerant_matcher_make(sdx_tolerant_matcher *matcher, sdx_pattern pattern, const sdx_settings *settings,
                               sdx_strictness match, unsigned most, bool wildcards, sdx_error *error);
void sdx_tolerant_matcher_free(sdx_tolerant_matcher *matcher);

/* Whether the window has no gap and matches. If so, `out` has the fewest places that make it, and always the same. */
bool sdx_tolerant_match(sdx_tolerant_matcher *matcher, const sdx_symbol *window, sdx_left_out *out);
