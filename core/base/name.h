/* The names of collections and of watches. */
#pragma once

#include "core/base/error.h"
#include "core/base/span.h"

enum { SDX_MAX_NAME = 64 };

/* Fails with SDX_BAD_REQUEST unless the name matches [A-Za-z0-9_-]{1,64}. `what` is the kind of thing that it names. */
static inline bool sdx_name_check_for(const char *what, sdx_span name, sdx_error *error) {
    bool ok = name.size >= 1 && name.size <= SDX_MAX_NAME;
    for (size_t i = 0; ok && i < name.size; i++) {
        char c = name.data[i];
        ok = c == '_' || c == '-' || (c >= '0' && c <= '9') || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
    }
    name.size = name.size < 100 ? name.size : 100;
    return ok || sdx_fail(error, SDX_BAD_REQUEST, "\"%.*s\" is no name for a %s; use 1 to %d of A-Z, a-z, 0-9, _ and -",
                          SDX_SPAN_ARGS(name), what, SDX_MAX_NAME);
}
