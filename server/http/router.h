/* Finds a request's route in a table, and decodes the parts of a URL. */
#pragma once

#include "server/http/access.h"
#include "service/operation.h"

/* A bit for each method. GET brings HEAD with it. */
enum { SDX_HEAD = 2, SDX_GET = 1 | SDX_HEAD, SDX_POST = 4, SDX_PUT = 8, SDX_DELETE = 16 };

typedef struct {
    char path[64]; /* {name} stands for one segment, and {id} for all the rest */
    unsigned methods;
    bool open; /* it needs no key */
    const sdx_operation *operation;
} sdx_route;

/* The routes are tried in order. */
typedef struct {
    sdx_route *routes;
    size_t count;
} sdx_router;

/* The method that a route is known by: GET, for one that takes HEAD too. */
const char *sdx_route_method(const sdx_route *route);

typedef struct {
    const sdx_route *route;
    sdx_span name, id; /* as the path has them, so still percent-encoded; empty if the route has none */
    char allow[sizeof "GET, HEAD, POST, PUT, DELETE"]; /* after an SDX_BAD_METHOD, the methods that the path has */
} sdx_routing;

/* Fails with SDX_NO_ROUTE or SDX_BAD_METHOD. */
bool sdx_route_find(const sdx_router *router, const char *method, const char *path, sdx_routing *routing,
                    sdx_error *error);

/* What a request needs. `route` is NULL if it has none, which under /v1 only the holder of a key may learn. */
sdx_right sdx_route_right(const sdx_route *route, const char *path);

/* Replaces what `out` holds by the decoded bytes, with a NUL after them that its size does not count. A bad escape and
 * %00 are an SDX_BAD_REQUEST.
 */
bool sdx_percent_decode(sdx_span encoded, sdx_buffer *out, sdx_error *error);
