/* Reduced bidirectional anchors. A window's anchor is the start of its least rotation among all but the last
 * `reduction` ones, and the leftmost of equal ones. Equal windows have it at the same offset.
 */
#pragma once

#include "core/index/anchors/letters.h"

/* The paper's ℓ and r. Requires reduction < window. */
typedef struct {
    uint32_t window, reduction;
} sdx_anchoring;

/* The reduction depends on the window alone, so that a pattern has one anchor for all segments. */
sdx_anchoring sdx_anchoring_for(uint32_t window);

/* The offset of the anchor of these `window` symbols, in linear time. */
uint32_t sdx_anchor_of(const sdx_symbol *symbols, sdx_anchoring anchoring);

typedef struct {
    sdx_place *places; /* ascending and distinct; their owner frees them */
    size_t count;
} sdx_anchor_list;

/* Fills a zeroed list with the anchors of all windows. Where a window is repetitive, or longer than its circular
 * piece, it may list more places.
 */
bool sdx_anchors_find(const sdx_letters *letters, sdx_anchoring anchoring, unsigned threads, sdx_anchor_list *anchors,
                      sdx_error *error);
