/* The blocks that an index is stored in. An sdx_block_layout divides a block into its parts, from its start on. Without
 * a block it only adds up their sizes, so one function can first measure a block and then point into it.
 */
#pragma once

#include "core/base/memory.h"
#include "core/index/index.h"
#include "core/succinct/bits.h"

typedef struct {
    char *data;  /* of the block, or NULL */
    size_t size; /* of the parts so far */
} sdx_block_layout;

static inline void *sdx_block_part(sdx_block_layout *from, size_t count, size_t size) {
    void *part = from->data ? from->data + from->size : NULL;
    from->size += count * size;
    return part;
}

/* Skips to the start of a cache line. */
static inline void sdx_block_align(sdx_block_layout *from) {
    from->size += -from->size % SDX_CACHE_LINE;
}

static inline sdx_bits sdx_block_bits(sdx_block_layout *from, uint64_t length) {
    return (sdx_bits){.lines = sdx_block_part(from, sdx_bits_lines(length), sizeof(sdx_bits_line)), .length = length};
}

/* With the hints that select needs. Requires ones <= length. */
static inline sdx_bits sdx_block_selectable_bits(sdx_block_layout *from, uint64_t length, uint64_t ones) {
    sdx_block_align(from);
    sdx_bits bits = sdx_block_bits(from, length);
    bits.hints[0] = sdx_block_part(from, sdx_bits_hints(length - ones), sizeof(uint32_t));
    bits.hints[1] = sdx_block_part(from, sdx_bits_hints(ones), sizeof(uint32_t));
    sdx_block_align(from);
    return bits;
}

/* Gives a block of `block->size` bytes its memory, which is zeroed and starts at a cache line. */
static inline bool sdx_block_allocate(sdx_span *block, sdx_error *error) {
    char *data = sdx_allocate_aligned(block->size, 1, error);
    block->data = data ? memset(data, 0, block->size) : NULL;
    return data != NULL;
}

/* Frees the blocks of a build that has failed, and leaves them empty. */
static inline void sdx_blocks_discard(sdx_span blocks[SDX_INDEX_BLOCKS]) {
    for (size_t block = 0; block < SDX_INDEX_BLOCKS; block++) {
        free((void *)blocks[block].data);
        blocks[block] = (sdx_span){0};
    }
}

/* How an index's `open` fails. */
static inline bool sdx_index_damaged(sdx_error *error, const char *part) {
    return sdx_fail(error, SDX_DAMAGED, "the index is damaged in its %s: restore it, or import its texts again", part);
}
