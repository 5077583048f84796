/* The checks that suit every kind of index that matches equal symbols by backward search. */
#pragma once

#include "tests/support/indexed.h"

enum { LONGEST_EXACT_TEXT = 300 };

/* Builds and opens an index of the fixture's first `count` texts. */
void index_texts(const sdx_index_kind *kind, fixture *set, size_t count);

/* The same for circular texts that spell the words. */
void index_words(const sdx_index_kind *kind, fixture *set, const char *const *words, size_t count);

/* The same for random texts, which half of the time use all 64 bits of a symbol. */
void index_random_texts(const sdx_index_kind *kind, fixture *set, rng *random);

/* Each compares random searches with the oracle. The first takes texts of any length, and more searches than are found
 * at once; the second also locates, and counts suffixes; the third makes its own indexes. */
void check_exact_counts(const sdx_index_kind *kind, const fixture *set, rng *random);
void check_exact_searches(const sdx_index_kind *kind, const fixture *set, rng *random);
void check_longest_suffixes(const sdx_index_kind *kind, rng *random, bool many);

/* Expects that an index which may be unsound answers within bounds. */
void use_damaged_exact(const sdx_index_kind *kind, const fixture *set, rng *random);

/* Damages the blocks in many ways, one at a time, and uses what still opens. Returns how many were refused. */
size_t check_exact_damage(const sdx_index_kind *kind, const fixture *set, rng *random);
