/* Which texts a query looks at, and which stretches of them: the options `in_text`, `in_texts`, `where` and `times`. */
#pragma once

#include "core/query/options.h"

/* The ranges are in order, and do not touch. They may hold gaps. There is at least one. */
typedef bool sdx_selection_visitor(void *context, sdx_ref ref, const sdx_text *text, const sdx_range *ranges,
                                   size_t count, sdx_error *error);

/* Visits each live text that the options choose, part by part, with the ranges in which its windows must lie. */
bool sdx_selection_visit(const sdx_snapshot *snapshot, const sdx_query_options *options, sdx_selection_visitor *visit,
                         void *context, sdx_error *error);

/* The same for one part, in the order of its texts. An `in_text` that it lacks is no error. */
bool sdx_selection_visit_part(const sdx_snapshot *snapshot, uint32_t part, const sdx_query_options *options,
                              sdx_selection_visitor *visit, void *context, sdx_error *error);

/* The same for one live text, which is visited if it is chosen. */
bool sdx_selection_visit_text(const sdx_snapshot *snapshot, sdx_ref ref, const sdx_query_options *options,
                              sdx_selection_visitor *visit, void *context, sdx_error *error);

/* How many texts a visit of the part would look at. Those that the order of the ids rules out do not count. */
uint64_t sdx_selection_candidates(const sdx_snapshot *snapshot, uint32_t part, const sdx_query_options *options);
