/* A node's connection to NATS. It reconnects for ever, and any thread may use it. */
#pragma once

#include "core/base/error.h"

typedef struct sdx_nats_connection sdx_nats_connection;

/* All but the first two may be NULL. */
typedef struct {
    const char *urls;    /* between commas */
    const char *cluster; /* tells apart the clusters that share a NATS; it is a name as a collection's is */

    const char *user, *password_file, *token_file, *credentials_file;
    const char *tls_ca, *tls_certificate, *tls_key; /* paths of PEM files */
} sdx_nats_options;

/* Fails with SDX_UNAVAILABLE while no server answers, which is worth another try, and else with another code. */
sdx_nats_connection *sdx_nats_connect(const sdx_nats_options *options, sdx_error *error);

/* Takes NULL. Requires that all that used it is closed. */
void sdx_nats_close(sdx_nats_connection *connection);

/* Ask before publishing: libnats keeps the first message that it is given while away, and sends it on its return. */
bool sdx_nats_connected(sdx_nats_connection *connection);

/* For the journal and the RPC transport. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the name is libnats's own. */
struct __natsConnection *sdx_nats_handle(sdx_nats_connection *connection);
const char *sdx_nats_cluster(const sdx_nats_connection *connection);

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the name is libnats's own. */
struct __natsSubscription;

/* The safe way to destroy a subscription, which may be NULL. It takes a round trip. */
void sdx_nats_unsubscribe(sdx_nats_connection *connection, struct __natsSubscription *subscription);
