/* The tree and the marks while they are built: first as plain arrays, which give their headers, and then written. */
#pragma once

#include "core/index/dictionary/marks.h"

/* A piece's first mark. Pieces have the same hits if they agree in the first two fields. */
typedef struct {
    uint32_t first_row; /* that it spans */
    uint32_t kind;      /* twice the length, plus 1 if the piece is circular; 0 if it has no mark */
    sdx_place place;
} sdx_first_mark;

typedef struct {
    const sdx_cycles *cycles;
    const sdx_rotations *rotations;
    uint32_t *rotation_depths;   /* in the order of the rotations' letters */
    uint32_t *depths;            /* at each row, and at the end */
    uint32_t *stack, *counts;    /* scratch, each with room for the rows and one more */
    sdx_first_mark *first_marks; /* sorted, so that twins follow their leader */
    uint64_t *spanned;           /* a bit for each bundle */
    sdx_tree_header tree;
    sdx_marks_header marks;
} sdx_draft;

/* The most that a draft and the parts which it writes take together. */
static inline uint64_t sdx_draft_memory(uint64_t rows, uint64_t pieces) {
    enum { ARRAYS = 4 * sizeof(uint32_t) + sizeof(uint64_t), WRITTEN = 7, FIXED = 1 << 20 };
    /* qsort may copy what it sorts. */
    return rows * (ARRAYS + WRITTEN) + pieces * (2 * sizeof(sdx_first_mark) + sizeof(sdx_twin) + sizeof(uint64_t)) +
           FIXED;
}

/* Free the draft even after a failure; a zeroed one may be freed too. */
bool sdx_draft_tree(sdx_draft *draft, const sdx_cycles *cycles, const sdx_rotations *rotations, sdx_error *error);
bool sdx_draft_marks(sdx_draft *draft, sdx_error *error);
void sdx_draft_free(sdx_draft *draft);

/* These fill zeroed parts, which were cut by the draft's headers. */
void sdx_tree_write(const sdx_tree *tree, const sdx_draft *draft);
bool sdx_marks_write(const sdx_marks *marks, const sdx_draft *draft, sdx_error *error);
