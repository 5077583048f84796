/* What the routes do. A handler gets a request that has been read, and knows nothing of connections. */
#pragma once

#include "core/store/write/write_backend.h"
#include "proto/request.h"
#include "server/access.h"
#include "server/answer.h"
#include "server/cursors.h"
#include "server/quota.h"

typedef struct sdx_metrics sdx_metrics;

/* What all requests share. */
typedef struct {
    struct sdx_cluster *cluster; /* NULL on one machine */
    sdx_store *store;            /* in a cluster, that of the node's first shard, and only for scratch files */
    sdx_write_backend *log;
    sdx_cursors *cursors;
    sdx_metrics *metrics;
    sdx_quota *memory, *disk; /* for bodies, and for what queries gather */
    sdx_access access;
    sdx_limits limits;
    unsigned threads; /* for one large query */
} sdx_service;

typedef struct {
    const sdx_service *service;
    const char *collection; /* from the path, as is `id` */
    sdx_span id;
    sdx_snapshot *snapshot; /* if the route reads the collection */
    sdx_request request;
    sdx_stream body; /* unread, if the route takes a file */

    /* On a network thread, other connections wait for the handler. One that finds much to do there sets `deferred`
     * and returns true, and is called afresh on a worker.
     */
    bool on_worker, deferred;
    double seconds; /* that a query may take */
    sdx_share *working_memory;

    /* In a cluster: see cluster/gather.h. */
    uint64_t sequence; /* the moment at which the shards are read */
    double began;      /* a time of sdx_now, from which all its rounds and tries together have `seconds` */
    unsigned restarts;
    bool stale; /* a holder could not show that moment */

    sdx_answer answer; /* a 200, unless the handler says otherwise */
} sdx_call;

typedef bool sdx_handler(sdx_call *call, sdx_error *error);

sdx_handler sdx_handle_health, sdx_handle_readiness, sdx_handle_metrics, sdx_handle_openapi, sdx_handle_page;
sdx_handler sdx_handle_list_collections, sdx_handle_put_collection, sdx_handle_get_collection,
    sdx_handle_delete_collection, sdx_handle_freeze;
sdx_handler sdx_handle_get_snapshot, sdx_handle_put_snapshot;
sdx_handler sdx_handle_import, sdx_handle_put_text, sdx_handle_delete_text, sdx_handle_remove;
sdx_handler sdx_handle_list_texts, sdx_handle_get_text;
sdx_handler sdx_handle_count, sdx_handle_locate, sdx_handle_extract, sdx_handle_mems, sdx_handle_scan,
    sdx_handle_outline;

/* Answers with the collection as it is after a write. Requires a call that has no snapshot yet. */
bool sdx_call_describe_collection(sdx_call *call, sdx_error *error);

/* Answers with the file of a snapshot, as sdx_answer_continue does. */
bool sdx_call_answer_archive(sdx_call *call, sdx_sequel sequel, sdx_error *error);
void sdx_call_answer_removed(sdx_call *call, sdx_span id);

static inline bool sdx_call_reserve(void *share, uint64_t bytes, sdx_error *error) {
    return sdx_share_grow(share, bytes, error);
}

static inline sdx_query_budget sdx_call_budget(const sdx_call *call) {
    double began = call->began > 0 ? call->began : sdx_now();
    return (sdx_query_budget){call->service->threads, began + call->seconds, sdx_call_reserve, call->working_memory};
}

static inline sdx_query_options sdx_call_options(const sdx_call *call) {
    sdx_query_options options = call->request.options;
    options.budget = sdx_call_budget(call);
    if (call->request.in_text)
        options.in_text = sdx_span_of(call->request.in_text);
    return options;
}

/* Reads the pattern of `like` from the call's snapshot, if that was given and the request has no pattern yet. */
bool sdx_call_settle_pattern(sdx_call *call, sdx_error *error);

/* Defers the call if it is on a network thread, and tells whether it did. */
static inline bool sdx_call_defer(sdx_call *call) {
    call->deferred = !call->on_worker;
    return call->deferred;
}
