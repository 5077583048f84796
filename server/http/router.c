#include "server/http/router.h"

#include "core/base/memory.h"

static const char *const METHOD_OF_BIT[] = {"GET", "HEAD", "POST", "PUT", "DELETE"};

const char *sdx_route_method(const sdx_route *route) {
    return METHOD_OF_BIT[__builtin_ctz(route->methods)];
}

sdx_right sdx_route_right(const sdx_route *route, const char *path) {
    if (!route)
        return strncmp(path, "/v1", strlen("/v1")) == 0 || strcmp(path, "/metrics") == 0 ? SDX_RIGHT_READ
                                                                                         : SDX_RIGHT_NONE;
    if (route->operation->traits & SDX_WRITES)
        return SDX_RIGHT_WRITE;
    return route->open ? SDX_RIGHT_NONE : SDX_RIGHT_READ;
}

static bool path_matches(const char *pattern, const char *path, sdx_routing *routing) {
    routing->name = routing->id = (sdx_span){0};
    while (*pattern) {
        if (*pattern == '{') {
            bool is_id = strcmp(pattern, "{id}") == 0;
            sdx_span part = {path, strcspn(path, is_id ? "" : "/")};
            if (!part.size)
                return false;
            *(is_id ? &routing->id : &routing->name) = part;
            path += part.size;
            pattern += strcspn(pattern, "}") + 1;
        } else if (*pattern++ != *path++) {
            return false;
        }
    }
    return !*path;
}

static unsigned bit_of_method(const char *method) {
    for (unsigned bit = 0; bit < SDX_COUNT(METHOD_OF_BIT); bit++)
        if (strcmp(method, METHOD_OF_BIT[bit]) == 0)
            return 1U << bit;
    return 0;
}

static void list_methods(unsigned methods, char *list) {
    char *end = list;
    for (unsigned bit = 0; bit < SDX_COUNT(METHOD_OF_BIT); bit++)
        if (methods >> bit & 1)
            end = stpcpy(stpcpy(end, end == list ? "" : ", "), METHOD_OF_BIT[bit]);
}

bool sdx_route_find(const sdx_router *router, const char *method, const char *path, sdx_routing *routing,
                    sdx_error *error) {
    unsigned wanted = bit_of_method(method), offered = 0;
    for (const sdx_route *route = router->routes; route < router->routes + router->count; route++) {
        if (!path_matches(route->path, path, routing))
            continue;
        if (route->methods & wanted) {
            routing->route = route;
            return true;
        }
        offered |= route->methods;
    }
    if (!offered)
        return sdx_fail(error, SDX_NO_ROUTE, "nothing is at %.200s; collections are under /v1/collections", path);
    list_methods(offered, routing->allow);
    return sdx_fail(error, SDX_BAD_METHOD, "%.200s takes %s, not %.20s", path, routing->allow, method);
}

enum { ESCAPE_SIZE = 3 };

static int hex_value(char digit) {
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int letter = digit | ('a' ^ 'A');
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

static bool decode_escape(sdx_span escape, char *byte, sdx_error *error) {
    if (escape.size < ESCAPE_SIZE || hex_value(escape.data[1]) < 0 || hex_value(escape.data[2]) < 0)
        return sdx_fail(error, SDX_BAD_REQUEST, "\"%.*s\" is not a percent escape; a percent sign itself is %%25",
                        SDX_SPAN_ARGS(escape));
    *byte = (char)(hex_value(escape.data[1]) * 16 + hex_value(escape.data[2]));
    return *byte || sdx_fail(error, SDX_BAD_REQUEST, "a URL may not hold %%00");
}

bool sdx_percent_decode(sdx_span encoded, sdx_buffer *out, sdx_error *error) {
    out->size = 0;
    char *decoded = sdx_buffer_room(out, encoded.size + 1);
    if (!decoded)
        return sdx_fail_memory(error);
    for (size_t i = 0; i < encoded.size; out->size++) {
        sdx_span escape = {encoded.data + i, SDX_MIN(encoded.size - i, ESCAPE_SIZE)};
        bool escaped = encoded.data[i] == '%';
        decoded[out->size] = encoded.data[i];
        if (escaped && !decode_escape(escape, &decoded[out->size], error))
            return false;
        i += escaped ? ESCAPE_SIZE : 1;
    }
    decoded[out->size] = '\0';
    return true;
}
