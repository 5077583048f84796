#include "server/http/connections.h"

#include <math.h>
#include <poll.h>
#include <stdint.h>
#include <sys/queue.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "core/base/clock.h"
#include "core/base/memory.h"
#include "core/base/threads.h"

enum { SLOWEST_BYTES_A_SECOND = 1024, SURPLUS_SECONDS = 2 };
static const double SWEEP_SECONDS = 0.04;

/* A connection has its socket, and may have a body in a file. A worker may have a scratch file and a segment open. */
enum { FILES_A_CONNECTION = 2, FILES_A_WORKER = 2, FILES_KEPT = 256 };

struct sdx_connection {
    sdx_connections *owner;
    int socket;
    bool surplus;
    _Atomic double deadline;
    LIST_ENTRY(sdx_connection) link;

    atomic_bool cancelled;
    bool watched, probed, left; /* the owner's lock guards these and the two below */
    sdx_end_rule rule;
    double watched_since;
};

struct sdx_connections {
    pthread_mutex_t lock;
    pthread_cond_t ended;
    pthread_t sweeper;
    LIST_HEAD(, sdx_connection) all;
    unsigned count, limit; /* without the surplus */
    unsigned idle_seconds;
    double cancel_at;
    bool ending;
};

bool sdx_connections_fit(unsigned *limit, unsigned workers, sdx_error *error) {
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) != 0)
        return sdx_fail_errno(error, "cannot read the limit on open files");
    if (setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max}) == 0)
        files.rlim_cur = files.rlim_max;
    rlim_t kept = FILES_KEPT + SDX_SURPLUS_CONNECTIONS + (rlim_t)workers * FILES_A_WORKER;
    if (files.rlim_cur < kept + FILES_A_CONNECTION)
        return sdx_fail(error, SDX_INTERNAL, "the process may open only %ju files; raise ulimit -n to %ju",
                        (uintmax_t)files.rlim_cur, (uintmax_t)(kept + (rlim_t)*limit * FILES_A_CONNECTION));
    rlim_t fitting = (files.rlim_cur - kept) / FILES_A_CONNECTION;
    if (fitting < *limit)
        *limit = (unsigned)fitting;
    return true;
}

/* A client that has only finished sending gets no probe before a quick answer. */
static bool has_left(sdx_connection *connection, double now) {
    static const char PROBE[] = "HTTP/1.1 100 Continue\r\n\r\n";
    struct pollfd state = {connection->socket, POLLRDHUP, 0};
    if (poll(&state, 1, 0) <= 0)
        return false;
    if (state.revents & (POLLERR | POLLHUP) || connection->rule == SDX_END_IS_LEAVING)
        return true;
    if (connection->rule == SDX_END_IS_IGNORED || connection->probed || now < connection->watched_since + SWEEP_SECONDS)
        return false;
    ssize_t sent = send(connection->socket, PROBE, sizeof PROBE - 1, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0)
        return errno != EAGAIN;
    connection->probed = true;
    /* No answer can follow a part of the probe. */
    return (size_t)sent < sizeof PROBE - 1 || (poll(&state, 1, 0) > 0 && state.revents & (POLLERR | POLLHUP));
}

/* The network thread sees a socket end that is shut down, and closes it. */
static void inspect(sdx_connection *connection, double now) {
    if (atomic_load(&connection->deadline) < now)
        (void)shutdown(connection->socket, SHUT_RDWR);
    if (!connection->watched || connection->left)
        return;
    connection->left = has_left(connection, now);
    if (connection->left || now >= connection->owner->cancel_at)
        atomic_store(&connection->cancelled, true);
}

static void *sweep(void *context) {
    sdx_connections *connections = context;
    pthread_mutex_lock(&connections->lock);
    while (!connections->ending) {
        double now = sdx_now();
        for (sdx_connection *each = LIST_FIRST(&connections->all); each; each = LIST_NEXT(each, link))
            inspect(each, now);
        (void)sdx_wait_until(&connections->ended, &connections->lock, now + SWEEP_SECONDS);
    }
    pthread_mutex_unlock(&connections->lock);
    return NULL;
}

sdx_connections *sdx_connections_create(unsigned limit, unsigned idle_seconds, sdx_error *error) {
    sdx_connections *connections = sdx_allocate(1, sizeof *connections, error);
    if (!connections)
        return NULL;
    *connections = (sdx_connections){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .ended = PTHREAD_COND_INITIALIZER,
        .limit = limit,
        .cancel_at = INFINITY,
        .idle_seconds = idle_seconds,
    };
    if (sdx_thread_start(&connections->sweeper, sweep, connections, error))
        return connections;
    free(connections);
    return NULL;
}

void sdx_connections_free(sdx_connections *connections) {
    if (!connections)
        return;
    pthread_mutex_lock(&connections->lock);
    connections->ending = true;
    pthread_cond_signal(&connections->ended);
    pthread_mutex_unlock(&connections->lock);
    pthread_join(connections->sweeper, NULL);
    free(connections);
}

sdx_connection *sdx_connections_add(sdx_connections *connections, int socket) {
    sdx_connection *connection = malloc(sizeof *connection);
    if (!connection)
        return NULL;
    pthread_mutex_lock(&connections->lock);
    bool surplus = connections->count == connections->limit;
    double deadline = sdx_now() + (surplus ? SURPLUS_SECONDS : connections->idle_seconds);
    *connection = (sdx_connection){.owner = connections, .socket = socket, .surplus = surplus, .deadline = deadline};
    connections->count += !surplus;
    LIST_INSERT_HEAD(&connections->all, connection, link);
    pthread_mutex_unlock(&connections->lock);
    return connection;
}

void sdx_connection_remove(sdx_connection *connection) {
    if (!connection)
        return;
    sdx_connections *connections = connection->owner;
    pthread_mutex_lock(&connections->lock);
    connections->count -= !connection->surplus;
    LIST_REMOVE(connection, link);
    pthread_mutex_unlock(&connections->lock);
    free(connection);
}

bool sdx_connection_is_surplus(const sdx_connection *connection) {
    return connection->surplus;
}

/* A surplus connection keeps its first deadline, whatever it does. */
static void set_deadline(sdx_connection *connection, double deadline) {
    if (!connection->surplus)
        atomic_store_explicit(&connection->deadline, deadline, memory_order_relaxed);
}

void sdx_connection_reset_deadline(sdx_connection *connection) {
    set_deadline(connection, sdx_now() + connection->owner->idle_seconds);
}

void sdx_connection_extend_deadline(sdx_connection *connection, size_t bytes) {
    double earned = atomic_load(&connection->deadline) + (double)bytes / SLOWEST_BYTES_A_SECOND;
    set_deadline(connection, fmin(earned, sdx_now() + connection->owner->idle_seconds));
}

void sdx_connection_clear_deadline(sdx_connection *connection) {
    set_deadline(connection, INFINITY);
}

const atomic_bool *sdx_connection_watch(sdx_connection *connection, sdx_end_rule rule) {
    pthread_mutex_lock(&connection->owner->lock);
    connection->watched = true;
    connection->probed = false;
    connection->rule = rule;
    connection->watched_since = sdx_now();
    pthread_mutex_unlock(&connection->owner->lock);
    return &connection->cancelled;
}

bool sdx_connection_unwatch(sdx_connection *connection) {
    pthread_mutex_lock(&connection->owner->lock);
    connection->watched = false;
    bool waits = !connection->left;
    pthread_mutex_unlock(&connection->owner->lock);
    return waits;
}

void sdx_connections_cancel_at(sdx_connections *connections, double time) {
    pthread_mutex_lock(&connections->lock);
    connections->cancel_at = time;
    pthread_mutex_unlock(&connections->lock);
}
