/* Answers a query's blocks through a server, with the lines that the query's own command prints. */
#pragma once

#include "config/config.h"

typedef struct sdx_remote_query sdx_remote_query;

/* Fetches the collection's settings. The config must outlive the query. */
sdx_remote_query *sdx_remote_query_open(const sdx_config *config, sdx_settings *settings, sdx_error *error);
void sdx_remote_query_close(sdx_remote_query *query);

/* Writes the lines to standard output. With `like`, the block has no pattern. Each stretch must be a whole read. */
bool sdx_remote_query_answer(sdx_remote_query *query, const sdx_input_block *block, sdx_error *error);
