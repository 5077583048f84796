#pragma once

#include <stdint.h>

#include "core/base/error.h"
#include "core/base/span.h"

/* Finds `word` among `choices`, which end with NULL. Any other is an SDX_BAD_REQUEST that names `what` and lists them.
 */
bool sdx_choose(const char *what, const char *const *choices, sdx_span word, unsigned *choice, sdx_error *error);

/* Reads decimal digits. Anything else, or a number outside the range, is an SDX_BAD_REQUEST that names both. */
bool sdx_choose_integer(const char *what, uint64_t least, uint64_t most, sdx_span word, uint64_t *value,
                        sdx_error *error);

/* The same with a minus sign allowed, from -most to most. */
bool sdx_choose_signed(const char *what, int64_t most, sdx_span word, int64_t *value, sdx_error *error);
