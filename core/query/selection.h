/* Which texts a query looks at, and which stretches of them. */
#pragma once

#include "core/query/options.h"

/* The ranges are in order, and do not touch. They may hold gaps. There is at least one. */
typedef bool sdx_selection_visitor(void *context, sdx_ref ref, const sdx_text *text, const sdx_range *ranges,
                                   size_t count, sdx_error *error);

/* Visits each live text that the options choose, part by part, with the ranges in which its windows must lie. */
bool sdx_selection_visit(const sdx_snapshot *snapshot, const sdx_query_options *options, sdx_selection_visitor *visit,
                         void *context, sdx_error *error);
