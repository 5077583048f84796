/* Removing a text that is known by a pattern, and not by its id. */
#pragma once

#include "core/query/options.h"
#include "core/store/segment/snapshot.h"
#include "core/text/patterns.h"

typedef enum {
    SDX_BY_VALUES,     /* the text equals the pattern */
    SDX_BY_SHAPE,      /* it is as long, and has a hit at 0 */
    SDX_BY_OCCURRENCE, /* it has a hit */
    SDX_BY_DEFAULT,    /* the first of these for full storage, the second for positions, the third for minimal */
} sdx_remove_by;

/* Finds one such text. Fails with SDX_NO_MATCH if there is none, and with SDX_UNSUPPORTED if it takes values that the
 * collection does not keep.
 */
bool sdx_remove_find(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_remove_by by, sdx_query_budget budget,
                     sdx_ref *ref, sdx_error *error);

/* That SDX_NO_MATCH. Always false. */
bool sdx_fail_no_match(const sdx_snapshot *snapshot, sdx_remove_by by, sdx_error *error);
