#pragma once

#include "core/base/error.h"

/* How an index's `open` fails. */
static inline bool sdx_index_damaged(sdx_error *error, const char *part) {
    return sdx_fail(error, SDX_DAMAGED, "the index is damaged in its %s: restore it, or import its texts again", part);
}
