#include "server/http/exchange.h"

#include <inttypes.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <strings.h>

#include "core/formats/compression/decompressor.h"
#include "core/store/write/import.h"

/* A letter of a pattern becomes a symbol, in an array that grows by doubling. */
enum { PARSED_BYTES_A_BYTE = 2 * sizeof(sdx_symbol) };

static const double TRIAL_SECONDS = 0.25;

void sdx_exchange_free(sdx_exchange *exchange) {
    sdx_response_free(&exchange->response);
    sdx_spool_free(&exchange->body);
    sdx_buffer_free(&exchange->collection);
    sdx_buffer_free(&exchange->id);
}

typedef bool parameter_reader(void *context, sdx_span name, sdx_span value, sdx_error *error);

typedef struct {
    parameter_reader *read;
    void *context;
    sdx_buffer name, value;
    bool ok;
    sdx_error *error;
} parameter_walk;

static enum MHD_Result decode_parameter(void *context, enum MHD_ValueKind kind, const char *name, size_t name_size,
                                        const char *value, size_t value_size) {
    (void)kind;
    parameter_walk *walk = context;
    sdx_error *error = walk->error;
    if (!name_size && !value_size) /* between two ampersands */
        return MHD_YES;
    if (!sdx_percent_decode((sdx_span){name, name_size}, &walk->name, error) ||
        !sdx_percent_decode((sdx_span){value, value_size}, &walk->value, error))
        walk->ok = sdx_fail_at(error, "the parameter %.64s", name);
    else
        walk->ok = walk->read(walk->context, sdx_buffer_span(&walk->name), sdx_buffer_span(&walk->value), error);
    return walk->ok ? MHD_YES : MHD_NO;
}

/* Links and probes come with parameters of their own, so those outside the API are ignored. */
static bool walk_parameters(const sdx_exchange *exchange, parameter_reader *read, void *context, sdx_error *error) {
    if (strncmp(exchange->routing.route->path, "/v1/", strlen("/v1/")) != 0)
        return true;
    parameter_walk walk = {read, context, .ok = true, .error = error};
    (void)MHD_get_connection_values_n(exchange->connection, MHD_GET_ARGUMENT_KIND, decode_parameter, &walk);
    sdx_buffer_free(&walk.name);
    sdx_buffer_free(&walk.value);
    return walk.ok;
}

/* URL libraries shorten a path that ends in "." or "..", so the path may end in "-" and leave the id to a parameter. */
static bool has_placeholder(const sdx_exchange *exchange) {
    return sdx_span_is(exchange->routing.id, "-");
}

static bool read_id(void *context, sdx_span name, sdx_span value, sdx_error *error) {
    sdx_buffer *id = context;
    if (!sdx_span_is(name, "id"))
        return true;
    if (id->size || !value.size)
        return sdx_fail(error, SDX_BAD_REQUEST, "give the parameter id once, and not empty");
    char *room = sdx_buffer_room(id, value.size + 1);
    if (!room)
        return sdx_fail_memory(error);
    memcpy(room, value.data, value.size);
    room[value.size] = '\0';
    id->size = value.size;
    return true;
}

static bool read_field(void *request, sdx_span name, sdx_span value, sdx_error *error) {
    return sdx_request_read_parameter(request, name, value, error);
}

static bool read_field_but_id(void *request, sdx_span name, sdx_span value, sdx_error *error) {
    return sdx_span_is(name, "id") || read_field(request, name, value, error);
}

static bool read_parameters(const sdx_exchange *exchange, sdx_request *request, sdx_error *error) {
    return walk_parameters(exchange, has_placeholder(exchange) ? read_field_but_id : read_field, request, error);
}

static bool takes_file(const sdx_exchange *exchange) {
    return exchange->routing.route && exchange->routing.route->operation->traits & SDX_TAKES_FILE;
}

static uint64_t body_limit(const sdx_exchange *exchange) {
    const sdx_limits *limits = &exchange->site->service.limits;
    return takes_file(exchange) ? limits->import_bytes : limits->query_bytes;
}

static bool check_size(const sdx_exchange *exchange, uint64_t size, sdx_error *error) {
    uint64_t limit = body_limit(exchange);
    return size <= limit ||
           sdx_fail(error, SDX_TOO_LARGE, "the body has more than %" PRIu64 " bytes; send less in one request", limit);
}

static bool decode_path(sdx_exchange *exchange, sdx_error *error) {
    const sdx_routing *routing = &exchange->routing;
    if (routing->name.size && !sdx_percent_decode(routing->name, &exchange->collection, error))
        return sdx_fail_at(error, "the collection's name");
    if (has_placeholder(exchange) && !walk_parameters(exchange, read_id, &exchange->id, error))
        return false;
    if (routing->id.size && !exchange->id.size && !sdx_percent_decode(routing->id, &exchange->id, error))
        return sdx_fail_at(error, "the id in the path");
    return !routing->name.size || sdx_name_check(exchange->collection.data, error);
}

static const char *header(const sdx_exchange *exchange, const char *name) {
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

static bool must_be_new(const sdx_exchange *exchange) {
    const char *tags =
        exchange->routing.route->methods == SDX_PUT ? header(exchange, MHD_HTTP_HEADER_IF_NONE_MATCH) : NULL;
    return tags && *tags == '*';
}

void sdx_exchange_refuse(sdx_exchange *exchange, const sdx_error *error) {
    sdx_spool_free(&exchange->body);
    exchange->status = sdx_response_set_error(&exchange->response, error);
    if (error->code == SDX_CONFLICT && must_be_new(exchange))
        exchange->status = MHD_HTTP_PRECONDITION_FAILED;
}

static bool is_preflight(const sdx_exchange *exchange) {
    return exchange->shared_with && strcmp(exchange->method, MHD_HTTP_METHOD_OPTIONS) == 0 &&
           header(exchange, MHD_HTTP_HEADER_ACCESS_CONTROL_REQUEST_METHOD);
}

/* Leaves the error alone if it succeeds. A browser sends no key with a preflight. */
static bool check_access(sdx_exchange *exchange, const char *path, sdx_error *error) {
    const sdx_access *access = &exchange->site->access;
    sdx_caller caller = {
        .host = header(exchange, MHD_HTTP_HEADER_HOST),
        .origin = header(exchange, MHD_HTTP_HEADER_ORIGIN),
        .fetch_site = header(exchange, "Sec-Fetch-Site"),
        .authorization = header(exchange, MHD_HTTP_HEADER_AUTHORIZATION),
    };
    exchange->shared_with = sdx_access_shares_with(access, caller.origin) ? caller.origin : NULL;
    sdx_right needed = is_preflight(exchange) ? SDX_RIGHT_NONE : sdx_route_right(exchange->routing.route, path);
    return sdx_access_check_site(access, &caller, error) && sdx_access_check_key(access, &caller, needed, error) &&
           sdx_access_check_mode(access, needed, error);
}

/* A probe of health is answered even so: restarting a server because it is busy would not help. */
static bool check_room(const sdx_exchange *exchange, sdx_error *error) {
    return !exchange->surplus || exchange->routing.route->open ||
           sdx_fail(error, SDX_BUSY,
                    "%u connections are open, which is all that max_connections allows; try again soon",
                    exchange->site->service.limits.connections);
}

/* A misspelt parameter or name should not cost the upload of a large body. */
static bool check_before_upload(const sdx_exchange *exchange, uint64_t size, sdx_error *error) {
    const sdx_service *service = &exchange->site->service;
    const sdx_operation *operation = exchange->routing.route->operation;
    sdx_import_options needs = {.presence = SDX_MUST_EXIST};
    if (takes_file(exchange)) {
        sdx_request request = sdx_request_make(operation->fields, &(sdx_settings){0}, &service->limits);
        bool ok = read_parameters(exchange, &request, error);
        needs = (sdx_import_options){request.settings, .presence = operation->presence};
        sdx_request_free(&request);
        if (!ok)
            return false;
    }
    bool is_upload = exchange->collection.size && operation->traits & (SDX_TAKES_FILE | SDX_READS) &&
                     (size > SDX_SMALL_BODY || header(exchange, MHD_HTTP_HEADER_EXPECT));
    return !is_upload || sdx_service_check_import(service, exchange->collection.data, &needs, error);
}

/* These have no mark to know them by, so their bodies would only seem malformed. */
static bool check_encoding(const sdx_exchange *exchange, sdx_error *error) {
    const char *encoding = header(exchange, MHD_HTTP_HEADER_CONTENT_ENCODING);
    return !encoding || (strcasecmp(encoding, "br") != 0 && strcasecmp(encoding, "deflate") != 0) ||
           sdx_fail(error, SDX_BAD_REQUEST,
                    "Content-Encoding %s cannot be read; use gzip or zstd, or send the body as it is", encoding);
}

static bool admit(sdx_exchange *exchange, const char *path, uint64_t size, sdx_error *error) {
    /* If there is no route, its error waits until access is checked. */
    (void)sdx_route_find(&exchange->site->router, exchange->method, path, &exchange->routing, error);
    if (!check_access(exchange, path, error))
        return false;
    if (is_preflight(exchange)) {
        exchange->status = MHD_HTTP_NO_CONTENT;
        return true;
    }
    exchange->drain_bytes = body_limit(exchange);
    return exchange->routing.route && check_room(exchange, error) && decode_path(exchange, error) &&
           check_size(exchange, size, error) && check_encoding(exchange, error) &&
           check_before_upload(exchange, size, error);
}

bool sdx_exchange_begin(sdx_exchange *exchange, const sdx_site *site, struct MHD_Connection *connection, bool surplus,
                        const char *method, const char *path) {
    const sdx_service *service = &site->service;
    *exchange = (sdx_exchange){site,
                               connection,
                               method,
                               .body = sdx_spool_make(service->store, service->memory, service->disk),
                               .surplus = surplus,
                               .drain_bytes = service->limits.query_bytes};
    const char *length = header(exchange, MHD_HTTP_HEADER_CONTENT_LENGTH);
    uint64_t size = length ? strtoull(length, NULL, 10) : 0;
    sdx_error error;
    if (admit(exchange, path, size, &error))
        return true;
    sdx_exchange_refuse(exchange, &error);
    /* An early answer closes the connection, and a client that is still sending may never see it. */
    return !header(exchange, MHD_HTTP_HEADER_EXPECT) && size <= exchange->drain_bytes;
}

/* A query must work on a full disk. */
static bool may_spill(const sdx_exchange *exchange) {
    return exchange->routing.route->operation->traits & SDX_WRITES;
}

bool sdx_exchange_receive(sdx_exchange *exchange, sdx_span bytes) {
    if (exchange->status)
        return !__builtin_sub_overflow(exchange->drain_bytes, bytes.size, &exchange->drain_bytes);
    sdx_error error;
    if (!check_size(exchange, exchange->body.size + bytes.size, &error) ||
        !sdx_spool_append(&exchange->body, bytes, may_spill(exchange), &error))
        sdx_exchange_refuse(exchange, &error);
    return true;
}

/* An import unpacks its file as it reads. */
static bool is_encoded(const sdx_exchange *exchange) {
    return exchange->body.size && !(exchange->routing.route->operation->fields & SDX_FIELD(FORMAT)) &&
           header(exchange, MHD_HTTP_HEADER_CONTENT_ENCODING);
}

static bool spool_stream(const sdx_exchange *exchange, sdx_stream *stream, sdx_spool *spool, sdx_error *error) {
    while (sdx_stream_fill(stream, 1, error)) {
        sdx_span bytes = sdx_stream_window(stream);
        if (!bytes.size)
            return true;
        if (!check_size(exchange, spool->size + bytes.size, error) ||
            !sdx_spool_append(spool, bytes, may_spill(exchange), error))
            break;
        stream->at = stream->end;
    }
    if (error->code == SDX_BAD_FILE)
        error->code = SDX_BAD_REQUEST;
    return sdx_fail_at(error, "unpacking the body");
}

/* Replaces a compressed body by its contents, which are held to the same limit and quotas as if they had been sent. */
static bool decode_body(sdx_exchange *exchange, sdx_error *error) {
    const sdx_service *service = &exchange->site->service;
    sdx_stream encoded = {0};
    bool ok = sdx_spool_read(&exchange->body, &encoded, error) && sdx_stream_fill(&encoded, SDX_MEMBER_HEAD, error);
    const sdx_codec *codec = ok ? sdx_codec_of(sdx_stream_window(&encoded)) : NULL;
    if (codec) {
        sdx_spool decoded = sdx_spool_make(service->store, service->memory, service->disk);
        sdx_reservation window = {service->memory, 0};
        sdx_decompression_limits limits = {.reserve = sdx_reservation_grow, .context = &window};
        sdx_decompressor decompressor;
        sdx_decompressor_open(&decompressor, codec, &encoded, &limits);
        ok = spool_stream(exchange, &decompressor.stream, &decoded, error);
        sdx_decompressor_close(&decompressor);
        sdx_reservation_release(&window);
        sdx_spool_free(&exchange->body);
        exchange->body = decoded;
    }
    sdx_stream_free(&encoded);
    return ok;
}

static bool read_request(void *context, sdx_call *call, sdx_error *error) {
    sdx_exchange *exchange = context;
    if (!read_parameters(exchange, &call->request, error) || !sdx_spool_read(&exchange->body, &call->body, error))
        return false;
    return takes_file(exchange) || !exchange->body.size ||
           (sdx_spool_reserve(&exchange->body, PARSED_BYTES_A_BYTE, error) &&
            sdx_request_read_body(&call->request, &call->body, error));
}

static void read_event_headers(const sdx_exchange *exchange, sdx_call *call) {
    const char *accepted = header(exchange, MHD_HTTP_HEADER_ACCEPT);
    call->takes_event_stream = accepted && strcasestr(accepted, SDX_EVENT_STREAM_TYPE);
    call->last_event_id = header(exchange, "Last-Event-ID");
}

void sdx_exchange_run(sdx_exchange *exchange, sdx_lane lane) {
    const sdx_site *site = exchange->site;
    double seconds = site->service.limits.query_seconds;
    bool cut_short = lane == SDX_ON_TRIAL && seconds > TRIAL_SECONDS;
    if (exchange->status || (lane == SDX_ON_NETWORK && exchange->body.size > SDX_SMALL_BODY))
        return;
    const sdx_operation *operation = exchange->routing.route->operation;
    bool encoded = is_encoded(exchange);
    if ((lane == SDX_ON_TRIAL && sdx_operation_is_remote(operation, &site->service)) ||
        (encoded && lane != SDX_ON_WORKER))
        return;
    sdx_call call = {&site->service,
                     exchange->collection.data,
                     sdx_buffer_span(&exchange->id),
                     cut_short ? TRIAL_SECONDS : seconds,
                     .must_be_quick = lane == SDX_ON_NETWORK,
                     .must_be_new = must_be_new(exchange),
                     .cancelled = exchange->cancelled,
                     .context = site->context};
    if (operation->fields & SDX_FIELD(AFTER_EVENT))
        read_event_headers(exchange, &call);
    sdx_error error;
    bool ok = sdx_still_wanted(call.cancelled, &error) && (!encoded || decode_body(exchange, &error)) &&
              sdx_operation_execute(operation, &call, read_request, exchange, &error);
    exchange->response = call.response;
    if (ok ? call.deferred : cut_short && error.code == SDX_TIMEOUT) {
        sdx_response_free(&exchange->response);
    } else if (!ok) {
        sdx_exchange_refuse(exchange, &error);
    } else {
        sdx_spool_free(&exchange->body);
        exchange->status = call.response.created ? MHD_HTTP_CREATED : MHD_HTTP_OK;
    }
}

bool sdx_exchange_send(sdx_exchange *exchange, sdx_workers *workers) {
    bool preflight = is_preflight(exchange), bad_method = exchange->status == MHD_HTTP_METHOD_NOT_ALLOWED;
    const sdx_header headers[] = {
        {MHD_HTTP_HEADER_ALLOW, bad_method ? exchange->routing.allow : NULL},
        {MHD_HTTP_HEADER_CONNECTION, exchange->surplus ? "close" : NULL},
        {MHD_HTTP_HEADER_VARY, *exchange->site->access.cors_origins ? MHD_HTTP_HEADER_ORIGIN : NULL},
        {"Shapedex-Write", *exchange->response.write_token ? exchange->response.write_token : NULL},
        {"Access-Control-Allow-Origin", exchange->shared_with},
        {"Access-Control-Expose-Headers",
         exchange->shared_with ? "Retry-After, Content-Disposition, Shapedex-Write" : NULL},
        {"Access-Control-Allow-Methods", preflight ? "GET, HEAD, POST, PUT, DELETE" : NULL},
        {"Access-Control-Allow-Headers",
         preflight ? "Authorization, Content-Type, Content-Encoding, If-None-Match, Last-Event-ID" : NULL},
        {"Access-Control-Max-Age", preflight ? "600" : NULL},
        {0},
    };
    return sdx_response_send(&exchange->response, exchange->status, exchange->method, headers, exchange->connection,
                             workers);
}
