/* The field `where`: a JSON object that names members of a text's meta, and the values that each may have. */
#pragma once

#include "core/base/error.h"
#include "core/base/span.h"

enum { SDX_MAX_WHERE_MEMBERS = 64, SDX_MAX_WHERE_VALUES = 10000 };

typedef struct sdx_where sdx_where;

/* Returns NULL on failure. */
sdx_where *sdx_where_parse(sdx_span json, sdx_error *error);

/* Takes NULL. */
void sdx_where_free(sdx_where *where);

/* The `test` of an sdx_meta_filter whose context is an sdx_where. If the meta repeats a name, its last value counts. */
bool sdx_where_test(const void *where, sdx_span meta, bool *passes, sdx_error *error);
