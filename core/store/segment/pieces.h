/* Texts as an index sees them. A text without gaps is one piece. Gaps cut a text into linear pieces, and in a circular
 * text the last of those may run round the end:
 *
 *     circular   5 4 _ 7 _ _ 3 1      pieces   7 at 3,   3 1 5 4 at 6
 */
#pragma once

#include <stdatomic.h>

#include "core/store/segment/settings.h"
#include "core/store/segment/text.h"

/* Where a piece starts. */
typedef struct {
    uint32_t text, start;
} sdx_origin;

/* It points to itself, so it must not move. */
typedef struct {
    sdx_pieces pieces; /* for the index: by text, and then by start */
    sdx_origin *origins;
    const sdx_span *texts;
    const sdx_settings *settings;

    sdx_span spilled; /* may be set to a mapping that holds the texts, to keep it out of memory as they are read */
    atomic_size_t symbols_read;
} sdx_piece_table;

/* `settings` and `texts` must outlive the table. Fails with SDX_TOO_LARGE if one index cannot hold the pieces. Whatever
 * it returns, the table is to be freed.
 */
bool sdx_piece_table_make(sdx_piece_table *table, const sdx_settings *settings, const sdx_span *texts, size_t count,
                          sdx_error *error);
void sdx_piece_table_free(sdx_piece_table *table);

/* The number of pieces that start before this place. */
size_t sdx_piece_table_before(const sdx_piece_table *table, sdx_origin place);

static inline size_t sdx_piece_table_first(const sdx_piece_table *table, uint32_t text) {
    return sdx_piece_table_before(table, (sdx_origin){text, 0});
}
