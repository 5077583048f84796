/* Patterns for ids: `*` is any run of characters, `?` is one character, and `\` takes the next one as it is. Unlike
 * fnmatch, this has no brackets, and reads UTF-8 whatever the locale is.
 */
#pragma once

#include "core/base/error.h"
#include "core/base/span.h"
#include "core/text/sink.h"

/* Enough for the longest id with every byte escaped. */
enum { SDX_MAX_GLOB = 2 * SDX_MAX_ID };

/* Fails with SDX_BAD_REQUEST. The other functions require a glob that has passed. */
bool sdx_glob_check(sdx_span glob, sdx_error *error);

/* Whether the whole id fits. It takes at most the product of their lengths. */
bool sdx_glob_matches(sdx_span glob, sdx_span id);

/* Writes what every id that fits must start with, and returns its size. */
size_t sdx_glob_prefix(sdx_span glob, char prefix[SDX_MAX_GLOB]);
