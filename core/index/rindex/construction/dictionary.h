/* A parse, sorted: the suffixes of its dictionary, and the occurrences of each phrase by what follows them.
 *
 * The entries are the phrases and then the unparsed cycles. Phrases are in the order of their reversals, so those that
 * end with the same suffix are neighbours.
 */
#pragma once

#include "core/index/rindex/construction/parse.h"
#include "core/index/rindex/construction/run_builder.h"

typedef struct {
    uint32_t rank;          /* among the rotations of the parse, of the one that starts with the next phrase */
    uint32_t piece, offset; /* of that phrase */
} sdx_occurrence;

typedef struct {
    uint32_t shared; /* the length of the suffix that it has in common with the phrase before */
    uint32_t first_occurrence;
} sdx_phrase;

typedef struct {
    uint32_t window;
    size_t phrase_count, entry_count;
    uint32_t *letters;
    uint32_t *starts;    /* of each entry, followed by the number of letters */
    uint32_t *order;     /* the letters, by the strings that start at them */
    sdx_phrase *phrases; /* followed by one that shares nothing and has no occurrence */
    sdx_occurrence *occurrences;
    uint32_t *unparsed_pieces;
} sdx_parse_dictionary;

/* Uses up a complete parse, which can then only be freed. The caller frees the dictionary, even after a failure. */
bool sdx_parse_dictionary_sort(sdx_parse_dictionary *dictionary, sdx_parse *parse, const sdx_cycles *cycles,
                               unsigned threads, sdx_error *error);
void sdx_parse_dictionary_free(sdx_parse_dictionary *dictionary);

/* Initialises the builder, and adds every rotation in sorted order by merging the dictionary with the parse (merge.c).
 */
bool sdx_parse_dictionary_merge(const sdx_parse_dictionary *dictionary, const sdx_cycles *cycles,
                                sdx_run_builder *builder, sdx_error *error);
