#include "core/succinct/buckets.h"

static unsigned width_for(uint32_t count, uint32_t limit) {
    unsigned width = 0;
    while (limit >> width > count / 5)
        width++;
    return width;
}

static size_t entries_for(uint32_t limit, unsigned width) {
    return (size_t)(limit >> width) + 2;
}

size_t sdx_buckets_bytes(uint32_t count, uint32_t limit) {
    unsigned width = width_for(count, limit);
    return entries_for(limit, width) * sizeof(uint32_t) + sdx_packed_bytes(count, width);
}

sdx_buckets sdx_buckets_view(void *memory, uint32_t count, uint32_t limit) {
    unsigned width = width_for(count, limit);
    uint32_t *directory = memory;
    return (sdx_buckets){
        directory, {memory ? (char *)(directory + entries_for(limit, width)) : NULL, width}, count, limit};
}

void sdx_buckets_seal(const sdx_buckets *buckets) {
    for (size_t entry = 1, entries = entries_for(buckets->limit, buckets->lows.width); entry < entries; entry++)
        buckets->directory[entry] += buckets->directory[entry - 1];
}

bool sdx_buckets_valid(const sdx_buckets *buckets) {
    size_t last = entries_for(buckets->limit, buckets->lows.width) - 1;
    bool right = buckets->directory[0] == 0 && buckets->directory[last] == buckets->count;
    for (size_t entry = 0; entry < last; entry++)
        right &= buckets->directory[entry] <= buckets->directory[entry + 1];
    return right;
}
