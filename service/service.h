/* The service carries out the operations of shapedex. It knows neither HTTP nor NATS.
 *
 * Each operation is a descriptor (operation.h) in one table (ops/table.c). The HTTP server turns a request into a call
 * of one, and sends the call's response. A query is sent to the shards of its collection (scatter.h), each of which
 * runs it on a snapshot, and their results are merged and rendered as JSON (gather.h). A write goes to the write
 * backend.
 *
 * One machine has one shard, which runs on the caller's thread (local.c). A cluster supplies another shard backend,
 * which carries the same shard requests to other nodes. Nothing else in the service tells the two apart.
 */
#pragma once

#include "core/base/clock.h"
#include "core/store/store.h"
#include "core/store/write/write_backend.h"
#include "proto/json/writer.h"
#include "proto/request.h"
#include "service/listeners.h"
#include "service/pins.h"
#include "service/quota.h"
#include "service/shards.h"

typedef struct sdx_call sdx_call;
typedef struct sdx_scatter sdx_scatter;

/* How calls reach the shards. */
typedef struct {
    sdx_shards shards;
    bool remote;          /* a shard may be on another node, so every call may wait, and only a pin keeps a snapshot */
    double retry_seconds; /* for so long, a call that has gone stale starts again */

    /* Fixes the moment at which the call reads, as the request's `consistency` asks. If the call has a collection, it
     * replaces the call's snapshot.
     */
    bool (*begin)(sdx_call *call, sdx_error *error);

    /* Runs the requests that are not done yet. See sdx_scatter_run. */
    bool (*send)(sdx_call *call, sdx_scatter *scatter, sdx_error *error);

    /* As sdx_store_list, for a shard that this node holds, at the call's moment. */
    sdx_snapshot **(*list)(sdx_call *call, unsigned shard, size_t *count, sdx_error *error);

    /* Removes a text that a shard has found at the call's moment, unless another write has got to it since. */
    bool (*remove_found)(sdx_call *call, sdx_span id, sdx_ref ref, bool *removed, sdx_error *error);

    /* Freezes every copy of the call's collection, and notes for each shard a node that has frozen it. */
    bool (*freeze)(sdx_call *call, sdx_pin *nodes, sdx_error *error);

    /* A value for `after` that covers every write that this node has answered. */
    uint64_t (*last_write)(const sdx_call *call);
} sdx_shard_backend;

/* The backend of one machine, which reads the service's store. */
extern const sdx_shard_backend sdx_local_backend;

/* What all calls share. */
typedef struct {
    const sdx_shard_backend *backend;
    sdx_write_backend *writes;
    sdx_store *store; /* in a cluster, that of the node's first shard, and only for scratch files */
    sdx_pins *pins;
    sdx_quota *memory, *disk; /* for bodies, and for what queries gather */
    sdx_summary_quota *summaries;
    sdx_limits limits;
    unsigned threads; /* for one large query */
    sdx_listeners *listeners;
} sdx_service;

/* The end of a body that is too long to hold. It is made chunk by chunk, as the client takes it. */
typedef struct {
    /* Appends the next chunk, and tells whether another follows. A failure breaks the connection. */
    bool (*write)(void *context, sdx_buffer *out, bool *more, sdx_error *error);
    void (*free)(void *context);
    void *context;
    bool slow;              /* a chunk may take long, so a worker makes it */
    sdx_listener *listener; /* unless it is NULL, a chunk, which may be empty, is made only when this no longer waits */
} sdx_body_stream;

#define SDX_EVENT_STREAM_TYPE "text/event-stream"

enum { SDX_FILE_NAME_SIZE = 80 };

/* Zeroed, it is an empty success. */
typedef struct {
    bool created;           /* the call has made what it names */
    const char *type;       /* the media type of a body that is sent as it is; NULL for JSON and for a file */
    char write_token[24];   /* of a write, for `after`; else empty */
    sdx_buffer body;        /* JSON, without the newline that ends every answer */
    sdx_body_stream stream; /* zeroed if the body is whole */
    char file_name[SDX_FILE_NAME_SIZE]; /* unless it is empty, the body is a file; it must need no escapes */
} sdx_response;

/* Leaves it zeroed. */
static inline void sdx_response_free(sdx_response *response) {
    if (response->stream.free)
        response->stream.free(response->stream.context);
    sdx_buffer_free(&response->body);
    *response = (sdx_response){0};
}

/* One use of an operation. Its maker sets the members up to `context`. */
struct sdx_call {
    const sdx_service *service;
    const char *collection; /* NULL unless the operation is about one */
    sdx_span id;            /* empty unless it is about one text */
    double seconds;         /* that a query may take */
    bool must_be_quick;     /* others wait for this thread, so a call that finds much to do is only marked `deferred` */
    bool must_be_new;       /* a put fails with SDX_CONFLICT if what it names exists */
    const atomic_bool *cancelled; /* for the budget; may be NULL */
    double wait_seconds;          /* that a quick call may wait for other nodes all the same */
    bool takes_event_stream;      /* the client asks for server-sent events */
    const char *last_event_id;    /* the one after which it resumes, or NULL */
    void *context;                /* the maker's own */

    sdx_request request;
    sdx_stream body; /* unread, if the operation takes a file */

    /* If the operation reads a collection. In a cluster it is good only for the name and the settings. */
    sdx_snapshot *snapshot;
    uint64_t sequence; /* in a cluster, the moment at which the shards are read */
    double began;      /* a time of sdx_now, from which all its tries together have `seconds` */
    sdx_reservation memory;

    bool deferred; /* it has done nothing, and is to be made again where it may take long */
    bool stale;    /* it has failed because its moment has passed, and may succeed at a later one */
    sdx_response response;
};

static inline const sdx_settings *sdx_call_settings(const sdx_call *call) {
    return sdx_snapshot_settings(call->snapshot);
}

static inline sdx_query_budget sdx_call_budget(sdx_call *call) {
    return (sdx_query_budget){call->service->threads, call->began + call->seconds, sdx_reservation_grow, &call->memory,
                              call->cancelled,        call->service->summaries};
}

/* The options of the request, as a shard is to apply them. */
static inline sdx_query_options sdx_call_options(sdx_call *call) {
    sdx_query_options options = call->request.options;
    options.budget = sdx_call_budget(call);
    if (call->request.shortened)
        options.min_count = 0;
    return options;
}

static inline sdx_json_writer sdx_call_writer(sdx_call *call) {
    return (sdx_json_writer){.out = &call->response.body};
}

/* Makes the response an object with one member, which is a string. */
static inline void sdx_call_respond_with(sdx_call *call, const char *key, sdx_span text) {
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_string(&json, key, text);
    sdx_json_end_object(&json);
}
