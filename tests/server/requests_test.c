/* Requests as common clients write them, on the real binary. */
#include <unistd.h>
#include <zlib.h>

#include "tests/support/served.h"

#define C "/v1/collections/c"
#define WALK(steps) http_walk(server.port, steps, SDX_COUNT(steps))

START_TEST(a_query_may_be_longer_than_a_pattern) {
    sdx_buffer body = {0};
    sdx_buffer_printf(&body, "{\"query\":\"%1000000sGATTACA\"}", "");
    memset(strchr(body.data, ' '), 'N', 1000000);
    http_expect(server.port, "POST", C "/texts?match=exact&dictionary=true", ">a\nGATTACA\n", 200, "\"added\":1");
    http_expect(server.port, "POST", C "/scan", body.data, 200, "\"start\":1000000");
    http_expect(server.port, "POST", C "2/texts?match=exact", ">a\nGATTACA\n", 200, "\"added\":1");
    http_expect(server.port, "POST", C "2/mems?min_length=7", body.data, 200, "\"start\":1000000");
    sdx_buffer_free(&body);
}
END_TEST

START_TEST(takes_back_the_text_that_it_gave) {
    static const http_step STEPS[] = {
        {"PUT", C, NULL, 201, "\"texts\":0"},
        {"PUT", C "/texts/a", "{\"values\":[10000000000000000,null,7.6],\"meta\":1,\"circular\":true}", 201, "\"a\""},
        {"PUT", C "/texts/a", "{\"length\":3,\"values\":[1]}", 400, "length is 3, but there are 1 values"},
        {"PUT", C "/texts/a", "{\"exact\":1,\"values\":[1]}", 400, "exact must be a boolean"},
        {"POST", C "2/texts", "{\"length\":1,\"exact\":false,\"values\":[1]}\n{\"values\":[1,2]}", 200, "\"added\":2"},
    };
    WALK(STEPS);
    http_reply text = http_call(server.port, "GET", C "/texts/a", NULL);
    http_expect(server.port, "PUT", C "/texts/a", text.body.data, 200, "\"length\":3");
    http_expect(server.port, "GET", C "/texts/a", NULL, 200, text.body.data);
    http_reply_free(&text);
}
END_TEST

START_TEST(ignores_parameters_outside_the_api) {
    static const http_step STEPS[] = {
        {"GET", "/healthz?x=1", NULL, 200, "\"ok\""},
        {"GET", "/readyz?verbose", NULL, 200, "\"status\""},
        {"GET", "/v1/collections?x=1", NULL, 400, "unknown parameter"},
    };
    WALK(STEPS);
    static const char *const NOT_JSON[] = {"/?utm_source=x", "/web/style.css?v=%", "/metrics?x=1"};
    for (size_t i = 0; i < SDX_COUNT(NOT_JSON); i++) {
        http_reply reply = http_call(server.port, "GET", NOT_JSON[i], NULL);
        ck_assert_int_eq(reply.status, 200);
        http_reply_free(&reply);
    }
}
END_TEST

/* `request` is a method and a path. A body without data is announced, but not sent. */
static void expect_with(const char *request, const char *header, sdx_span body, int status, const char *wanted) {
    FILE *connection = http_connect(server.port);
    sdx_buffer bytes = {0};
    sdx_buffer_printf(&bytes, "%s HTTP/1.1\r\nHost: localhost\r\n%s\r\nContent-Length: %zu\r\n\r\n", request, header,
                      body.size);
    if (body.data)
        sdx_buffer_append(&bytes, body.data, body.size);
    ck_assert_int_eq(write(fileno(connection), bytes.data, bytes.size), (ssize_t)bytes.size);
    http_reply reply = http_receive(connection, status != 100);
    ck_assert_msg(reply.status == status && (!wanted || has_tokens(reply.body.data, wanted)), "%s got %s%s", request,
                  reply.head.data, reply.body.data);
    http_reply_free(&reply);
    sdx_buffer_free(&bytes);
    ck_assert_int_eq(fclose(connection), 0);
}

START_TEST(a_put_can_be_told_only_to_create) {
    static const char ONLY_NEW[] = "If-None-Match: *";
    expect_with("PUT " C, ONLY_NEW, sdx_span_of(""), 201, "\"texts\":0");
    expect_with("PUT " C, ONLY_NEW, sdx_span_of(""), 412, "collection c exists");
    expect_with("PUT " C "/texts/a", ONLY_NEW, sdx_span_of("{\"values\":[1]}"), 201, "\"length\":1");
    expect_with("PUT " C "/texts/a", ONLY_NEW, sdx_span_of("{\"values\":[2]}"), 412, "leave out If-None-Match");
    expect_with("GET " C "/texts/a", ONLY_NEW, sdx_span_of(""), 200, "[1]");
    expect_with("PUT " C "/texts/a", "If-None-Match: \"tag\"", sdx_span_of("{\"values\":[2]}"), 200, "\"length\":1");
}
END_TEST

START_TEST(refuses_before_the_upload) {
    static const char ASKING[] = "Expect: 100-continue";
    const sdx_span unsent = {NULL, 2 << 20};
    expect_with("PUT " C "/texts/a", ASKING, unsent, 404, "no_collection");
    expect_with("POST " C "/scan", ASKING, unsent, 404, "no_collection");
    expect_with("POST " C "/texts?window=2", ASKING, unsent, 400, "only for match order");
    expect_with("POST " C "/texts", ASKING, unsent, 100, NULL);
    expect_with("PUT " C "/snapshot", ASKING, unsent, 100, NULL);
    expect_with("PUT " C "?match=order", ASKING, unsent, 100, NULL);
    http_expect(server.port, "PUT", C "?match=order", NULL, 201, "\"texts\":0");
    expect_with("PUT " C "/snapshot", ASKING, unsent, 409, "collection c exists");
    expect_with("POST " C "/texts?match=exact", ASKING, unsent, 409, "exists with match order");
    expect_with("PUT " C "/texts/a", ASKING, unsent, 100, NULL);
    expect_with("POST " C "/count", ASKING, unsent, 100, NULL);
}
END_TEST

/* The text is padded with spaces to `size`. The bytes replace those of `out`. */
static sdx_span gzipped(const char *text, int size, sdx_buffer *out) {
    sdx_buffer plain = {0};
    sdx_buffer_printf(&plain, "%-*s", size, text);
    Bytef bytes[1 << 14];
    z_stream stream = {(Bytef *)plain.data, (uInt)plain.size, .next_out = bytes, .avail_out = sizeof bytes};
    ck_assert_int_eq(deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY), Z_OK);
    ck_assert(deflate(&stream, Z_FINISH) == Z_STREAM_END && deflateEnd(&stream) == Z_OK);
    out->size = 0;
    sdx_buffer_append(out, bytes, stream.total_out);
    sdx_buffer_free(&plain);
    return sdx_buffer_span(out);
}

START_TEST(unpacks_an_encoded_body) {
    static const char GZIP[] = "Content-Encoding: gzip";
    sdx_buffer body = {0};
    restart_serving(SIGTERM, (const char *[]){"--max-query-bytes=2MiB", NULL});
    expect_with("PUT " C, GZIP, gzipped("{\"circular\":true}", 0, &body), 201, "\"circular\":true");
    expect_with("PUT " C "/texts/a", GZIP, gzipped("{\"values\":[1,2]}", 0, &body), 201, "\"length\":2");
    expect_with("POST " C "/texts", GZIP, gzipped("1 2", 0, &body), 200, "\"added\":1");
    expect_with("POST " C "/count", GZIP, gzipped("{\"pattern\":[1]}", 2 << 20, &body), 200, "{\"count\":4}");
    expect_with("POST " C "/count", GZIP, (sdx_span){body.data, body.size - 1}, 400, "cut short");
    expect_with("POST " C "/count", GZIP, gzipped("{\"pattern\":[1]}", (2 << 20) + 1, &body), 413, "too_large");
    expect_with("POST " C "/count", "Content-Encoding: identity", sdx_span_of("{\"pattern\":[1]}"), 200, ":4}");
    expect_with("POST " C "/count", "Content-Encoding: br", sdx_span_of("x"), 400, "use gzip or zstd");
    sdx_buffer_free(&body);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("requests", &tests);
    tcase_add_checked_fixture(tests, start_serving, stop_serving);
    tcase_add_test(tests, a_query_may_be_longer_than_a_pattern);
    tcase_add_test(tests, takes_back_the_text_that_it_gave);
    tcase_add_test(tests, ignores_parameters_outside_the_api);
    tcase_add_test(tests, a_put_can_be_told_only_to_create);
    tcase_add_test(tests, refuses_before_the_upload);
    tcase_add_test(tests, unpacks_an_encoded_body);
    return suite;
}
