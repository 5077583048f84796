/* A watch's query as it is stored and shown: a JSON object with the fields that were given, and always a `pattern`. */
#pragma once

#include "proto/request.h"

#define SDX_WATCH_FIELDS                                                                                              \
    (SDX_FIELD(PATTERN) | SDX_FIELD(LIKE) | SDX_FIELD(IN_TEXT) | SDX_FIELD(IN_TEXTS) | SDX_FIELD(WHERE) |             \
     SDX_FIELD(MATCH) | SDX_FIELD(STRANDS) | SDX_FIELD(MISMATCHES) | SDX_FIELD(WILDCARDS) | SDX_FIELD(MAX_DISTANCE) | \
     SDX_FIELD(NORMALIZE) | SDX_FIELD(EXCLUDE))

/* Fails if the fields do not go together, or if the settings do not allow them. */
bool sdx_watch_query_check(const sdx_request *request, const sdx_settings *settings, sdx_error *error);

/* Requires that `like` has been fetched. */
void sdx_watch_query_write(const sdx_request *request, sdx_buffer *out);

/* Reads and checks it. Whatever it returns, the request is to be freed. */
bool sdx_watch_query_read(sdx_span query, const sdx_settings *settings, sdx_request *request, sdx_error *error);
