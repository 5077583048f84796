#include "cluster/rpc/rpc_server.h"

#include <stdatomic.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"
#include "runtime/workers.h"

/* An asker that has not moved a request or a reply on for so long has given up. */
static const double ABANDONED_SECONDS = 5;

typedef struct task {
    sdx_holder *holder;
    uint64_t asker, ticket;
    unsigned shard;
    double deadline, touched;
    enum { COLLECTING, WORKING, REPLYING } stage; /* while WORKING, a worker owns the buffers */
    sdx_buffer request, reply;
    sdx_code code;
    sdx_job job;
    struct task *next;
} task;

struct sdx_holder {
    sdx_post *post;
    sdx_shards shards;
    sdx_rpc_handler *handle;
    void *context;
    sdx_workers *workers;
    unsigned most_tasks;
    atomic_bool offered;

    pthread_mutex_t lock; /* guards the tasks */
    task *tasks;
    unsigned task_count;
};

bool sdx_holder_takes(const sdx_holder *holder, unsigned shard, bool pinned) {
    return sdx_shards_hold(holder->shards, shard) && (pinned || atomic_load(&holder->offered));
}

sdx_code sdx_holder_run(const sdx_holder *holder, unsigned shard, sdx_span request, double deadline,
                        sdx_buffer *reply) {
    sdx_error error;
    if (holder->handle(holder->context, shard, request, deadline, reply, &error) && sdx_buffer_check(reply, &error))
        return SDX_OK;
    sdx_buffer_free(reply);
    sdx_buffer_append_string(reply, error.message);
    return error.code;
}

/* The functions from here to sdx_holder_read require the lock, except `work`, which takes it. */

static void forget(task *done) {
    task **link = &done->holder->tasks;
    while (*link != done)
        link = &(*link)->next;
    *link = done->next;
    done->holder->task_count--;
    sdx_buffer_free(&done->request);
    sdx_buffer_free(&done->reply);
    free(done);
}

static void forget_abandoned(sdx_holder *holder, double now) {
    for (task *each = holder->tasks, *next; each; each = next) {
        next = each->next;
        if (each->stage != WORKING && now - each->touched > ABANDONED_SECONDS)
            forget(each);
    }
}

static void tell(const task *own, sdx_note_kind kind, size_t offset) {
    sdx_post_send(own->holder->post, own->asker, (sdx_note){kind, .ticket = own->ticket, .offset = offset},
                  (sdx_span){0});
}

static void refuse(sdx_holder *holder, const sdx_note *note, const sdx_error *error) {
    sdx_post_send(holder->post, note->from, (sdx_note){SDX_NOTE_REPLY, .ticket = note->ticket, .code = error->code},
                  sdx_span_of(error->message));
}

static void send_reply(task *own, size_t offset) {
    sdx_note note = {SDX_NOTE_REPLY, .ticket = own->ticket, .code = own->code, .offset = offset};
    own->touched = sdx_now();
    if (sdx_post_send(own->holder->post, own->asker, note, sdx_buffer_span(&own->reply)))
        forget(own);
}

static void work(void *context) {
    task *own = context;
    sdx_holder *holder = own->holder;
    own->code = sdx_holder_run(holder, own->shard, sdx_buffer_span(&own->request), own->deadline, &own->reply);
    sdx_buffer_free(&own->request);
    pthread_mutex_lock(&holder->lock);
    own->stage = REPLYING;
    send_reply(own, 0);
    pthread_mutex_unlock(&holder->lock);
}

static void collect(task *own, const sdx_note *note) {
    if (own->stage != COLLECTING || note->offset != own->request.size)
        return;
    own->touched = sdx_now();
    sdx_buffer_append(&own->request, note->piece.data, note->piece.size);
    sdx_error error;
    if (!sdx_buffer_check(&own->request, &error) ||
        (!note->beyond && !sdx_workers_submit(own->holder->workers, &own->job, &error))) {
        refuse(own->holder, note, &error);
        forget(own);
    } else if (note->beyond) {
        tell(own, SDX_NOTE_MORE, own->request.size);
    } else {
        own->stage = WORKING;
    }
}

static bool has_room(const sdx_holder *holder, const sdx_note *ask, sdx_error *error) {
    if (!sdx_holder_takes(holder, ask->shard, ask->pinned))
        return sdx_fail(error, SDX_UNAVAILABLE, "a node does not serve shard %u now; try again soon", ask->shard);
    return holder->task_count < holder->most_tasks ||
           sdx_fail(error, SDX_BUSY, "a holder of shard %u has %u requests running or waiting; try again soon",
                    ask->shard, holder->task_count);
}

static void admit(sdx_holder *holder, const sdx_note *ask) {
    double now = sdx_now();
    forget_abandoned(holder, now);
    sdx_error error;
    task *own = has_room(holder, ask, &error) ? sdx_allocate(1, sizeof *own, &error) : NULL;
    if (!own) {
        refuse(holder, ask, &error);
        return;
    }
    *own = (task){
        .holder = holder,
        .asker = ask->from,
        .ticket = ask->ticket,
        .shard = ask->shard,
        .deadline = now + ask->seconds,
        .touched = now,
        .job = {work, own, .continues = true},
        .next = holder->tasks,
    };
    holder->tasks = own;
    holder->task_count++;
    collect(own, ask);
}

static void answer_call(task *own, size_t offset) {
    if (own->stage == COLLECTING)
        tell(own, SDX_NOTE_MORE, own->request.size);
    else if (own->stage == WORKING)
        tell(own, SDX_NOTE_AT_WORK, 0);
    else if (offset < own->reply.size)
        send_reply(own, offset);
}

void sdx_holder_read(sdx_holder *holder, const sdx_note *note) {
    pthread_mutex_lock(&holder->lock);
    task *own = holder->tasks;
    while (own && (own->asker != note->from || own->ticket != note->ticket))
        own = own->next;
    if (own && note->kind == SDX_NOTE_CALL)
        answer_call(own, note->offset);
    else if (own)
        collect(own, note);
    else if (note->kind == SDX_NOTE_ASK)
        admit(holder, note);
    else if (note->kind == SDX_NOTE_CALL && sdx_holder_takes(holder, note->shard, note->pinned))
        sdx_post_send(holder->post, note->from, (sdx_note){SDX_NOTE_FREE, .ticket = note->ticket}, (sdx_span){0});
    pthread_mutex_unlock(&holder->lock);
}

bool sdx_holder_offer(sdx_holder *holder, bool offered, sdx_error *error) {
    atomic_store(&holder->offered, offered);
    return sdx_post_join(holder->post, offered ? holder->shards.held : 0, error);
}

sdx_holder *sdx_holder_create(sdx_post *post, sdx_shards shards, unsigned workers, unsigned queued,
                              sdx_rpc_handler *handle, void *context, sdx_error *error) {
    sdx_workers *threads = sdx_workers_create(workers, queued, error);
    sdx_holder *holder = threads ? sdx_allocate(1, sizeof *holder, error) : NULL;
    if (holder)
        *holder = (sdx_holder){
            post, shards, handle, context, threads, workers + queued, .lock = PTHREAD_MUTEX_INITIALIZER,
        };
    else
        sdx_workers_free(threads);
    return holder;
}

void sdx_holder_close(sdx_holder *holder) {
    sdx_error none; /* leaving cannot fail */
    sdx_holder_offer(holder, false, &none);
    sdx_workers_close(holder->workers);
}

void sdx_holder_free(sdx_holder *holder) {
    if (!holder)
        return;
    for (task *each = holder->tasks, *next; each; each = next) {
        next = each->next;
        forget(each);
    }
    sdx_workers_free(holder->workers);
    free(holder);
}
