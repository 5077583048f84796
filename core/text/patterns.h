/* A list of patterns over one alphabet, end to end in one array. A pattern is not empty, and as a rule has no gap. */
#pragma once

#include "core/text/alphabet.h"

enum { SDX_DEFAULT_MAX_PATTERN = 1000000 };

/* Set the fields up to `gaps`, and leave the rest zeroed. */
typedef struct {
    sdx_alphabet alphabet;
    size_t max_length; /* a longer pattern is SDX_TOO_LARGE */
    size_t min_length; /* a shorter one is SDX_BAD_PATTERN */
    bool gaps;         /* they may have gaps: as wildcards, or as queries in which matches are looked for */
    bool has_gap;      /* one that was added or parsed has */
    size_t count;      /* the patterns that have been ended */
    sdx_symbol *symbols;
    size_t size, capacity;
    size_t *ends;
    size_t ends_capacity;
} sdx_patterns;

typedef struct {
    const sdx_symbol *symbols;
    size_t length;
} sdx_pattern;

/* These two extend the pattern after the last ended one. A gap, or what the alphabet lacks, is an SDX_BAD_PATTERN that
 * names the value and its position. A written sequence is letters, or numbers and names of notes between commas or
 * white space. A failure here or in sdx_patterns_end drops that pattern, and keeps those that were ended.
 */
bool sdx_patterns_add(sdx_patterns *patterns, const sdx_symbol *symbols, size_t count, sdx_error *error);
bool sdx_patterns_parse(sdx_patterns *patterns, sdx_span sequence, sdx_error *error);

/* Ends that pattern. An empty one is an SDX_BAD_PATTERN. */
bool sdx_patterns_end(sdx_patterns *patterns, sdx_error *error);

/* Fails with an SDX_BAD_PATTERN that names the collection's `min_pattern`, which is `least`. */
bool sdx_pattern_long_enough(size_t length, size_t least, sdx_error *error);

/* For a list that has let gaps in before it was known whether it may: fails as adding the first of them would have,
 * and sets `*number` to its pattern's.
 */
bool sdx_patterns_refuse_gaps(sdx_patterns *patterns, size_t *number, sdx_error *error);

/* Empties the list and keeps its memory. */
void sdx_patterns_clear(sdx_patterns *patterns);
void sdx_patterns_free(sdx_patterns *patterns);

static inline sdx_pattern sdx_patterns_at(const sdx_patterns *patterns, size_t number) {
    size_t start = number ? patterns->ends[number - 1] : 0;
    return (sdx_pattern){patterns->symbols + start, patterns->ends[number] - start};
}
