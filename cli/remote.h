/* The server that `--url` names, for the commands that work through one. Requests go over libcurl, on one connection.
 */
#pragma once

#include <jansson.h>

#include "config/options.h"

typedef struct sdx_remote sdx_remote;

/* It sends `api_key`, or else `read_key`. The options must outlive it. */
sdx_remote *sdx_remote_open(const sdx_options *options, sdx_error *error);
void sdx_remote_close(sdx_remote *remote);

/* Appends a part of a path, or the value of a parameter, with percent escapes. Leaves a NUL after it. */
void sdx_url_append(sdx_buffer *url, const char *text);

/* Gets `target`, which is a path with its parameters, and returns the object of the answer. The server may hold that
 * back for `wait_seconds`. A refusal has the server's code and message, and what may pass by itself, such as a lost
 * connection, is an SDX_UNAVAILABLE.
 */
json_t *sdx_remote_get(sdx_remote *remote, const sdx_buffer *target, long wait_seconds, sdx_error *error);
