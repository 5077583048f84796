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
sdx_nats_connection *sdx_link_open(const sdx_nats_options *options, sdx_error *error);

/* Takes NULL. Requires that all that used it is closed. */
void sdx_link_close(sdx_nats_connection *link);

/* Ask before publishing: libnats keeps the first message that it is given while away, and sends it on its return. */
bool sdx_nats_connected(sdx_nats_connection *link);

/* For the journal and the errands. */
/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the name is libnats's own. */
struct __natsConnection *sdx_link_connection(sdx_nats_connection *link);
const char *sdx_link_cluster(const sdx_nats_connection *link);

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the name is libnats's own. */
struct __natsSubscription;

/* The safe way to destroy a subscription, which may be NULL. It takes a round trip. */
void sdx_link_unsubscribe(sdx_nats_connection *link, struct __natsSubscription *subscription);
