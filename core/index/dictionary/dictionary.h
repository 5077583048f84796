/* The dictionary, which holds many short texts and finds where a long query has any of them, in any rotation.
 * docs/dictionary.md describes it.
 *
 * It has three parts. The eBWT (ebwt.h) counts and locates patterns by backward search (search.c). The suffix tree over
 * its rows (tree.h) lets a scan (scan.c) shorten a match that cannot be extended. The marks (marks.h) tell which whole
 * texts are prefixes of that match. builder.h builds the tree and the marks.
 *
 *     index block:      | header | parts of the eBWT | parts of the tree | parts of the marks |
 *     positions block:  | parts of the eBWT |
 */
#pragma once

#include "core/index/dictionary/marks.h"

typedef struct {
    sdx_ebwt ebwt;
    sdx_tree tree;
    sdx_marks marks;
} sdx_dictionary_index;

void sdx_dictionary_find(sdx_search *searches, size_t count);
void sdx_dictionary_find_longest_suffix(sdx_suffix_search *jobs, size_t count);
void sdx_dictionary_step_back(const sdx_index *opened, sdx_backward_step *steps, size_t count);
void sdx_dictionary_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts);
void sdx_dictionary_scan(const sdx_index *opened, const sdx_symbol *query, size_t length, size_t starts,
                         sdx_locus *loci);
size_t sdx_dictionary_locate(sdx_search *search, sdx_place *places, size_t room);
