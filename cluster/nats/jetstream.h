/* Requests to JetStream, for the journal's files. None is retried here. */
#pragma once

#include <jansson.h>
#include <nats/nats.h>

#include "cluster/nats/nats_connection.h"
#include "core/base/buffer.h"

/* The seconds after which a request counts as lost, as it is when a server is paused or a leader changes. */
#define SDX_JETSTREAM_TIMEOUT 1.0

/* The error numbers of JetStream's API that the journal tells apart. */
enum {
    SDX_JETSTREAM_NO_MESSAGE = 10037,
    SDX_JETSTREAM_NAME_IN_USE = 10058,
    SDX_JETSTREAM_NO_STREAM = 10059,
    SDX_JETSTREAM_NOT_CLUSTERED = 10074,
};

typedef struct {
    sdx_subject subject;
    bool rolls_up; /* the message is to remove the earlier ones of its subject */
    sdx_span body;
    double seconds;
} sdx_jetstream_request;

/* For replies in JSON, which the caller releases. An error from JetStream's API is an SDX_DISK_FULL if it lacks
 * room and else an SDX_UNAVAILABLE. `*api_error` is then its number, and otherwise 0.
 */
json_t *sdx_jetstream_call(sdx_nats_connection *nats, const sdx_jetstream_request *request, int *api_error,
                           sdx_error *error);

/* Calls a method of $JS.API, such as STREAM.INFO, on the cluster's stream. */
json_t *sdx_jetstream_manage(sdx_nats_connection *nats, const char *method, const char *body, int *api_error,
                             sdx_error *error);

typedef struct {
    uint64_t sequence;
    sdx_buffer bytes;
} sdx_stored_message;

static inline bool sdx_stored_message_set(sdx_stored_message *message, uint64_t sequence, sdx_span bytes,
                                          sdx_error *error) {
    message->sequence = sequence;
    message->bytes.size = 0;
    sdx_buffer_append(&message->bytes, bytes.data, bytes.size);
    return sdx_buffer_check(&message->bytes, error);
}

enum { SDX_JETSTREAM_MAX_WIDTH = 64 };

/* Asks the leader, in one round trip, for the messages whose subjects match, from sequence `from` on. It leaves none
 * out, and goes on to the first one at or after the last of `width` sequences, unless the stream ends sooner. `*count`
 * is at most `width`, and counts what came even if it fails.
 */
bool sdx_jetstream_read(sdx_nats_connection *nats, const char *subjects, uint64_t from, size_t width,
                        sdx_stored_message *messages, size_t *count, sdx_error *error);

/* Asks any copy, which is faster, but it may be paused or not have the message yet. */
bool sdx_jetstream_get(sdx_nats_connection *nats, uint64_t sequence, sdx_stored_message *message, sdx_error *error);

/* Waits for no answer, so it may not happen. */
void sdx_jetstream_delete(sdx_nats_connection *nats, uint64_t sequence);

/* Whether to try again after `error`. If so, it has waited a moment. */
bool sdx_jetstream_retry(const sdx_error *error, double deadline);

/* Of a message that was repeated or got directly; else 0. */
uint64_t sdx_jetstream_sequence(natsMsg *message);

/* 0 if the field is missing or no such number. */
static inline uint64_t sdx_jetstream_number(const json_t *object, const char *name) {
    json_int_t value = json_integer_value(json_object_get(object, name));
    return value > 0 ? (uint64_t)value : 0;
}

static inline sdx_span sdx_jetstream_bytes(const natsMsg *message) {
    return (sdx_span){natsMsg_GetData(message), (size_t)natsMsg_GetDataLength(message)};
}
