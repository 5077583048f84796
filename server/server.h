/* The HTTP server. It turns each request into a call of one of the service's operations (service/service.h).
 *
 * This folder starts and stops it, and has its routes, its metrics and the files of the web UI. http/ has the way of
 * one request: its connection, its route and its key, its body, and the sending of its response.
 */
#pragma once

#include "core/store/store.h"
#include "proto/limits.h"
#include "server/http/access.h"

typedef struct sdx_server sdx_server;

typedef struct {
    const char *listen; /* HOST:PORT, or [HOST]:PORT for IPv6; port 0 picks a free one */
    bool log_requests;
    unsigned threads;         /* at least 1 */
    const sdx_limits *limits; /* NULL for the defaults */
    sdx_access_options access;
    const char *tls_certificate, *tls_key; /* paths of PEM files; both or neither */
    struct sdx_cluster *cluster; /* NULL on one machine; else it must outlive the server, and the store is one of its */
} sdx_server_options;

/* Answers on threads of its own, which inherit the caller's signal mask. The store must outlive the server. */
sdx_server *sdx_server_start(sdx_store *store, const sdx_server_options *options, sdx_error *error);

/* Where it listens: http://HOST:PORT, or https:// */
const char *sdx_server_url(const sdx_server *server);

/* Stops accepting, answers the requests that are running, and frees the server. It cancels queries that go on for long.
 */
void sdx_server_stop(sdx_server *server);
