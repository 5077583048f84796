/* Visiting and counting the hits of a prepared query, through the index or by a scan of the texts. */
#pragma once

#include "core/query/traversal.h"

/* Visits every hit that passes the filters, always in the same order, without regard to `exclude`. Where locating and
 * verifying a segment's candidates would take longer than reading its chosen texts, it reads those. */
bool sdx_query_visit(const sdx_prepared_query *query, sdx_hit_visitor visit, void *context, sdx_error *error);

/* The number of those hits. It may stop counting at `enough`. */
bool sdx_query_count(const sdx_prepared_query *query, uint64_t enough, uint64_t *count, sdx_error *error);

/* The same for the hits that end in tails. Requires a query that is not tolerant, and chooses all texts and times. */
bool sdx_query_count_in_tails(const sdx_prepared_query *query, uint64_t *count, sdx_error *error);

/* The same for one search that has been run already, with a plan like the query's. */
bool sdx_query_count_among(const sdx_prepared_query *query, sdx_part_hits candidates, uint64_t *count,
                           sdx_error *error);
