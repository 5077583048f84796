/* What `exclude` remembers. A text's marks are pairs of a watch's name (field) and a position (varint): a hit of that
 * watch makes an event only if its last value lies there or later. A text has none unless one reaches past its end.
 *
 * They are kept by the text's id, in a digital search tree on the bits of its hash. A change copies the path to its
 * node, so snapshots share the rest. NULL is the empty tree.
 */
#pragma once

#include "core/base/buffer.h"

typedef struct sdx_mark_tree sdx_mark_tree;

/* Both take NULL. */
sdx_mark_tree *sdx_mark_tree_retain(sdx_mark_tree *tree);
void sdx_mark_tree_release(sdx_mark_tree *tree);

/* Empty if the text has none. */
sdx_span sdx_mark_tree_get(const sdx_mark_tree *tree, sdx_span id);
bool sdx_mark_tree_set(sdx_mark_tree **tree, sdx_span id, sdx_span marks, sdx_error *error);

typedef void sdx_mark_visitor(void *context, sdx_span id, sdx_span marks);
void sdx_mark_tree_visit(const sdx_mark_tree *tree, sdx_mark_visitor *visit, void *context);

void sdx_mark_append(sdx_buffer *marks, sdx_span watch, uint64_t position);

/* Takes the first. False at the end. */
bool sdx_mark_take(sdx_span *marks, sdx_span *watch, uint64_t *position);
