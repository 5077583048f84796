#include "tests/support/http.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_ARGUMENTS = 32, LONGEST_LINE = 4096, LONGEST_QUOTE = 200 };

unsigned port_of_url(const char *url) {
    static const char START[] = "http://127.0.0.1:";
    ck_assert_msg(strncmp(url, START, strlen(START)) == 0, "not a loopback URL: %s", url);
    return (unsigned)strtoul(url + strlen(START), NULL, 10);
}

test_server server_start(const char *data, const char *const *flags) {
    static const char GREETING[] = "listening on ";
    const char *binary = getenv("SHAPEDEX_BINARY");
    ck_assert_msg(binary, "SHAPEDEX_BINARY must name the program");
    const char *arguments[MAX_ARGUMENTS] = {binary, "serve", "--data", data, "--listen", "127.0.0.1:0"};
    for (size_t count = 6; flags && *flags; count++) {
        ck_assert_uint_lt(count + 1, MAX_ARGUMENTS);
        arguments[count] = *flags++;
    }

    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    pid_t process = fork();
    if (process == 0) {
        if (binary && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && dup2(ends[1], STDOUT_FILENO) >= 0)
            execv(binary, (char *const *)arguments);
        _exit(EXIT_FAILURE);
    }
    ck_assert(process > 0 && close(ends[1]) == 0);
    char line[LONGEST_LINE] = "";
    FILE *output = fdopen(ends[0], "r");
    ck_assert_msg(output && fgets(line, sizeof line, output) && strncmp(line, GREETING, strlen(GREETING)) == 0,
                  "the server's first line was '%s'", line);
    ck_assert_int_eq(fclose(output), 0);
    return (test_server){process, port_of_url(line + strlen(GREETING))};
}

int server_stop(test_server *server, int signal_number) {
    int status = 0;
    ck_assert(server->process > 0 && kill(server->process, signal_number) == 0);
    ck_assert_int_eq(waitpid(server->process, &status, 0), server->process);
    *server = (test_server){0};
    return WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status);
}

FILE *http_connect(unsigned port) {
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons((uint16_t)port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    int on = 1, descriptor = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert(descriptor >= 0 && setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0);
    ck_assert_int_eq(connect(descriptor, (struct sockaddr *)&address, sizeof address), 0);
    FILE *connection = fdopen(descriptor, "r");
    ck_assert_ptr_nonnull(connection);
    return connection;
}

static void send_bytes(FILE *connection, const char *bytes, size_t size) {
    for (size_t left = size; left;) {
        ssize_t sent = send(fileno(connection), bytes, left, MSG_NOSIGNAL);
        ck_assert_int_gt(sent, 0);
        bytes += sent;
        left -= (size_t)sent;
    }
}

void http_send(FILE *connection, const char *bytes) {
    send_bytes(connection, bytes, strlen(bytes));
}

static sdx_span span_of_body(const char *body) {
    return sdx_span_of(body ? body : "");
}

static void send_request(FILE *connection, const char *method, const char *path, sdx_span body) {
    sdx_buffer request = {0};
    sdx_buffer_printf(&request, "%s %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %zu\r\n\r\n", method, path,
                      body.size);
    sdx_buffer_append(&request, body.data, body.size);
    ck_assert(!request.failed);
    send_bytes(connection, request.data, request.size);
    sdx_buffer_free(&request);
}

void http_send_request(FILE *connection, const char *method, const char *path, const char *body) {
    send_request(connection, method, path, span_of_body(body));
}

static void read_line(FILE *connection, char line[LONGEST_LINE]) {
    ck_assert_msg(fgets(line, LONGEST_LINE, connection), "the connection ended inside an answer");
}

static void read_bytes(FILE *connection, size_t size, sdx_buffer *out) {
    char *room = sdx_buffer_room(out, size);
    ck_assert_msg(room && fread(room, 1, size, connection) == size, "the connection ended inside a body");
    out->size += size;
}

static void read_body(FILE *connection, http_reply *reply) {
    static const char LENGTH[] = "\r\nContent-Length: ";
    const char *length = strstr(reply->head.data, LENGTH);
    if (length) {
        read_bytes(connection, strtoul(length + strlen(LENGTH), NULL, 10), &reply->body);
        return;
    }
    char line[LONGEST_LINE];
    for (size_t size = 1; size;) {
        read_line(connection, line);
        size = strtoul(line, NULL, 16);
        read_bytes(connection, size, &reply->body);
        read_line(connection, line);
    }
}

http_reply http_receive(FILE *connection, bool with_body) {
    static const char VERSION[] = "HTTP/1.1 ";
    http_reply reply = {0};
    char line[LONGEST_LINE];
    do {
        read_line(connection, line);
        sdx_buffer_printf(&reply.head, "%s", line);
    } while (strcmp(line, "\r\n") != 0);
    ck_assert_msg(strncmp(reply.head.data, VERSION, strlen(VERSION)) == 0, "not an answer: %s", reply.head.data);
    reply.status = (int)strtol(reply.head.data + strlen(VERSION), NULL, 10);
    if (with_body)
        read_body(connection, &reply);
    sdx_buffer_printf(&reply.body, "%s", "");
    reply.json = json_loadb(reply.body.data, reply.body.size, JSON_ALLOW_NUL | JSON_REJECT_DUPLICATES, NULL);
    return reply;
}

void http_reply_free(http_reply *reply) {
    sdx_buffer_free(&reply->head);
    sdx_buffer_free(&reply->body);
    json_decref(reply->json);
    *reply = (http_reply){0};
}

static http_reply call(unsigned port, const char *method, const char *path, sdx_span body) {
    FILE *connection = http_connect(port);
    send_request(connection, method, path, body);
    http_reply reply = http_receive(connection, strcmp(method, "HEAD") != 0);
    ck_assert_int_eq(fclose(connection), 0);
    return reply;
}

http_reply http_call(unsigned port, const char *method, const char *path, const char *body) {
    return call(port, method, path, span_of_body(body));
}

void http_expect_bytes(unsigned port, const char *method, const char *path, sdx_span body, int status,
                       const char *wanted) {
    http_reply reply = call(port, method, path, body);
    bool well_formed = reply.json && reply.body.data[reply.body.size - 1] == '\n' &&
                       strstr(reply.head.data, "\r\nContent-Type: application/json\r\n");
    body.size = SDX_MIN(body.size, LONGEST_QUOTE);
    ck_assert_msg(well_formed && reply.status == status && has_tokens(reply.body.data, wanted),
                  "%s %.200s %.*s: got %d %.600s; wanted %d, as a line of JSON with %.600s", method, path,
                  SDX_SPAN_ARGS(body), reply.status, reply.body.data, status, wanted);
    http_reply_free(&reply);
}

void http_expect(unsigned port, const char *method, const char *path, const char *body, int status,
                 const char *wanted) {
    http_expect_bytes(port, method, path, span_of_body(body), status, wanted);
}

void http_walk(unsigned port, const http_step *steps, size_t count) {
    for (const http_step *each = steps; each < steps + count; each++)
        http_expect(port, each->method, each->path, each->body, each->status, each->wanted);
}
