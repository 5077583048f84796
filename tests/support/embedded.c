#include "tests/support/embedded.h"
#include "service/watch_engine.h"

#include <errno.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum { READ_SIZE = 16 << 10, UNPACKED_BYTES = 1 << 20 };

void abandon(const char *condition, const char *file, int line) {
    (void)dprintf(STDERR_FILENO, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

embedded embedded_start(const char *directory) {
    sdx_error error;
    sdx_limits limits = sdx_default_limits();
    limits.import_bytes = UNPACKED_BYTES;
    sdx_server_options options = {.listen = "127.0.0.1:0", .threads = 1, .limits = &limits};
    embedded host = {.store = sdx_store_open(
                         directory,
                         &(sdx_store_options){.create = true, .threads = 1, .watching.engine = &sdx_json_watch_engine},
                         &error)};
    require(host.store);
    host.server = sdx_server_start(host.store, &options, &error);
    require(host.server);
    return host;
}

void embedded_stop(embedded *host) {
    sdx_server_stop(host->server);
    sdx_store_close(host->store);
    sdx_buffer_free(&host->reply);
}

/* Closing it resets it, so that thousands a second do not use up the ports. */
static int connect_to(const sdx_server *server) {
    uint16_t port = (uint16_t)strtoul(strrchr(sdx_server_url(server), ':') + 1, NULL, 10);
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct linger reset = {.l_onoff = 1};
    int connection = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    require(connection >= 0 && setsockopt(connection, SOL_SOCKET, SO_LINGER, &reset, sizeof reset) == 0);
    require(connect(connection, (struct sockaddr *)&address, sizeof address) == 0 || errno == EINTR);
    return connection;
}

/* Sends what the buffer holds, and replaces that by all that comes back. */
static void converse(int connection, sdx_buffer *bytes) {
    ssize_t moved = 1;
    for (size_t at = 0; at < bytes->size && moved > 0; at += (size_t)moved)
        moved = TEMP_FAILURE_RETRY(send(connection, bytes->data + at, bytes->size - at, MSG_NOSIGNAL));
    for (bytes->size = 0;; bytes->size += (size_t)moved) {
        char *room = sdx_buffer_room(bytes, READ_SIZE);
        require(room);
        *room = '\0';
        moved = TEMP_FAILURE_RETRY(recv(connection, room, READ_SIZE, 0));
        if (moved <= 0)
            return;
    }
}

static bool is_whole(const char *head, sdx_span body) {
    static const char LENGTH[] = "\r\nContent-Length: ", LAST_CHUNK[] = "\r\n0\r\n\r\n";
    const char *length = strstr(head, LENGTH);
    if (length && length < body.data)
        return strtoul(length + strlen(LENGTH), NULL, 10) == body.size;
    return body.size >= strlen(LAST_CHUNK) && strcmp(body.data + body.size - strlen(LAST_CHUNK), LAST_CHUNK) == 0;
}

int embedded_send(embedded *host, const char *request, sdx_span body) {
    sdx_buffer *bytes = &host->reply;
    bytes->size = 0;
    sdx_buffer_printf(bytes, "%s HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: %zu\r\n\r\n",
                      request, body.size);
    sdx_buffer_append(bytes, body.data, body.size);
    require(!bytes->failed);
    int connection = connect_to(host->server);
    converse(connection, bytes);
    require(close(connection) == 0);

    const char *gap = strstr(bytes->data, "\r\n\r\n"), *end = bytes->data + bytes->size;
    const char *start = gap ? gap + strlen("\r\n\r\n") : end;
    host->body = (sdx_span){start, (size_t)(end - start)};
    return gap && is_whole(bytes->data, host->body) ? (int)strtol(bytes->data + strlen("HTTP/1.1 "), NULL, 10) : 0;
}

void embedded_expect(embedded *host, const char *request, const char *body) {
    bool succeeded = embedded_send(host, request, sdx_span_of(body)) / 100 == 2;
    if (!succeeded)
        (void)dprintf(STDERR_FILENO, "%s: %s\n", request, host->reply.data);
    require(succeeded);
}

void embedded_clear(embedded *host) {
    sdx_error error;
    size_t count;
    sdx_snapshot **snapshots = sdx_store_list(host->store, &count, &error);
    require(snapshots);
    for (size_t i = 0; i < count; i++)
        require(sdx_store_drop(host->store, sdx_snapshot_name(snapshots[i]), &error));
    sdx_snapshots_release(snapshots, count);
}

void embedded_reset(embedded *host) {
    embedded_clear(host);
    embedded_expect(
        host, "POST " COLLECTIONS "c/texts",
        "{\"texts\":[{\"id\":\"a\",\"values\":[3,1,4,1,5,9,2,6,5,3,5,8,9,7,9,3,2,3,8,4],\"meta\":{\"k\":1}},"
        "{\"id\":\"b\",\"values\":[2.5,null,1,7],\"circular\":true},{\"id\":\"gone\",\"values\":[1,2]}]}");
    embedded_expect(host, "POST " COLLECTIONS "c/freeze", "");
    embedded_expect(host, "DELETE " COLLECTIONS "c/texts/gone", "");
    embedded_expect(host, "POST " COLLECTIONS "c/texts",
                    "{\"texts\":[{\"id\":\"d\",\"values\":[1,3,2],\"labels\":[\"x\",\"y\",\"z\"]},"
                    "{\"id\":\"e\",\"values\":[4,5],\"labels\":[\"2019\",\"2020\"]}]}");
}
