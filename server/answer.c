#include "server/answer.h"

#include <microhttpd.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "proto/json_writer.h"
#include "runtime/logger.h"

enum { BLOCK_SIZE = 32 << 10 };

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
    [SDX_UNAVAILABLE] = 503, [SDX_DISK_FULL] = 507,
};

void sdx_answer_free(sdx_answer *answer) {
    if (answer->sequel.free)
        answer->sequel.free(answer->sequel.context);
    sdx_buffer_free(&answer->body);
    *answer = (sdx_answer){0};
}

bool sdx_answer_continue(sdx_answer *answer, sdx_sequel sequel, sdx_error *error) {
    bool more = false, ok = sequel.write(sequel.context, &answer->body, &more, error);
    if (ok && more)
        answer->sequel = sequel;
    else
        sequel.free(sequel.context);
    return ok;
}

void sdx_answer_set_error(sdx_answer *answer, const sdx_error *error) {
    sdx_answer_free(answer);
    answer->status = STATUS_OF_CODE[error->code];
    sdx_buffer_append_string(&answer->body, "{\"error\":");
    sdx_json_write_error(error, &answer->body);
    sdx_buffer_append_string(&answer->body, "}");
    /* These two are for the operator to mend. */
    if (error->code == SDX_INTERNAL || error->code == SDX_DISK_FULL)
        sdx_log_error("request_failed", error);
}

static void end_body(sdx_answer *answer) {
    sdx_buffer_append(&answer->body, "\n",
                      !*answer->file_name && !answer->type && answer->status != SDX_STATUS_NO_CONTENT);
}

/* An answer with a sequel, on its way out. Its body is the current piece. While a worker writes the next one, the
 * connection is suspended, so only one thread uses this at a time.
 */
typedef struct {
    sdx_answer answer;
    struct MHD_Connection *connection;
    sdx_workers *workers;
    sdx_job job;
    size_t sent;
    bool more, broken;
} outflow;

static void break_off(outflow *flow, const sdx_error *error) {
    sdx_log_error("answer_broken_off", error);
    flow->broken = true;
}

static void write_piece(outflow *flow) {
    sdx_answer *answer = &flow->answer;
    sdx_error error;
    bool ok = true;
    flow->sent = answer->body.size = 0;
    while (ok && flow->more && answer->body.size < BLOCK_SIZE) {
        ok = answer->sequel.write(answer->sequel.context, &answer->body, &flow->more, &error);
        if (ok && !flow->more)
            end_body(answer);
        ok = ok && sdx_buffer_check(&answer->body, &error);
    }
    if (!ok)
        break_off(flow, &error);
}

static void write_piece_and_resume(void *context) {
    outflow *flow = context;
    write_piece(flow);
    MHD_resume_connection(flow->connection);
}

static void order_piece(outflow *flow) {
    sdx_error error;
    flow->job = (sdx_job){.run = write_piece_and_resume, .context = flow, .continues = true};
    MHD_suspend_connection(flow->connection);
    if (sdx_workers_submit(flow->workers, &flow->job, &error))
        return;
    break_off(flow, &error);
    MHD_resume_connection(flow->connection);
}

static ssize_t read_outflow(void *context, uint64_t position, char *into, size_t room) {
    (void)position;
    outflow *flow = context;
    const sdx_buffer *piece = &flow->answer.body;
    if (flow->sent == piece->size && flow->more && !flow->broken) {
        if (flow->answer.sequel.slow) {
            order_piece(flow);
            return 0;
        }
        write_piece(flow);
    }
    if (flow->broken)
        return MHD_CONTENT_READER_END_WITH_ERROR;
    if (flow->sent == piece->size)
        return MHD_CONTENT_READER_END_OF_STREAM;
    size_t size = SDX_MIN(room, piece->size - flow->sent);
    memcpy(into, piece->data + flow->sent, size);
    flow->sent += size;
    return (ssize_t)size;
}

static void free_outflow(void *context) {
    outflow *flow = context;
    sdx_answer_free(&flow->answer);
    free(flow);
}

/* Each of these two, if it succeeds, owns what the answer held. */
static struct MHD_Response *respond_in_pieces(const sdx_answer *answer, struct MHD_Connection *connection,
                                              sdx_workers *workers) {
    outflow *flow = malloc(sizeof *flow);
    if (!flow)
        return NULL;
    *flow = (outflow){*answer, connection, workers, .more = true};
    struct MHD_Response *response =
        MHD_create_response_from_callback(MHD_SIZE_UNKNOWN, BLOCK_SIZE, read_outflow, flow, free_outflow);
    if (!response)
        free(flow);
    return response;
}

static struct MHD_Response *respond_at_once(sdx_answer *answer) {
    sdx_buffer *body = &answer->body;
    end_body(answer);
    return body->failed ? NULL : MHD_create_response_from_buffer_with_free_callback(body->size, body->data, free);
}

static bool add_type(struct MHD_Response *response, const sdx_answer *answer) {
    const char *file_name = answer->file_name;
    if (!*file_name)
        return MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE,
                                       answer->type ? answer->type : "application/json");
    char disposition[SDX_FILE_NAME_SIZE + sizeof "attachment; filename=\"\""];
    (void)snprintf(disposition, sizeof disposition, "attachment; filename=\"%s\"", file_name);
    return MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, "application/octet-stream") &&
           MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_DISPOSITION, disposition);
}

static bool add_list(struct MHD_Response *response, const sdx_header *headers) {
    for (const sdx_header *header = headers; header->name; header++)
        if (header->value && !MHD_add_response_header(response, header->name, header->value))
            return false;
    return true;
}

static bool add_headers(struct MHD_Response *response, const sdx_answer *answer, const sdx_header *headers) {
    unsigned status = answer->status;
    const sdx_header own[] = {
        {MHD_HTTP_HEADER_X_CONTENT_TYPE_OPTIONS, "nosniff"},
        {MHD_HTTP_HEADER_CONTENT_SECURITY_POLICY, answer->type ? POLICY : NULL},
        {MHD_HTTP_HEADER_CACHE_CONTROL, answer->type ? "no-cache" : NULL},
        {MHD_HTTP_HEADER_WWW_AUTHENTICATE, status == MHD_HTTP_UNAUTHORIZED ? "Bearer realm=\"shapedex\"" : NULL},
        {MHD_HTTP_HEADER_RETRY_AFTER, status == MHD_HTTP_SERVICE_UNAVAILABLE ? RETRY_SECONDS : NULL},
        {0},
    };
    return (status == SDX_STATUS_NO_CONTENT || add_type(response, answer)) && add_list(response, own) &&
           add_list(response, headers);
}

/* libmicrohttpd 0.9.75 sends the last chunk even for HEAD, and a client would take it for the next answer. */
static bool forbid_chunks(struct MHD_Response *response) {
    return MHD_set_response_options(response, MHD_RF_HTTP_VERSION_1_0_ONLY, MHD_RO_END);
}

bool sdx_answer_send(sdx_answer *answer, const char *method, const sdx_header *headers,
                     struct MHD_Connection *connection, sdx_workers *workers) {
    struct MHD_Response *response =
        answer->sequel.write ? respond_in_pieces(answer, connection, workers) : respond_at_once(answer);
    if (!response)
        return false;
    bool unchunked = answer->sequel.write && strcmp(method, MHD_HTTP_METHOD_HEAD) == 0;
    bool queued = (!unchunked || forbid_chunks(response)) && add_headers(response, answer, headers) &&
                  MHD_queue_response(connection, answer->status, response);
    *answer = (sdx_answer){0};
    MHD_destroy_response(response);
    return queued;
}
