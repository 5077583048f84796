/* Answers that are made at once, and those that are streamed. paging.c has the pages. */
#include "service/gather.h"

#include "core/base/memory.h"
#include "service/patterns.h"
#include "service/scatter.h"

bool sdx_gather_from(const sdx_operation *operation, sdx_call *call, const sdx_pin *nodes, sdx_error *error) {
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, operation, sdx_call_shards(call), nodes);
    const sdx_result *result = sdx_scatter_run(&scatter, call, error) ? sdx_scatter_merge(&scatter, error) : NULL;
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    bool ok = result && operation->render(call, result, &json, error);
    sdx_json_end_object(&json);
    sdx_scatter_free(&scatter);
    return ok;
}

bool sdx_gather(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    return sdx_call_fetch_like(call, NULL, error) && sdx_call_shorten(call, error) &&
           sdx_gather_from(operation, call, NULL, error);
}

/* A streamed answer between its chunks. On one machine it holds the snapshot itself. In a cluster the shards are
 * pinned, and each chunk renews the pins, so a client must take a chunk in the time that a pin lasts.
 */
typedef struct {
    const sdx_operation *operation;
    uint64_t waiting; /* a bit for each shard that has more to give; the lowest has its turn */
    sdx_pin pins[SDX_MAX_SHARDS];
    sdx_progress progress;
    sdx_buffer cache;
    uint64_t frame_state;
    bool begun;

    sdx_call call; /* for the later chunks, when the first call is over */
    char collection[SDX_MAX_NAME + 1];
    char id[];
} shard_stream;

static bool add_chunk(shard_stream *stream, const sdx_call *call, sdx_shard_request *shard, sdx_buffer *out,
                      sdx_error *error) {
    const sdx_result *result = &shard->result;
    stream->pins[shard->shard] = shard->pin;
    stream->progress = result->more ? result->next : (sdx_progress){0};
    if (!result->more)
        stream->waiting &= ~sdx_shard_bit(shard->shard);
    sdx_chunk chunk = {sdx_buffer_span(&result->bytes), !stream->begun, !stream->waiting};
    stream->begun = true;
    if (!stream->operation->frame)
        sdx_buffer_append(out, chunk.bytes.data, chunk.bytes.size);
    else if (!stream->operation->frame(call, chunk, &stream->frame_state, out, error))
        return false;
    return sdx_buffer_check(out, error);
}

static bool fetch_chunk(shard_stream *stream, sdx_call *call, sdx_buffer *out, sdx_error *error) {
    bool remote = call->service->backend->remote;
    uint64_t later = stream->waiting & (stream->waiting - 1);
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, stream->operation, stream->waiting & ~later, stream->pins);
    sdx_shard_request *shard = &scatter.requests[0];
    shard->progress = stream->progress;
    shard->pinning = remote ? SDX_PIN_IF_MORE : SDX_PIN_NEVER;
    shard->cache = remote ? NULL : &stream->cache;
    bool ok = (!later || sdx_call_hold_pins(call, later, stream->pins, error)) &&
              sdx_scatter_run(&scatter, call, error) && add_chunk(stream, call, shard, out, error);
    sdx_scatter_free(&scatter);
    return ok;
}

static bool write_later_chunk(void *context, sdx_buffer *out, bool *more, sdx_error *error) {
    shard_stream *stream = context;
    stream->call.began = sdx_now();
    bool ok = fetch_chunk(stream, &stream->call, out, error) ||
              sdx_fail_at(error, "the %s of collection %s", stream->operation->name, stream->collection);
    sdx_reservation_release(&stream->call.memory);
    *more = stream->waiting;
    return ok;
}

static void free_stream(void *context) {
    shard_stream *stream = context;
    sdx_snapshot_release(stream->call.snapshot);
    sdx_buffer_free(&stream->cache);
    free(stream);
}

/* The first chunk is made at once: it may be the only one, and a failure can still be the answer. */
bool sdx_gather_stream(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    const sdx_service *service = call->service;
    shard_stream *stream = sdx_allocate(1, sizeof *stream + call->id.size, error);
    if (!stream)
        return false;
    *stream = (shard_stream){operation, .waiting = sdx_call_shards(call)};
    bool ok = fetch_chunk(stream, call, &call->response.body, error);
    if (!ok || !stream->waiting) {
        free_stream(stream);
        return ok;
    }
    memcpy(stream->collection, call->collection, strnlen(call->collection, SDX_MAX_NAME));
    if (call->id.size)
        memcpy(stream->id, call->id.data, call->id.size);
    stream->call = (sdx_call){service,
                              stream->collection,
                              {stream->id, call->id.size},
                              service->limits.query_seconds,
                              .request = call->request,
                              .snapshot = sdx_snapshot_retain(call->snapshot),
                              .memory.quota = service->memory};
    bool slow = service->backend->remote || !(operation->traits & SDX_QUICK);
    call->response.stream = (sdx_body_stream){write_later_chunk, free_stream, stream, slow, NULL};
    return true;
}
