/* Runs the real binary, which SHAPEDEX_BINARY names, and talks HTTP to it on 127.0.0.1. Any fault fails the test. */
#pragma once

#include <jansson.h>
#include <stdio.h>
#include <sys/types.h>

#include "core/base/buffer.h"
#include "tests/support/test.h"

typedef struct {
    pid_t process;
    unsigned port;
} test_server;

/* Serves `data` on a free port. `flags` end with NULL, or are NULL. The server is killed if the test ends first. */
test_server server_start(const char *data, const char *const *flags);

/* Sends a signal and waits. Returns the exit status, or minus the signal that ended the server. */
int server_stop(test_server *server, int signal_number);

/* The port of http://127.0.0.1:PORT */
unsigned port_of_url(const char *url);

typedef struct {
    int status;
    sdx_buffer head, body; /* each is followed by a NUL */
    json_t *json;          /* the body, or NULL if that is not JSON */
} http_reply;

void http_reply_free(http_reply *reply);

/* One request on a connection of its own. `body` may be NULL. */
http_reply http_call(unsigned port, const char *method, const char *path, const char *body);

/* The same, where the answer must have this status and its body must contain `wanted`, as has_tokens judges. */
void http_expect(unsigned port, const char *method, const char *path, const char *body, int status, const char *wanted);

/* The same with a body of any bytes. */
void http_expect_bytes(unsigned port, const char *method, const char *path, sdx_span body, int status,
                       const char *wanted);

typedef struct {
    const char *method, *path, *body;
    int status;
    const char *wanted;
} http_step;

/* Expects each in turn. */
void http_walk(unsigned port, const http_step *steps, size_t count);

/* For tests that steer a connection themselves. fclose ends it. */
FILE *http_connect(unsigned port);
void http_send(FILE *connection, const char *bytes);
void http_send_request(FILE *connection, const char *method, const char *path, const char *body);

/* `with_body` is false for the answer to HEAD, and for 100 Continue. */
http_reply http_receive(FILE *connection, bool with_body);
