/* A heartbeat is | id | leaves | host | url | version | fault | and then the numbers of `encode`. Later releases may
 * add to its end, so that nodes of different releases still see each other.
 */
#include "cluster/replica/members.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "cluster/nats/jetstream.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/random.h"
#include "core/base/threads.h"
#include "proto/wire.h"

static const double BEAT_SECONDS = 0.5, LIVE_SECONDS = 3, LISTED_SECONDS = 600;
enum { POLL_MS = 50, MAX_MEMBERS = 1024 };

struct sdx_members {
    sdx_nats_connection *nats;
    sdx_subject subject;
    natsSubscription *subscription;
    sdx_member_describer *describe;
    void *context;
    pthread_t thread;
    bool started;
    double opened_at;
    atomic_bool stopping;

    pthread_mutex_t sending; /* keeps the heartbeats in the order of their states */
    pthread_mutex_t lock;    /* guards the rest */
    sdx_member self;
    sdx_member *others;
    size_t count, capacity;
};

static void encode(const sdx_member *member, sdx_buffer *out) {
    const char *const texts[] = {member->host, member->url, member->version, member->fault};
    const uint64_t numbers[] = {member->shards.count, member->shards.held,      member->ready,
                                member->was_ready,    member->applied.sequence, member->applied.digest,
                                member->indexed,      member->stored,           member->watermark};
    sdx_varint_append(out, member->id);
    sdx_varint_append(out, !member->live);
    for (size_t i = 0; i < SDX_COUNT(texts); i++)
        sdx_field_append(out, sdx_span_of(texts[i]));
    for (size_t i = 0; i < SDX_COUNT(numbers); i++)
        sdx_varint_append(out, numbers[i]);
}

static void take_text(sdx_wire *wire, char *text, size_t room) {
    sdx_span bytes = sdx_wire_bytes(wire);
    (void)snprintf(text, room, "%.*s", SDX_SPAN_ARGS(bytes));
}

static bool decode(sdx_span bytes, sdx_member *member) {
    sdx_wire wire = {.rest = bytes};
    *member = (sdx_member){sdx_wire_number(&wire, UINT64_MAX), .heard_at = sdx_now()};
    member->live = !sdx_wire_number(&wire, true);
    take_text(&wire, member->host, sizeof member->host);
    take_text(&wire, member->url, sizeof member->url);
    take_text(&wire, member->version, sizeof member->version);
    take_text(&wire, member->fault, sizeof member->fault);
    member->shards.count = (unsigned)sdx_wire_number(&wire, SDX_MAX_SHARDS);
    member->shards.held = sdx_wire_number(&wire, UINT64_MAX);
    member->ready = sdx_wire_number(&wire, true);
    member->was_ready = sdx_wire_number(&wire, true);
    uint64_t *const numbers[] = {&member->applied.sequence, &member->applied.digest, &member->indexed, &member->stored,
                                 &member->watermark};
    for (size_t i = 0; i < SDX_COUNT(numbers); i++)
        *numbers[i] = sdx_wire_number(&wire, UINT64_MAX);
    return !wire.failed;
}

static sdx_member describe_self(sdx_members *members) {
    pthread_mutex_lock(&members->lock);
    sdx_member self = members->self;
    pthread_mutex_unlock(&members->lock);
    if (members->describe)
        members->describe(members->context, &self);
    self.live = !atomic_load(&members->stopping);
    self.heard_at = sdx_now();
    return self;
}

void sdx_members_beat(sdx_members *members) {
    sdx_buffer bytes = {0};
    pthread_mutex_lock(&members->sending);
    sdx_member self = describe_self(members);
    encode(&self, &bytes);
    if (members->describe && !bytes.failed && sdx_nats_connected(members->nats))
        (void)natsConnection_Publish(members->nats->handle, members->subject.text, bytes.data, (int)bytes.size);
    pthread_mutex_unlock(&members->sending);
    sdx_buffer_free(&bytes);
}

/* Two processes cannot listen at one address, so the later has taken the place of the earlier. */
static bool is_replaced_by(const sdx_member *old, const sdx_member *heard) {
    return !old->live && strcmp(old->host, heard->host) == 0 && (!*old->url || strcmp(old->url, heard->url) == 0);
}

/* Requires the lock. */
static void expire(sdx_members *members, const sdx_member *heard) {
    size_t kept = 0;
    for (sdx_member *old = members->others; old < members->others + members->count; old++) {
        old->live &= heard->heard_at < old->heard_at + LIVE_SECONDS;
        if (old->id != heard->id && heard->heard_at < old->heard_at + LISTED_SECONDS && !is_replaced_by(old, heard))
            members->others[kept++] = *old;
    }
    members->count = kept;
}

/* True if the sender is new. */
static bool receive(sdx_members *members, const sdx_member *heard) {
    pthread_mutex_lock(&members->lock);
    bool is_other = heard->id != members->self.id, is_known = false;
    for (size_t i = 0; i < members->count; i++)
        is_known |= members->others[i].id == heard->id;
    expire(members, heard);
    bool added = is_other && members->count < MAX_MEMBERS &&
                 sdx_reserve(&members->others, &members->capacity, members->count + 1, sizeof *heard, &(sdx_error){0});
    if (added)
        members->others[members->count++] = *heard;
    pthread_mutex_unlock(&members->lock);
    return added && !is_known;
}

static void *run(void *context) {
    sdx_members *members = context;
    for (double next_beat = 0; !atomic_load(&members->stopping);) {
        if (sdx_now() >= next_beat) {
            sdx_members_beat(members);
            next_beat = sdx_now() + BEAT_SECONDS;
        }
        natsMsg *message = NULL;
        sdx_member heard;
        natsStatus status = natsSubscription_NextMsg(&message, members->subscription, POLL_MS);
        if (status == NATS_OK && decode(sdx_jetstream_bytes(message), &heard) && receive(members, &heard))
            next_beat = 0;
        else if (status != NATS_OK && status != NATS_TIMEOUT)
            nats_Sleep(POLL_MS);
        natsMsg_Destroy(message);
    }
    sdx_members_beat(members);
    return NULL;
}

static bool start(sdx_members *members, sdx_error *error) {
    sdx_member *self = &members->self;
    if (!sdx_random(&self->id, error))
        return false;
    self->id |= 1;
    (void)gethostname(self->host, sizeof self->host - 1);
    natsStatus status =
        natsConnection_SubscribeSync(&members->subscription, members->nats->handle, members->subject.text);
    if (status != NATS_OK)
        return sdx_fail(error, SDX_UNAVAILABLE, "cannot listen to NATS: %s", natsStatus_GetText(status));
    members->started = sdx_thread_start(&members->thread, run, members, error);
    return members->started;
}

sdx_members *sdx_members_open(sdx_nats_connection *nats, uint64_t journal, sdx_member_describer *describe,
                              void *context, sdx_error *error) {
    sdx_members *members = sdx_allocate(1, sizeof *members, error);
    if (!members)
        return NULL;
    *members = (sdx_members){nats,
                             sdx_subject_of("shapedex.%s.members.%016" PRIx64, nats->cluster, journal),
                             .describe = describe,
                             .context = context,
                             .opened_at = sdx_now(),
                             .sending = PTHREAD_MUTEX_INITIALIZER,
                             .lock = PTHREAD_MUTEX_INITIALIZER,
                             .self.version = SDX_VERSION};
    if (start(members, error))
        return members;
    sdx_members_close(members);
    return NULL;
}

void sdx_members_close(sdx_members *members) {
    if (!members)
        return;
    atomic_store(&members->stopping, true);
    if (members->started)
        pthread_join(members->thread, NULL);
    sdx_nats_unsubscribe(members->nats, members->subscription);
    free(members->others);
    free(members);
}

void sdx_members_settle(const sdx_members *members) {
    while (sdx_now() < members->opened_at + 1.5 * BEAT_SECONDS)
        nats_Sleep(POLL_MS);
}

uint64_t sdx_members_own_id(const sdx_members *members) {
    return members->self.id;
}

void sdx_members_set_url(sdx_members *members, const char *url) {
    pthread_mutex_lock(&members->lock);
    (void)snprintf(members->self.url, sizeof members->self.url, "%s", url);
    pthread_mutex_unlock(&members->lock);
    sdx_members_beat(members);
}

sdx_member *sdx_members_list(sdx_members *members, size_t *count, sdx_error *error) {
    sdx_member self = describe_self(members);
    pthread_mutex_lock(&members->lock);
    expire(members, &self);
    sdx_member *list = sdx_allocate(members->count + 1, sizeof *list, error);
    *count = list ? members->count + 1 : 0;
    for (size_t i = 0; i < *count; i++)
        list[i] = i ? members->others[i - 1] : self;
    pthread_mutex_unlock(&members->lock);
    return list;
}

uint64_t sdx_members_coverage(const sdx_member *list, size_t count) {
    uint64_t covered = 0;
    for (size_t i = 0; i < count; i++)
        covered |= sdx_member_serves(&list[i]) ? list[i].shards.held : 0;
    return covered;
}
