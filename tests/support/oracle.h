/* The right answers by brute force, and random texts of the kinds that break indexes. */
#pragma once

#include "core/base/symbol.h"
#include "tests/support/test.h"

/* Its symbols may be gaps (sdx_is_gap). */
typedef struct {
    sdx_symbol *symbols;
    size_t length;
    bool circular;
} plain_text;

typedef enum { BY_MINIMA, BY_MAXIMA, BY_ORDER, BY_INTERVALS, BY_VALUES } oracle_match;

/* Whether `pattern` has a hit at `start`. */
bool oracle_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, oracle_match match);

/* The number of hits in all of `texts`. */
size_t oracle_count(const plain_text *texts, size_t count, const sdx_symbol *pattern, size_t length,
                    oracle_match match);

/* A gap in it is a wildcard, unless `letters` has the symbols that its place stands for. */
typedef struct {
    const sdx_symbol *symbols;
    size_t length;
    const plain_text *letters; /* for each place; they need BY_VALUES */
} plain_pattern;

enum { ORACLE_LONGEST_TOLERANT = 200 };

/* The fewest places that must be left out of both for a hit at `start`, or `most` + 1 if those are too few. */
unsigned oracle_mismatches(const plain_text *text, size_t start, plain_pattern pattern, oracle_match match,
                           unsigned most);

typedef struct {
    size_t start, length, count;
} plain_mem;

/* Whether the pattern, or with `reverse` the reverse complement of its DNA, has a hit by values at `start`. */
bool oracle_strand_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, bool reverse);

/* Whether the values at `start` compare as the pattern's do, wherever they are at most `window` apart. */
bool oracle_window_hit(const plain_text *text, size_t start, const sdx_symbol *pattern, size_t length, size_t window);

/* Lists the maximal exact matches of any length by start, and returns their number, which is at most the query's
 * length. */
size_t oracle_mems(const plain_text *texts, size_t count, const plain_text *query, bool both_strands, plain_mem *mems);

/* The smallest rotation in which all of `text` occurs at `start` in the query, or SIZE_MAX. A linear text has only
 * rotation 0. */
size_t oracle_rotation(const plain_text *text, const sdx_symbol *query, size_t length, size_t start);

/* Flat, periodic, a ramp, a walk, noise, or a rotated or altered copy of one of `others`; without gaps, and with
 * symbols below 2^32. The caller frees its symbols.
 */
plain_text random_text(rng *random, size_t longest, const plain_text *others, size_t count);

/* Mostly cut from one of `texts`, often over its end, and sometimes with one symbol changed. Returns its length. */
size_t random_pattern(rng *random, const plain_text *texts, size_t count, size_t longest, sdx_symbol *pattern);
