/* A sort for as many items as a user asks for, which a query's time limit or its cancellation can end. */
#pragma once

#include "core/query/options.h"

typedef int sdx_comparison(const void *a, const void *b, void *context);

/* Sorts as qsort_r does, with room for half of the items beside them, or for all if they are few. A failure leaves
 * the items unusable.
 */
bool sdx_sort_in_time(void *items, size_t count, size_t size, sdx_comparison *compare, void *context,
                      const sdx_query_budget *budget, sdx_error *error);
