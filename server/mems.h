/* The steps of `mems`, which one machine takes in a row and a cluster on several nodes. */
#pragma once

#include "core/query/mems/mems.h"
#include "server/handlers.h"

/* Searches the call's snapshot for its query. Whatever this returns, the caller frees the list. */
bool sdx_call_find_mems(sdx_call *call, sdx_mem_list *list, sdx_error *error);

typedef sdx_span sdx_id_finder(const void *texts, sdx_ref ref);

bool sdx_call_answer_mems(sdx_call *call, const sdx_mem_list *list, sdx_id_finder *id_of, const void *texts,
                          sdx_error *error);
