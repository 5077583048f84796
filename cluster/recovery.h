/* Starting a new stream from the nodes' directories, when the old one is lost or no longer goes with them.
 *
 * Each directory first applies what the old stream still has for it. Then the directory that is furthest ahead keeps
 * each shard, and the other holders are left to copy it when they start. The cluster catalog is made to agree with the
 * shards that were kept, and every difference is reported. The new stream's sequences go on from the old one's, and its
 * identity is one higher, so that a recovery that was cut short can be run again.
 */
#pragma once

#include "cluster/cluster.h"

/* Appends lines of tab-separated fields to `report`, even if it fails. docs/cluster.md has their forms. */
bool sdx_cluster_recover(const char *const *directories, size_t count, const sdx_store_options *store,
                         const sdx_cluster_options *options, sdx_buffer *report, sdx_error *error);
