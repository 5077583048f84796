#include "core/store/state/marks.h"

#include "core/base/checksum.h"
#include "core/base/memory.h"
#include "core/base/threads.h"
#include "core/base/varint.h"

struct sdx_mark_tree {
    sdx_references references;
    sdx_mark_tree *children[2];
    sdx_span id, marks;
    char bytes[];
};

sdx_mark_tree *sdx_mark_tree_retain(sdx_mark_tree *tree) {
    if (tree)
        sdx_references_add(&tree->references);
    return tree;
}

void sdx_mark_tree_release(sdx_mark_tree *tree) {
    if (!tree || !sdx_references_drop(&tree->references))
        return;
    sdx_mark_tree_release(tree->children[0]);
    sdx_mark_tree_release(tree->children[1]);
    free(tree);
}

sdx_span sdx_mark_tree_get(const sdx_mark_tree *tree, sdx_span id) {
    for (uint64_t bits = tree ? sdx_checksum(id) : 0; tree; tree = tree->children[bits & 1], bits >>= 1)
        if (sdx_span_compare(tree->id, id) == 0)
            return tree->marks;
    return sdx_span_of("");
}

/* Puts a new node in a place, with the children of the one that was there. */
static bool replace(sdx_mark_tree **place, sdx_span id, sdx_span marks, sdx_error *error) {
    sdx_mark_tree *node = sdx_allocate_zeroed(1, sizeof *node + id.size + marks.size, error);
    if (!node)
        return false;
    node->id = (sdx_span){memcpy(node->bytes, id.data, id.size), id.size};
    node->marks = (sdx_span){memcpy(node->bytes + id.size, marks.data, marks.size), marks.size};
    for (int side = 0; *place && side < 2; side++)
        node->children[side] = sdx_mark_tree_retain((*place)->children[side]);
    sdx_mark_tree_release(*place);
    *place = node;
    return true;
}

/* Makes a node the caller's alone. Requires that its parent is. */
static bool own(sdx_mark_tree **place, sdx_error *error) {
    return sdx_references_alone(&(*place)->references) || replace(place, (*place)->id, (*place)->marks, error);
}

/* Any leaf below a node may take its place, since their hashes begin alike. */
static bool take_out(sdx_mark_tree **place, sdx_error *error) {
    sdx_mark_tree **last = place;
    while ((*last)->children[0] || (*last)->children[1]) {
        if (!own(last, error))
            return false;
        last = &(*last)->children[!(*last)->children[0]];
    }
    sdx_mark_tree *leaf = *last;
    *last = NULL;
    bool ok = last == place || replace(place, leaf->id, leaf->marks, error);
    sdx_mark_tree_release(leaf);
    return ok;
}

bool sdx_mark_tree_set(sdx_mark_tree **tree, sdx_span id, sdx_span marks, sdx_error *error) {
    for (uint64_t bits = sdx_checksum(id); *tree && sdx_span_compare((*tree)->id, id) != 0; bits >>= 1) {
        if (!own(tree, error))
            return false;
        tree = &(*tree)->children[bits & 1];
    }
    return marks.size ? replace(tree, id, marks, error) : !*tree || take_out(tree, error);
}

void sdx_mark_tree_visit(const sdx_mark_tree *tree, sdx_mark_visitor *visit, void *context) {
    if (!tree)
        return;
    visit(context, tree->id, tree->marks);
    sdx_mark_tree_visit(tree->children[0], visit, context);
    sdx_mark_tree_visit(tree->children[1], visit, context);
}

void sdx_mark_append(sdx_buffer *marks, sdx_span watch, uint64_t position) {
    sdx_field_append(marks, watch);
    sdx_varint_append(marks, position);
}

bool sdx_mark_take(sdx_span *marks, sdx_span *watch, uint64_t *position) {
    return sdx_field_take(marks, watch) && sdx_varint_take(marks, position);
}
