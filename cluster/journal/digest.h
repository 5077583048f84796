/* What a node has read of the journal, in a form that it can compare with what another has. */
#pragma once

#include "core/base/checksum.h"

typedef struct {
    uint64_t sequence, digest; /* of all entries and anchors up to there; both are 0 at the start */
    uint64_t disputed;         /* the sequence of another node's that differed, until one as long is the same; else 0 */
} sdx_history;

static inline uint64_t sdx_digest_after(uint64_t digest, uint64_t sequence, sdx_span message) {
    return sdx_checksum_after(digest ^ sequence, message);
}

enum { SDX_TRAIL_STEPS = 256 };

/* A history after each of the latest of those. */
typedef struct {
    sdx_history steps[SDX_TRAIL_STEPS]; /* a ring */
    uint64_t last;
} sdx_trail;

static inline sdx_history sdx_trail_end(const sdx_trail *trail) {
    return trail->steps[trail->last % SDX_TRAIL_STEPS];
}

static inline void sdx_trail_extend(sdx_trail *trail, uint64_t sequence, sdx_span message) {
    uint64_t digest = sdx_digest_after(sdx_trail_end(trail).digest, sequence, message);
    trail->steps[++trail->last % SDX_TRAIL_STEPS] = (sdx_history){sequence, digest, 0};
}

typedef enum { SDX_HISTORY_UNKNOWN, SDX_HISTORY_SAME, SDX_HISTORY_OTHER } sdx_verdict;

/* Compares another node's history with a trail that has all of them before the sequence `before`. */
static inline sdx_verdict sdx_trail_judge(const sdx_trail *trail, uint64_t before, sdx_history other) {
    if (!other.sequence || other.sequence >= before)
        return SDX_HISTORY_UNKNOWN;
    for (uint64_t back = 0; back <= trail->last && back < SDX_TRAIL_STEPS; back++) {
        const sdx_history *step = &trail->steps[(trail->last - back) % SDX_TRAIL_STEPS];
        if (step->sequence <= other.sequence)
            return step->digest == other.digest ? SDX_HISTORY_SAME : SDX_HISTORY_OTHER;
    }
    return SDX_HISTORY_UNKNOWN;
}
