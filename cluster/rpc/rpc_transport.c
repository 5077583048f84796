/* A frame is its numbers, as varints in the order of the enum below, and then its chunk. */
#include "cluster/rpc/rpc_transport.h"

#include <inttypes.h>
#include <math.h>
#include <nats/nats.h>

#include "core/base/memory.h"
#include "core/base/varint.h"

enum { KIND, FROM, ATTEMPT_ID, SHARD, DIRECTED, MICROSECONDS, CODE, OFFSET, REMAINING, NUMBERS };

/* NATS drops a client that is 64 MiB behind, which takes 256 calls with chunks of this size. */
enum { MAX_CHUNK = 256 << 10, MAX_HEAD = NUMBERS * SDX_VARINT_MAX_BYTES };

struct sdx_rpc_transport {
    sdx_nats_connection *nats;
    uint64_t node;
    sdx_rpc_receiver *receive;
    void *context;
    natsSubscription *own, *broadcast, *groups[SDX_MAX_SHARDS];

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t ended;
    unsigned receivers; /* subscriptions whose thread may still call `receive` */
};

static sdx_subject subject_of(const sdx_rpc_transport *transport, const char *place, uint64_t number) {
    return sdx_subject_of("shapedex.%s.errands.%s.%" PRIu64, transport->nats->cluster, place, number);
}

/* It ends in the attempt id, since a message in which NATS says that nobody listens has nothing but its subject. */
static sdx_subject subject_of_node(const sdx_rpc_transport *transport, uint64_t node, uint64_t attempt_id) {
    return sdx_subject_of("%s.%" PRIu64, subject_of(transport, "node", node).text, attempt_id);
}

static bool decode(natsMsg *message, sdx_rpc_frame *frame) {
    if (natsMsg_IsNoResponders(message)) {
        const char *dot = strrchr(natsMsg_GetSubject(message), '.');
        *frame = (sdx_rpc_frame){SDX_FRAME_NO_RESPONDERS, .attempt_id = dot ? strtoull(dot + 1, NULL, 10) : 0};
        return true;
    }
    sdx_span rest = {natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)};
    uint64_t numbers[NUMBERS];
    for (size_t i = 0; i < NUMBERS; i++)
        if (!sdx_varint_take(&rest, &numbers[i]))
            return false;
    if (numbers[KIND] >= SDX_FRAME_NO_RESPONDERS || !numbers[FROM] || numbers[SHARD] >= SDX_MAX_SHARDS ||
        numbers[CODE] > SDX_LAST_CODE || (numbers[REMAINING] && !rest.size))
        return false;
    *frame = (sdx_rpc_frame){
        .kind = (sdx_rpc_frame_kind)numbers[KIND],
        .from = numbers[FROM],
        .attempt_id = numbers[ATTEMPT_ID],
        .shard = (unsigned)numbers[SHARD],
        .directed = numbers[DIRECTED],
        .seconds = numbers[MICROSECONDS] == UINT64_MAX ? INFINITY : (double)numbers[MICROSECONDS] / 1e6,
        .code = (sdx_code)numbers[CODE],
        .offset = numbers[OFFSET],
        .remaining = numbers[REMAINING],
        .chunk = rest,
    };
    return true;
}

static void encode(const sdx_rpc_frame *frame, sdx_buffer *out) {
    const uint64_t numbers[NUMBERS] = {
        [KIND] = frame->kind,
        [FROM] = frame->from,
        [ATTEMPT_ID] = frame->attempt_id,
        [SHARD] = frame->shard,
        [DIRECTED] = frame->directed,
        [MICROSECONDS] = frame->seconds > INT_MAX ? UINT64_MAX : (uint64_t)(fmax(frame->seconds, 0) * 1e6),
        [CODE] = frame->code,
        [OFFSET] = frame->offset,
        [REMAINING] = frame->remaining,
    };
    sdx_buffer_room(out, MAX_HEAD + frame->chunk.size);
    for (size_t i = 0; i < NUMBERS; i++)
        sdx_varint_append(out, numbers[i]);
    sdx_buffer_append(out, frame->chunk.data, frame->chunk.size);
}

static void publish(sdx_rpc_transport *transport, uint64_t to, const sdx_rpc_frame *frame, sdx_span bytes) {
    natsConnection *handle = transport->nats->handle;
    sdx_subject address = to                               ? subject_of_node(transport, to, frame->attempt_id)
                          : frame->kind == SDX_FRAME_START ? subject_of(transport, "shard", frame->shard)
                                                           : subject_of(transport, "all", 0);
    if (frame->kind == SDX_FRAME_START || (frame->kind == SDX_FRAME_POLL && to))
        natsConnection_PublishRequest(handle, address.text,
                                      subject_of_node(transport, transport->node, frame->attempt_id).text, bytes.data,
                                      (int)bytes.size);
    else
        natsConnection_Publish(handle, address.text, bytes.data, (int)bytes.size);
}

bool sdx_rpc_transport_send(sdx_rpc_transport *transport, uint64_t to, sdx_rpc_frame frame, sdx_span whole) {
    frame.from = transport->node;
    if (frame.offset < whole.size) {
        int64_t room = natsConnection_GetMaxPayload(transport->nats->handle) - MAX_HEAD;
        size_t left = whole.size - frame.offset, largest = (size_t)SDX_MIN(SDX_MAX(room, 1), MAX_CHUNK);
        frame.chunk = (sdx_span){whole.data + frame.offset, SDX_MIN(left, largest)};
        frame.remaining = left - frame.chunk.size;
    }
    sdx_buffer bytes = {0};
    encode(&frame, &bytes);
    /* The library would keep it until NATS is back, when nobody waits for it any more. */
    if (!bytes.failed && sdx_nats_connected(transport->nats))
        publish(transport, to, &frame, sdx_buffer_span(&bytes));
    sdx_buffer_free(&bytes);
    return !frame.remaining;
}

static void deliver(natsConnection *handle, natsSubscription *subscription, natsMsg *message, void *context) {
    (void)handle, (void)subscription;
    sdx_rpc_transport *transport = context;
    sdx_rpc_frame frame;
    if (decode(message, &frame))
        transport->receive(transport->context, &frame);
    natsMsg_Destroy(message);
}

static void end_receiver(void *context) {
    sdx_rpc_transport *transport = context;
    pthread_mutex_lock(&transport->lock);
    transport->receivers--;
    pthread_cond_signal(&transport->ended);
    pthread_mutex_unlock(&transport->lock);
}

static void unsubscribe(sdx_rpc_transport *transport, natsSubscription **subscription) {
    sdx_nats_unsubscribe(transport->nats, *subscription);
    *subscription = NULL;
}

static bool subscribe(sdx_rpc_transport *transport, sdx_subject name, const char *group, natsSubscription **made,
                      sdx_error *error) {
    natsConnection *handle = transport->nats->handle;
    natsStatus status = group ? natsConnection_QueueSubscribe(made, handle, name.text, group, deliver, transport)
                              : natsConnection_Subscribe(made, handle, name.text, deliver, transport);
    pthread_mutex_lock(&transport->lock);
    if (status == NATS_OK)
        status = natsSubscription_SetOnCompleteCB(*made, end_receiver, transport);
    transport->receivers += status == NATS_OK;
    pthread_mutex_unlock(&transport->lock);
    if (status == NATS_OK)
        return true;
    unsubscribe(transport, made);
    return sdx_fail(error, SDX_UNAVAILABLE, "cannot subscribe to %s in NATS: %s", name.text,
                    natsStatus_GetText(status));
}

bool sdx_rpc_transport_listen(sdx_rpc_transport *transport, sdx_error *error) {
    sdx_subject own = sdx_subject_of("%s.*", subject_of(transport, "node", transport->node).text);
    return subscribe(transport, own, NULL, &transport->own, error) &&
           subscribe(transport, subject_of(transport, "all", 0), NULL, &transport->broadcast, error);
}

bool sdx_rpc_transport_join(sdx_rpc_transport *transport, uint64_t shards, sdx_error *error) {
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++) {
        natsSubscription **group = &transport->groups[shard];
        if (!(shards >> shard & 1))
            unsubscribe(transport, group);
        else if (!*group && !subscribe(transport, subject_of(transport, "shard", shard), "holders", group, error))
            return false;
    }
    return true;
}

sdx_rpc_transport *sdx_rpc_transport_create(sdx_nats_connection *nats, uint64_t node, sdx_rpc_receiver *receive,
                                            void *context, sdx_error *error) {
    sdx_rpc_transport *transport = sdx_allocate(1, sizeof *transport, error);
    if (transport)
        *transport = (sdx_rpc_transport){
            nats, node, receive, context, .lock = PTHREAD_MUTEX_INITIALIZER, .ended = PTHREAD_COND_INITIALIZER,
        };
    return transport;
}

void sdx_rpc_transport_free(sdx_rpc_transport *transport) {
    if (!transport)
        return;
    for (unsigned shard = 0; shard < SDX_MAX_SHARDS; shard++)
        unsubscribe(transport, &transport->groups[shard]);
    unsubscribe(transport, &transport->broadcast);
    unsubscribe(transport, &transport->own);
    pthread_mutex_lock(&transport->lock);
    while (transport->receivers)
        pthread_cond_wait(&transport->ended, &transport->lock);
    pthread_mutex_unlock(&transport->lock);
    free(transport);
}
