/* Input that is vast, or claims to be, must be refused for what it is by a server with little memory. */
#include <signal.h>
#include <sys/resource.h>

#include "tests/support/files.h"
#include "tests/support/http.h"
#include "tests/support/shell.h"

enum { MEMORY_CAP = 128 << 20 };

#define REPEAT "repeat() { head -c \"$2\" <(yes \"$1\" | tr -d '\\n'); }; "
#define NPY(shape) \
    "printf '\\223NUMPY\\1\\0\\166\\0%-117s\\n12345678' \"{'descr':'<f8','fortran_order':True,'shape':(" shape ")}\""
#define BOMB(start, byte) "{ printf '" start "'; head -c 130M /dev/zero | tr '\\0' '" byte "'; } | zstd -1"

static const struct {
    const char *method, *path, *script;
    int status;
    const char *naming;
} INPUTS[] = {
    {"POST", "c/count", "printf '{\"pattern\":'; repeat [ 4M", 400, "pattern"},
    {"POST", "c/count", "printf '{\"pattern\":['; repeat 1, 8M; echo '1]}'", 413, "too_large"},
    {"POST", "c/count", "printf '{\"patterns\":['; repeat [1], 8M; echo '[1]]}'", 413, "too_large"},
    {"PUT", "c/texts/a", "printf '{\"values\":[1],\"meta\":'; repeat '{\"a\":' 4M", 413, "deep"},
    {"POST", "n/texts", "repeat [ 4M", 400, "error"},
    {"POST", "n/texts", NPY("1000000000,"), 400, "bad_file"},
    {"POST", "n/texts", NPY("1000000,1000000"), 400, "bad_file"},
    {"POST", "n/texts", "printf '\\223NUMPY\\2\\0\\377\\377\\377\\177{'", 400, "bad_file"},
    {"POST", "n/texts", "printf 'MThd\\0\\0\\0\\6\\0\\1\\377\\377\\0\\140MTrk\\377\\377\\377\\377'", 400, "bad_file"},
    {"POST", "n/texts", "head -c 130M /dev/zero | zstd -1", 400, "bad_file"},
    {"POST", "n/texts", "echo 1 2 | zstd --long=31", 400, "bad_file"},
    {"POST", "n/texts", BOMB("1 2 ", "1"), 400, "bad_file"},
    {"POST", "n/texts", BOMB(">", "a"), 400, "bad_file"},
    {"POST", "n/texts", BOMB("a,b\\n1,2\\n3,\"", "a"), 400, "bad_file"},
    {"POST", "n/texts", BOMB("{\"texts\":[{\"id\":\"", "a"), 400, "error"},
    {"PUT", "n/snapshot", "printf 'SDXARCHV\\1\\377\\377\\377\\377\\377\\1'", 400, "ends too early"},
    /* A text that claims 2^25 values, with a shape of one byte. */
    {"PUT", "n/snapshot", "printf 'SDXARCHV\\1\\20\\7storage\\7minimal\\11\\0\\1a\\0\\0\\200\\200\\200\\20\\1\\377'",
     400, "shape is too short"},
};

START_TEST(vast_input_is_refused) {
    test_server server = server_start(scratch_directory(), (const char *const[]){"--threads", "2", NULL});
    ck_assert_int_eq(prlimit(server.process, RLIMIT_DATA, &(struct rlimit){MEMORY_CAP, MEMORY_CAP}, NULL), 0);
    http_expect(server.port, "POST", "/v1/collections/c/texts", "1 2 3", 200, "\"added\":1");

    sdx_buffer script = {0};
    sdx_buffer_printf(&script, REPEAT "{ %s; } >input", INPUTS[_i].script);
    shell_enter();
    ck_assert_int_eq(shell_run(script.data).status, 0);
    sdx_buffer input = load_file("input");
    http_expect_bytes(server.port, INPUTS[_i].method, path_under("/v1/collections", INPUTS[_i].path).text,
                      sdx_buffer_span(&input), INPUTS[_i].status, INPUTS[_i].naming);

    http_expect(server.port, "GET", "/v1/collections/c/count?pattern=1,2", NULL, 200, "{\"count\":2}");
    http_expect(server.port, "GET", "/v1/collections/n", NULL, 404, "no_collection");
    ck_assert_int_eq(server_stop(&server, SIGTERM), 0);
    sdx_buffer_free(&script);
    sdx_buffer_free(&input);
}

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("memory cap", &tests);
    tcase_add_loop_test(tests, vast_input_is_refused, 0, SDX_COUNT(INPUTS));
    return suite;
}
