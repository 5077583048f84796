#include "server/http/response.h"

#include <microhttpd.h>
#include <poll.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "runtime/logger.h"

enum { BLOCK_SIZE = 32 << 10, LISTENER_CHECK_SECONDS = 1 };

static const char RETRY_SECONDS[] = "1";

/* The page may load and ask only its own server, and no string can become markup or code in it. */
static const char POLICY[] =
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

static const unsigned STATUS_OF_CODE[] = {
    [SDX_OK] = 500,          [SDX_BAD_JSON] = 400,     [SDX_BAD_REQUEST] = 400,    [SDX_BAD_PATTERN] = 400,
    [SDX_BAD_FILE] = 400,    [SDX_UNAUTHORIZED] = 401, [SDX_FORBIDDEN] = 403,      [SDX_NO_COLLECTION] = 404,
    [SDX_NO_TEXT] = 404,     [SDX_NO_MATCH] = 404,     [SDX_NO_ROUTE] = 404,       [SDX_BAD_METHOD] = 405,
    [SDX_CONFLICT] = 409,    [SDX_UNSUPPORTED] = 409,  [SDX_CURSOR_EXPIRED] = 410, [SDX_TOO_LARGE] = 413,
    [SDX_DAMAGED] = 500,     [SDX_INTERNAL] = 500,     [SDX_BUSY] = 503,           [SDX_TIMEOUT] = 503,
    [SDX_UNAVAILABLE] = 503, [SDX_DISK_FULL] = 507,    [SDX_NO_WATCH] = 404,
};

bool sdx_status_is_of_error(unsigned status) {
    for (size_t code = 0; code < sizeof STATUS_OF_CODE / sizeof *STATUS_OF_CODE; code++)
        if (STATUS_OF_CODE[code] == status)
            return true;
    return false;
}

unsigned sdx_response_set_error(sdx_response *response, const sdx_error *error) {
    sdx_response_free(response);
    sdx_json_writer json = {.out = &response->body};
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_error(&json, "error", error);
    sdx_json_end_object(&json);
    /* These two are for the operator to mend. */
    if (error->code == SDX_INTERNAL || error->code == SDX_DISK_FULL)
        sdx_log_error("request_failed", error);
    return STATUS_OF_CODE[error->code];
}

static void end_body(sdx_response *response) {
    sdx_buffer_append(&response->body, "\n", !*response->file_name && !response->type);
}

/* A response with a stream, on its way out. Its body is the current chunk. While a worker writes the next one, the
 * connection is suspended, so only one thread uses this at a time.
 */
typedef struct {
    sdx_response response;
    struct MHD_Connection *connection;
    sdx_workers *workers;
    sdx_job job;
    size_t sent;
    bool more, broken;
} chunked_body;

static void break_off(chunked_body *body, const sdx_error *error) {
    sdx_log_error("answer_broken_off", error);
    body->broken = true;
}

static void write_chunk(chunked_body *body) {
    sdx_response *response = &body->response;
    sdx_error error;
    bool ok = true;
    body->sent = response->body.size = 0;
    while (ok && body->more && response->body.size < BLOCK_SIZE) {
        ok = response->stream.write(response->stream.context, &response->body, &body->more, &error);
        if (ok && !body->more)
            end_body(response);
        ok = ok && sdx_buffer_check(&response->body, &error);
        if (response->stream.listener)
            break;
    }
    if (!ok)
        break_off(body, &error);
}

static void write_chunk_and_resume(void *context) {
    chunked_body *body = context;
    write_chunk(body);
    MHD_resume_connection(body->connection);
}

static void order_chunk(chunked_body *body) {
    sdx_error error;
    body->job = (sdx_job){.run = write_chunk_and_resume, .context = body, .continues = true};
    MHD_suspend_connection(body->connection);
    if (sdx_workers_submit(body->workers, &body->job, &error))
        return;
    break_off(body, &error);
    MHD_resume_connection(body->connection);
}

static void resume(void *connection) {
    MHD_resume_connection(connection);
}

/* Nobody looks at a suspended connection, so it is woken now and then to see whether its client is still there. */
static ssize_t await_listener(chunked_body *body) {
    int socket = MHD_get_connection_info(body->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    if (poll(&(struct pollfd){socket, POLLRDHUP, 0}, 1, 0) > 0)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    MHD_suspend_connection(body->connection);
    sdx_listener_sleep(body->response.stream.listener, LISTENER_CHECK_SECONDS, resume, body->connection);
    return 0;
}

static ssize_t read_chunked_body(void *context, uint64_t position, char *into, size_t room) {
    (void)position;
    chunked_body *body = context;
    const sdx_buffer *chunk = &body->response.body;
    if (body->sent == chunk->size && body->more && !body->broken) {
        const sdx_listener *listener = body->response.stream.listener;
        sdx_listener_state state = listener ? sdx_listener_get_state(listener) : SDX_LISTENER_IS_DUE;
        if (state == SDX_LISTENER_WAITS)
            return await_listener(body);
        if (body->response.stream.slow && state == SDX_LISTENER_IS_DUE) {
            order_chunk(body);
            return 0;
        }
        write_chunk(body);
        if (!chunk->size && body->more && !body->broken && listener)
            return await_listener(body);
    }
    if (body->broken)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    if (body->sent == chunk->size)
        return MHD_CONTENT_READER_END_OF_STREAM;
    size_t size = SDX_MIN(room, chunk->size - body->sent);
    memcpy(into, chunk->data + body->sent, size);
    body->sent += size;
    return (ssize_t)size;
}

static void free_chunked_body(void *context) {
    chunked_body *body = context;
    sdx_response_free(&body->response);
    free(body);
}

/* Each of these two, if it succeeds, owns what the response held. */
static struct MHD_Response *respond_in_chunks(const sdx_response *response, struct MHD_Connection *connection,
                                              sdx_workers *workers) {
    chunked_body *body = malloc(sizeof *body);
    if (!body)
        return NULL;
    *body = (chunked_body){*response, connection, workers, .more = true};
    struct MHD_Response *outgoing =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_SIZE, read_chunked_body, body, free_chunked_body);
    if (!outgoing)
        free(body);
    return outgoing;
}

static struct MHD_Response *respond_at_once(sdx_response *response, unsigned status) {
    sdx_buffer *body = &response->body;
    if (status != MHD_HTTP_NO_CONTENT)
        end_body(response);
    return body->failed ? NULL : MHD_create_response_from_buffer_with_free_callback(body->size, body->data, free);
}

static bool add_type(struct MHD_Response *outgoing, const sdx_response *response) {
    const char *file_name = response->file_name;
    if (!*file_name)
        return MHD_add_response_header(outgoing, MHD_HTTP_HEADER_CONTENT_TYPE,
                                       response->type ? response->type : "application/json");
    char disposition[SDX_FILE_NAME_SIZE + sizeof "attachment; filename=\"\""];
    (void)snprintf(disposition, sizeof disposition, "attachment; filename=\"%s\"", file_name);
    return MHD_add_response_header(outgoing, MHD_HTTP_HEADER_CONTENT_TYPE, "application/octet-stream") &&
           MHD_add_response_header(outgoing, MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
}

static bool add_list(struct MHD_Response *outgoing, const sdx_header *headers) {
    for (const sdx_header *header = headers; header->name; header++)
        if (header->value && !MHD_add_response_header(outgoing, header->name, header->value))
            return false;
    return true;
}

static bool add_headers(struct MHD_Response *outgoing, const sdx_response *response, unsigned status,
                        const sdx_header *headers) {
    const sdx_header own[] = {
        {MHD_HTTP_HEADER_X_CONTENT_TYPE_OPTIONS, "nosniff"},
        {MHD_HTTP_HEADER_CONTENT_SECURITY_POLICY, response->type ? POLICY : NULL},
        {MHD_HTTP_HEADER_CACHE_CONTROL, response->type ? "no-cache" : NULL},
        {"X-Accel-Buffering", response->stream.listener ? "no" : NULL}, /* or nginx would hold events back */
        {MHD_HTTP_HEADER_WWW_AUTHENTICATE, status == MHD_HTTP_UNAUTHORIZED ? "Bearer realm=\"shapedex\"" : NULL},
        {MHD_HTTP_HEADER_RETRY_AFTER, status == MHD_HTTP_SERVICE_UNAVAILABLE ? RETRY_SECONDS : NULL},
        {0},
    };
    return (status == MHD_HTTP_NO_CONTENT || add_type(outgoing, response)) && add_list(outgoing, own) &&
           add_list(outgoing, headers);
}

/* libmicrohttpd 0.9.75 sends the last chunk even for HEAD, and a client would take it for the next answer. */
static bool forbid_chunks(struct MHD_Response *outgoing) {
    return MHD_set_response_options(outgoing, MHD_RF_HTTP_VERSION_1_0_ONLY, MHD_RO_END);
}

bool sdx_response_send(sdx_response *response, unsigned status, const char *method, const sdx_header *headers,
                       struct MHD_Connection *connection, sdx_workers *workers) {
    struct MHD_Response *outgoing =
        response->stream.write ? respond_in_chunks(response, connection, workers) : respond_at_once(response, status);
    if (!outgoing)
        return false;
    bool unchunked = response->stream.write && strcmp(method, MHD_HTTP_METHOD_HEAD) == 0;
    bool queued = (!unchunked || forbid_chunks(outgoing)) && add_headers(outgoing, response, status, headers) &&
                  MHD_queue_response(connection, status, outgoing);
    *response = (sdx_response){0};
    MHD_destroy_response(outgoing);
    return queued;
}
