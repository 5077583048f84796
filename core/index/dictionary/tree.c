#include "core/index/dictionary/tree.h"

#include "core/index/common/block_layout.h"

uint32_t sdx_tree_height(const sdx_pieces *pieces) {
    uint32_t height = 1;
    for (size_t i = 0; i < pieces->count; i++)
        if (!pieces->pieces[i].partial)
            height = SDX_MAX(height, pieces->pieces[i].length);
    return height;
}

void sdx_tree_lay_out(sdx_tree *tree, uint32_t rows, size_t piece_count, sdx_block_layout *from) {
    tree->small_depths = sdx_block_part(from, rows / 64 + 1, sizeof *tree->small_depths);
    tree->parentheses = sdx_block_parentheses(from, tree->header.nodes);
    tree->rises = sdx_block_selectable_bits(from, 2 * (uint64_t)rows, rows);
    tree->first_depths = sdx_block_part(from, piece_count, sizeof *tree->first_depths);
    sdx_block_align(from);
}

sdx_parentheses *sdx_tree_support(const uint64_t *parentheses, uint64_t nodes, const char *part, sdx_error *error) {
    if (!sdx_parentheses_valid(parentheses, 2 * nodes)) {
        sdx_index_damaged(error, part);
        return NULL;
    }
    sdx_parentheses *support = sdx_parentheses_new(parentheses, 2 * nodes);
    if (!support)
        (void)sdx_fail_memory(error);
    return support;
}

bool sdx_tree_open(sdx_tree *tree, const sdx_ebwt *ebwt, sdx_error *error) {
    uint32_t rows = ebwt->header.rows;
    tree->ebwt = ebwt;
    tree->height = sdx_tree_height(&(sdx_pieces){.pieces = ebwt->pieces, .count = ebwt->piece_count});
    if (sdx_tree_small_depth(tree, 0) || sdx_tree_small_depth(tree, rows) || !sdx_bits_valid(&tree->rises, rows))
        return sdx_index_damaged(error, "depths");
    if (!(tree->topology = sdx_tree_support(tree->parentheses, tree->header.nodes, "tree", error)))
        return false;
    /* Without rows, the root is a leaf. */
    return sdx_parentheses_leaves(tree->topology, 2 * (uint64_t)tree->header.nodes) == SDX_MAX(rows, 1) ||
           sdx_index_damaged(error, "tree");
}

void sdx_tree_close(sdx_tree *tree) {
    sdx_parentheses_free(tree->topology);
}

static uint32_t depth_at(const sdx_tree *tree, uint32_t row) {
    uint32_t small = sdx_tree_small_depth(tree, row);
    if (small < SDX_DEEP)
        return small;
    sdx_place place = sdx_ebwt_place(tree->ebwt, row);
    /* The row before that of a later copy is the copy before. */
    if (place.offset >= tree->ebwt->periods[place.piece])
        return tree->height;
    uint64_t position = (uint64_t)tree->ebwt->first_positions[place.piece] + place.offset;
    uint64_t bit = sdx_bits_select(&tree->rises, true, position, SDX_CPU_PORTABLE);
    return (uint32_t)(tree->first_depths[place.piece] + bit - 2 * position);
}

/* The lowest common ancestor of a row and the one before. */
static uint64_t fork_at(const sdx_tree *tree, uint32_t row) {
    const sdx_parentheses *topology = tree->topology;
    uint64_t position = sdx_parentheses_lowest(topology, sdx_parentheses_leaf(topology, row - 1) + 2,
                                               sdx_parentheses_leaf(topology, row));
    return sdx_parentheses_around(topology, position);
}

sdx_match sdx_tree_far_parent(const sdx_tree *tree, sdx_row_range rows) {
    unsigned left = sdx_tree_small_depth(tree, rows.begin), right = sdx_tree_small_depth(tree, rows.end);
    uint32_t row = left >= right ? rows.begin : rows.end;
    uint64_t node = fork_at(tree, row);
    /* Of two ancestors, the lower one opens later. */
    uint64_t other = left == SDX_DEEP && right == SDX_DEEP ? fork_at(tree, rows.end) : 0;
    if (other > node) {
        node = other;
        row = rows.end;
    }
    uint64_t begin = sdx_parentheses_leaves(tree->topology, node);
    uint64_t end = sdx_parentheses_leaves(tree->topology, sdx_parentheses_close(tree->topology, node));
    return (sdx_match){{(uint32_t)begin, (uint32_t)end}, depth_at(tree, row)};
}
