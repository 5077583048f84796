/* A node's data directory:
 *
 *     ledger.db   see ledger.h
 *     shard-N/    an ordinary store for each shard that it holds, with every collection
 *
 * The stores commit before the ledger does, so they may be any number of entries ahead of it.
 */
#pragma once

#include "cluster/replica/cluster_catalog.h"

typedef struct {
    sdx_shards shards;
    sdx_ledger ledger;
    sdx_store *stores[SDX_MAX_SHARDS]; /* NULL for a shard that it does not hold */
} sdx_holdings;

/* Makes what is missing of a new directory, and shares out the memory of `options`. Fails with SDX_CONFLICT if the
 * directory is of one machine, of another journal or of other shards. Whatever it returns, it is to be closed.
 */
bool sdx_holdings_open(sdx_holdings *holdings, const char *directory, uint64_t journal, sdx_shards shards,
                       const sdx_store_options *options, sdx_error *error);
void sdx_holdings_close(sdx_holdings *holdings);
