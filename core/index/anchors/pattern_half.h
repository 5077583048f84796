/* One half of a plan, in the letters of one index. It is compared with the strings that start at anchors. */
#pragma once

#include "core/index/anchors/anchors.h"

enum { SDX_HALF_CACHED_WORDS = 512 };

typedef struct {
    const sdx_anchors_index *index;
    const sdx_anchors_plan *plan;
    sdx_side side;
    bool has_unknown_symbol; /* it was seen to have a symbol that the index lacks, and matches nothing */
    const uint64_t *words;   /* the plan's if they suit the index, else `cache` */
    size_t ready;            /* how many those are; later ones are packed whenever they are needed */
    uint64_t cache[SDX_HALF_CACHED_WORDS];
} sdx_pattern_half;

void sdx_pattern_half_init(sdx_pattern_half *half, const sdx_anchors_index *index, const sdx_anchors_plan *plan,
                           sdx_side side);

/* Whether the string of a place starts with the half. */
bool sdx_pattern_half_matches(sdx_pattern_half *half, sdx_place place);

/* The rows of its side whose strings start with the half. */
sdx_interval sdx_pattern_half_rows(sdx_pattern_half *half);
