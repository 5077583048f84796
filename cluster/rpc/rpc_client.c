#include "cluster/rpc/rpc_client.h"

#include <math.h>
#include <sys/queue.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"
#include "core/query/options.h"

static const double POLL_SECONDS = 0.2;     /* of silence before a poll, and between polls */
static const double FAILOVER_SECONDS = 0.3; /* from the first unanswered poll until another holder is asked */
static const double GIVE_UP_SECONDS = 2;    /* from that poll until the shard counts as having no holder */
static const double FALLBACK_SECONDS = 5;   /* for which later calls go straight to that other holder */
static const double GRACE_SECONDS = 0.5;    /* past the deadline, in which the holder's own error can arrive */
static const double CANCEL_SECONDS = 0.04;  /* between looks at whether the caller is cancelled */

enum { MAX_ATTEMPTS = 8 };

typedef enum {
    LOCAL,         /* to be run on the caller's thread */
    SENT,          /* a holder should have it */
    NO_RESPONDERS, /* nobody listens where it went */
    REJECTED,      /* the holder lags, is full or has a damaged copy, and its error is the reply */
    REPLIED,       /* with a reply or an error; this and the later ones are final */
    NO_HOLDER,     /* no holder was found */
    NODE_GONE,     /* the node that it is directed at has left NATS */
} call_stage;

/* A call under way. */
typedef struct {
    sdx_rpc_call *call;
    call_stage stage;
    sdx_code code;
    uint64_t attempt_id, holder; /* of the current attempt; the holder is 0 until it is known */
    uint64_t alternate;          /* a holder that has answered a poll with AVAILABLE */
    double next_poll;
    double first_poll; /* of the polls since the holder last sent a frame, or infinite */
    unsigned attempts;
    uint64_t rejected_by[MAX_ATTEMPTS]; /* for each attempt */
} call_state;

typedef struct call_batch {
    double deadline;
    const atomic_bool *cancelled;
    pthread_cond_t changed;
    LIST_ENTRY(call_batch) link;
    size_t count;
    call_state states[];
} call_batch;

/* A queue group goes on giving calls to a silent member until NATS drops it, which can take minutes. */
typedef struct {
    uint64_t holder;
    double until;
} fallback;

struct sdx_rpc_client {
    sdx_nats_connection *nats;
    uint64_t node;
    sdx_rpc_transport *transport;
    sdx_rpc_server *server;

    pthread_mutex_t lock; /* guards the rest, and all calls that are not LOCAL */
    LIST_HEAD(, call_batch) batches;
    uint64_t last_attempt_id;
    fallback fallbacks[SDX_MAX_SHARDS];
};

/* The functions from here to `run_batch` require the lock, except `receive_frame`, which takes it. */

static void send_frame(sdx_rpc_client *client, const call_state *state, uint64_t to, sdx_rpc_frame frame) {
    frame.attempt_id = state->attempt_id;
    frame.shard = state->call->shard;
    frame.directed = state->call->node != 0;
    sdx_rpc_transport_send(client->transport, to, frame,
                           frame.kind <= SDX_FRAME_REQUEST ? state->call->request : (sdx_span){0});
}

static void send_poll(sdx_rpc_client *client, const call_state *state, uint64_t to) {
    send_frame(client, state, to, (sdx_rpc_frame){SDX_FRAME_POLL, .offset = state->call->reply.size});
}

static void await_holder(call_state *state, uint64_t holder) {
    state->stage = SENT;
    state->holder = holder;
    state->alternate = 0;
    state->next_poll = sdx_now() + POLL_SECONDS;
    state->first_poll = INFINITY;
}

static void start_attempt(sdx_rpc_client *client, call_state *state, uint64_t holder, double deadline) {
    state->attempts++;
    state->attempt_id = ++client->last_attempt_id;
    sdx_buffer_free(&state->call->reply);
    await_holder(state, holder);
    send_frame(client, state, holder, (sdx_rpc_frame){SDX_FRAME_START, .seconds = deadline - sdx_now()});
}

/* Takes the outcome of an attempt, whose reply is whole. */
static void end_attempt(call_state *state, sdx_code code) {
    bool rejected = (code == SDX_UNAVAILABLE || code == SDX_BUSY || code == SDX_DAMAGED) && !state->call->node;
    state->code = code;
    state->stage = rejected ? REJECTED : REPLIED;
    state->rejected_by[state->attempts - 1] = state->holder;
    state->next_poll = 0;
}

static void receive_chunk(sdx_rpc_client *client, call_state *state, const sdx_rpc_frame *frame) {
    sdx_buffer *reply = &state->call->reply;
    if (frame->offset != reply->size)
        return;
    sdx_buffer_append(reply, frame->chunk.data, frame->chunk.size);
    if (reply->failed)
        end_attempt(state, SDX_INTERNAL);
    else if (!frame->remaining || frame->code != SDX_OK) /* the start of a message will do */
        end_attempt(state, frame->code);
    else
        send_poll(client, state, state->holder);
}

static void add_alternate(call_state *state, uint64_t node) {
    for (unsigned i = 0; i < state->attempts; i++)
        if (state->rejected_by[i] == node)
            return;
    if (!state->alternate || state->alternate == state->holder)
        state->alternate = node;
}

/* True if the caller's thread has to act. */
static bool handle_frame(sdx_rpc_client *client, call_state *state, const sdx_rpc_frame *frame) {
    if (state->stage >= REPLIED)
        return false;
    if (frame->kind == SDX_FRAME_AVAILABLE) {
        add_alternate(state, frame->from);
        return true;
    }
    if (state->stage == REJECTED)
        return false;
    if (frame->kind == SDX_FRAME_NO_RESPONDERS) {
        if (state->stage == SENT)
            state->next_poll = 0;
        state->stage = NO_RESPONDERS;
        return true;
    }
    if (state->holder && state->holder != frame->from)
        return false;
    await_holder(state, frame->from);
    if (frame->kind == SDX_FRAME_CONTINUE && frame->offset < state->call->request.size)
        send_frame(client, state, state->holder, (sdx_rpc_frame){SDX_FRAME_REQUEST, .offset = frame->offset});
    else if (frame->kind == SDX_FRAME_REPLY)
        receive_chunk(client, state, frame);
    return state->stage != SENT;
}

static void receive_frame(void *context, const sdx_rpc_frame *frame) {
    sdx_rpc_client *client = context;
    if (frame->kind <= SDX_FRAME_POLL || frame->kind == SDX_FRAME_CANCEL) {
        sdx_rpc_server_receive(client->server, frame);
        return;
    }
    pthread_mutex_lock(&client->lock);
    for (call_batch *each = LIST_FIRST(&client->batches); each; each = LIST_NEXT(each, link))
        for (call_state *state = each->states; state < each->states + each->count; state++)
            if (state->attempt_id && state->attempt_id == frame->attempt_id && handle_frame(client, state, frame))
                pthread_cond_signal(&each->changed);
    pthread_mutex_unlock(&client->lock);
}

static void retry_on_alternate(sdx_rpc_client *client, call_state *state, double deadline, double now) {
    /* A full holder is soon free again, and the queue group spreads the load better. */
    bool transient = state->stage == NO_RESPONDERS || (state->stage == REJECTED && state->code == SDX_BUSY);
    if (!state->call->node)
        client->fallbacks[state->call->shard] = (fallback){state->alternate, transient ? 0 : now + FALLBACK_SECONDS};
    start_attempt(client, state, state->alternate, deadline);
}

/* Does what is due for a call, and returns when to look at it again. */
static double run_timers(sdx_rpc_client *client, call_state *state, double deadline, double now) {
    if (state->stage == REPLIED)
        return INFINITY;
    double failover_at = state->first_poll + FAILOVER_SECONDS;
    if (state->alternate && state->attempts < MAX_ATTEMPTS && (state->stage != SENT || now >= failover_at)) {
        retry_on_alternate(client, state, deadline, now);
    } else if (state->stage == REJECTED && now >= failover_at) {
        state->stage = REPLIED;
    } else if (now >= state->first_poll + GIVE_UP_SECONDS) {
        state->stage = state->stage == NO_RESPONDERS && state->call->node ? NODE_GONE : NO_HOLDER;
    } else if (now >= state->next_poll) {
        send_poll(client, state, state->call->node);
        state->first_poll = fmin(state->first_poll, now);
        state->next_poll = now + POLL_SECONDS;
    }
    failover_at = state->first_poll + FAILOVER_SECONDS;
    return failover_at > now ? fmin(failover_at, state->next_poll) : state->next_poll;
}

static bool is_silent(const call_state *state, double now) {
    return state->stage == NO_HOLDER || (state->stage <= NO_RESPONDERS && now >= state->first_poll + FAILOVER_SECONDS);
}

/* Names all shards that are silent by now, of which `first` is one. */
static bool fail_silent(sdx_rpc_client *client, const call_batch *batch, const call_state *first, double now,
                        sdx_error *error) {
    if (!sdx_nats_connected(client->nats))
        return sdx_fail(error, SDX_UNAVAILABLE, "shard %u cannot be asked, since this node is not connected to NATS",
                        first->call->shard);
    if (first->call->node)
        return sdx_fail(error, SDX_UNAVAILABLE, "the node that was chosen for shard %u does not answer; try again",
                        first->call->shard);
    uint64_t silent = 0;
    for (const call_state *state = batch->states; state < batch->states + batch->count; state++)
        silent |= (uint64_t)is_silent(state, now) << state->call->shard;
    sdx_buffer names = {0};
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        if (silent >> shard & 1)
            sdx_buffer_printf(&names, "%sshard %u", names.size ? ", " : "", shard);
    if (sdx_buffer_check(&names, error))
        sdx_error_set(error, SDX_UNAVAILABLE, "no live node holds %s; start one, or wait until one has caught up",
                      names.data);
    sdx_buffer_free(&names);
    return false;
}

/* False if the call has failed, or can no longer succeed. */
static bool check_call(sdx_rpc_client *client, const call_batch *batch, const call_state *state, double now,
                       sdx_error *error) {
    const sdx_rpc_call *call = state->call;
    bool late = now >= batch->deadline + GRACE_SECONDS;
    if (state->stage == REPLIED || (late && state->stage == REJECTED))
        return sdx_buffer_check(&call->reply, error) &&
               (state->code == SDX_OK || sdx_fail(error, state->code, "%.*s", SDX_SPAN_ARGS(call->reply)));
    if (state->stage == NODE_GONE)
        return sdx_fail(error, SDX_CURSOR_EXPIRED, "the node that was chosen for shard %u has left; start again",
                        call->shard);
    if (state->stage == NO_HOLDER || (late && is_silent(state, now)))
        return fail_silent(client, batch, state, now, error);
    return !late || sdx_fail(error, SDX_TIMEOUT, "shard %u was not done in time; ask for less at once", call->shard);
}

static void start_remote_calls(sdx_rpc_client *client, call_batch *batch) {
    double now = sdx_now();
    for (call_state *state = batch->states; state < batch->states + batch->count; state++) {
        const sdx_rpc_call *call = state->call;
        const fallback *preferred = &client->fallbacks[call->shard];
        bool elsewhere = call->node && call->node != client->node;
        if (elsewhere || !sdx_rpc_server_accepts(client->server, call->shard, call->node != 0))
            start_attempt(client, state, call->node || now >= preferred->until ? call->node : preferred->holder,
                          batch->deadline);
    }
}

/* Releases the lock meanwhile. */
static void run_locally(sdx_rpc_client *client, const call_batch *batch, call_state *state) {
    sdx_rpc_call *call = state->call;
    pthread_mutex_unlock(&client->lock);
    sdx_code code =
        sdx_rpc_server_run(client->server, call->shard, call->request, batch->deadline, batch->cancelled, &call->reply);
    pthread_mutex_lock(&client->lock);
    state->attempts = 1;
    state->attempt_id = ++client->last_attempt_id;
    await_holder(state, client->node);
    end_attempt(state, code);
}

static bool run_batch(sdx_rpc_client *client, call_batch *batch, sdx_error *error) {
    start_remote_calls(client, batch);
    for (call_state *state = batch->states; state < batch->states + batch->count; state++) {
        if (state->stage != LOCAL)
            continue;
        run_locally(client, batch, state);
        if (!check_call(client, batch, state, sdx_now(), error))
            return false;
    }
    for (;;) {
        if (!sdx_still_wanted(batch->cancelled, error))
            return false;
        double now = sdx_now(), wake = fmin(batch->deadline + GRACE_SECONDS, now + CANCEL_SECONDS);
        size_t replied = 0;
        for (call_state *state = batch->states; state < batch->states + batch->count; state++) {
            wake = fmin(wake, run_timers(client, state, batch->deadline, now));
            if (!check_call(client, batch, state, now, error))
                return false;
            replied += state->stage == REPLIED;
        }
        if (replied == batch->count)
            return true;
        sdx_wait_until(&batch->changed, &client->lock, wake);
    }
}

bool sdx_rpc_run(sdx_rpc_client *client, sdx_rpc_call *each, size_t count, double deadline,
                 const atomic_bool *cancelled, sdx_error *error) {
    for (size_t i = 0; i < count; i++)
        if (each[i].shard >= SDX_MAX_SHARDS)
            return sdx_fail(error, SDX_INTERNAL, "there is no shard %u", each[i].shard);
    call_batch *batch = sdx_allocate(1, sizeof *batch + count * sizeof *batch->states, error);
    if (!batch)
        return false;
    *batch = (call_batch){deadline, cancelled, PTHREAD_COND_INITIALIZER, .count = count};
    for (size_t i = 0; i < count; i++)
        batch->states[i] = (call_state){&each[i], LOCAL, .first_poll = INFINITY};

    pthread_mutex_lock(&client->lock);
    LIST_INSERT_HEAD(&client->batches, batch, link);
    bool done = run_batch(client, batch, error);
    for (const call_state *state = batch->states; state < batch->states + count; state++)
        if (state->stage == SENT)
            send_frame(client, state, state->holder, (sdx_rpc_frame){.kind = SDX_FRAME_CANCEL});
    LIST_REMOVE(batch, link);
    pthread_mutex_unlock(&client->lock);

    for (size_t i = 0; done && i < count; i++)
        each[i].node = batch->states[i].holder;
    free(batch);
    return done;
}

sdx_rpc_client *sdx_rpc_open(sdx_nats_connection *nats, uint64_t node, sdx_shards shards, unsigned workers,
                             unsigned queued, sdx_rpc_handler *handle, void *context, sdx_error *error) {
    sdx_rpc_client *client = sdx_allocate(1, sizeof *client, error);
    if (!client)
        return NULL;
    *client = (sdx_rpc_client){nats, node, .lock = PTHREAD_MUTEX_INITIALIZER};
    client->transport = sdx_rpc_transport_create(nats, client->node, receive_frame, client, error);
    if (client->transport)
        client->server = sdx_rpc_server_create(client->transport, shards, workers, queued, handle, context, error);
    if (client->server && sdx_rpc_transport_listen(client->transport, error))
        return client;
    sdx_rpc_close(client);
    return NULL;
}

void sdx_rpc_close(sdx_rpc_client *client) {
    if (!client)
        return;
    if (client->server)
        sdx_rpc_server_close(client->server);
    sdx_rpc_transport_free(client->transport);
    sdx_rpc_server_free(client->server);
    free(client);
}

bool sdx_rpc_set_accepting(sdx_rpc_client *client, bool accepting, sdx_error *error) {
    return sdx_rpc_server_set_accepting(client->server, accepting, error);
}
