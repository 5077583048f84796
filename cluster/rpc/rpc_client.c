/* The side of errands that asks. post.h shows the notes, and holder.c is the other side. */
#include "cluster/rpc/rpc_client.h"

#include <math.h>

#include "cluster/rpc/rpc_server.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"

static const double CALL_SECONDS = 0.2;   /* of silence before a call, and between calls */
static const double ANSWER_SECONDS = 0.3; /* from the first unanswered call until another holder is asked */
static const double SEARCH_SECONDS = 2;   /* from that call until the shard counts as having no holder */
static const double DETOUR_SECONDS = 5;   /* for which later errands go straight to that other holder */
static const double GRACE_SECONDS = 0.5;  /* past the deadline, in which the holder's own error can arrive */
static const double ROLL_SECONDS = 0.05;  /* in which holders answer a roll call */

enum { MAX_ATTEMPTS = 8 };

typedef enum {
    AT_HOME,  /* to be run on the asker's thread */
    SENT,     /* a holder should have it */
    UNHEARD,  /* nobody listens where it went */
    REFUSED,  /* the holder lags, is full or has a damaged copy, and its error is the reply */
    ANSWERED, /* with a reply or an error; this and the later ones are final */
    LOST,     /* no holder was found */
    GONE,     /* the node that it is pinned to has left NATS */
} trip_stage;

/* An errand under way. */
typedef struct {
    sdx_rpc_call *errand;
    trip_stage stage;
    sdx_code code;
    uint64_t ticket, holder; /* of the current attempt; the holder is 0 until it is known */
    uint64_t spare;          /* a holder that has answered a call with FREE */
    double next_call;
    double first_call; /* of those since the holder was last heard, or infinite */
    unsigned attempts;
    uint64_t refusers[MAX_ATTEMPTS]; /* for each attempt */
} trip;

typedef struct outing {
    double deadline;
    pthread_cond_t changed;
    struct outing *next;
    size_t count;
    trip trips[];
} outing;

/* A queue group goes on giving errands to a silent member until NATS drops it, which can take minutes. */
typedef struct {
    uint64_t holder;
    double until;
} detour;

/* A call for each shard that is about no errand, so all its holders say FREE. Shard s has the ticket `first` + s. */
typedef struct roll {
    uint64_t first;
    unsigned shard_count;
    sdx_buffer holders; /* of sdx_rpc_call */
    struct roll *next;
} roll;

struct sdx_rpc_client {
    sdx_nats_connection *link;
    sdx_post *post;
    sdx_holder *holder;

    pthread_mutex_t lock; /* guards the rest, and the errands of all trips that are not AT_HOME */
    outing *outings;
    roll *rolls;
    uint64_t tickets;
    detour detours[SDX_MAX_SHARDS];
};

/* The functions from here to `see_through` require the lock, except `read_note`, which takes it. */

static void send_note(sdx_rpc_client *errands, const trip *own, uint64_t to, sdx_note note) {
    note.ticket = own->ticket;
    note.shard = own->errand->shard;
    note.pinned = own->errand->node != 0;
    sdx_post_send(errands->post, to, note, note.kind == SDX_NOTE_CALL ? (sdx_span){0} : own->errand->request);
}

static void call(sdx_rpc_client *errands, const trip *own, uint64_t to) {
    send_note(errands, own, to, (sdx_note){SDX_NOTE_CALL, .offset = own->errand->reply.size});
}

static void await_holder(trip *own, uint64_t holder) {
    own->stage = SENT;
    own->holder = holder;
    own->spare = 0;
    own->next_call = sdx_now() + CALL_SECONDS;
    own->first_call = INFINITY;
}

static void attempt(sdx_rpc_client *errands, trip *own, uint64_t holder, double deadline) {
    own->attempts++;
    own->ticket = ++errands->tickets;
    sdx_buffer_free(&own->errand->reply);
    await_holder(own, holder);
    send_note(errands, own, holder, (sdx_note){SDX_NOTE_ASK, .seconds = deadline - sdx_now()});
}

/* Takes the outcome of an attempt, whose reply is whole. */
static void settle(trip *own, sdx_code code) {
    bool refused = (code == SDX_UNAVAILABLE || code == SDX_BUSY || code == SDX_DAMAGED) && !own->errand->node;
    own->code = code;
    own->stage = refused ? REFUSED : ANSWERED;
    own->refusers[own->attempts - 1] = own->holder;
    own->next_call = 0;
}

static void take_piece(sdx_rpc_client *errands, trip *own, const sdx_note *note) {
    sdx_buffer *reply = &own->errand->reply;
    if (note->offset != reply->size)
        return;
    sdx_buffer_append(reply, note->piece.data, note->piece.size);
    if (reply->failed)
        settle(own, SDX_INTERNAL);
    else if (!note->beyond || note->code != SDX_OK) /* the start of a message will do */
        settle(own, note->code);
    else
        call(errands, own, own->holder);
}

static void take_spare(trip *own, uint64_t node) {
    for (unsigned i = 0; i < own->attempts; i++)
        if (own->refusers[i] == node)
            return;
    if (!own->spare || own->spare == own->holder)
        own->spare = node;
}

/* True if the asker's thread has to act. */
static bool take_note(sdx_rpc_client *errands, trip *own, const sdx_note *note) {
    if (own->stage >= ANSWERED)
        return false;
    if (note->kind == SDX_NOTE_FREE) {
        take_spare(own, note->from);
        return true;
    }
    if (own->stage == REFUSED)
        return false;
    if (note->kind == SDX_NOTE_NOBODY) {
        if (own->stage == SENT)
            own->next_call = 0;
        own->stage = UNHEARD;
        return true;
    }
    if (own->holder && own->holder != note->from)
        return false;
    await_holder(own, note->from);
    if (note->kind == SDX_NOTE_MORE && note->offset < own->errand->request.size)
        send_note(errands, own, own->holder, (sdx_note){SDX_NOTE_REQUEST, .offset = note->offset});
    else if (note->kind == SDX_NOTE_REPLY)
        take_piece(errands, own, note);
    return own->stage != SENT;
}

static void read_note(void *context, const sdx_note *note) {
    sdx_rpc_client *errands = context;
    if (note->kind <= SDX_NOTE_CALL) {
        sdx_holder_read(errands->holder, note);
        return;
    }
    pthread_mutex_lock(&errands->lock);
    for (roll *each = errands->rolls; each && note->kind == SDX_NOTE_FREE; each = each->next)
        if (note->ticket - each->first < each->shard_count)
            sdx_buffer_append(&each->holders,
                              &(sdx_rpc_call){(unsigned)(note->ticket - each->first), .node = note->from},
                              sizeof(sdx_rpc_call));
    for (outing *each = errands->outings; each; each = each->next)
        for (trip *own = each->trips; own < each->trips + each->count; own++)
            if (own->ticket && own->ticket == note->ticket && take_note(errands, own, note))
                pthread_cond_signal(&each->changed);
    pthread_mutex_unlock(&errands->lock);
}

static void turn_to_spare(sdx_rpc_client *errands, trip *own, double deadline, double now) {
    /* A full holder is soon free again, and the queue group spreads the load better. */
    bool passing = own->stage == UNHEARD || (own->stage == REFUSED && own->code == SDX_BUSY);
    if (!own->errand->node)
        errands->detours[own->errand->shard] = (detour){own->spare, passing ? 0 : now + DETOUR_SECONDS};
    attempt(errands, own, own->spare, deadline);
}

/* Does what is due for a trip, and returns when to look at it again. */
static double tend(sdx_rpc_client *errands, trip *own, double deadline, double now) {
    if (own->stage == ANSWERED)
        return INFINITY;
    double answer_by = own->first_call + ANSWER_SECONDS;
    if (own->spare && own->attempts < MAX_ATTEMPTS && (own->stage != SENT || now >= answer_by)) {
        turn_to_spare(errands, own, deadline, now);
    } else if (own->stage == REFUSED && now >= answer_by) {
        own->stage = ANSWERED;
    } else if (now >= own->first_call + SEARCH_SECONDS) {
        own->stage = own->stage == UNHEARD && own->errand->node ? GONE : LOST;
    } else if (now >= own->next_call) {
        call(errands, own, own->errand->node);
        own->first_call = fmin(own->first_call, now);
        own->next_call = now + CALL_SECONDS;
    }
    answer_by = own->first_call + ANSWER_SECONDS;
    return answer_by > now ? fmin(answer_by, own->next_call) : own->next_call;
}

static bool is_silent(const trip *own, double now) {
    return own->stage == LOST || (own->stage <= UNHEARD && now >= own->first_call + ANSWER_SECONDS);
}

/* Names all shards that are silent by now, of which `first` is one. */
static bool fail_silent(sdx_rpc_client *errands, const outing *all, const trip *first, double now, sdx_error *error) {
    if (!sdx_nats_connected(errands->link))
        return sdx_fail(error, SDX_UNAVAILABLE, "shard %u cannot be asked, since this node is not connected to NATS",
                        first->errand->shard);
    if (first->errand->node)
        return sdx_fail(error, SDX_UNAVAILABLE, "the node that was chosen for shard %u does not answer; try again",
                        first->errand->shard);
    uint64_t silent = 0;
    for (const trip *own = all->trips; own < all->trips + all->count; own++)
        silent |= (uint64_t)is_silent(own, now) << own->errand->shard;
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

/* False if the trip has failed, or can no longer succeed. */
static bool check_trip(sdx_rpc_client *errands, const outing *all, const trip *own, double now, sdx_error *error) {
    const sdx_rpc_call *errand = own->errand;
    bool late = now >= all->deadline + GRACE_SECONDS;
    if (own->stage == ANSWERED || (late && own->stage == REFUSED))
        return sdx_buffer_check(&errand->reply, error) &&
               (own->code == SDX_OK || sdx_fail(error, own->code, "%.*s", SDX_SPAN_ARGS(errand->reply)));
    if (own->stage == GONE)
        return sdx_fail(error, SDX_CURSOR_EXPIRED, "the node that was chosen for shard %u has left; start again",
                        errand->shard);
    if (own->stage == LOST || (late && is_silent(own, now)))
        return fail_silent(errands, all, own, now, error);
    return !late || sdx_fail(error, SDX_TIMEOUT, "shard %u was not done in time; ask for less at once", errand->shard);
}

static void set_out(sdx_rpc_client *errands, outing *all) {
    double now = sdx_now();
    for (trip *own = all->trips; own < all->trips + all->count; own++) {
        const sdx_rpc_call *errand = own->errand;
        const detour *way = &errands->detours[errand->shard];
        bool elsewhere = errand->node && errand->node != sdx_rpc_node_id(errands);
        if (elsewhere || !sdx_holder_takes(errands->holder, errand->shard, errand->node != 0))
            attempt(errands, own, errand->node || now >= way->until ? errand->node : way->holder, all->deadline);
    }
}

/* Lets go of the lock meanwhile. */
static void run_at_home(sdx_rpc_client *errands, trip *own, double deadline) {
    sdx_rpc_call *errand = own->errand;
    pthread_mutex_unlock(&errands->lock);
    sdx_code code = sdx_holder_run(errands->holder, errand->shard, errand->request, deadline, &errand->reply);
    pthread_mutex_lock(&errands->lock);
    own->attempts = 1;
    own->ticket = ++errands->tickets;
    await_holder(own, sdx_rpc_node_id(errands));
    settle(own, code);
}

static bool see_through(sdx_rpc_client *errands, outing *all, sdx_error *error) {
    set_out(errands, all);
    for (trip *own = all->trips; own < all->trips + all->count; own++) {
        if (own->stage != AT_HOME)
            continue;
        run_at_home(errands, own, all->deadline);
        if (!check_trip(errands, all, own, sdx_now(), error))
            return false;
    }
    for (;;) {
        double now = sdx_now(), wake = all->deadline + GRACE_SECONDS;
        size_t answered = 0;
        for (trip *own = all->trips; own < all->trips + all->count; own++) {
            wake = fmin(wake, tend(errands, own, all->deadline, now));
            if (!check_trip(errands, all, own, now, error))
                return false;
            answered += own->stage == ANSWERED;
        }
        if (answered == all->count)
            return true;
        sdx_wait_until(&all->changed, &errands->lock, wake);
    }
}

bool sdx_rpc_run(sdx_rpc_client *errands, sdx_rpc_call *each, size_t count, double deadline, sdx_error *error) {
    for (size_t i = 0; i < count; i++)
        if (each[i].shard >= SDX_MAX_SHARDS)
            return sdx_fail(error, SDX_INTERNAL, "there is no shard %u", each[i].shard);
    outing *all = sdx_allocate(1, sizeof *all + count * sizeof *all->trips, error);
    if (!all)
        return false;
    *all = (outing){deadline, PTHREAD_COND_INITIALIZER, .count = count};
    for (size_t i = 0; i < count; i++)
        all->trips[i] = (trip){&each[i], AT_HOME, .first_call = INFINITY};

    pthread_mutex_lock(&errands->lock);
    all->next = errands->outings;
    errands->outings = all;
    bool done = see_through(errands, all, error);
    outing **link = &errands->outings;
    while (*link != all)
        link = &(*link)->next;
    *link = all->next;
    pthread_mutex_unlock(&errands->lock);

    for (size_t i = 0; done && i < count; i++)
        each[i].node = all->trips[i].holder;
    free(all);
    return done;
}

sdx_rpc_call *sdx_rpc_find_holders(sdx_rpc_client *errands, unsigned shard_count, size_t *count, sdx_error *error) {
    pthread_cond_t never = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&errands->lock);
    roll own = {errands->tickets + 1, shard_count, .next = errands->rolls};
    errands->rolls = &own;
    (void)sdx_buffer_room(&own.holders, sizeof(sdx_rpc_call)); /* so that an empty array is not NULL */
    for (unsigned shard = 0; shard < shard_count; shard++)
        sdx_post_send(errands->post, 0, (sdx_note){SDX_NOTE_CALL, .ticket = ++errands->tickets, .shard = shard},
                      (sdx_span){0});
    for (double until = sdx_now() + ROLL_SECONDS; sdx_now() < until;)
        sdx_wait_until(&never, &errands->lock, until);
    roll **link = &errands->rolls;
    while (*link != &own)
        link = &(*link)->next;
    *link = own.next;
    pthread_mutex_unlock(&errands->lock);
    if (!sdx_buffer_check(&own.holders, error))
        sdx_buffer_free(&own.holders);
    *count = own.holders.size / sizeof(sdx_rpc_call);
    return (sdx_rpc_call *)(void *)own.holders.data;
}

sdx_rpc_client *sdx_rpc_open(sdx_nats_connection *link, sdx_shards shards, unsigned workers, unsigned queued,
                             sdx_rpc_handler *handle, void *context, sdx_error *error) {
    sdx_rpc_client *errands = sdx_allocate(1, sizeof *errands, error);
    if (!errands)
        return NULL;
    *errands = (sdx_rpc_client){link, .lock = PTHREAD_MUTEX_INITIALIZER};
    errands->post = sdx_post_create(link, read_note, errands, error);
    if (errands->post)
        errands->holder = sdx_holder_create(errands->post, shards, workers, queued, handle, context, error);
    if (errands->holder && sdx_post_listen(errands->post, error))
        return errands;
    sdx_rpc_close(errands);
    return NULL;
}

void sdx_rpc_close(sdx_rpc_client *errands) {
    if (!errands)
        return;
    if (errands->holder)
        sdx_holder_close(errands->holder);
    sdx_post_free(errands->post);
    sdx_holder_free(errands->holder);
    free(errands);
}

bool sdx_errands_offer(sdx_rpc_client *errands, bool offered, sdx_error *error) {
    return sdx_holder_offer(errands->holder, offered, error);
}

uint64_t sdx_rpc_node_id(const sdx_rpc_client *errands) {
    return sdx_post_node(errands->post);
}
