/* Sorts the rows of the order index: first by the heads of their keys (head_sort.c), and then, if any rows still tie,
 * by their tails (tail_sort.c).
 *
 * Positions run through all pieces, and a linear piece has one more, for its end. Each position is a row. The row's
 * key has an element for each value from there on, for ever in a circular piece: how that value compares with the up to
 * `window` values before it, of those from the row's position on. Where all earlier elements are equal, the element
 * of the greater value is greater, and that of an end is greatest and last. Equal keys are in the order of positions.
 */
#pragma once

#include "core/index/order/comparisons.h"

/* The position of each row, which the caller frees. Requires 1 <= window <= SDX_MAX_WINDOW, and 1 to
 * SDX_INDEX_MAX_SIZE rows. */
uint32_t *sdx_order_sort(const sdx_pieces *pieces, unsigned window, unsigned threads, sdx_error *error);

/* The most memory that it holds at a time, with its result. */
uint64_t sdx_order_sort_memory(uint64_t rows, uint64_t pieces);

/* While the sort runs, it has one entry for each row. The entry is a position, with SDX_TIED added as long as its order
 * with the entry before it is open. Tied rows agree in at least `window` elements, of which none is an end.
 */
#define SDX_TIED ((uint64_t)1 << 63)

/* The sort's second stage, which resolves all ties in linear time. It uses up the columns. */
bool sdx_order_sort_tails(sdx_comparisons *all, uint64_t *entries, sdx_error *error);
