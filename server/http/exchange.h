/* One request, from its headers to its answer. Only one thread works on it at a time.
 *
 * A step that fails makes its error the answer, and the steps after it do nothing.
 */
#pragma once

#include "server/http/response.h"
#include "server/http/router.h"
#include "server/http/spool.h"

/* What all exchanges share. */
typedef struct {
    sdx_service service;
    sdx_router router;
    sdx_access access;
    void *context; /* for every call */
} sdx_site;

typedef struct {
    const sdx_site *site;
    struct MHD_Connection *connection;
    const char *method;
    sdx_routing routing;
    sdx_buffer collection, id; /* decoded from the path */
    sdx_spool body;
    const char *shared_with; /* the request's Origin, if cors_origins has it */
    uint64_t drain_bytes;    /* how many bytes of the body are read and dropped after a refusal */
    bool surplus;            /* its connection is beyond the limit, and ends with it */
    unsigned status;         /* 0 until it is answered */
    sdx_response response;
    const atomic_bool *cancelled; /* NULL, unless the server watches whether the answer is still wanted */
} sdx_exchange;

/* Does what the headers allow. Returns false if the answer must go out without waiting for the body. */
bool sdx_exchange_begin(sdx_exchange *exchange, const sdx_site *site, struct MHD_Connection *connection, bool surplus,
                        const char *method, const char *path);
void sdx_exchange_free(sdx_exchange *exchange);

/* Takes the next bytes of the body. False if the connection must close. */
bool sdx_exchange_receive(sdx_exchange *exchange, sdx_span bytes);

typedef enum {
    SDX_ON_NETWORK, /* only what is quick */
    SDX_ON_TRIAL,   /* on a worker, but a query gives up after a moment; requires a read with a small body */
    SDX_ON_WORKER,
} sdx_lane;

/* Calls the route's operation once the body is whole. Only SDX_ON_WORKER is sure to get the answer. */
void sdx_exchange_run(sdx_exchange *exchange, sdx_lane lane);

void sdx_exchange_refuse(sdx_exchange *exchange, const sdx_error *error);

/* Requires that it is answered. `workers` write the chunks of a slow stream. False if the connection must close. */
bool sdx_exchange_send(sdx_exchange *exchange, sdx_workers *workers);
