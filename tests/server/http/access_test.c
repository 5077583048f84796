/* Keys, Host, Origin and TLS, on the real program. */
#include <signal.h>

#include "server/http/access.h"
#include "tests/support/http.h"
#include "tests/support/shell.h"

#define C "/v1/collections/c"
#define API_KEY "write-0123456789abcdef"
#define READ_KEY "read-0123456789abcdef"
#define WRITER "Authorization: Bearer " API_KEY "\r\n"
#define READER "Authorization: bearer " READ_KEY "\r\n"
#define FRIEND "Origin: https://friend.example\r\n"
#define SHARED "Access-Control-Allow-Origin: https://friend.example\r\n"
#define ASKING "Access-Control-Request-Method: PUT\r\n"

typedef struct {
    const char *request, *headers;
    int status;
    const char *wanted; /* in the answer's headers or body */
} step;

static void walk(const char *const *flags, const step *steps, size_t count) {
    test_server server = server_start(scratch_directory(), flags);
    for (const step *each = steps; each < steps + count; each++) {
        sdx_buffer request = {0};
        sdx_buffer_printf(&request, "%s HTTP/1.1\r\n%s\r\n", each->request, each->headers);
        FILE *connection = http_connect(server.port);
        http_send(connection, request.data);
        http_reply reply = http_receive(connection, each->status != 204);
        const char *head = reply.head.data, *body = reply.body.data;
        bool hidden = !strstr(body, "0123456789") && (strstr(each->headers, FRIEND) || !strstr(head, "Allow-Origin"));
        ck_assert_msg(reply.status == each->status &&
                          (has_tokens(head, each->wanted) || has_tokens(body, each->wanted)) && hidden &&
                          strstr(head, "X-Content-Type-Options: nosniff"),
                      "%s got %s%s", request.data, head, body);
        http_reply_free(&reply);
        sdx_buffer_free(&request);
        ck_assert_int_eq(fclose(connection), 0);
    }
    ck_assert_int_eq(server_stop(&server, SIGTERM), 0);
}

START_TEST(keys_give_their_rights_and_no_more) {
    static const step STEPS[] = {
        {"PUT " C, "", 401, "WWW-Authenticate: Bearer"},
        {"PUT " C, "Authorization: Bearer " API_KEY "0\r\n", 401, "is wrong"},
        {"PUT " C, "Authorization: Bearer write-0123456789abcde\r\n", 401, "is wrong"},
        {"PUT " C, "Authorization: Basic " API_KEY "\r\n", 401, "needs a key"},
        {"PUT " C, READER, 403, "does not allow writes"},
        {"PUT " C, WRITER "Host: search.example\r\n", 201, "\"c\""},
        {"GET " C "/count?pattern=1", READER, 200, "\"count\":0"},
        {"POST " C "/remove?pattern=1", READER, 403, "forbidden"},
        {"GET /metrics", "", 401, "needs a key"},
        {"GET /v1/nothing", "", 401, "needs a key"},
        {"PATCH " C, "", 401, "needs a key"},
        {"GET /v1/nothing", READER, 404, "no_route"},
        {"POST " C "/texts", "Content-Length: 99999999\r\n", 401, "needs a key"},
        {"GET /healthz", "", 200, "Vary: Origin"},
        {"GET " C, FRIEND, 401, SHARED},
        {"GET " C, FRIEND READER, 200, SHARED},
        {"OPTIONS " C, FRIEND ASKING, 204, "Access-Control-Allow-Headers: Authorization"},
        {"OPTIONS " C, "Origin: https://friend.example.net\r\n" ASKING, 403, "Vary: Origin"},
        {"GET " C, WRITER "Origin: https://foe.example\r\n", 403, "cors_origins"},
    };
    walk((const char *[]){"--api-key", API_KEY, "--read-key", READ_KEY, "--cors-origins",
                          "http://localhost:3000, https://friend.example", NULL},
         STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(without_a_key_only_its_own_site_is_served) {
    static const step STEPS[] = {
        {"GET /healthz", "Host: LocalHost:80\r\n", 200, "ok"},
        {"GET /healthz", "Host: [::1]:7171\r\n", 200, "ok"},
        {"GET /healthz", "Host: 127.0.0.2\r\n", 200, "ok"},
        {"PUT " C, "Host: 127.0.0.1.example\r\n", 403, "not loopback"},
        {"PUT " C, "Host: localhost:1@foe.example\r\n", 403, "not loopback"},
        {"PUT " C, "Host: [::1\r\n", 403, "not loopback"},
        {"PUT " C, "Host: foe.example\r\nOrigin: http://foe.example\r\n", 403, "not loopback"},
        {"PUT " C, "Host: localhost:1\r\nOrigin: http://localhost:2\r\n", 403, "Origin"},
        {"PUT " C, "Host: localhost\r\nOrigin: null\r\nSec-Fetch-Site: same-origin\r\n", 403, "Origin"},
        {"PUT " C, "Host: localhost\r\nOrigin: http://localhost\r\nSec-Fetch-Site: cross-site\r\n", 403, "Origin"},
        {"GET " C, "Host: localhost:1\r\nOrigin: http://localhost:1\r\n", 404, "no_collection"},
        {"GET /healthz", "Host: localhost:443\r\nOrigin: https://localhost\r\n", 200, "ok"},
        {"GET /healthz", "Host: localhost\r\nOrigin: https://proxy.example\r\nSec-Fetch-Site: same-origin\r\n", 200,
         "ok"},
    };
    walk(NULL, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(every_origin_does_not_include_null) {
    sdx_access access;
    sdx_error error;
    assert_ok(sdx_access_load(&access, &(sdx_access_options){.api_key = API_KEY, .cors_origins = "*"}, false, &error));
    ck_assert(sdx_access_shares_with(&access, "https://any.example") && !sdx_access_shares_with(&access, "null"));
}
END_TEST

/* 192.0.2.1 is kept for documentation, so no machine has it, and a fault here cannot open a port to the network. */
START_TEST(refuses_to_start_unsafely) {
    static const char *const CASES[][2] = {
        {"--listen 192.0.2.1:0", "loopback only"},
        {"--listen 192.0.2.1:0 --api-key " API_KEY, "choose another address"},
        {"--api-key 0123456789", "api_key: a key has 16 to 256"},
        {"--api-key-file /dev/null", "api_key_file: a key has"},
        {"--api-key-file " API_KEY, "api_key_file: cannot open"},
        {"--api-key-file /dev/null --api-key " API_KEY, "keep one"},
        {"--read-key " READ_KEY, "set api_key too"},
        {"--api-key " API_KEY " --read-key " API_KEY, "the same"},
        {"--cors-origins '*'", "set api_key too"},
        {"--cors-origins null", "SCHEME://HOST"},
        {"--cors-origins https://friend.example/", "no path"},
        {"--tls-key missing --tls-certificate missing", "tls_certificate: cannot open"},
        {"--api-key-file .", "api_key_file: cannot read"},
        {"--tls-key /dev/null", "both or neither"},
        {"--tls-key /dev/null --tls-certificate /dev/null", "are PEM"},
    };
    shell_enter();
    for (size_t i = 0; i < SDX_COUNT(CASES); i++) {
        sdx_buffer script = {0};
        sdx_buffer_printf(&script, "SHAPEDEX_LISTEN=127.0.0.1:0 timeout 10 shapedex serve --data db %s", CASES[i][0]);
        shell_result result = shell_run(script.data);
        int status = strstr(CASES[i][1], "another address") ? 1 : 2; /* the machine may yet get that address */
        ck_assert_msg(result.status == status && has_tokens(result.err, CASES[i][1]) &&
                          !strstr(result.err, "0123456789"),
                      "%s: %s", CASES[i][0], result.err);
        sdx_buffer_free(&script);
    }
}
END_TEST

START_TEST(speaks_tls_with_a_key_from_a_file) {
    shell_enter();
    shell_expect("openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem "
                 "-subj /CN=test -addext subjectAltName=IP:127.0.0.1 2>/dev/null; echo " API_KEY " >key; mkfifo out\n"
                 "timeout 20 shapedex serve --data db --listen 127.0.0.1:0 --api-key-file key --log-requests "
                 "--tls-certificate cert.pem --tls-key key.pem >out 2>log & read -r _ _ url <out\n"
                 "ask() { curl -s -o /dev/null -w '%{http_code} ' --cacert cert.pem \"$@\" $url/v1/collections; }\n"
                 "ask; ask --oauth2-bearer " API_KEY " -H \"Origin: $url\"; ask -H \"Origin: http:${url#https:}\"\n"
                 "kill $!; wait $!; echo $? ${url%%:*} $(grep -c 0123456789 log)",
                 0, "401 200 403 0 https 0\n", NULL);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("access", &tests);
    tcase_add_test(tests, keys_give_their_rights_and_no_more);
    tcase_add_test(tests, without_a_key_only_its_own_site_is_served);
    tcase_add_test(tests, every_origin_does_not_include_null);
    tcase_add_test(tests, refuses_to_start_unsafely);
    tcase_add_test(tests, speaks_tls_with_a_key_from_a_file);
    return suite;
}
