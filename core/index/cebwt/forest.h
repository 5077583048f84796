/* The shapes of a build's pieces, in the form that sorting needs.
 *
 * A circular piece is turned so that it ends in a minimum, and cut down to its root: one copy of the period of its
 * shape. A linear piece is its own root. The roots lie one after the other, in slots.
 *
 * The block of a slot runs up to the next strictly smaller symbol, or to the end of a linear piece, so a finite block
 * never wraps. A slot's chain is its block, the block after that, and so on. Written with 0 for a push on the stack of
 * the Cartesian tree and 1 for a pop, chains compare as rows do. A linear piece ends in ones for ever, and equal
 * chains are in the order of their pieces.
 */
#pragma once

#include "core/index/index.h"
#include "core/succinct/sparse.h"

#define SDX_ENDLESS UINT32_MAX /* the span of a circular piece's minima */
#define SDX_LAST 0x80000000U   /* stands for the height of a root's last slot, which is 0 */
#define SDX_TIED 0x80000000U   /* on a row's slot: its key is that of the next row */

typedef struct {
    const sdx_piece *pieces;
    size_t count;
    unsigned threads;
    uint32_t symbols, slots;
    uint32_t *positions;           /* the first position of each piece, turned but not cut, and then `symbols` */
    uint32_t *starts;              /* the first slot of each root, and then `slots` */
    uint32_t *rotations;           /* the offset in each piece of its first slot */
    sdx_sparse by_position, roots; /* over `positions` and `starts` */

    /* Each stage of a build reuses these three, since fresh memory costs page faults. They have room for an element a
     * symbol, one more a piece and one besides.
     */
    uint32_t *spans;   /* for each slot, the length of its block */
    uint32_t *heights; /* and the number of blocks after that one in its chain */
    uint64_t *entries; /* a sort leaves the slots in their low 32 bits, in the order of their chains */

    uint64_t *shape; /* two bits a position: see sdx_shape_bit */
} sdx_forest;

/* The shape runs from the last position to the first, with a one for each, followed by a zero for each child of the
 * symbol before it (the paper's π), or by padding where a linear piece starts. So the one of a position with `later`
 * positions after it lies here.
 */
static inline uint64_t sdx_shape_bit(uint64_t later, uint64_t height) {
    return 2 * later - height;
}

/* Free it even if this fails. */
bool sdx_forest_init(sdx_forest *forest, const sdx_pieces *pieces, unsigned threads, sdx_error *error);
void sdx_forest_free(sdx_forest *forest);

/* How many threads a sort uses: each needs scratch space, which few slots would not repay. */
unsigned sdx_forest_sort_threads(const sdx_forest *forest);

/* The fast sort. It gives up, with `*sorted` false, if too many chains share too long a prefix. */
bool sdx_forest_sort_keys(const sdx_forest *forest, bool *sorted, sdx_error *error);

/* Its second half. Requires entries that hold only slots and SDX_TIED, in groups of ties whose slots ascend, of which
 * the largest has `largest` rows.
 */
bool sdx_forest_sort_ties(const sdx_forest *forest, uint32_t largest, bool *sorted, sdx_error *error);

/* The general sort, in O(n log n) time on any input. It uses up the spans and the heights. */
bool sdx_forest_sort_chains(const sdx_forest *forest, sdx_error *error);
