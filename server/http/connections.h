/* The open connections: how many there are, how long each may take to send its request, and whether its client
 * still waits for the answer.
 *
 * libmicrohttpd's own timeout starts afresh with every byte, so a client could trickle for ever. Here a connection has
 * a deadline, and a thread shuts its socket down when that has passed. Any thread may call.
 */
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "core/base/error.h"

/* So many beyond the limit are accepted, to be told that the server is busy. */
enum { SDX_SURPLUS_CONNECTIONS = 128 };

typedef struct sdx_connections sdx_connections;
typedef struct sdx_connection sdx_connection;

/* Raises the process's limit on open files, and lowers `*limit` to the connections that then fit beside the store. */
bool sdx_connections_fit(unsigned *limit, unsigned workers, sdx_error *error);

sdx_connections *sdx_connections_create(unsigned limit, unsigned idle_seconds, sdx_error *error);

/* Takes NULL. Requires that all have been removed. */
void sdx_connections_free(sdx_connections *connections);

/* NULL without memory. Remove a connection, which may be NULL, before its socket is closed. */
sdx_connection *sdx_connections_add(sdx_connections *connections, int socket);
void sdx_connection_remove(sdx_connection *connection);

bool sdx_connection_is_surplus(const sdx_connection *connection);

/* Gives the client the idle time for its next step: the whole of a request's headers, or the start of its body. */
void sdx_connection_reset_deadline(sdx_connection *connection);

/* Bytes of a body earn more time, but never more than the idle time ahead. */
void sdx_connection_extend_deadline(sdx_connection *connection, size_t bytes);

/* Lifts the deadline, since the next step is the server's. */
void sdx_connection_clear_deadline(sdx_connection *connection);

/* What it means when a client ends its side of the connection. It may have left, or have only finished sending, and TCP
 * tells the two apart only by resetting the connection when something is sent to a client that has left.
 */
typedef enum {
    SDX_END_IS_PROBED,  /* by an interim answer, which every client of HTTP/1.1 must skip */
    SDX_END_IS_IGNORED, /* HTTP/1.0 has no interim answers */
    SDX_END_IS_LEAVING, /* under TLS, where nothing can be sent past the library */
} sdx_end_rule;

/* Returns a flag that is set once the answer is no longer wanted. Nothing may be sent until the watch has ended. */
const atomic_bool *sdx_connection_watch(sdx_connection *connection, sdx_end_rule rule);

/* Ends the watch. False if the client has left. */
bool sdx_connection_unwatch(sdx_connection *connection);

/* From this time of sdx_now on, no watched answer is wanted. */
void sdx_connections_cancel_at(sdx_connections *connections, double time);
