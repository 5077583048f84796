/* A collection's events: at once, after a wait, or as server-sent events.
 *
 * An event is known by the sequence of its write, its shard, and its number there, and that is also their order. All
 * shards are read at one moment, so no event can turn up later with an earlier id.
 */
#include <inttypes.h>
#include <stdio.h>

#include "core/base/choice.h"
#include "service/ops/table.h"
#include "service/scatter.h"

enum { MAX_WAIT_SECONDS = 60, HEARTBEAT_SECONDS = 15, STREAMED_PAGE = 1000 };

/* Ids */

typedef struct {
    sdx_event_position position;
    uint64_t shard;
} event_id;

typedef struct {
    char text[3 * sizeof "18446744073709551615"];
} event_id_word;

static event_id_word word_of(event_id id) {
    event_id_word word;
    (void)snprintf(word.text, sizeof word.text, "%" PRIu64 "-%" PRIu64 "-%" PRIu64, id.position.sequence, id.shard,
                   id.position.number);
    return word;
}

static bool parse_id(sdx_span word, event_id *id) {
    uint64_t *parts[] = {&id->position.sequence, &id->shard, &id->position.number};
    const char *at = word.data, *end = word.data + word.size;
    for (size_t i = 0; i < SDX_COUNT(parts); i++) {
        const char *stop = i + 1 < SDX_COUNT(parts) ? memchr(at, '-', (size_t)(end - at)) : end;
        if (!stop ||
            !sdx_choose_integer("", 0, INT64_MAX, (sdx_span){at, (size_t)(stop - at)}, parts[i], &(sdx_error){0}))
            return false;
        at = stop + (stop < end);
    }
    return true;
}

/* The position in a shard after which its events are later than the id. */
static sdx_event_position position_in(uint64_t shard, event_id id) {
    return (sdx_event_position){id.position.sequence, shard == id.shard  ? id.position.number
                                                      : shard < id.shard ? UINT64_MAX
                                                                         : 0};
}

/* A position of zeros is no event, and is later than nothing. */
static bool is_later(event_id id, event_id other) {
    return sdx_event_position_compare(id.position, position_in(id.shard, other)) > 0;
}

/* One shard. An item's rank is its sequence, and its body is its members but the id. */

enum { DROPPED_SEQUENCE, DROPPED_NUMBER, NEWEST_SEQUENCE, NEWEST_NUMBER, TOTALS };

static bool read_shard(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_event_log *log = shard->snapshot->state.events;
    sdx_event_position after = {shard->progress.part, shard->progress.candidate};
    sdx_event_position dropped = sdx_event_log_dropped(log), newest = sdx_event_log_newest(log);
    sdx_result *result = &shard->result;
    if (!sdx_result_make_totals(result, TOTALS, error))
        return false;
    memcpy(result->totals, (uint64_t[TOTALS]){dropped.sequence, dropped.number, newest.sequence, newest.number},
           TOTALS * sizeof *result->totals);
    if (sdx_event_position_compare(dropped, after) > 0)
        return true;
    sdx_span watch = call->request.watch;
    sdx_event_reader reader = sdx_event_log_read(log, after);
    for (sdx_event event; sdx_event_reader_next(&reader, &event);) {
        if (watch.size && sdx_span_compare(watch, event.watch) != 0)
            continue;
        result->more = result->item_count == shard->limit;
        if (result->more)
            break;
        sdx_json_writer json = sdx_result_begin_item(result, event.position.sequence, sdx_span_of(""),
                                                     (sdx_progress){event.position.sequence, event.position.number});
        sdx_json_put_string(&json, "watch", event.watch);
        sdx_json_put_raw(&json, NULL, event.details);
        sdx_result_end_item(result);
    }
    return true;
}

/* A page from all shards */

typedef struct {
    enum { FROM_OLDEST, FROM_ID, FROM_NOW } start;
    event_id after;
    size_t limit;
    bool server_sent;

    /* Of the last page. */
    size_t count;
    bool more;
} event_cursor;

static event_id latest_of(const sdx_scatter *scatter, size_t total) {
    event_id latest = {0};
    for (const sdx_shard_request *shard = scatter->requests; shard < scatter->requests + scatter->count; shard++) {
        event_id id = {{shard->result.totals[total], shard->result.totals[total + 1]}, shard->shard};
        latest = is_later(id, latest) ? id : latest;
    }
    return latest;
}

/* Whatever it returns, the scatter is to be freed. */
static bool ask_shards(sdx_call *call, const event_cursor *cursor, sdx_scatter *scatter, sdx_error *error) {
    event_id after = cursor->start == FROM_NOW ? (event_id){.position.sequence = UINT64_MAX} : cursor->after;
    sdx_scatter_begin(scatter, &sdx_events_operation, sdx_call_shards(call), NULL);
    for (sdx_shard_request *shard = scatter->requests; shard < scatter->requests + scatter->count; shard++) {
        sdx_event_position position = position_in(shard->shard, after);
        shard->progress = (sdx_progress){position.sequence, position.number};
        shard->limit = cursor->limit;
    }
    bool ok = sdx_scatter_run(scatter, call, error);
    for (size_t i = 0; ok && i < scatter->count; i++)
        ok = sdx_wire_require(scatter->requests[i].result.total_count == TOTALS, error);
    return ok;
}

/* Shards drop their events at different times, so the oldest that are all kept begin after the latest drop. */
static bool find_page(sdx_call *call, event_cursor *cursor, sdx_scatter *scatter, sdx_error *error) {
    while (ask_shards(call, cursor, scatter, error)) {
        event_id dropped = latest_of(scatter, DROPPED_SEQUENCE);
        if (cursor->start == FROM_NOW || !is_later(dropped, cursor->after))
            return true;
        if (cursor->start == FROM_ID)
            return sdx_fail(error, SDX_CURSOR_EXPIRED,
                            "some events after that one have been dropped, since only keep_events are kept; leave out "
                            "after and Last-Event-ID to start from the oldest");
        cursor->after = dropped;
        sdx_scatter_free(scatter);
    }
    return false;
}

static void write_event(sdx_json_writer *json, event_id id, sdx_span members, bool server_sent) {
    event_id_word word = word_of(id);
    if (server_sent) {
        sdx_buffer_printf(json->out, "id: %s\ndata: ", word.text);
        json->comma = false;
    }
    sdx_json_begin_object(json, NULL);
    sdx_json_put_string(json, "id", sdx_span_of(word.text));
    sdx_json_put_raw(json, NULL, members);
    sdx_json_end_object(json);
    if (server_sent)
        sdx_buffer_append_string(json->out, "\n\n");
}

static sdx_json_writer begin_page(const event_cursor *cursor, sdx_buffer *out) {
    sdx_json_writer json = {.out = out};
    if (!cursor->server_sent) {
        sdx_json_begin_object(&json, NULL);
        sdx_json_begin_array(&json, "events");
    }
    return json;
}

static void end_page(const event_cursor *cursor, sdx_json_writer *json) {
    if (cursor->server_sent)
        return;
    event_id_word last = word_of(cursor->after);
    sdx_json_end_array(json);
    sdx_json_put_string(json, "last", sdx_span_of(last.text));
    sdx_json_end_object(json);
}

/* A page that is the last moves the cursor past the events of other watches too, lest it expire for their sake. */
static void write_page(event_cursor *cursor, const sdx_scatter *scatter, const sdx_result *merged, sdx_buffer *out) {
    cursor->count = SDX_MIN(merged->item_count, cursor->limit);
    cursor->more = merged->item_count > cursor->limit;
    for (size_t i = 0; i < scatter->count; i++)
        cursor->more |= scatter->requests[i].result.more;
    sdx_json_writer json = begin_page(cursor, out);
    for (size_t i = 0; i < cursor->count; i++) {
        const sdx_item *item = &merged->items[i];
        cursor->after = (event_id){{item->after.part, item->after.candidate}, scatter->requests[item->source].shard};
        write_event(&json, cursor->after, sdx_item_body(merged, item), cursor->server_sent);
    }
    event_id newest = latest_of(scatter, NEWEST_SEQUENCE);
    if (!cursor->more && is_later(newest, cursor->after))
        cursor->after = newest;
    cursor->start = FROM_ID;
    end_page(cursor, &json);
}

static bool read_page(sdx_call *call, event_cursor *cursor, sdx_buffer *out, sdx_error *error) {
    sdx_scatter scatter;
    const sdx_result *merged = find_page(call, cursor, &scatter, error) ? sdx_scatter_merge(&scatter, error) : NULL;
    if (merged)
        write_page(cursor, &scatter, merged, out);
    sdx_scatter_free(&scatter);
    return merged != NULL;
}

/* Waiting. The answer has begun by then, so a failure only ends it, and the client's next request meets the error. */

typedef struct {
    sdx_listener listener;
    const sdx_service *service;
    event_cursor cursor;
    char watch[SDX_MAX_NAME + 1];
} event_stream;

/* This node has applied the write that woke the listener, so a local read will do. */
static bool read_later_page(event_stream *self, sdx_buffer *out) {
    const sdx_service *service = self->service;
    sdx_call call = {service,
                     self->listener.collection,
                     .seconds = service->limits.query_seconds,
                     .cancelled = sdx_listeners_stopped(service->listeners),
                     .began = sdx_now(),
                     .memory.quota = service->memory};
    call.request = sdx_request_make(sdx_events_operation.fields, &(sdx_settings){0}, &service->limits);
    call.request.consistency = SDX_CONSISTENCY_LOCAL;
    call.request.watch = sdx_span_of(self->watch);
    call.request.given = *self->watch ? SDX_FIELD(WATCH) : 0;
    sdx_error error;
    unsigned retries = 0;
    bool ok;
    do
        ok = service->backend->begin(&call, &error) && read_page(&call, &self->cursor, out, &error);
    while (!ok && sdx_call_retry(&call, &retries));
    sdx_snapshot_release(call.snapshot);
    sdx_reservation_release(&call.memory);
    return ok;
}

/* A comment shows proxies and clients that a stream without events is alive. */
static void keep_alive(event_stream *self, sdx_buffer *out) {
    if (!self->cursor.count && sdx_now() < self->listener.deadline)
        return;
    if (!self->cursor.count)
        sdx_buffer_append_string(out, ":\n\n");
    self->listener.deadline = sdx_now() + HEARTBEAT_SECONDS;
}

static bool write_later(void *context, sdx_buffer *out, bool *more, sdx_error *error) {
    (void)error;
    event_stream *self = context;
    event_cursor *cursor = &self->cursor;
    size_t size = out->size;
    sdx_listener_set_news(&self->listener, false);
    *more = sdx_listener_get_state(&self->listener) != SDX_LISTENER_MUST_END && read_later_page(self, out);
    if (!*more) {
        sdx_json_writer json = begin_page(cursor, out);
        end_page(cursor, &json);
    } else if (cursor->server_sent) {
        keep_alive(self, out);
        if (cursor->more)
            sdx_listener_set_news(&self->listener, true);
    } else {
        *more = !cursor->count && sdx_now() < self->listener.deadline;
        out->size = *more ? size : out->size;
    }
    return true;
}

static void free_stream(void *context) {
    event_stream *self = context;
    sdx_listener_remove(&self->listener);
    free(self);
}

static bool start_listening(sdx_call *call, const event_cursor *cursor, sdx_error *error) {
    sdx_response *response = &call->response;
    event_stream *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return false;
    *self = (event_stream){.service = call->service, .cursor = *cursor};
    (void)snprintf(self->watch, sizeof self->watch, "%.*s", SDX_SPAN_ARGS(call->request.watch));
    sdx_listeners_add(call->service->listeners, &self->listener, call->collection);
    response->stream =
        (sdx_body_stream){write_later, free_stream, self, call->service->backend->remote, &self->listener};
    if (cursor->server_sent) {
        response->type = SDX_EVENT_STREAM_TYPE;
        keep_alive(self, &response->body);
    } else {
        response->body.size = 0;
        self->listener.deadline = call->began + call->request.wait;
    }
    return true;
}

/* The operation */

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    (void)snapshot;
    if (request->wait > MAX_WAIT_SECONDS)
        return sdx_fail(error, SDX_BAD_REQUEST, "wait is at most %d seconds; ask again when it ends", MAX_WAIT_SECONDS);
    return !request->watch.size || sdx_watch_name_check(request->watch, error);
}

/* A browser that connects again repeats its URL, so Last-Event-ID overrides `after`. */
static bool open_cursor(const sdx_call *call, event_cursor *cursor, sdx_error *error) {
    bool resumes = call->last_event_id && *call->last_event_id;
    sdx_span after = resumes ? sdx_span_of(call->last_event_id) : call->request.after_event;
    *cursor = (event_cursor){!after.size                 ? FROM_OLDEST
                             : sdx_span_is(after, "now") ? FROM_NOW
                                                         : FROM_ID,
                             .limit = call->takes_event_stream ? STREAMED_PAGE : call->request.limit,
                             .server_sent = call->takes_event_stream};
    return cursor->start != FROM_ID ||
           (parse_id(after, &cursor->after) && cursor->after.shard < call->service->backend->shards.count) ||
           sdx_fail(error, SDX_BAD_REQUEST, "%s must be an event's id or an answer's \"last\", as it came, or now",
                    resumes ? "Last-Event-ID" : "after");
}

static bool get_events(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    event_cursor cursor;
    if (!open_cursor(call, &cursor, error) || !read_page(call, &cursor, &call->response.body, error))
        return false;
    bool listens = cursor.server_sent || (!cursor.count && call->request.wait > 0);
    return !listens || start_listening(call, &cursor, error);
}

const sdx_operation sdx_events_operation = {
    .name = "events",
    .traits = SDX_READS,
    .fields = SDX_FIELD(AFTER_EVENT) | SDX_FIELD(LIMIT) | SDX_FIELD(WATCH) | SDX_FIELD(WAIT),
    .check = check,
    .handle = get_events,
    .run = read_shard,
};
