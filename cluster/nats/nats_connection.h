/* A node's connection to NATS. It reconnects for ever, and any thread may use it. */
#pragma once

#include <pthread.h>

#include "core/store/store.h"

/* NOLINTBEGIN(clang-diagnostic-reserved-identifier): the names are libnats's own. */
typedef struct __natsConnection sdx_nats_handle;
typedef struct __natsSubscription sdx_nats_subscription;
/* NOLINTEND(clang-diagnostic-reserved-identifier) */

typedef struct {
    sdx_nats_handle *handle;
    char cluster[SDX_MAX_NAME + 1];

    pthread_mutex_t lock; /* guards the rest, which is for closing */
    pthread_cond_t changed;
    bool closing, closed;
} sdx_nats_connection;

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

/* The safe way to destroy a subscription, which may be NULL. It takes a round trip. */
void sdx_nats_unsubscribe(sdx_nats_connection *connection, sdx_nats_subscription *subscription);

typedef struct {
    char text[192];
} sdx_subject;

sdx_subject sdx_subject_of(const char *format, ...) SDX_PRINTF(1);
