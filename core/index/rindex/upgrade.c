/* An r-index of format 1 has today's index block, in which no level is plain, and one set of samples serves both
 * reading and locating. Its positions block has no header, and 32 bits for each row and position:
 *
 *     | sampled rows, as an sdx_sorted | their positions | the shifts, as today |
 */
#include "core/index/common/block_layout.h"
#include "core/index/rindex/rindex.h"

static size_t offset_of_shifts(const sdx_rindex_header *header) {
    sdx_block_layout from = {0};
    sdx_block_part(&from, sdx_sorted_words(header->reading.count, header->rows), sizeof(uint32_t));
    sdx_block_align(&from);
    sdx_block_part(&from, header->reading.count, sizeof(uint32_t));
    sdx_block_align(&from);
    return from.size;
}

bool sdx_rindex_upgrade(const sdx_span old[SDX_INDEX_BLOCKS], const sdx_pieces *pieces,
                        sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    sdx_rindex_layout layout = {0};
    if (!sdx_rindex_view_index(&layout, old[SDX_BLOCK_INDEX], pieces, error))
        return false;
    /* A damaged number of shifts must not decide how much is allocated. */
    sdx_span from = old[SDX_BLOCK_POSITIONS], *to = &blocks[SDX_BLOCK_POSITIONS];
    if (layout.header.shifts > from.size / sizeof *layout.shifts)
        return sdx_index_damaged(error, "sizes");
    layout.locating = layout.header.reading;
    if (!sdx_rindex_start_positions(&layout, layout.reading_rows, to, error))
        return false;

    char *shifts = (char *)layout.shift_starts.values;
    size_t offset = offset_of_shifts(&layout.header), size = (size_t)(to->data + to->size - shifts);
    if (offset + size != from.size)
        return sdx_index_damaged(error, "sizes");
    memcpy(shifts, from.data + offset, size);
    return true;
}
