/* Cuts a block into its parts, from its start on. Without a block it only adds up their sizes. */
#pragma once

#include "core/base/memory.h"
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
