#include "cluster/rpc/rpc_server.h"

#include <math.h>
#include <stdatomic.h>
#include <sys/queue.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/workers.h"

/* A caller that has not moved a request or a reply on for so long has given up. */
static const double ABANDONED_SECONDS = 5;

typedef struct server_call {
    sdx_rpc_server *server;
    uint64_t caller, attempt_id;
    unsigned shard;
    double deadline, active_at;
    enum { RECEIVING, RUNNING, REPLYING } stage; /* while RUNNING, a worker owns the buffers */
    sdx_buffer request, reply;
    sdx_code code;
    atomic_bool cancelled;
    sdx_job job;
    LIST_ENTRY(server_call) link;
} server_call;

struct sdx_rpc_server {
    sdx_rpc_transport *transport;
    sdx_shards shards;
    sdx_rpc_handler *handle;
    void *context;
    sdx_workers *workers;
    unsigned max_calls;
    atomic_bool accepting;

    pthread_mutex_t lock; /* guards the calls */
    LIST_HEAD(, server_call) calls;
    unsigned call_count;
};

bool sdx_rpc_server_accepts(const sdx_rpc_server *server, unsigned shard, bool directed) {
    return sdx_shards_hold(server->shards, shard) && (directed || atomic_load(&server->accepting));
}

sdx_code sdx_rpc_server_run(const sdx_rpc_server *server, unsigned shard, sdx_span request, double deadline,
                            const atomic_bool *cancelled, sdx_buffer *reply) {
    sdx_error error;
    if (server->handle(server->context, shard, request, deadline, cancelled, reply, &error) &&
        sdx_buffer_check(reply, &error))
        return SDX_OK;
    sdx_buffer_free(reply);
    sdx_buffer_append_string(reply, error.message);
    return error.code;
}

/* The functions from here to sdx_rpc_server_receive require the lock, except `run_call`, which takes it. */

static void remove_call(server_call *done) {
    LIST_REMOVE(done, link);
    done->server->call_count--;
    sdx_buffer_free(&done->request);
    sdx_buffer_free(&done->reply);
    free(done);
}

static void remove_abandoned(sdx_rpc_server *server, double now) {
    for (server_call *each = LIST_FIRST(&server->calls), *next; each; each = next) {
        next = LIST_NEXT(each, link);
        if (each->stage != RUNNING && now - each->active_at > ABANDONED_SECONDS)
            remove_call(each);
    }
}

/* Answers a frame of the caller with one that carries no bytes. */
static void send_status(sdx_rpc_server *server, const sdx_rpc_frame *to, sdx_rpc_frame_kind kind, size_t offset) {
    sdx_rpc_frame status = {kind, .attempt_id = to->attempt_id, .offset = offset};
    sdx_rpc_transport_send(server->transport, to->from, status, (sdx_span){0});
}

static void reject(sdx_rpc_server *server, const sdx_rpc_frame *frame, const sdx_error *error) {
    sdx_rpc_transport_send(server->transport, frame->from,
                           (sdx_rpc_frame){SDX_FRAME_REPLY, .attempt_id = frame->attempt_id, .code = error->code},
                           sdx_span_of(error->message));
}

static void send_reply(server_call *call, size_t offset) {
    sdx_rpc_frame frame = {SDX_FRAME_REPLY, .attempt_id = call->attempt_id, .code = call->code, .offset = offset};
    call->active_at = sdx_now();
    if (sdx_rpc_transport_send(call->server->transport, call->caller, frame, sdx_buffer_span(&call->reply)))
        remove_call(call);
}

static void run_call(void *context) {
    server_call *call = context;
    sdx_rpc_server *server = call->server;
    call->code = sdx_rpc_server_run(server, call->shard, sdx_buffer_span(&call->request), call->deadline,
                                    &call->cancelled, &call->reply);
    sdx_buffer_free(&call->request);
    pthread_mutex_lock(&server->lock);
    call->stage = REPLYING;
    send_reply(call, 0);
    pthread_mutex_unlock(&server->lock);
}

static void receive_chunk(server_call *call, const sdx_rpc_frame *frame) {
    if (call->stage != RECEIVING || frame->offset != call->request.size)
        return;
    call->active_at = sdx_now();
    sdx_buffer_append(&call->request, frame->chunk.data, frame->chunk.size);
    sdx_error error;
    if (!sdx_buffer_check(&call->request, &error) ||
        (!frame->remaining && !sdx_workers_submit(call->server->workers, &call->job, &error))) {
        reject(call->server, frame, &error);
        remove_call(call);
    } else if (frame->remaining) {
        send_status(call->server, frame, SDX_FRAME_CONTINUE, call->request.size);
    } else {
        call->stage = RUNNING;
    }
}

static bool has_room(const sdx_rpc_server *server, const sdx_rpc_frame *start, sdx_error *error) {
    if (!sdx_rpc_server_accepts(server, start->shard, start->directed))
        return sdx_fail(error, SDX_UNAVAILABLE, "a node does not serve shard %u now; try again soon", start->shard);
    return server->call_count < server->max_calls ||
           sdx_fail(error, SDX_BUSY, "a holder of shard %u has %u requests running or waiting; try again soon",
                    start->shard, server->call_count);
}

static void admit(sdx_rpc_server *server, const sdx_rpc_frame *start) {
    double now = sdx_now();
    remove_abandoned(server, now);
    sdx_error error;
    server_call *call = has_room(server, start, &error) ? sdx_allocate(1, sizeof *call, &error) : NULL;
    if (!call) {
        reject(server, start, &error);
        return;
    }
    *call = (server_call){
        .server = server,
        .caller = start->from,
        .attempt_id = start->attempt_id,
        .shard = start->shard,
        .deadline = now + start->seconds,
        .active_at = now,
        .job = {run_call, call, .continues = true},
    };
    LIST_INSERT_HEAD(&server->calls, call, link);
    server->call_count++;
    receive_chunk(call, start);
}

static void answer_poll(sdx_rpc_server *server, server_call *call, const sdx_rpc_frame *poll) {
    if (!call && sdx_rpc_server_accepts(server, poll->shard, poll->directed))
        send_status(server, poll, SDX_FRAME_AVAILABLE, 0);
    else if (call && call->stage == RECEIVING)
        send_status(server, poll, SDX_FRAME_CONTINUE, call->request.size);
    else if (call && call->stage == RUNNING)
        send_status(server, poll, SDX_FRAME_RUNNING, 0);
    else if (call && poll->offset < call->reply.size)
        send_reply(call, poll->offset);
}

void sdx_rpc_server_receive(sdx_rpc_server *server, const sdx_rpc_frame *frame) {
    pthread_mutex_lock(&server->lock);
    server_call *call = LIST_FIRST(&server->calls);
    while (call && (call->caller != frame->from || call->attempt_id != frame->attempt_id))
        call = LIST_NEXT(call, link);
    if (frame->kind == SDX_FRAME_POLL)
        answer_poll(server, call, frame);
    else if (call && frame->kind == SDX_FRAME_CANCEL)
        atomic_store(&call->cancelled, true);
    else if (call)
        receive_chunk(call, frame);
    else if (frame->kind == SDX_FRAME_START)
        admit(server, frame);
    pthread_mutex_unlock(&server->lock);
}

bool sdx_rpc_server_set_accepting(sdx_rpc_server *server, bool accepting, sdx_error *error) {
    atomic_store(&server->accepting, accepting);
    return sdx_rpc_transport_join(server->transport, accepting ? server->shards.held : 0, error);
}

sdx_rpc_server *sdx_rpc_server_create(sdx_rpc_transport *transport, sdx_shards shards, unsigned workers,
                                      unsigned queued, sdx_rpc_handler *handle, void *context, sdx_error *error) {
    sdx_workers *threads = sdx_workers_create(workers, queued, error);
    sdx_rpc_server *server = threads ? sdx_allocate(1, sizeof *server, error) : NULL;
    if (server)
        *server = (sdx_rpc_server){
            transport, shards, handle, context, threads, workers + queued, .lock = PTHREAD_MUTEX_INITIALIZER,
        };
    else
        sdx_workers_free(threads);
    return server;
}

void sdx_rpc_server_close(sdx_rpc_server *server) {
    sdx_error none; /* leaving cannot fail */
    sdx_rpc_server_set_accepting(server, false, &none);
    sdx_workers_close(server->workers);
}

void sdx_rpc_server_free(sdx_rpc_server *server) {
    if (!server)
        return;
    remove_abandoned(server, INFINITY); /* none is running */
    sdx_workers_free(server->workers);
    free(server);
}
