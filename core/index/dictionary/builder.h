/* Builds the tree and the marks of a dictionary. It first works them out as plain arrays, which give the sizes in their
 * headers, and then writes them into their block.
 */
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
    sdx_first_mark *first_marks; /* sorted, so that duplicates follow their original */
    uint64_t *spanned;           /* a bit for each bucket */
    sdx_tree_header tree;
    sdx_marks_header marks;
} sdx_dictionary_builder;

/* The most that a builder and the parts which it writes take together. */
static inline uint64_t sdx_dictionary_builder_memory(uint64_t rows, uint64_t pieces) {
    enum { ARRAYS = 4 * sizeof(uint32_t) + sizeof(uint64_t), WRITTEN = 7, FIXED = 1 << 20 };
    /* qsort may copy what it sorts. */
    return rows * (ARRAYS + WRITTEN) +
           pieces * (2 * sizeof(sdx_first_mark) + sizeof(sdx_duplicate) + sizeof(uint64_t)) + FIXED;
}

/* Free the builder even after a failure; a zeroed one may be freed too. */
bool sdx_dictionary_build_tree(sdx_dictionary_builder *builder, const sdx_cycles *cycles,
                               const sdx_rotations *rotations, sdx_error *error);
bool sdx_dictionary_build_marks(sdx_dictionary_builder *builder, sdx_error *error);
void sdx_dictionary_builder_free(sdx_dictionary_builder *builder);

/* These fill zeroed parts, which were laid out by the builder's headers. */
void sdx_tree_write(const sdx_tree *tree, const sdx_dictionary_builder *builder);
bool sdx_marks_write(const sdx_marks *marks, const sdx_dictionary_builder *builder, sdx_error *error);
