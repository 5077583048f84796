#include "core/succinct/buckets.h"

#include "core/succinct/rank_directory.h"

static unsigned width_for(uint32_t count, uint32_t limit) {
    return sdx_rank_directory_shift(limit, count / 5);
}

size_t sdx_buckets_bytes(uint32_t count, uint32_t limit) {
    unsigned width = width_for(count, limit);
    return sdx_rank_directory_entries(limit, width) * sizeof(uint32_t) + sdx_packed_bytes(count, width);
}

sdx_buckets sdx_buckets_view(void *memory, uint32_t count, uint32_t limit) {
    unsigned width = width_for(count, limit);
    uint32_t *directory = memory;
    char *lows = memory ? (char *)(directory + sdx_rank_directory_entries(limit, width)) : NULL;
    return (sdx_buckets){directory, {lows, width}, count, limit};
}

void sdx_buckets_seal(const sdx_buckets *buckets) {
    sdx_rank_directory_seal(buckets->directory, sdx_rank_directory_entries(buckets->limit, buckets->lows.width));
}

bool sdx_buckets_valid(const sdx_buckets *buckets) {
    size_t last = sdx_rank_directory_entries(buckets->limit, buckets->lows.width) - 1;
    bool right = buckets->directory[0] == 0 && buckets->directory[last] == buckets->count;
    for (size_t entry = 0; entry < last; entry++)
        right &= buckets->directory[entry] <= buckets->directory[entry + 1];
    return right;
}
