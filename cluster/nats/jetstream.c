#include "cluster/nats/jetstream.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/base/clock.h"
#include "core/base/memory.h"

enum { MAX_SUBJECT = 160, MAX_BODY = 256, RETRY_MS = 50 };

static bool explain(natsStatus status, sdx_error *error) {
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

natsMsg *sdx_jetstream_send(sdx_nats_connection *link, const sdx_jetstream_request *request, sdx_error *error) {
    natsMsg *message = NULL, *reply = NULL;
    natsStatus status = sdx_nats_connected(link) ? NATS_OK : NATS_CONNECTION_DISCONNECTED;
    if (status == NATS_OK)
        status = natsMsg_Create(&message, request->subject, NULL, request->body.data, (int)request->body.size);
    if (status == NATS_OK && request->header)
        status = natsMsgHeader_Set(message, request->header, request->value);
    if (status == NATS_OK)
        status = natsConnection_RequestMsg(&reply, sdx_link_connection(link), message, milliseconds(request->seconds));
    natsMsg_Destroy(message);
    return status == NATS_OK || explain(status, error) ? reply : NULL;
}

static bool check_answer(const json_t *answer, int *refusal, sdx_error *error) {
    if (!json_is_object(answer))
        return sdx_fail(error, SDX_UNAVAILABLE, "an answer from NATS is not JetStream's");
    const json_t *fault = json_object_get(answer, "error");
    if (!fault)
        return true;
    *refusal = (int)sdx_jetstream_number(fault, "err_code");
    const char *description = json_string_value(json_object_get(fault, "description"));
    return sdx_fail(error, SDX_UNAVAILABLE, "NATS says: %s", description ? description : "error");
}

static json_t *parse_answer(const natsMsg *reply, int *refusal, sdx_error *error) {
    sdx_span text = sdx_jetstream_bytes(reply);
    json_t *answer = json_loadb(text.data, text.size, 0, NULL);
    if (check_answer(answer, refusal, error))
        return answer;
    json_decref(answer);
    return NULL;
}

json_t *sdx_jetstream_call(sdx_nats_connection *link, const sdx_jetstream_request *request, int *refusal,
                           sdx_error *error) {
    *refusal = 0;
    natsMsg *reply = sdx_jetstream_send(link, request, error);
    json_t *answer = reply ? parse_answer(reply, refusal, error) : NULL;
    natsMsg_Destroy(reply);
    return answer;
}

static sdx_jetstream_request api_request(sdx_nats_connection *link, const char *group, const char *verb,
                                         const char *body, char subject[MAX_SUBJECT]) {
    (void)snprintf(subject, MAX_SUBJECT, "$JS.API.%s.%s.%s", group, verb, sdx_link_cluster(link));
    return (sdx_jetstream_request){.subject = subject, .body = sdx_span_of(body), .seconds = SDX_JETSTREAM_ATTEMPT};
}

json_t *sdx_jetstream_manage(sdx_nats_connection *link, const char *verb, const char *body, int *refusal,
                             sdx_error *error) {
    char subject[MAX_SUBJECT];
    sdx_jetstream_request request = api_request(link, "STREAM", verb, body, subject);
    return sdx_jetstream_call(link, &request, refusal, error);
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

/* Questions that are in flight together. Each asks for the first message from one sequence on, and its reply comes to
 * the inbox followed by its index.
 */
typedef struct {
    natsInbox *inbox;
    natsSubscription *subscription;
    natsMsg *replies[SDX_JETSTREAM_MAX_WIDTH];
} volley;

typedef struct {
    const char *group, *verb, *subjects;
    uint64_t from, step; /* the first question's sequence, and how much each is above the one before */
    size_t count;
} questions;

static bool send_volley(volley *self, sdx_nats_connection *link, const questions *asked, sdx_error *error) {
    natsConnection *connection = sdx_link_connection(link);
    char subject[MAX_SUBJECT], reply_to[MAX_SUBJECT], body[MAX_BODY];
    natsStatus status = sdx_nats_connected(link) ? natsInbox_Create(&self->inbox) : NATS_CONNECTION_DISCONNECTED;
    if (status != NATS_OK)
        return explain(status, error);
    (void)snprintf(reply_to, sizeof reply_to, "%s.*", self->inbox);
    status = natsConnection_SubscribeSync(&self->subscription, connection, reply_to);
    (void)api_request(link, asked->group, asked->verb, "", subject);
    for (size_t i = 0; status == NATS_OK && i < asked->count; i++) {
        (void)snprintf(reply_to, sizeof reply_to, "%s.%zu", self->inbox, i);
        (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 ",\"next_by_subj\":\"%s\"}",
                       asked->from + i * asked->step, asked->subjects);
        status = natsConnection_PublishRequestString(connection, subject, reply_to, body);
    }
    return status == NATS_OK || explain(status, error);
}

static void end_volley(volley *self, sdx_nats_connection *link) {
    for (size_t i = 0; i < SDX_JETSTREAM_MAX_WIDTH; i++)
        natsMsg_Destroy(self->replies[i]);
    sdx_link_unsubscribe(link, self->subscription);
    natsInbox_Destroy(self->inbox);
}

static bool await_reply(volley *self, size_t wanted, sdx_error *error) {
    while (!self->replies[wanted]) {
        natsMsg *reply = NULL;
        natsStatus status = natsSubscription_NextMsg(&reply, self->subscription, milliseconds(SDX_JETSTREAM_ATTEMPT));
        if (status != NATS_OK)
            return explain(status, error);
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
    int refusal = 0;
    json_t *answer = parse_answer(reply, &refusal, error);
    const json_t *found = json_object_get(answer, "message");
    const char *data = json_string_value(json_object_get(found, "data"));
    message->sequence = sdx_jetstream_number(found, "seq");
    message->bytes.size = 0;
    if (!answer)
        return refusal == SDX_JETSTREAM_NO_MESSAGE;
    bool ok = (message->sequence >= from || sdx_fail(error, SDX_UNAVAILABLE, "NATS answers with the wrong message")) &&
              (!data || decode_base64(data, &message->bytes, error));
    json_decref(answer);
    return ok;
}

bool sdx_jetstream_read(sdx_nats_connection *link, const char *subjects, uint64_t from, size_t width,
                        sdx_stored_message *messages, size_t *count, sdx_error *error) {
    volley self = {0};
    bool ok = send_volley(&self, link, &(questions){"STREAM", "MSG.GET", subjects, from, 1, width}, error);
    *count = 0;
    for (uint64_t next = from; ok && next - from < width; next = messages[(*count)++].sequence + 1) {
        ok = await_reply(&self, next - from, error) &&
             parse_message(self.replies[next - from], next, &messages[*count], error);
        if (!ok || !messages[*count].sequence)
            break;
    }
    end_volley(&self, link);
    return ok;
}

uint64_t sdx_jetstream_sequence(natsMsg *message) {
    const char *number = NULL;
    return natsMsgHeader_Get(message, "Nats-Sequence", &number) == NATS_OK ? strtoull(number, NULL, 10) : 0;
}

static bool tally(sdx_poll *poll, natsMsg *reply, sdx_error *error) {
    uint64_t sequence = sdx_jetstream_sequence(reply);
    sdx_span bytes = sdx_jetstream_bytes(reply);
    size_t i = 0;
    while (i < poll->count && !sdx_stored_message_is(&poll->answers[i].message, sequence, bytes))
        i++;
    if (i == SDX_COUNT(poll->answers))
        return true;
    poll->answers[i].times++;
    poll->most = SDX_MAX(poll->most, poll->answers[i].times);
    return i < poll->count || sdx_stored_message_set(&poll->answers[poll->count++].message, sequence, bytes, error);
}

bool sdx_jetstream_poll(sdx_nats_connection *link, const char *subjects, uint64_t from, sdx_ballot ballot,
                        sdx_poll *poll, sdx_error *error) {
    volley self = {0};
    bool ok = send_volley(&self, link, &(questions){"DIRECT", "GET", subjects, from, 0, ballot.questions}, error);
    for (unsigned answered = 0; ok && answered < ballot.questions && poll->most < ballot.enough; answered++) {
        natsMsg *reply = NULL;
        double seconds = answered ? ballot.patience : SDX_JETSTREAM_ATTEMPT;
        natsStatus status = natsSubscription_NextMsg(&reply, self.subscription, milliseconds(seconds));
        if (status == NATS_TIMEOUT && answered)
            break;
        ok = status == NATS_OK ? tally(poll, reply, error) : explain(status, error);
        natsMsg_Destroy(reply);
    }
    end_volley(&self, link);
    return ok;
}

void sdx_poll_free(sdx_poll *poll) {
    for (size_t i = 0; i < poll->count; i++)
        sdx_buffer_free(&poll->answers[i].message.bytes);
}

bool sdx_jetstream_get(sdx_nats_connection *link, uint64_t sequence, sdx_stored_message *message, sdx_error *error) {
    char subject[MAX_SUBJECT], body[MAX_BODY];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 "}", sequence);
    sdx_jetstream_request request = api_request(link, "DIRECT", "GET", body, subject);
    natsMsg *reply = sdx_jetstream_send(link, &request, error);
    if (!reply)
        return false;
    sdx_span found = sdx_jetstream_bytes(reply);
    bool ok = found.size ? sdx_stored_message_set(message, sequence, found, error)
                         : sdx_fail(error, SDX_UNAVAILABLE, "NATS does not have message %" PRIu64, sequence);
    natsMsg_Destroy(reply);
    return ok;
}

void sdx_jetstream_delete(sdx_nats_connection *link, uint64_t sequence) {
    char subject[MAX_SUBJECT], body[MAX_BODY];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 ",\"no_erase\":true}", sequence);
    sdx_jetstream_request request = api_request(link, "STREAM", "MSG.DELETE", body, subject);
    if (sdx_nats_connected(link))
        (void)natsConnection_PublishString(sdx_link_connection(link), request.subject, body);
}

bool sdx_jetstream_retry(const sdx_error *error, double deadline) {
    if (error->code != SDX_UNAVAILABLE || sdx_now() + 2e-3 * RETRY_MS >= deadline)
        return false;
    nats_Sleep(RETRY_MS);
    return true;
}
