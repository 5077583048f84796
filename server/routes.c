#include "server/routes.h"

#include <stdio.h>

#include "core/base/memory.h"
#include "server/assets.h"
#include "server/metrics.h"
#include "server/status.h"
#include "service/ops/table.h"

#define COLLECTION "/v1/collections/{name}"

/* The routes of the queries come before these, from the table of queries: one for GET and one for POST. */
static const sdx_route OTHERS[] = {
    {COLLECTION "/outline/{id}", SDX_GET, .operation = &sdx_outline_operation},
    {COLLECTION "/texts/{id}", SDX_GET, .operation = &sdx_get_text_operation},
    {COLLECTION "/texts/{id}", SDX_PUT, .operation = &sdx_put_text_operation},
    {COLLECTION "/texts/{id}", SDX_DELETE, .operation = &sdx_delete_text_operation},
    {COLLECTION "/texts", SDX_GET, .operation = &sdx_list_texts_operation},
    {COLLECTION "/texts", SDX_POST, .operation = &sdx_import_operation},
    {COLLECTION "/append", SDX_POST, .operation = &sdx_append_operation},
    {COLLECTION "/events", SDX_GET, .operation = &sdx_events_operation},
    {COLLECTION "/watches/{id}", SDX_GET, .operation = &sdx_get_watch_operation},
    {COLLECTION "/watches/{id}", SDX_PUT, .operation = &sdx_put_watch_operation},
    {COLLECTION "/watches/{id}", SDX_DELETE, .operation = &sdx_delete_watch_operation},
    {COLLECTION "/watches", SDX_GET, .operation = &sdx_list_watches_operation},
    {COLLECTION "/remove", SDX_POST, .operation = &sdx_remove_operation},
    {COLLECTION "/freeze", SDX_POST, .operation = &sdx_freeze_operation},
    {COLLECTION "/snapshot", SDX_GET, .operation = &sdx_get_snapshot_operation},
    {COLLECTION "/snapshot", SDX_PUT, .operation = &sdx_put_snapshot_operation},
    {COLLECTION, SDX_GET, .operation = &sdx_get_collection_operation},
    {COLLECTION, SDX_PUT, .operation = &sdx_put_collection_operation},
    {COLLECTION, SDX_DELETE, .operation = &sdx_delete_collection_operation},
    {"/v1/collections", SDX_GET, .operation = &sdx_list_collections_operation},
    {"/v1/cluster", SDX_GET, .operation = &sdx_cluster_operation},
    {"/healthz", SDX_GET, .open = true, .operation = &sdx_health_operation},
    {"/readyz", SDX_GET, .open = true, .operation = &sdx_readiness_operation},
    {"/metrics", SDX_GET, .operation = &sdx_metrics_operation},
    {"/openapi.json", SDX_GET, .open = true, .operation = &sdx_openapi_operation},
    {"/", SDX_GET, .open = true, .operation = &sdx_web_operation},
    {"/web/{id}", SDX_GET, .open = true, .operation = &sdx_web_operation},
};

bool sdx_routes_make(sdx_router *router, sdx_error *error) {
    size_t queries = 0;
    while (sdx_queries[queries])
        queries++;
    size_t query_routes = 2 * queries;
    router->count = query_routes + SDX_COUNT(OTHERS);
    router->routes = sdx_allocate(router->count, sizeof *router->routes, error);
    if (!router->routes)
        return false;
    for (size_t i = 0; i < query_routes; i++) {
        sdx_route *route = &router->routes[i];
        *route = (sdx_route){.methods = i % 2 ? SDX_POST : SDX_GET, .operation = sdx_queries[i / 2]};
        (void)snprintf(route->path, sizeof route->path, COLLECTION "/%s", route->operation->name);
    }
    memcpy(router->routes + query_routes, OTHERS, sizeof OTHERS);
    return true;
}
