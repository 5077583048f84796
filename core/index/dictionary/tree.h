/* The extended suffix tree: the compacted trie of the rows' endless strings, cut off at the length of the longest piece
 * that a scan can find. Rows that agree that far are leaves of one node.
 *
 *     | small depths | topology | the depths by position | the depth at each piece's first position |
 *
 * The depth at a row is how many letters it shares with the row before (LCP), and 0 at both ends. From one position to
 * the next it falls by at most 1, so depth + offset only rises in a piece, and is coded in unary (ePLCP).
 */
#pragma once

#include "core/index/dictionary/ebwt.h"
#include "core/succinct/parentheses.h"

enum { SDX_DEPTH_PLANES = 4, SDX_DEEP = (1 << SDX_DEPTH_PLANES) - 1 };

/* The depths at 64 rows, up to SDX_DEEP, a bit of each in each plane. */
typedef struct {
    uint64_t planes[SDX_DEPTH_PLANES];
} sdx_depth_group;

typedef struct {
    uint32_t nodes; /* with the leaves */
} sdx_tree_header;

typedef struct {
    sdx_tree_header header;
    sdx_depth_group *small_depths;
    uint64_t *parentheses;
    sdx_bits rises;
    uint32_t *first_depths;

    /* Only in an open one. */
    const sdx_ebwt *ebwt;
    sdx_parentheses *topology;
    uint32_t height;
} sdx_tree;

/* A string that occurs, as its rows and its length. */
typedef struct {
    sdx_row_range rows;
    size_t length;
} sdx_match;

/* Where the tree is cut off: at least 1. */
uint32_t sdx_tree_height(const sdx_pieces *pieces);

void sdx_tree_lay_out(sdx_tree *tree, uint32_t rows, size_t piece_count, sdx_block_layout *from);

/* Checks untrusted parts. Close it even after a failure; a zeroed one may be closed too. */
bool sdx_tree_open(sdx_tree *tree, const sdx_ebwt *ebwt, sdx_error *error);
void sdx_tree_close(sdx_tree *tree);

/* Checks and supports a tree of `nodes` nodes. `part` names it in an error. */
sdx_parentheses *sdx_tree_support(const uint64_t *parentheses, uint64_t nodes, const char *part, sdx_error *error);

static inline uint64_t *sdx_block_parentheses(sdx_block_layout *from, uint64_t nodes) {
    return sdx_block_part(from, (2 * nodes + 63) / 64, sizeof(uint64_t));
}

/* Zeroed words hold only closing parentheses, so those are written by moving on. */
static inline void sdx_open_nodes(uint64_t *parentheses, size_t *position, size_t count) {
    while (count--)
        sdx_words_raise(parentheses, (*position)++, true);
}

SDX_INLINE unsigned sdx_tree_small_depth(const sdx_tree *tree, uint32_t row) {
    unsigned depth = 0;
#pragma GCC unroll 4
    for (unsigned plane = 0; plane < SDX_DEPTH_PLANES; plane++)
        depth |= (unsigned)(tree->small_depths[row / 64].planes[plane] >> row % 64 & 1) << plane;
    return depth;
}

/* A one for each row of a group whose depth is below `depth`. */
SDX_INLINE uint64_t sdx_depths_below(const sdx_depth_group *group, uint64_t depth) {
    uint64_t below = 0;
#pragma GCC unroll 4
    for (unsigned plane = 0; plane < SDX_DEPTH_PLANES; plane++) {
        uint64_t zeros = ~group->planes[plane];
        below = (zeros & below) | ((zeros | below) & -(depth >> plane & 1));
    }
    return below;
}

/* sdx_tree_parent by the topology. Requires that the parent is not the root. */
sdx_match sdx_tree_far_parent(const sdx_tree *tree, sdx_row_range rows);

/* The longest prefix of a match that has more rows. Most are shallow and have few rows, so the small depths nearby show
 * them. Requires that `rows` is not empty.
 */
SDX_INLINE sdx_match sdx_tree_parent(const sdx_tree *tree, sdx_row_range rows) {
    enum { NEAR_GROUPS = 16 };
    unsigned left = sdx_tree_small_depth(tree, rows.begin), right = sdx_tree_small_depth(tree, rows.end);
    unsigned depth = SDX_MAX(left, right);
    if (!depth)
        return (sdx_match){{0, tree->ebwt->header.rows}, 0};
    if (depth == SDX_DEEP)
        return sdx_tree_far_parent(tree, rows);

    uint32_t first = rows.begin / 64, last = rows.end / 64;
    uint64_t before = sdx_depths_below(&tree->small_depths[first], depth) & UINT64_MAX >> (63 - rows.begin % 64);
    uint64_t after = sdx_depths_below(&tree->small_depths[last], depth) & UINT64_MAX << rows.end % 64;
    for (unsigned tried = 0; !before || !after; tried++) {
        if (tried == NEAR_GROUPS)
            return sdx_tree_far_parent(tree, rows);
        if (!before)
            before = sdx_depths_below(&tree->small_depths[--first], depth);
        if (!after)
            after = sdx_depths_below(&tree->small_depths[++last], depth);
    }
    return (sdx_match){{64 * first + sdx_word_highest(before), 64 * last + sdx_word_lowest(after)}, depth};
}
