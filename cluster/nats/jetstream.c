#include "cluster/nats/jetstream.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/clock.h"
#include "core/base/memory.h"

enum { MAX_BODY = 256, RETRY_MS = 50 };

static bool fail_status(natsStatus status, sdx_error *error) {
    switch (status) {
    case NATS_NO_MEMORY:
        return sdx_fail_memory(error);
    case NATS_MAX_PAYLOAD:
        return sdx_fail(error, SDX_TOO_LARGE, "a message exceeds the max_payload of NATS; raise it on every server");
    case NATS_TIMEOUT:
        return sdx_fail(error, SDX_UNAVAILABLE, "NATS does not answer; check that most of its servers run");
    case NATS_NO_RESPONDERS:
        return sdx_fail(error, SDX_UNAVAILABLE,
                        "NATS has no leader for the stream; check that most of its servers run, with JetStream");
    default:
        return sdx_fail(error, SDX_UNAVAILABLE, "NATS cannot be reached (%s); check that its servers run",
                        natsStatus_GetText(status));
    }
}

static int64_t milliseconds(double seconds) {
    return seconds > 0 ? (int64_t)(seconds * 1000) + 1 : 1;
}

/* The caller destroys the reply. */
static natsMsg *send_request(sdx_nats_connection *nats, const sdx_jetstream_request *request, sdx_error *error) {
    natsMsg *message = NULL, *reply = NULL;
    natsStatus status = sdx_nats_connected(nats) ? NATS_OK : NATS_CONNECTION_DISCONNECTED;
    if (status == NATS_OK)
        status = natsMsg_Create(&message, request->subject.text, NULL, request->body.data, (int)request->body.size);
    if (status == NATS_OK && request->rolls_up)
        status = natsMsgHeader_Set(message, "Nats-Rollup", "sub");
    if (status == NATS_OK)
        status = natsConnection_RequestMsg(&reply, nats->handle, message, milliseconds(request->seconds));
    natsMsg_Destroy(message);
    return status == NATS_OK || fail_status(status, error) ? reply : NULL;
}

/* The numbers of these errors have other causes too, so only their words tell. */
static bool is_lack_of_room(const char *description) {
    static const char *const SIGNS[] = {"insufficient", "maximum bytes", "max bytes", "resource limits", "no space"};
    for (size_t i = 0; i < SDX_COUNT(SIGNS); i++)
        if (strstr(description, SIGNS[i]))
            return true;
    return false;
}

static json_t *parse_response(const natsMsg *reply, int *api_error, sdx_error *error) {
    sdx_span text = sdx_jetstream_bytes(reply);
    json_t *response = json_loadb(text.data, text.size, 0, NULL);
    const json_t *fault = json_object_get(response, "error");
    if (json_is_object(response) && !fault)
        return response;
    *api_error = (int)sdx_jetstream_number(fault, "err_code");
    const char *description = json_string_value(json_object_get(fault, "description"));
    if (description)
        sdx_error_set(error, is_lack_of_room(description) ? SDX_DISK_FULL : SDX_UNAVAILABLE, "NATS says: %s",
                      description);
    else
        sdx_error_set(error, SDX_UNAVAILABLE, "an answer from NATS is not JetStream's");
    json_decref(response);
    return NULL;
}

json_t *sdx_jetstream_call(sdx_nats_connection *nats, const sdx_jetstream_request *request, int *api_error,
                           sdx_error *error) {
    *api_error = 0;
    natsMsg *reply = send_request(nats, request, error);
    json_t *response = reply ? parse_response(reply, api_error, error) : NULL;
    natsMsg_Destroy(reply);
    return response;
}

static sdx_jetstream_request api_request(sdx_nats_connection *nats, const char *method, const char *body) {
    sdx_subject subject = sdx_subject_of("$JS.API.%s.%s", method, nats->cluster);
    return (sdx_jetstream_request){subject, .body = sdx_span_of(body), .seconds = SDX_JETSTREAM_TIMEOUT};
}

json_t *sdx_jetstream_manage(sdx_nats_connection *nats, const char *method, const char *body, int *api_error,
                             sdx_error *error) {
    sdx_jetstream_request request = api_request(nats, method, body);
    return sdx_jetstream_call(nats, &request, api_error, error);
}

static bool decode_base64(const char *text, sdx_buffer *bytes, sdx_error *error) {
    static const char DIGITS[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    size_t size = strspn(text, DIGITS);
    if (text[size] && text[size] != '=')
        return sdx_fail(error, SDX_UNAVAILABLE, "a message from NATS is not in base64");
    if (!sdx_buffer_room(bytes, size + 1))
        return sdx_fail_memory(error);
    unsigned char values[128] = {0};
    for (unsigned char value = 0; DIGITS[value]; value++)
        values[(unsigned char)DIGITS[value]] = value;
    unsigned bits = 0, count = 0;
    for (size_t i = 0; i < size; i++) {
        bits = bits << 6 | values[(unsigned char)text[i]];
        count += 6;
        if (count >= 8) {
            count -= 8;
            bytes->data[bytes->size++] = (char)(bits >> count);
        }
    }
    return true;
}

/* Requests that are in flight together. Each asks for the first message from one sequence on, and its reply comes to
 * the inbox followed by its index.
 */
typedef struct {
    sdx_nats_connection *nats;
    const char *subjects;
    natsInbox *inbox;
    natsSubscription *subscription;
    natsMsg *replies[SDX_JETSTREAM_MAX_WIDTH];
} pipeline;

static bool send_pipeline(pipeline *self, uint64_t from, size_t count, sdx_error *error) {
    natsStatus status = sdx_nats_connected(self->nats) ? natsInbox_Create(&self->inbox) : NATS_CONNECTION_DISCONNECTED;
    if (status != NATS_OK)
        return fail_status(status, error);
    natsConnection *handle = self->nats->handle;
    sdx_subject subject = api_request(self->nats, "STREAM.MSG.GET", "").subject;
    status = natsConnection_SubscribeSync(&self->subscription, handle, sdx_subject_of("%s.*", self->inbox).text);
    for (size_t i = 0; status == NATS_OK && i < count; i++) {
        char body[MAX_BODY];
        (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 ",\"next_by_subj\":\"%s\"}", from + i, self->subjects);
        status = natsConnection_PublishRequestString(handle, subject.text,
                                                     sdx_subject_of("%s.%zu", self->inbox, i).text, body);
    }
    return status == NATS_OK || fail_status(status, error);
}

static void close_pipeline(pipeline *self) {
    for (size_t i = 0; i < SDX_JETSTREAM_MAX_WIDTH; i++)
        natsMsg_Destroy(self->replies[i]);
    sdx_nats_unsubscribe(self->nats, self->subscription);
    natsInbox_Destroy(self->inbox);
}

static bool await_reply(pipeline *self, size_t wanted, sdx_error *error) {
    while (!self->replies[wanted]) {
        natsMsg *reply = NULL;
        natsStatus status = natsSubscription_NextMsg(&reply, self->subscription, milliseconds(SDX_JETSTREAM_TIMEOUT));
        if (status != NATS_OK)
            return fail_status(status, error);
        size_t index = strtoul(natsMsg_GetSubject(reply) + strlen(self->inbox) + 1, NULL, 10);
        if (index < SDX_JETSTREAM_MAX_WIDTH && !self->replies[index])
            self->replies[index] = reply;
        else
            natsMsg_Destroy(reply);
    }
    return true;
}

/* The sequence is 0 if there is no message. */
static bool parse_message(const natsMsg *reply, uint64_t from, sdx_stored_message *message, sdx_error *error) {
    int api_error = 0;
    json_t *response = parse_response(reply, &api_error, error);
    const json_t *found = json_object_get(response, "message");
    const char *data = json_string_value(json_object_get(found, "data"));
    message->sequence = sdx_jetstream_number(found, "seq");
    message->bytes.size = 0;
    if (!response)
        return api_error == SDX_JETSTREAM_NO_MESSAGE;
    bool ok = (message->sequence >= from || sdx_fail(error, SDX_UNAVAILABLE, "NATS answers with the wrong message")) &&
              (!data || decode_base64(data, &message->bytes, error));
    json_decref(response);
    return ok;
}

bool sdx_jetstream_read(sdx_nats_connection *nats, const char *subjects, uint64_t from, size_t width,
                        sdx_stored_message *messages, size_t *count, sdx_error *error) {
    pipeline self = {nats, .subjects = subjects};
    bool ok = send_pipeline(&self, from, width, error);
    *count = 0;
    for (uint64_t next = from; ok && next - from < width; next = messages[(*count)++].sequence + 1) {
        ok = await_reply(&self, next - from, error) &&
             parse_message(self.replies[next - from], next, &messages[*count], error);
        if (!ok || !messages[*count].sequence)
            break;
    }
    close_pipeline(&self);
    return ok;
}

uint64_t sdx_jetstream_sequence(natsMsg *message) {
    const char *number = NULL;
    return natsMsgHeader_Get(message, "Nats-Sequence", &number) == NATS_OK ? strtoull(number, NULL, 10) : 0;
}

bool sdx_jetstream_get(sdx_nats_connection *nats, uint64_t sequence, sdx_stored_message *message, sdx_error *error) {
    char body[MAX_BODY];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 "}", sequence);
    sdx_jetstream_request request = api_request(nats, "DIRECT.GET", body);
    natsMsg *reply = send_request(nats, &request, error);
    if (!reply)
        return false;
    sdx_span found = sdx_jetstream_bytes(reply);
    bool ok = found.size ? sdx_stored_message_set(message, sequence, found, error)
                         : sdx_fail(error, SDX_UNAVAILABLE, "NATS does not have message %" PRIu64, sequence);
    natsMsg_Destroy(reply);
    return ok;
}

void sdx_jetstream_delete(sdx_nats_connection *nats, uint64_t sequence) {
    char body[MAX_BODY];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 ",\"no_erase\":true}", sequence);
    sdx_jetstream_request request = api_request(nats, "STREAM.MSG.DELETE", body);
    if (sdx_nats_connected(nats))
        (void)natsConnection_PublishString(nats->handle, request.subject.text, body);
}

bool sdx_jetstream_retry(const sdx_error *error, double deadline) {
    if (error->code != SDX_UNAVAILABLE || sdx_now() + 2e-3 * RETRY_MS >= deadline)
        return false;
    nats_Sleep(RETRY_MS);
    return true;
}
