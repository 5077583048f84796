/* What a build knows of the pieces in the order of their positions. */
#pragma once

#include "core/index/order/layout.h"

typedef struct {
    const sdx_pieces *pieces;
    sdx_order_header header;
    uint32_t ones[SDX_MAX_STAGES];
    uint32_t *starts;
    sdx_sparse by_position;
    sdx_order_code *codes;
    uint64_t *sampled; /* a bit for each position, which is set for a piece's first */
} sdx_order_coding;

/* Requires at most SDX_INDEX_MAX_SIZE rows. Even after a failure, the coding must be freed. */
bool sdx_order_coding_init(sdx_order_coding *coding, const sdx_pieces *pieces, const sdx_index_options *options,
                           sdx_error *error);
void sdx_order_coding_free(sdx_order_coding *coding);
