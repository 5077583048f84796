/* One arm of a plan in the letters of one index, and its comparisons with the strings that anchors lead. */
#pragma once

#include "core/index/anchors/anchors.h"

enum { SDX_ARM_KEPT = 512 };

typedef struct {
    const sdx_anchors_index *index;
    const sdx_anchors_plan *plan;
    sdx_side side;
    bool foreign;          /* it was seen to have a symbol that the index lacks, and matches nothing */
    const uint64_t *words; /* the plan's if they suit the index, else `kept` */
    size_t ready;          /* how many those are; later ones are packed whenever they are needed */
    uint64_t kept[SDX_ARM_KEPT];
} sdx_arm;

void sdx_arm_init(sdx_arm *arm, const sdx_anchors_index *index, const sdx_anchors_plan *plan, sdx_side side);

/* Whether the string of a place starts with the arm. */
bool sdx_arm_matches(sdx_arm *arm, sdx_place place);

/* The rows of its side whose strings start with the arm. */
sdx_interval sdx_arm_rows(sdx_arm *arm);
