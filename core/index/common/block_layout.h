/* Cuts a block into its parts, from its start on. Without a block it only adds up their sizes. */
#pragma once

#include "core/base/memory.h"
#include "core/index/index.h"
#include "core/succinct/bits.h"

typedef struct {
    char *block;
    size_t size; /* so far */
} sdx_cutter;

static inline void *sdx_cut(sdx_cutter *from, size_t count, size_t size) {
    void *part = from->block ? from->block + from->size : NULL;
    from->size += count * size;
    return part;
}

/* Skips to the start of a cache line. */
static inline void sdx_cut_to_line(sdx_cutter *from) {
    from->size += -from->size % SDX_CACHE_LINE;
}

static inline sdx_bits sdx_cut_bits(sdx_cutter *from, uint64_t length) {
    return (sdx_bits){.lines = sdx_cut(from, sdx_bits_lines(length), sizeof(sdx_line)), .length = length};
}

/* With the hints that select needs. Requires ones <= length. */
static inline sdx_bits sdx_cut_selectable_bits(sdx_cutter *from, uint64_t length, uint64_t ones) {
    sdx_cut_to_line(from);
    sdx_bits bits = sdx_cut_bits(from, length);
    bits.hints[0] = sdx_cut(from, sdx_bits_hints(length - ones), sizeof(uint32_t));
    bits.hints[1] = sdx_cut(from, sdx_bits_hints(ones), sizeof(uint32_t));
    sdx_cut_to_line(from);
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
