/* The tables of operations. Routes, the commands and the calls between nodes are loops over them. */
#pragma once

#include "service/operation.h"

/* The queries, ending with NULL. Each is at /v1/collections/{name}/NAME by GET and POST, and may be a command. */
extern const sdx_operation *const sdx_queries[];

/* Any operation that a shard can be asked to run, or NULL. */
const sdx_operation *sdx_operation_find(sdx_span name);

/* The operations on collections and texts, which the server gives routes of their own. */
extern const sdx_operation sdx_list_collections_operation, sdx_get_collection_operation, sdx_put_collection_operation,
    sdx_delete_collection_operation, sdx_freeze_operation, sdx_get_snapshot_operation, sdx_put_snapshot_operation;
extern const sdx_operation sdx_list_texts_operation, sdx_get_text_operation, sdx_outline_operation;
extern const sdx_operation sdx_import_operation, sdx_put_text_operation, sdx_append_operation,
    sdx_delete_text_operation, sdx_remove_operation;
extern const sdx_operation sdx_list_watches_operation, sdx_get_watch_operation, sdx_put_watch_operation,
    sdx_delete_watch_operation, sdx_events_operation;
