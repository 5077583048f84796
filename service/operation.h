/* The descriptor of an operation. CONTRIBUTING.md tells how to add one. */
#pragma once

#include "service/result.h"
#include "service/service.h"

typedef enum { SDX_PIN_NEVER, SDX_PIN_IF_MORE, SDX_PIN_ALWAYS } sdx_pinning;

/* One shard's part in a call. */
typedef struct {
    unsigned shard;
    sdx_pin pin; /* which node and which pinned snapshot to use, if any; afterwards, those that were used or pinned */
    sdx_pinning pinning;
    size_t limit;          /* the most items of a page; it may be 0 only if they come in no order */
    sdx_progress progress; /* where the page or the chunk starts */
    sdx_span prepared;     /* on another node, what the operation's `prepare` made, in place of the request's fields */
    sdx_buffer *cache;     /* on one machine, what the shard may keep from one chunk to the next; else NULL */

    const sdx_snapshot *snapshot; /* while it runs; NULL if the call has no collection */
    sdx_result result;
    bool done;
} sdx_shard_request;

enum {
    SDX_READS = 1,      /* the call begins at a moment, and with a snapshot of its collection */
    SDX_WRITES = 2,     /* it changes data, and may wait for the disk */
    SDX_TAKES_FILE = 4, /* the body is a file, and not JSON with fields */
    SDX_QUICK = 8,      /* a small request may be answered in about the time that it takes to hand it to a worker */
    SDX_ALL_COLLECTIONS = 16, /* it is about no one collection, so its calls have no snapshot */
    SDX_OPTIMISTIC = 32,  /* a small write that starts from what its node knows, and catches up only if it is refused */
    SDX_WHOLE_TEXTS = 64, /* it needs each text whole in an index, and so runs on a folded snapshot (tail.h) */
};

typedef struct sdx_operation sdx_operation;

/* Makes the response of a call whose request has been read and checked. */
typedef bool sdx_handler(const sdx_operation *operation, sdx_call *call, sdx_error *error);

/* The first and the last chunk of a streamed answer are marked. */
typedef struct {
    sdx_span bytes;
    bool first, last;
} sdx_chunk;

/* All functions but `handle` may be NULL. */
struct sdx_operation {
    const char *name; /* between nodes; for a query, also its route and its command */
    unsigned traits;
    sdx_field_set fields;
    sdx_field_set one_of;  /* exactly one of these must be given */
    sdx_presence presence; /* with SDX_TAKES_FILE, what it asks of its collection */

    /* Fails if the fields do not go together, or if the collection's settings do not allow them. */
    bool (*check)(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error);

    /* With SDX_QUICK: whether this call is. */
    bool (*is_quick)(const sdx_call *call);

    /* A write has its own. An operation that reads takes one of gather.h, which uses the functions below. */
    sdx_handler *handle;

    /* Fills the shard's result from its snapshot. */
    bool (*run)(sdx_call *call, sdx_shard_request *shard, sdx_error *error);

    /* Writes the members of the answer's object from the merged result. */
    bool (*render)(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error);

    /* May append something for other nodes that is smaller than the request's fields, or spares them work. */
    bool (*prepare)(const sdx_call *call, sdx_buffer *prepared, sdx_error *error);

    /* For pages: whether the items come in no promised order, and how many fit a page if that is not `limit`. */
    bool (*is_unordered)(const sdx_request *request);
    size_t (*page_size)(const sdx_request *request);

    /* For streams: appends a chunk with whatever goes round it. `*state` is 0 at first. */
    bool (*frame)(const sdx_call *call, sdx_chunk chunk, uint64_t *state, sdx_buffer *out, sdx_error *error);

    /* For a query that is a command too (command.h). */
    const struct sdx_query_command *command;
};

/* Its own, and those that every read takes. Only one field may be named `after`. */
static inline sdx_field_set sdx_operation_fields(const sdx_operation *operation) {
    bool only_reads = (operation->traits & (SDX_READS | SDX_WRITES)) == SDX_READS;
    sdx_field_set after = operation->fields & SDX_FIELD(AFTER_EVENT) ? 0 : SDX_FIELD(AFTER);
    return operation->fields | (only_reads ? SDX_FIELD(CONSISTENCY) | after : 0);
}

/* Reads the fields into a call's fresh request, or opens its `body`. */
typedef bool sdx_request_source(void *context, sdx_call *call, sdx_error *error);

/* Carries out a call, and leaves nothing in it but the response, which is the caller's to free. A call that goes stale
 * starts again, and reads its request anew, since the collection may have become another.
 */
bool sdx_operation_execute(const sdx_operation *operation, sdx_call *call, sdx_request_source *read, void *context,
                           sdx_error *error);

/* Whether its calls may wait for other nodes, however little they ask. */
static inline bool sdx_operation_is_remote(const sdx_operation *operation, const sdx_service *service) {
    return operation->traits & (SDX_READS | SDX_WRITES) && service->backend->remote;
}

/* Fails unless the request has what the operation needs, and suits the snapshot. */
bool sdx_operation_check(const sdx_operation *operation, const sdx_request *request, const sdx_snapshot *snapshot,
                         sdx_error *error);

/* For a network thread: fails if an import with these needs would, for its collection's presence, damage or settings.
 * A node that cannot make sure of that in a moment lets it pass.
 */
bool sdx_service_check_import(const sdx_service *service, const char *collection, const sdx_import_options *needs,
                              sdx_error *error);

/* After a failure: whether the call is stale, and has the time to start again. If so, it has paused for a moment.
 * `*retries` is 0 at first.
 */
bool sdx_call_retry(sdx_call *call, unsigned *retries);
