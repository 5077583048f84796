/* Digests, by which two nodes can tell whether they have read the same journal. A digest is a hash chain over all
 * entries and markers up to some sequence.
 */
#pragma once

#include "core/base/checksum.h"

typedef struct {
    uint64_t sequence, digest; /* both are 0 at the start */
} sdx_journal_position;

static inline uint64_t sdx_digest_after(uint64_t digest, uint64_t sequence, sdx_span message) {
    return sdx_checksum_after(digest ^ sequence, message);
}

enum { SDX_DIGEST_RING_SIZE = 4096 };

/* The position after each of the latest entries and markers. */
typedef struct {
    sdx_journal_position positions[SDX_DIGEST_RING_SIZE]; /* a ring */
    uint64_t last;
} sdx_digest_ring;

static inline sdx_journal_position sdx_digest_ring_last(const sdx_digest_ring *ring) {
    return ring->positions[ring->last % SDX_DIGEST_RING_SIZE];
}

static inline void sdx_digest_ring_add(sdx_digest_ring *ring, uint64_t sequence, sdx_span message) {
    uint64_t digest = sdx_digest_after(sdx_digest_ring_last(ring).digest, sequence, message);
    ring->positions[++ring->last % SDX_DIGEST_RING_SIZE] = (sdx_journal_position){sequence, digest};
}

typedef enum { SDX_DIGEST_UNKNOWN, SDX_DIGEST_SAME, SDX_DIGEST_DIFFERENT } sdx_digest_match;

/* Compares another node's position with a ring that has seen all records before the sequence `before`. */
static inline sdx_digest_match sdx_digest_ring_compare(const sdx_digest_ring *ring, uint64_t before,
                                                       sdx_journal_position other) {
    if (!other.sequence || other.sequence >= before)
        return SDX_DIGEST_UNKNOWN;
    for (uint64_t back = 0; back <= ring->last && back < SDX_DIGEST_RING_SIZE; back++) {
        const sdx_journal_position *own = &ring->positions[(ring->last - back) % SDX_DIGEST_RING_SIZE];
        if (own->sequence <= other.sequence)
            return own->digest == other.digest ? SDX_DIGEST_SAME : SDX_DIGEST_DIFFERENT;
    }
    return SDX_DIGEST_UNKNOWN;
}
