#include "service/ops/table.h"

#include "service/patterns.h"
#include "service/scatter.h"

extern const sdx_operation sdx_count_operation, sdx_locate_operation, sdx_extract_operation, sdx_nearest_operation,
    sdx_mems_operation, sdx_scan_operation;

/* A request's route is looked for in this order, so the busiest come first. */
const sdx_operation *const sdx_queries[] = {
    &sdx_count_operation,
    &sdx_locate_operation,
    &sdx_extract_operation,
    &sdx_nearest_operation,
    &sdx_mems_operation,
    &sdx_scan_operation,
    NULL,
};

/* What else runs on shards. */
static const sdx_operation *const OTHERS[] = {
    &sdx_list_collections_operation,
    &sdx_get_collection_operation,
    &sdx_get_snapshot_operation,
    &sdx_list_texts_operation,
    &sdx_get_text_operation,
    &sdx_outline_operation,
    &sdx_remove_operation,
    &sdx_list_watches_operation,
    &sdx_get_watch_operation,
    &sdx_events_operation,
    &sdx_like_operation,
    &sdx_suffix_operation,
    &sdx_pin_operation,
    NULL,
};

static const sdx_operation *find_in(const sdx_operation *const *table, sdx_span name) {
    while (*table && !sdx_span_is(name, (*table)->name))
        table++;
    return *table;
}

const sdx_operation *sdx_operation_find(sdx_span name) {
    const sdx_operation *query = find_in(sdx_queries, name);
    return query ? query : find_in(OTHERS, name);
}
