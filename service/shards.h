/* How a cluster's texts are divided, and which of the parts a node holds. */
#pragma once

#include "core/base/checksum.h"

enum { SDX_MAX_SHARDS = 64 };

typedef struct {
    unsigned count;
    uint64_t held; /* a bit for each, and at least one */
} sdx_shards;

static inline uint64_t sdx_shard_bit(unsigned shard) {
    return (uint64_t)1 << shard;
}

/* A bit for each, held or not. */
static inline uint64_t sdx_shards_all(sdx_shards shards) {
    return UINT64_MAX >> (SDX_MAX_SHARDS - shards.count);
}

static inline bool sdx_shards_hold(sdx_shards shards, unsigned shard) {
    return shard < shards.count && shards.held >> shard & 1;
}

static inline unsigned sdx_shards_first(sdx_shards shards) {
    return (unsigned)__builtin_ctzll(shards.held);
}

/* Stored data depends on this function. */
static inline unsigned sdx_shard_of(sdx_shards shards, sdx_span id) {
    return (unsigned)(sdx_checksum(id) % shards.count);
}
