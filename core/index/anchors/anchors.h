/* The anchor index, which finds long exact patterns in little more space than the packed text takes. docs/anchors.md
 * describes it. Each window of the text picks one of its positions as its anchor, equal windows pick the same offset,
 * and only the anchors are indexed.
 *
 * A build (build.c) packs the pieces (letters.h), selects the anchors (selection.h), and sorts them twice, by the text
 * to their right and to their left (sort.h). A plan cuts a pattern at its own anchor into two halves. A search
 * (search.c) looks up each half among the sorted anchors (pattern_half.h), and a wavelet matrix intersects the two
 * results. layout.h draws the block, and open.c checks it.
 */
#pragma once

#include "core/index/anchors/layout.h"

uint64_t sdx_anchors_build_memory(uint64_t symbols, uint64_t pieces, uint64_t distinct, uint32_t window);
bool sdx_anchors_build(const sdx_pieces *pieces, const sdx_index_options *options, sdx_span blocks[SDX_INDEX_BLOCKS],
                       sdx_error *error);

sdx_index *sdx_anchors_open(const sdx_span blocks[SDX_INDEX_BLOCKS], const sdx_pieces *pieces, sdx_error *error);
void sdx_anchors_close(sdx_index *opened);

enum { SDX_PLAN_WIDTH = 2, SDX_PLAN_PER_WORD = 64 / SDX_PLAN_WIDTH };

/* A pattern, cut at the anchor of its first window into two halves, each in the order in which its side's strings run.
 *
 * Segments number their letters differently, so a half is in general a list of symbols, which a search packs as far as
 * it gets. But if all are below 4, as in DNA, the plan packs them once, and the rest of its memory is never touched.
 */
typedef struct {
    uint32_t lengths[SDX_SIDES]; /* the left one is the anchor's offset */
    uint32_t starts[SDX_SIDES];  /* in `words` */
    bool packed;
    uint64_t words[]; /* a symbol each, or if packed as in sdx_letters_word */
} sdx_anchors_plan;

size_t sdx_anchors_plan_size(size_t length);

/* Requires window <= length. */
void sdx_anchors_make_plan(const sdx_symbol *pattern, size_t length, uint32_t window, void *memory);

static inline sdx_symbol sdx_anchors_plan_symbol(const sdx_anchors_plan *plan, sdx_side side, size_t offset) {
    const uint64_t *half = plan->words + plan->starts[side];
    if (!plan->packed)
        return half[offset];
    return half[offset / SDX_PLAN_PER_WORD] << offset % SDX_PLAN_PER_WORD * SDX_PLAN_WIDTH >> (64 - SDX_PLAN_WIDTH);
}

void sdx_anchors_search(sdx_search *searches, size_t count);
size_t sdx_anchors_locate(sdx_search *search, sdx_place *places, size_t room);
