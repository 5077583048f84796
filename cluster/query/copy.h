/* The calls by which a replica copies the cluster catalog and its shards from other nodes, and the ends of texts. */
#pragma once

#include "cluster/replica/replica.h"
#include "service/operation.h"

/* The service must have a cluster's backend (remote.h). */
sdx_peer_source sdx_peer_source_of(sdx_service *service);

/* What the other nodes run for it. */
extern const sdx_operation sdx_copy_catalog_operation, sdx_copy_texts_operation, sdx_copy_ends_operation;
