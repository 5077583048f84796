/* The server's threads, and which of them does what.
 *
 * libmicrohttpd's network threads each serve many connections, and call on_request for a request's headers, for each
 * piece of its body, and at its end. A quick request is answered there and then. For any other, the connection is
 * suspended while a worker makes the answer; resuming it brings one more call, which sends that. Writes have
 * workers of their own, so that no number of them keeps a query waiting. While all readers are taken, a small read
 * first gets a short trial on a third set of workers, and joins the readers' queue only if that was not enough.
 */
#include "server/server.h"

#include <microhttpd.h>
#include <stdatomic.h>
#include <time.h>

#include "cluster/query/copy.h"
#include "cluster/query/remote.h"
#include "core/base/clock.h"
#include "core/base/memory.h"
#include "runtime/logger.h"
#include "runtime/workers.h"
#include "server/http/connections.h"
#include "server/http/exchange.h"
#include "server/listener.h"
#include "server/metrics.h"
#include "server/routes.h"

/* From the start of a stop: when queries are cancelled, and until when clients may take their answers. */
enum { CANCEL_SECONDS = 2, SHUTDOWN_SECONDS = 3, SHUTDOWN_POLL_NANOSECONDS = 2000000 };
static const double LAST_ANSWER_SECONDS = 0.25; /* for a write that ends later than that */

struct sdx_server {
    sdx_site site;
    sdx_cluster *cluster; /* NULL on one machine */
    sdx_metrics *metrics;
    sdx_workers *readers, *trial_workers, *writers;
    sdx_connections *connections;
    sdx_quota memory, disk;
    struct MHD_Daemon *daemon;
    sdx_buffer certificate, private_key; /* empty without TLS */
    char url[SDX_URL_SIZE];
    bool log_requests;
    atomic_bool stopping;
    atomic_size_t pending; /* requests that have arrived whole, and whose answers have not left */
};

typedef struct {
    sdx_server *server;
    sdx_exchange exchange;
    sdx_connection *connection;
    sdx_end_rule end_rule;
    sdx_job job;
    sdx_lane lane; /* the last that it was given */
    double handed; /* when it was */
    bool waits;    /* all readers were taken then */
    bool pending;

    double began;
    unsigned status;     /* of the answer, once it is on its way */
    sdx_buffer log_line; /* begun at once, since the method and the path do not last to the end */
} request_state;

static void refuse_if_stopping(request_state *request) {
    sdx_error error;
    if (request->exchange.status || !atomic_load(&request->server->stopping))
        return;
    sdx_error_set(&error, SDX_UNAVAILABLE, "the server is stopping; try again when it is back");
    sdx_exchange_refuse(&request->exchange, &error);
}

static bool is_write(const request_state *request) {
    return request->exchange.routing.route->operation->traits & SDX_WRITES;
}

static void refuse_if_overdue(request_state *request) {
    sdx_error error;
    double seconds = request->server->site.service.limits.query_seconds;
    if (request->exchange.status || is_write(request) || !request->waits || sdx_now() - request->handed <= seconds)
        return;
    sdx_error_set(&error, SDX_BUSY, "no worker was free for %g seconds; try again later", seconds);
    sdx_exchange_refuse(&request->exchange, &error);
}

static void run_on_worker(void *context) {
    request_state *request = context;
    refuse_if_stopping(request);
    refuse_if_overdue(request);
    sdx_exchange_run(&request->exchange, request->lane);
    MHD_resume_connection(request->exchange.connection);
}

static sdx_workers *choose_workers(request_state *request) {
    sdx_server *server = request->server;
    request->waits = !is_write(request) && sdx_workers_all_busy(server->readers);
    if (request->waits && request->lane == SDX_ON_NETWORK && request->exchange.body.size <= SDX_SMALL_BODY) {
        request->lane = SDX_ON_TRIAL;
        return server->trial_workers;
    }
    request->lane = SDX_ON_WORKER;
    return is_write(request) ? server->writers : server->readers;
}

/* It suspends first, since the worker may be done before the submission returns. */
static void hand_to_worker(request_state *request) {
    sdx_error error;
    request->job = (sdx_job){.run = run_on_worker, .context = request};
    request->handed = sdx_now();
    if (!is_write(request) && !request->exchange.cancelled)
        request->exchange.cancelled = sdx_connection_watch(request->connection, request->end_rule);
    MHD_suspend_connection(request->exchange.connection);
    if (sdx_workers_submit(choose_workers(request), &request->job, &error))
        return;
    sdx_exchange_refuse(&request->exchange, &error);
    MHD_resume_connection(request->exchange.connection);
}

static enum MHD_Result respond(request_state *request) {
    sdx_exchange *exchange = &request->exchange;
    if (!request->pending)
        atomic_fetch_add(&request->server->pending, 1);
    request->pending = true;
    sdx_connection_clear_deadline(request->connection);
    refuse_if_stopping(request);
    if (request->lane == SDX_ON_NETWORK)
        sdx_exchange_run(exchange, SDX_ON_NETWORK);
    if (exchange->status) {
        if (exchange->cancelled && !sdx_connection_unwatch(request->connection))
            return MHD_NO;
        request->status = exchange->status;
        return sdx_exchange_send(exchange, request->server->readers) ? MHD_YES : MHD_NO;
    }
    hand_to_worker(request);
    return MHD_YES;
}

/* The query string is left out: it may hold a whole pattern. */
static void begin_record(request_state *request, const char *method, const char *path) {
    request->began = sdx_now();
    if (!request->server->log_requests)
        return;
    request->log_line = sdx_log_begin(SDX_LOG_INFO, "request");
    sdx_log_string(&request->log_line, "method", sdx_span_of(method));
    sdx_log_string(&request->log_line, "path", sdx_span_of(path));
}

static void end_record(request_state *request) {
    double seconds = sdx_now() - request->began;
    sdx_metrics_add(request->server->metrics, request->exchange.routing.route, request->status, seconds);
    if (!request->server->log_requests)
        return;
    sdx_log_number(&request->log_line, "status", request->status);
    sdx_log_number(&request->log_line, "seconds", seconds);
    sdx_log_end(&request->log_line);
}

static sdx_end_rule end_rule_of(const sdx_server *server, const char *version) {
    if (server->site.access.tls)
        return SDX_END_IS_LEAVING;
    return strcmp(version, MHD_HTTP_VERSION_1_0) == 0 ? SDX_END_IS_IGNORED : SDX_END_IS_PROBED;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *bytes, size_t *size,
                                  void **state) {
    sdx_server *server = context;
    request_state *request = *state;
    if (!request) {
        sdx_connection *watched =
            MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
        *state = request = watched ? calloc(1, sizeof *request) : NULL;
        if (!request)
            return MHD_NO;
        request->server = server;
        request->connection = watched;
        request->end_rule = end_rule_of(server, version);
        sdx_connection_reset_deadline(watched);
        begin_record(request, method, path);
        bool wants_body = sdx_exchange_begin(&request->exchange, &server->site, connection,
                                             sdx_connection_is_surplus(watched), method, path);
        return wants_body ? MHD_YES : respond(request);
    }
    if (!*size)
        return respond(request);
    sdx_span piece = {bytes, *size};
    *size = 0;
    sdx_connection_extend_deadline(request->connection, piece.size);
    return sdx_exchange_receive(&request->exchange, piece) ? MHD_YES : MHD_NO;
}

static void on_completed(void *context, struct MHD_Connection *connection, void **state,
                         enum MHD_RequestTerminationCode reason) {
    (void)connection, (void)reason;
    sdx_server *server = context;
    request_state *request = *state;
    if (!request)
        return;
    if (request->pending)
        atomic_fetch_sub(&server->pending, 1);
    sdx_connection_reset_deadline(request->connection);
    end_record(request);
    sdx_exchange_free(&request->exchange);
    free(request);
    *state = NULL;
}

/* This stands in for MHD_quiesce_daemon, which races with a pool of epoll threads and can abort. */
static enum MHD_Result on_connection(void *context, const struct sockaddr *address, socklen_t size) {
    (void)address, (void)size;
    sdx_server *server = context;
    return atomic_load(&server->stopping) ? MHD_NO : MHD_YES;
}

static void on_socket(void *context, struct MHD_Connection *connection, void **state,
                      enum MHD_ConnectionNotificationCode event) {
    sdx_server *server = context;
    if (event == MHD_CONNECTION_NOTIFY_CLOSED) {
        sdx_connection_remove(*state);
        *state = NULL;
        return;
    }
    int descriptor = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    *state = sdx_connections_add(server->connections, descriptor);
    if (!*state)
        (void)shutdown(descriptor, SHUT_RDWR);
}

/* Escapes are decoded after routing, so that %2F does not split a path. */
static size_t keep_escapes(void *context, struct MHD_Connection *connection, char *text) {
    (void)context, (void)connection;
    return strlen(text);
}

/* The daemon takes the listener over. */
static bool start_daemon(sdx_server *server, int listener, sdx_error *error) {
    const sdx_limits *limits = &server->site.service.limits;
    unsigned threads = server->site.service.threads;
    bool tls = server->site.access.tls;
    struct MHD_OptionItem tls_options[] = {
        {MHD_OPTION_HTTPS_MEM_CERT, 0, server->certificate.data},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, server->private_key.data},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL},
    };
    struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_THREAD_POOL_SIZE, threads > 1 ? threads : 0, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, limits->connections + SDX_MAX(threads, SDX_SURPLUS_CONNECTIONS), NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, limits->idle_seconds, NULL},
        {MHD_OPTION_NOTIFY_COMPLETED, (intptr_t)on_completed, server},
        {MHD_OPTION_NOTIFY_CONNECTION, (intptr_t)on_socket, server},
        {MHD_OPTION_UNESCAPE_CALLBACK, (intptr_t)keep_escapes, NULL},
        {tls ? MHD_OPTION_ARRAY : MHD_OPTION_END, 0, tls_options},
        {MHD_OPTION_END, 0, NULL},
    };
    /* With epoll, libmicrohttpd 0.9.75 spins for as long as a client stalls in a TLS handshake. */
    unsigned flags =
        MHD_ALLOW_SUSPEND_RESUME | (tls ? MHD_USE_TLS | MHD_USE_POLL_INTERNAL_THREAD : MHD_USE_EPOLL_INTERNAL_THREAD);
    server->daemon = MHD_start_daemon(flags, 0, on_connection, server, on_request, server, MHD_OPTION_ARRAY, options,
                                      MHD_OPTION_END);
    if (!server->daemon && tls)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "cannot start the HTTPS server; check that tls_certificate and tls_key are PEM, belong "
                        "together, and need no password");
    return server->daemon || sdx_fail_errno(error, "cannot start the HTTP server");
}

static void free_server(sdx_server *server) {
    if (server->cluster) {
        sdx_cluster_stop_serving(server->cluster);
        sdx_replica_set_listeners(server->cluster->replica, NULL);
    }
    sdx_workers_free(server->readers);
    sdx_workers_free(server->trial_workers);
    sdx_workers_free(server->writers);
    sdx_connections_free(server->connections);
    sdx_listeners_free(server->site.service.listeners);
    sdx_pins_free(server->site.service.pins);
    sdx_summary_quota_release(server->site.service.summaries);
    free(server->metrics);
    free(server->site.router.routes);
    sdx_secret_free(&server->certificate);
    sdx_secret_free(&server->private_key);
    free(server);
}

static bool load_access(sdx_server *server, const sdx_server_options *options, sdx_error *error) {
    bool tls = options->tls_certificate;
    if (tls != (options->tls_key != NULL))
        return sdx_fail(error, SDX_BAD_REQUEST, "tls_certificate and tls_key go together; set both or neither");
    if (tls && !sdx_secret_read(options->tls_certificate, &server->certificate, error))
        return sdx_fail_at(error, "tls_certificate");
    if (tls && !sdx_secret_read(options->tls_key, &server->private_key, error))
        return sdx_fail_at(error, "tls_key");
    return sdx_access_load(&server->site.access, &options->access, tls, error);
}

static bool limit_connections(sdx_server *server, sdx_error *error) {
    sdx_limits *limits = &server->site.service.limits;
    unsigned wanted = limits->connections;
    if (!sdx_connections_fit(&limits->connections, limits->workers, error))
        return false;
    if (limits->connections < wanted) {
        sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, "few_open_files");
        sdx_log_number(&line, "max_connections", limits->connections);
        sdx_log_end(&line);
    }
    server->connections = sdx_connections_create(limits->connections, limits->idle_seconds, error);
    return server->connections;
}

static bool start_parts(sdx_server *server, const char *address, sdx_error *error) {
    const sdx_limits *limits = &server->site.service.limits;
    server->site.service.pins = sdx_pins_create(limits->pinned_snapshots, limits->cursor_memory, error);
    server->site.service.summaries = sdx_summary_quota_create(limits->summary_memory, error);
    if (sdx_routes_make(&server->site.router, error))
        server->site.context = server->metrics = sdx_metrics_create(&server->site.router, server->cluster, error);
    if (!server->site.service.pins || !server->site.service.summaries || !server->metrics)
        return false;
    server->readers = sdx_workers_create(limits->workers, limits->queued, error);
    server->trial_workers = server->readers ? sdx_workers_create(limits->workers, limits->queued, error) : NULL;
    server->writers = server->trial_workers ? sdx_workers_create(limits->workers, limits->queued, error) : NULL;
    sdx_listeners *listeners = server->site.service.listeners = server->writers ? sdx_listeners_create(error) : NULL;
    if (!listeners || !limit_connections(server, error))
        return false;
    sdx_cluster *cluster = server->cluster;
    if (cluster)
        sdx_replica_set_listeners(cluster->replica, listeners);
    if (cluster && !sdx_cluster_serve(cluster, limits->workers, limits->queued, sdx_remote_serve,
                                      sdx_peer_source_of(&server->site.service), error))
        return false;
    int listener = sdx_listen(address, &server->site.access, server->url, error);
    if (cluster && listener >= 0)
        sdx_members_set_url(sdx_replica_members(cluster->replica), server->url);
    return listener >= 0 && start_daemon(server, listener, error);
}

sdx_server *sdx_server_start(sdx_store *store, const sdx_server_options *options, sdx_error *error) {
    sdx_server *server = sdx_allocate_zeroed(1, sizeof *server, error);
    if (!server)
        return NULL;
    server->cluster = options->cluster;
    server->site.service = (sdx_service){
        .backend = options->cluster ? sdx_remote_backend_of(options->cluster) : &sdx_local_backend,
        .store = store,
        .writes = options->cluster ? sdx_replica_backend(options->cluster->replica) : sdx_store_backend(store),
        .memory = &server->memory,
        .disk = &server->disk,
        .limits = options->limits ? *options->limits : sdx_default_limits(),
        .threads = options->threads,
    };
    server->memory = (sdx_quota){.option = "request_memory", .total = server->site.service.limits.request_memory};
    server->disk = (sdx_quota){.option = "request_disk", .total = server->site.service.limits.request_disk};
    server->log_requests = options->log_requests;
    if (load_access(server, options, error) && start_parts(server, options->listen, error))
        return server;
    free_server(server);
    return NULL;
}

const char *sdx_server_url(const sdx_server *server) {
    return server->url;
}

void sdx_server_stop(sdx_server *server) {
    double began = sdx_now();
    atomic_store(&server->stopping, true);
    sdx_listeners_stop(server->site.service.listeners);
    sdx_connections_cancel_at(server->connections, began + CANCEL_SECONDS);
    if (server->cluster)
        sdx_cluster_stop_accepting(server->cluster);
    sdx_workers_close(server->writers);
    sdx_workers_close(server->trial_workers);
    sdx_workers_close(server->readers);
    double deadline = SDX_MAX(began + SHUTDOWN_SECONDS, sdx_now() + LAST_ANSWER_SECONDS);
    while (atomic_load(&server->pending) && sdx_now() < deadline)
        (void)nanosleep(&(struct timespec){.tv_nsec = SHUTDOWN_POLL_NANOSECONDS}, NULL);
    MHD_stop_daemon(server->daemon);
    free_server(server);
}
