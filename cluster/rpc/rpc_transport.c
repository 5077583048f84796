/* A note is its numbers, as varints in the order of the enum below, and then its piece. */
#include "cluster/rpc/rpc_transport.h"

#include <inttypes.h>
#include <math.h>
#include <nats/nats.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "core/base/random.h"
#include "core/base/threads.h"
#include "core/base/varint.h"

enum { KIND, FROM, TICKET, SHARD, PINNED, MICROSECONDS, CODE, OFFSET, BEYOND, NUMBERS };

/* NATS drops a client that is 64 MiB behind, which takes 256 errands with pieces of this size. */
enum { LARGEST_PIECE = 256 << 10, LARGEST_HEAD = NUMBERS * SDX_VARINT_MAX_BYTES, LONGEST_SUBJECT = 256 };

struct sdx_post {
    sdx_nats_connection *link;
    uint64_t node;
    sdx_note_reader *read;
    void *context;
    natsSubscription *own, *common, *groups[SDX_MAX_SHARDS];

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t ended;
    unsigned readers; /* subscriptions whose thread may still call `read` */
};

typedef struct {
    char text[LONGEST_SUBJECT];
} subject;

static subject subject_of(const sdx_post *post, const char *place, uint64_t number, const char *ending) {
    subject name;
    (void)snprintf(name.text, sizeof name.text, "shapedex.%s.errands.%s.%" PRIu64 "%s", sdx_link_cluster(post->link),
                   place, number, ending);
    return name;
}

/* It ends in the ticket, since a message in which NATS says that nobody listens has nothing but its subject. */
static subject subject_of_node(const sdx_post *post, uint64_t node, uint64_t ticket) {
    char ending[sizeof ".18446744073709551615"];
    (void)snprintf(ending, sizeof ending, ".%" PRIu64, ticket);
    return subject_of(post, "node", node, ending);
}

static bool decode(natsMsg *message, sdx_note *note) {
    if (natsMsg_IsNoResponders(message)) {
        const char *dot = strrchr(natsMsg_GetSubject(message), '.');
        *note = (sdx_note){SDX_NOTE_NOBODY, .ticket = dot ? strtoull(dot + 1, NULL, 10) : 0};
        return true;
    }
    sdx_span rest = {natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)};
    uint64_t numbers[NUMBERS];
    for (size_t i = 0; i < NUMBERS; i++)
        if (!sdx_varint_take(&rest, &numbers[i]))
            return false;
    if (numbers[KIND] >= SDX_NOTE_NOBODY || !numbers[FROM] || numbers[SHARD] >= SDX_MAX_SHARDS ||
        numbers[CODE] > SDX_DISK_FULL || (numbers[BEYOND] && !rest.size))
        return false;
    *note = (sdx_note){
        .kind = (sdx_note_kind)numbers[KIND],
        .from = numbers[FROM],
        .ticket = numbers[TICKET],
        .shard = (unsigned)numbers[SHARD],
        .pinned = numbers[PINNED],
        .seconds = numbers[MICROSECONDS] == UINT64_MAX ? INFINITY : (double)numbers[MICROSECONDS] / 1e6,
        .code = (sdx_code)numbers[CODE],
        .offset = numbers[OFFSET],
        .beyond = numbers[BEYOND],
        .piece = rest,
    };
    return true;
}

static void encode(const sdx_note *note, sdx_buffer *out) {
    const uint64_t numbers[NUMBERS] = {
        [KIND] = note->kind,
        [FROM] = note->from,
        [TICKET] = note->ticket,
        [SHARD] = note->shard,
        [PINNED] = note->pinned,
        [MICROSECONDS] = note->seconds > INT_MAX ? UINT64_MAX : (uint64_t)(fmax(note->seconds, 0) * 1e6),
        [CODE] = note->code,
        [OFFSET] = note->offset,
        [BEYOND] = note->beyond,
    };
    sdx_buffer_room(out, LARGEST_HEAD + note->piece.size);
    for (size_t i = 0; i < NUMBERS; i++)
        sdx_varint_append(out, numbers[i]);
    sdx_buffer_append(out, note->piece.data, note->piece.size);
}

static void publish(sdx_post *post, uint64_t to, const sdx_note *note, sdx_span bytes) {
    natsConnection *connection = sdx_link_connection(post->link);
    subject address = to                           ? subject_of_node(post, to, note->ticket)
                      : note->kind == SDX_NOTE_ASK ? subject_of(post, "shard", note->shard, "")
                                                   : subject_of(post, "all", 0, "");
    if (note->kind == SDX_NOTE_ASK || (note->kind == SDX_NOTE_CALL && to))
        natsConnection_PublishRequest(connection, address.text, subject_of_node(post, post->node, note->ticket).text,
                                      bytes.data, (int)bytes.size);
    else
        natsConnection_Publish(connection, address.text, bytes.data, (int)bytes.size);
}

bool sdx_post_send(sdx_post *post, uint64_t to, sdx_note note, sdx_span whole) {
    note.from = post->node;
    if (note.offset < whole.size) {
        int64_t room = natsConnection_GetMaxPayload(sdx_link_connection(post->link)) - LARGEST_HEAD;
        size_t left = whole.size - note.offset, largest = (size_t)SDX_MIN(SDX_MAX(room, 1), LARGEST_PIECE);
        note.piece = (sdx_span){whole.data + note.offset, SDX_MIN(left, largest)};
        note.beyond = left - note.piece.size;
    }
    sdx_buffer bytes = {0};
    encode(&note, &bytes);
    /* The library would keep it until NATS is back, when nobody waits for it any more. */
    if (!bytes.failed && sdx_nats_connected(post->link))
        publish(post, to, &note, sdx_buffer_span(&bytes));
    sdx_buffer_free(&bytes);
    return !note.beyond;
}

static void deliver(natsConnection *connection, natsSubscription *subscription, natsMsg *message, void *context) {
    (void)connection, (void)subscription;
    sdx_post *post = context;
    sdx_note note;
    if (decode(message, &note))
        post->read(post->context, &note);
    natsMsg_Destroy(message);
}

static void end_reader(void *context) {
    sdx_post *post = context;
    pthread_mutex_lock(&post->lock);
    post->readers--;
    pthread_cond_signal(&post->ended);
    pthread_mutex_unlock(&post->lock);
}

static void unsubscribe(sdx_post *post, natsSubscription **subscription) {
    sdx_link_unsubscribe(post->link, *subscription);
    *subscription = NULL;
}

static bool subscribe(sdx_post *post, subject name, const char *group, natsSubscription **made, sdx_error *error) {
    natsConnection *connection = sdx_link_connection(post->link);
    natsStatus status = group ? natsConnection_QueueSubscribe(made, connection, name.text, group, deliver, post)
                              : natsConnection_Subscribe(made, connection, name.text, deliver, post);
    pthread_mutex_lock(&post->lock);
    if (status == NATS_OK)
        status = natsSubscription_SetOnCompleteCB(*made, end_reader, post);
    post->readers += status == NATS_OK;
    pthread_mutex_unlock(&post->lock);
    if (status == NATS_OK)
        return true;
    unsubscribe(post, made);
    return sdx_fail(error, SDX_UNAVAILABLE, "cannot subscribe to %s in NATS: %s", name.text,
                    natsStatus_GetText(status));
}

bool sdx_post_listen(sdx_post *post, sdx_error *error) {
    return subscribe(post, subject_of(post, "node", post->node, ".*"), NULL, &post->own, error) &&
           subscribe(post, subject_of(post, "all", 0, ""), NULL, &post->common, error);
}

bool sdx_post_join(sdx_post *post, uint64_t shards, sdx_error *error) {
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++) {
        natsSubscription **group = &post->groups[shard];
        if (!(shards >> shard & 1))
            unsubscribe(post, group);
        else if (!*group && !subscribe(post, subject_of(post, "shard", shard, ""), "holders", group, error))
            return false;
    }
    return true;
}

sdx_post *sdx_post_create(sdx_nats_connection *link, sdx_note_reader *read, void *context, sdx_error *error) {
    uint64_t node;
    sdx_post *post = sdx_random(&node, error) ? sdx_allocate(1, sizeof *post, error) : NULL;
    if (post)
        *post = (sdx_post){
            link, node | 1, read, context, .lock = PTHREAD_MUTEX_INITIALIZER, .ended = PTHREAD_COND_INITIALIZER,
        };
    return post;
}

void sdx_post_free(sdx_post *post) {
    if (!post)
        return;
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        unsubscribe(post, &post->groups[shard]);
    unsubscribe(post, &post->common);
    unsubscribe(post, &post->own);
    pthread_mutex_lock(&post->lock);
    while (post->readers)
        pthread_cond_wait(&post->ended, &post->lock);
    pthread_mutex_unlock(&post->lock);
    free(post);
}

uint64_t sdx_post_node(const sdx_post *post) {
    return post->node;
}
