#include "service/operation.h"

#include <unistd.h>

enum { SURE_RETRIES = 2, PAUSE_MICROSECONDS = 1000 };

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

static bool handle(const sdx_operation *operation, sdx_call *call, sdx_request_source *read, void *context,
                   sdx_error *error) {
    const sdx_service *service = call->service;
    if (operation->traits & SDX_READS && !service->backend->begin(call, error))
        return false;
    const sdx_settings *settings = call->snapshot ? sdx_call_settings(call) : &(sdx_settings){0};
    call->request = sdx_request_make(operation->fields, settings, &service->limits);
    if (!read(context, call, error) || !sdx_operation_check(operation, &call->request, call->snapshot, error))
        return false;
    call->deferred = call->must_be_quick && operation->is_quick && !operation->is_quick(call);
    return call->deferred ||
           (operation->handle(operation, call, error) && sdx_buffer_check(&call->response.body, error));
}

static bool try_once(const sdx_operation *operation, sdx_call *call, sdx_request_source *read, void *context,
                     sdx_error *error) {
    sdx_response_free(&call->response);
    bool ok = handle(operation, call, read, context, error);
    sdx_stream_free(&call->body);
    sdx_reservation_release(&call->memory);
    sdx_request_free(&call->request);
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    return ok;
}

bool sdx_operation_execute(const sdx_operation *operation, sdx_call *call, sdx_request_source *read, void *context,
                           sdx_error *error) {
    call->deferred =
        call->must_be_quick && (!(operation->traits & SDX_QUICK) || sdx_operation_is_remote(operation, call->service));
    if (call->deferred)
        return true;
    call->began = sdx_now();
    call->memory.quota = call->service->memory;
    for (unsigned retries = 0; !try_once(operation, call, read, context, error);)
        if (!sdx_call_retry(call, &retries))
            return false;
    return true;
}
