/* An open dictionary, and the operations on it, as sdx_index_kind describes them.
 *
 *     index block:      | header | the eBWT's parts | the tree's | the marks' |
 *     positions block:  | the eBWT's parts |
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
void sdx_dictionary_count_suffixes(const sdx_index *opened, const void *planned, uint64_t *counts);
void sdx_dictionary_scan(const sdx_index *opened, const sdx_symbol *query, size_t length, size_t starts,
                         sdx_locus *loci);
size_t sdx_dictionary_locate(sdx_search *search, sdx_place *places, size_t room);
