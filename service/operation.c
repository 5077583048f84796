#include "service/operation.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum { SURE_RETRIES = 2, PAUSE_MICROSECONDS = 1000 };

static const double CHECK_SECONDS = 0.1;

bool sdx_operation_check(const sdx_operation *operation, const sdx_request *request, const sdx_snapshot *snapshot,
                         sdx_error *error) {
    return sdx_request_require(request, operation->one_of, error) &&
           (!operation->check || operation->check(request, snapshot, error));
}

/* Even a query that has run longer than `retry_seconds` may start again. The pauses grow, so that a lasting cause is
 * not asked about in a rush.
 */
bool sdx_call_retry(sdx_call *call, unsigned *retries) {
    double spent = sdx_now() - call->began;
    bool again = call->stale && spent < call->seconds &&
                 (*retries < SURE_RETRIES || spent < call->service->backend->retry_seconds);
    call->stale = false;
    if (again)
        (void)usleep((*retries)++ * PAUSE_MICROSECONDS);
    return again;
}

/* Waits until this node has applied the answered writes to the call's collection, whatever has become of that. */
static bool catch_up(sdx_call *call, sdx_error *error) {
    const sdx_shard_backend *backend = call->service->backend;
    call->request.consistency = SDX_CONSISTENCY_STRONG;
    bool ok = !backend->remote || backend->begin(call, error) || error->code != SDX_UNAVAILABLE;
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    return ok;
}

bool sdx_service_check_import(const sdx_service *service, const char *collection, const sdx_import_options *needs,
                              sdx_error *error) {
    sdx_call call = {service, collection, .must_be_quick = true, .wait_seconds = CHECK_SECONDS};
    return sdx_import_check(service->writes, collection, needs, error) || !catch_up(&call, error) ||
           sdx_import_check(service->writes, collection, needs, error);
}

/* One call of an operation. */
typedef struct {
    const sdx_operation *operation;
    sdx_call *call;
    sdx_request_source *read;
    void *context;
} execution;

static bool read_request(const execution *self, sdx_error *error) {
    sdx_call *call = self->call;
    sdx_stream_free(&call->body);
    sdx_request_free(&call->request);
    const sdx_settings *settings = call->snapshot ? sdx_call_settings(call) : &(sdx_settings){0};
    call->request = sdx_request_make(sdx_operation_fields(self->operation), settings, &call->service->limits);
    return self->read(self->context, call, error) && sdx_request_finish(&call->request, error) &&
           sdx_operation_check(self->operation, &call->request, call->snapshot, error);
}

/* The request says at which moment to read, but it cannot be parsed without the collection's settings. So a node parses
 * it by what it has applied, and again only if that failed or the settings have changed by the right moment.
 */
static bool begin_in_cluster(const execution *self, sdx_error *error) {
    sdx_call *call = self->call;
    const sdx_shard_backend *backend = call->service->backend;
    call->request.consistency = SDX_CONSISTENCY_LOCAL;
    call->request.after_sequence = 0;
    bool is_read = backend->begin(call, error) && read_request(self, error);
    if (!is_read)
        call->request.consistency = SDX_CONSISTENCY_STRONG;
    else if (call->request.consistency == SDX_CONSISTENCY_LOCAL && call->request.after_sequence <= call->sequence)
        return true;
    sdx_settings before = is_read && call->snapshot ? *sdx_call_settings(call) : (sdx_settings){0};
    return backend->begin(call, error) &&
           ((is_read && (!call->snapshot || sdx_settings_agree(&before, sdx_call_settings(call), error))) ||
            read_request(self, error));
}

static bool begin(const execution *self, sdx_error *error) {
    unsigned traits = self->operation->traits;
    const sdx_shard_backend *backend = self->call->service->backend;
    if (traits & SDX_READS)
        return backend->remote ? begin_in_cluster(self, error)
                               : backend->begin(self->call, error) && read_request(self, error);
    return ((traits & (SDX_TAKES_FILE | SDX_OPTIMISTIC)) != SDX_TAKES_FILE || catch_up(self->call, error)) &&
           read_request(self, error);
}

static bool try_once(const execution *self, sdx_error *error) {
    const sdx_operation *operation = self->operation;
    sdx_call *call = self->call;
    sdx_response_free(&call->response);
    bool ok = begin(self, error);
    call->deferred = ok && call->must_be_quick && operation->is_quick && !operation->is_quick(call);
    ok = ok && (call->deferred ||
                (operation->handle(operation, call, error) && sdx_buffer_check(&call->response.body, error)));
    sdx_stream_free(&call->body);
    sdx_reservation_release(&call->memory);
    sdx_request_free(&call->request);
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    return ok;
}

/* Whether a write may have been refused because its node was behind. It has then changed nothing. */
static bool may_be_outdated(const sdx_operation *operation, const sdx_call *call, sdx_code code) {
    return operation->traits & SDX_OPTIMISTIC && call->service->backend->remote && code != SDX_UNAVAILABLE &&
           code != SDX_DISK_FULL && code != SDX_INTERNAL;
}

/* In a cluster, the replica tells them, since most writes come through other nodes. */
static void notify_listeners(const sdx_call *call) {
    const sdx_service *service = call->service;
    if (service->backend->remote || !call->collection || !service->listeners || !sdx_listeners_any(service->listeners))
        return;
    sdx_snapshot *now = sdx_store_peek(service->store, call->collection);
    sdx_listeners_notify(service->listeners, call->collection,
                         now ? sdx_event_log_newest(now->state.events).sequence : UINT64_MAX);
    sdx_snapshot_release(now);
}

bool sdx_operation_execute(const sdx_operation *operation, sdx_call *call, sdx_request_source *read, void *context,
                           sdx_error *error) {
    const sdx_shard_backend *backend = call->service->backend;
    bool is_remote = sdx_operation_is_remote(operation, call->service);
    call->deferred = call->must_be_quick && (!(operation->traits & SDX_QUICK) ||
                                             (is_remote && backend->shards.held != sdx_shards_all(backend->shards)));
    if (call->deferred)
        return true;
    call->began = sdx_now();
    call->memory.quota = call->service->memory;
    execution self = {operation, call, read, context};
    bool ok = try_once(&self, error);
    if (!ok && call->must_be_quick && is_remote) /* it may only have needed to wait */
        return call->deferred = true;
    if (!ok && may_be_outdated(operation, call, error->code))
        ok = catch_up(call, error) && try_once(&self, error);
    for (unsigned retries = 0; !ok && sdx_call_retry(call, &retries);)
        ok = try_once(&self, error);
    if (operation->traits & SDX_WRITES)
        notify_listeners(call);
    if (ok && operation->traits & SDX_WRITES)
        (void)snprintf(call->response.write_token, sizeof call->response.write_token, "%" PRIu64,
                       backend->last_write(call));
    return ok;
}
