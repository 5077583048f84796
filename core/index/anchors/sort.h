/* Sorts anchors by the strings that start at them. The sparse sort (sparse_sort.c) does so without sorting any other
 * position. Where anchors are dense it falls back on the full sort (full_sort.c).
 */
#pragma once

#include "core/index/anchors/selection.h"

/* Fills `order` with the anchors' numbers, by their whole strings on one side, and equal strings by number. Any list
 * is sorted in near-linear time, but one that lacks some of what sdx_anchors_find gave may cost a suffix array's
 * memory.
 */
bool sdx_anchors_sort(const sdx_letters *letters, sdx_anchoring anchoring, const sdx_anchor_list *anchors,
                      sdx_side side, uint32_t *order, sdx_error *error);

/* The most memory that it holds at a time besides `order`, if every position is an anchor. */
uint64_t sdx_anchors_sort_memory(uint64_t positions, uint64_t pieces);

/* Whether the letters, with an end for each piece, fit the alphabet of the suffix sort. */
bool sdx_anchors_full_sort_fits(const sdx_letters *letters);

/* Gives the same order as sdx_anchors_sort, by sorting every position and keeping the anchors. That takes linear time
 * on any text, and the memory of a suffix array. Requires that the letters fit.
 */
bool sdx_anchors_full_sort(const sdx_letters *letters, const sdx_anchor_list *anchors, sdx_side side, uint32_t *order,
                           sdx_error *error);
