/* Reconstructs the values of texts whose segment does not store them. A self-index gives the values back exactly. Where
 * a collection keeps no values at all, the result is other numbers of the same shape. Those are made from the heights
 * that an index recovers (index.h), or that an archive holds.
 */
#pragma once

#include "core/store/segment/segment.h"

/* Fills `heights` for a text's piece; it is called for each in order. They may be off by a constant, and even wrap. */
typedef bool (*sdx_heights_reader)(void *context, size_t piece, size_t length, sdx_symbol *heights, sdx_error *error);

/* Appends packed numbers that have the shape of a text of `table`. */
bool sdx_reconstruct(const sdx_piece_table *table, uint32_t text, sdx_heights_reader read, void *context,
                     sdx_buffer *packed, sdx_error *error);

/* Views a text of a segment with packed values. If they must be reconstructed, they replace what `scratch` held. */
bool sdx_segment_packed_text(const sdx_segment *segment, uint32_t number, sdx_buffer *scratch, sdx_text *text,
                             sdx_error *error);

/* Adds a segment's text to a batch from which it can be indexed anew. The segment must outlive the batch. */
bool sdx_segment_lend(const sdx_segment *segment, uint32_t number, sdx_batch *batch, sdx_error *error);
