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
void sdx_url_append_span(sdx_buffer *url, sdx_span text);

/* Takes the body of an answer piece by piece. */
typedef struct {
    bool (*take)(void *context, sdx_span bytes, sdx_error *error);
    void *context;
} sdx_receiver;

typedef struct {
    const char *method;
    const sdx_buffer *target; /* a path with its parameters */
    sdx_stream *body;         /* or NULL */
    uint64_t body_size;       /* 0 if it is not known */
    sdx_receiver receiver;
    long seconds; /* after which it is given up; 0 for never */
} sdx_http_request;

/* Only a success goes to the receiver. A refusal has the server's code and message, and what may pass by itself, such
 * as a lost connection, is an SDX_UNAVAILABLE.
 */
bool sdx_remote_send(sdx_remote *remote, const sdx_http_request *request, sdx_error *error);

/* Sends a GET, and returns the object of the answer. The server may hold that back for `wait_seconds`. */
json_t *sdx_remote_get(sdx_remote *remote, const sdx_buffer *target, long wait_seconds, sdx_error *error);
