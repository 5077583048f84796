/* Responses in chunks, from a daemon whose only response is a body stream that the test controls. */
#include <microhttpd.h>
#include <pthread.h>
#include <stdatomic.h>

#include "server/http/response.h"
#include "server/listener.h"
#include "tests/support/http.h"

enum { CHUNKS = 5, CHUNK_SIZE = 100000 };

static sdx_workers *workers;
static struct MHD_Daemon *server;
static unsigned port;
static pthread_t network_thread;
static atomic_int failing_chunk, written, written_by_network, freed;

static bool write_chunk(void *context, sdx_buffer *out, bool *more, sdx_error *error) {
    (void)context;
    int chunk = ++written;
    written_by_network += pthread_equal(pthread_self(), network_thread) != 0;
    sdx_buffer_printf(out, "%0*d", CHUNK_SIZE, chunk);
    *more = chunk < CHUNKS;
    return chunk != failing_chunk || sdx_fail(error, SDX_INTERNAL, "a failure that this test provokes");
}

static void count_free(void *context) {
    (void)context;
    freed++;
}

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *bytes, size_t *size,
                                  void **state) {
    (void)context, (void)path, (void)version, (void)bytes;
    *size = 0;
    if (!*state) {
        *state = connection;
        return MHD_YES;
    }
    network_thread = pthread_self();
    sdx_response response = {.stream = {write_chunk, count_free, .slow = true}, .file_name = "file"};
    return sdx_response_send(&response, MHD_HTTP_OK, method, &(sdx_header){0}, connection, workers) ? MHD_YES : MHD_NO;
}

/* There is no queue, so a chunk that is ordered while the worker still ends the last one finds it full. */
static void start(void) {
    sdx_error error;
    char url[SDX_URL_SIZE];
    workers = sdx_workers_create(1, 0, &error);
    int listener = sdx_listen("127.0.0.1:0", &(sdx_access){0}, url, &error);
    assert_ok(workers && listener >= 0);
    server = MHD_start_daemon(MHD_USE_EPOLL_INTERNAL_THREAD | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, NULL,
                              MHD_OPTION_LISTEN_SOCKET, listener, MHD_OPTION_END);
    ck_assert_ptr_nonnull(server);
    port = port_of_url(url);
}

static void stop(void) {
    MHD_stop_daemon(server);
    sdx_workers_free(workers);
    ck_assert(freed == 1 && written_by_network == 0);
}

/* Reads until the server closes the connection. */
static void expect_no_last_chunk(void) {
    static char received[2 * CHUNKS * CHUNK_SIZE];
    FILE *connection = http_connect(port);
    http_send_request(connection, "GET", "/", NULL);
    size_t size = fread(received, 1, sizeof received - 1, connection);
    ck_assert(size > 0 && strstr(received, "chunked") && !strstr(received, "\r\n0\r\n\r\n"));
    ck_assert_int_eq(fclose(connection), 0);
}

START_TEST(workers_write_every_slow_chunk) {
    http_reply reply = http_call(port, "GET", "/", NULL);
    ck_assert_uint_eq(reply.body.size, (size_t)CHUNKS * CHUNK_SIZE);
    for (size_t chunk = 1; chunk <= CHUNKS; chunk++)
        ck_assert_int_eq(reply.body.data[chunk * CHUNK_SIZE - 1], '0' + (int)chunk);
    http_reply_free(&reply);
    sdx_workers_close(workers);
}
END_TEST

START_TEST(a_failure_breaks_the_connection) {
    failing_chunk = _i ? CHUNKS : 2;
    expect_no_last_chunk();
    ck_assert_int_eq(written, failing_chunk);
    sdx_workers_close(workers);
}
END_TEST

START_TEST(a_stop_breaks_the_connection) {
    sdx_workers_close(workers);
    expect_no_last_chunk();
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("response", &tests);
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_test(tests, workers_write_every_slow_chunk);
    tcase_add_loop_test(tests, a_failure_breaks_the_connection, 0, 2);
    tcase_add_test(tests, a_stop_breaks_the_connection);
    return suite;
}
