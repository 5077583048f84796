/* Fails each allocation of a request in turn, ours and SQLite's. The sanitized build finds the leaks. */
#include <sqlite3.h>
#include <stdatomic.h>
#include <unistd.h>

#include "core/base/checksum.h"
#include "tests/support/embedded.h"
#include "tests/support/files.h"
#include "tests/support/shell.h"
#include "tests/support/test.h"

static atomic_long granted, grant_limit = LONG_MAX;
static atomic_bool lasting;          /* all later allocations fail too */
static _Thread_local bool is_client; /* whose allocations never fail */

static bool grants(void) {
    if (is_client)
        return true;
    long number = granted++, limit = grant_limit;
    return lasting ? number < limit : number != limit;
}

/* The Makefile links this program with --wrap for each of these. */
#define WRAP(type, name, parameters, arguments, failure)     \
    type real_##name parameters __asm__("__real_" #name);    \
    type wrap_##name parameters __asm__("__wrap_" #name);    \
    type wrap_##name parameters {                            \
        return grants() ? real_##name arguments : (failure); \
    }

WRAP(void *, malloc, (size_t size), (size), NULL)
WRAP(void *, calloc, (size_t count, size_t size), (count, size), NULL)
WRAP(void *, realloc, (void *old, size_t size), (old, size), NULL)
WRAP(char *, strndup, (const char *text, size_t size), (text, size), NULL)
WRAP(int, posix_memalign, (void **memory, size_t alignment, size_t size), (memory, alignment, size), -1)

/* Thousands of syncs would take minutes, and no power fails here. These stand in for the C library's. */
int skip_fsync(int descriptor) __asm__("fsync");
int skip_fdatasync(int descriptor) __asm__("fdatasync") __attribute__((alias("fsync")));
int skip_fsync(int descriptor) {
    return descriptor < 0 ? -1 : 0;
}

/* The server logs each failure. Those lines are made, and dropped. */
bool real_write_all(int descriptor, sdx_span bytes, sdx_error *error) __asm__("__real_sdx_write_all");
bool wrap_write_all(int descriptor, sdx_span bytes, sdx_error *error) __asm__("__wrap_sdx_write_all");
bool wrap_write_all(int descriptor, sdx_span bytes, sdx_error *error) {
    return descriptor == STDERR_FILENO || real_write_all(descriptor, bytes, error);
}

static sqlite3_mem_methods sqlite_memory;

static void *sqlite_allocate(int size) {
    return grants() ? sqlite_memory.xMalloc(size) : NULL;
}

static void *sqlite_resize(void *old, int size) {
    return grants() ? sqlite_memory.xRealloc(old, size) : NULL;
}

static embedded host;
static const char *data;

static void (*prepare)(void); /* unless it is NULL, it follows each reset */

static void start(void) {
    is_client = true;
    ck_assert_int_eq(sqlite3_config(SQLITE_CONFIG_GETMALLOC, &sqlite_memory), SQLITE_OK);
    sqlite3_mem_methods failing = sqlite_memory;
    failing.xMalloc = sqlite_allocate;
    failing.xRealloc = sqlite_resize;
    ck_assert_int_eq(sqlite3_config(SQLITE_CONFIG_MALLOC, &failing), SQLITE_OK);
    data = scratch_directory();
    host = embedded_start(data);
    embedded_reset(&host);
}

static void stop(void) {
    embedded_stop(&host);
}

static uint64_t hash_of_reply(uint64_t before) {
    return sdx_checksum_after(before, host.body);
}

/* What clients see of the collections, whichever segments hold them. */
static uint64_t state(void) {
    static const char *const READS[] = {"GET " COLLECTIONS "c/texts", "GET " COLLECTIONS "n/texts",
                                        "GET " COLLECTIONS "c/count?patterns=[[1],[1,2],[1,3,2]]"};
    uint64_t hash = 0;
    for (size_t i = 0; i < SDX_COUNT(READS); i++) {
        int status = embedded_send(&host, READS[i], sdx_span_of(""));
        ck_assert_msg(status == 200 || status == 404, "%s: %s", READS[i], host.reply.data);
        hash = hash_of_reply(hash);
    }
    if (!prepare)
        return hash;
    embedded_send(&host, "GET " COLLECTIONS "c/watches", sdx_span_of(""));
    hash = hash_of_reply(hash);
    embedded_send(&host, "GET " COLLECTIONS "c/events", sdx_span_of(""));
    for (const char *event = host.body.data; (event = strstr(event, "\"watch\"")); event++)
        hash = sdx_checksum_after(hash, (sdx_span){event, strcspn(event, "}")}); /* its id depends on the time */
    return hash;
}

/* Returns the status, and whether the request got as far as the allocation that was to fail. */
static int send_failing(const char *request, sdx_span body, long number, bool *reached) {
    granted = 0;
    grant_limit = number;
    int status = embedded_send(&host, request, body);
    grant_limit = LONG_MAX;
    *reached = granted > number;
    return status;
}

/* A write may be done although its answer failed, but never in part. */
static void fail_in_turn(const char *request, sdx_span body) {
    uint64_t before = state();
    int wanted = embedded_send(&host, request, body);
    ck_assert_msg(wanted / 100 == 2, "%s: %s", request, host.reply.data);
    uint64_t answer = hash_of_reply(0), after = state();
    bool reads = strncmp(request, "GET", strlen("GET")) == 0, done = true, reached = true;
    long refusals = 0;
    for (long turn = 0; reached; turn++) {
        if (done && !reads)
            embedded_reset(&host);
        if (done && !reads && prepare)
            prepare();
        lasting = turn % 2;
        int status = send_failing(request, body, turn / 2, &reached);
        done = status == wanted;
        ck_assert_msg(done ? !reads || hash_of_reply(0) == answer : reached && (!status || status >= 500),
                      "%s, turn %ld: %.900s", request, turn, host.reply.data);
        uint64_t now = state();
        ck_assert_msg(now == after || (!done && now == before), "%s, turn %ld: half written", request, turn);
        refusals += !done;
        done = done || now != before;
    }
    ck_assert_int_gt(refusals, 0);

    stop();
    host = embedded_start(data);
    ck_assert_msg(state() == after, "%s: the disk differs from what was served", request);
}

static const struct {
    const char *request, *body;
} REQUESTS[] = {
    {"GET " COLLECTIONS "c/count?pattern=1,2", ""},
    {"GET " COLLECTIONS "c/count", "{\"patterns\":[[1,2],\"3 1 2\"]}"},
    {"GET " COLLECTIONS "c/extract?pattern=1,2", ""},
    {"GET " COLLECTIONS "c/extract?match=order&min_count=2&sort=distance&exclude=2&context=1&in_text=a",
     "{\"like\":{\"text\":\"d\",\"start\":0,\"length\":3}}"},
    {"GET " COLLECTIONS "c/count?pattern=C4,D4&by_text=true", ""},
    {"GET " COLLECTIONS "c/count?in_texts=*", "{\"patterns\":[[1,2],[1]],\"where\":{\"k\":[1,\"x\"]}}"},
    {"GET " COLLECTIONS "c/locate?pattern=3,1,4,1,5&where={\"k\":1}", "{\"in_texts\":[\"*\",\"*\",\"*\"]}"},
    {"GET " COLLECTIONS "c/locate?from=2020&min_count=1", "{\"like\":{\"text\":\"e\",\"to\":\"2020\"}}"},
    {"GET " COLLECTIONS "c/nearest?pattern=1,2&to=2020&in_texts=e*", ""},
    {"GET " COLLECTIONS "c/outline/a?width=3", ""},
    {"GET " COLLECTIONS "c/texts?limit=2", ""},
    {"GET " COLLECTIONS "c/texts/d?labels=true", ""},
    {"GET " COLLECTIONS "c/snapshot", ""},
    {"GET /v1/collections", ""},
    {"PUT " COLLECTIONS "c/texts/a", "{\"values\":[1,null,2],\"meta\":{\"k\":2}}"},
    {"PUT " COLLECTIONS "c/texts/a", "{\"values\":[1,2,3],\"labels\":[\"2021-01-01\",\"2021-01-02\",\"2021-01-03\"]}"},
    {"POST " COLLECTIONS "c/texts?dry_run=true&prefix=p&on_conflict=append", "year,a\n2020,1\n2021,2\n"},
    {"POST " COLLECTIONS "c/texts?name=t", "day,a,b\n1/13/2021,1,2\n1/2/2021,3,4\n1/1/2021,5,6\n"},
    {"DELETE " COLLECTIONS "c/texts/b", ""},
    {"DELETE " COLLECTIONS "c/texts/d", ""},
    {"POST " COLLECTIONS "c/remove", "{\"pattern\":[1,3,2]}"},
    {"POST " COLLECTIONS "c/freeze", "{\"merge\":true}"},
    {"PUT " COLLECTIONS "n", "{\"root\":\"max\"}"},
    {"DELETE " COLLECTIONS "c", ""},
};

START_TEST(requests_survive) {
    fail_in_turn(REQUESTS[_i].request, sdx_span_of(REQUESTS[_i].body));
}

START_TEST(a_cursor_survives) {
    static const char FIRST[] = "GET " COLLECTIONS "c/locate?pattern=1,2&limit=2", NEXT[] = "\"next\":\"";
    embedded_expect(&host, FIRST, "");
    const char *next = strstr(host.body.data, NEXT);
    ck_assert_ptr_nonnull(next);
    next += strlen(NEXT);
    sdx_buffer request = {0};
    sdx_buffer_printf(&request, "%s&cursor=%.*s", FIRST, (int)strcspn(next, "\""), next);
    fail_in_turn(request.data, sdx_span_of(""));
    sdx_buffer_free(&request);
}

/* The noise is long enough to get a summary, and to be convolved. */
START_TEST(nearest_survives) {
    rng random = rng_make(0);
    sdx_buffer noise = {0};
    for (size_t i = 0; i < 6000; i++)
        sdx_buffer_printf(&noise, "%zu ", rng_below(&random, 100));
    embedded_expect(&host, "POST " COLLECTIONS "n/texts", noise.data);
    sdx_buffer_free(&noise);
    fail_in_turn("GET " COLLECTIONS "n/nearest?pattern=1,9,2,8,1,7,3,9,2,9,1,5,2,8,1,9&length=100&k=2&context=1",
                 sdx_span_of(""));
    fail_in_turn("GET " COLLECTIONS "n/nearest?pattern=1,3,2&warp=1", sdx_span_of(""));
}

START_TEST(mems_survive) {
    embedded_expect(&host, "POST " COLLECTIONS "x/texts?match=exact", ">a\nGATTACAGGCGATTACAGGCAA\n>b\nACAGT\n");
    embedded_expect(&host, "DELETE " COLLECTIONS "x/texts/b", "");
    fail_in_turn("GET " COLLECTIONS "x/mems?query=ACAGTNGCCT&min_length=3&strands=both", sdx_span_of(""));
    fail_in_turn("GET " COLLECTIONS "x/mems?query=ACAGTNGCCT&min_length=3&limit=5", sdx_span_of(""));
}

START_TEST(a_scan_survives) {
    embedded_expect(&host, "POST " COLLECTIONS "d/texts?match=exact&dictionary=true",
                    ">a\nGATTACAGGCGATTACAGGCAA\n>b\nAC\n>c\nT\n");
    embedded_expect(&host, "DELETE " COLLECTIONS "d/texts/b", "");
    fail_in_turn("GET " COLLECTIONS "d/scan?query=ACAGTNGCCT&strands=both", sdx_span_of(""));
}

static void add_watches(void) {
    embedded_expect(&host, "PUT " COLLECTIONS "c/watches/up", "{\"pattern\":[1,2],\"exclude\":9}");
    embedded_expect(&host, "PUT " COLLECTIONS "c/watches/near", "{\"pattern\":[1,2],\"max_distance\":1}");
    embedded_expect(&host, "PUT " COLLECTIONS "c/texts/w", "{\"values\":[1,2]}");
}

START_TEST(watches_survive) {
    static const char *const WATCHED[][2] = {
        {"PUT " COLLECTIONS "c/watches/up", "{\"pattern\":[2,1],\"mismatches\":1,\"where\":{\"k\":1}}"},
        {"PUT " COLLECTIONS "c/texts/w", "{\"values\":[3,1,2]}"},
        {"GET " COLLECTIONS "c/events?limit=1", ""},
    };
    prepare = add_watches;
    prepare();
    fail_in_turn(WATCHED[_i][0], sdx_span_of(WATCHED[_i][1]));
    prepare = NULL;
}

/* The text `a` has an extent in a file, and it and `e` have one in the log. */
static void add_tails(void) {
    embedded_expect(&host, "POST " COLLECTIONS "c/append", "{\"id\":\"a\",\"values\":[1,3]}");
    embedded_expect(&host, "POST " COLLECTIONS "c/freeze", "");
    embedded_expect(&host, "POST " COLLECTIONS "c/append",
                    "{\"texts\":[{\"id\":\"a\",\"values\":[2]},{\"id\":\"e\",\"values\":[6],\"labels\":[\"2021\"]}]}");
}

START_TEST(grown_texts_survive) {
    static const char *const GROWN[][2] = {
        {"POST " COLLECTIONS "c/append", "{\"texts\":[{\"id\":\"a\",\"values\":[1]},{\"id\":\"x\",\"values\":[2]}]}"},
        {"POST " COLLECTIONS "c/texts?on_conflict=append", "year,e\n2021,1\n2022,2\n"},
        {"DELETE " COLLECTIONS "c/texts/a", ""},
        {"POST " COLLECTIONS "c/freeze", "{\"merge\":true}"},
        {"GET " COLLECTIONS "c/extract?pattern=1,3,2&mismatches=1&from=2019", ""},
        {"GET " COLLECTIONS "c/snapshot", ""},
    };
    prepare = add_tails;
    prepare();
    fail_in_turn(GROWN[_i][0], sdx_span_of(GROWN[_i][1]));
    prepare = NULL;
}

static void upload(const char *request, const char *path) {
    sdx_buffer file = load_file(path);
    fail_in_turn(request, sdx_buffer_span(&file));
    sdx_buffer_free(&file);
}

START_TEST(a_restore_survives) {
    upload("PUT " COLLECTIONS "n/snapshot", "tests/fixtures/format-1/minimal.snapshot");
}

static const char *const SEEDS[] = {"fasta/1", "fastq/1", "genbank/1", "numbers/1", "csv/1",    "tsv/1",    "json/1",
                                    "jsonl/1", "midi/1",  "npy/1",     "packed/1",  "packed/2", "packed/3", "packed/5"};

START_TEST(imports_survive) {
    shell_enter();
    shell_expect("\"$SOURCE/tests/fuzz/seeds.sh\" .", 0, "", NULL);
    upload("POST " COLLECTIONS "n/texts?name=file", SEEDS[_i]);
}

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("allocations", &tests);
    tcase_add_checked_fixture(tests, start, stop);
    tcase_add_loop_test(tests, requests_survive, 0, SDX_COUNT(REQUESTS));
    tcase_add_test(tests, a_cursor_survives);
    tcase_add_test(tests, nearest_survives);
    tcase_add_test(tests, mems_survive);
    tcase_add_test(tests, a_scan_survives);
    tcase_add_loop_test(tests, watches_survive, 0, 3);
    tcase_add_loop_test(tests, grown_texts_survive, 0, 6);
    tcase_add_test(tests, a_restore_survives);
    tcase_add_loop_test(tests, imports_survive, 0, SDX_COUNT(SEEDS));
    return suite;
}
