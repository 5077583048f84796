/* A node's data directory:
 *
 *     ledger.db   the cluster catalog
 *     shard-N/    an ordinary store for each shard that the node holds, with every collection
 *
 * The stores commit before the cluster catalog does, so they may be any number of entries ahead of it.
 */
#pragma once

#include "cluster/replica/cluster_catalog.h"

typedef struct {
    sdx_shards shards;
    sdx_cluster_catalog catalog;
    sdx_store *stores[SDX_MAX_SHARDS]; /* NULL for a shard that it does not hold */
    uint64_t text_memory; /* the most that indexing one text may take; the stores take what any node has let in */
} sdx_node_storage;

/* Makes what is missing of a new directory, and shares out the memory of `options`. Fails with SDX_CONFLICT if the
 * directory is of one machine or of another journal. Whatever it returns, it is to be closed.
 *
 * It opens a store for each of `shards`, though only those that the catalog holds are whole. With zeroed `shards` it
 * opens just those, of a directory that must exist, whatever its journal is.
 */
bool sdx_node_storage_open(sdx_node_storage *storage, const char *directory, uint64_t journal, sdx_shards shards,
                           const sdx_store_options *options, sdx_error *error);
void sdx_node_storage_close(sdx_node_storage *storage);
