/* The real binary on a full disk, and killed while it writes. */
#include <signal.h>
#include <sys/resource.h>

#include "tests/support/served.h"

#define C "/v1/collections/c"
#define WALK(steps) http_walk(server.port, steps, SDX_COUNT(steps))

/* With a limit of 0, the server can write no byte to any file. */
static void set_disk_full(bool full) {
    struct rlimit limit;
    ck_assert_int_eq(prlimit(server.process, RLIMIT_FSIZE, NULL, &limit), 0);
    limit.rlim_cur = full ? 0 : limit.rlim_max;
    ck_assert_int_eq(prlimit(server.process, RLIMIT_FSIZE, &limit, NULL), 0);
}

static void expect_large_query_answered(void) {
    sdx_buffer body = {0};
    sdx_buffer_printf(&body, "{\"pattern\":%*s[1,2]}", 2 << 20, "");
    http_expect(server.port, "POST", C "/count", body.data, 200, "\"count\":3");
    sdx_buffer_free(&body);
}

START_TEST(a_full_disk_refuses_writes_until_there_is_room) {
    static const http_step REFUSED[] = {
        {"PUT", C "/texts/new", "{\"values\":[1]}", 507, "disk_full"},
        {"PUT", C "/texts/t/1", "{\"values\":[1]}", 507, "disk_full"},
        {"DELETE", C "/texts/t/1", NULL, 507, "disk_full"},
        {"POST", C "/remove", "{\"pattern\":[3,2,1]}", 507, "disk_full"},
        {"POST", C "/texts", "1 2", 507, "disk_full"},
        {"POST", C "/freeze", NULL, 507, "disk_full"},
        {"PUT", C "2", NULL, 507, "disk_full"},
        {"GET", "/readyz", NULL, 200, "\"writable\":false"},
        {"GET", C "/count?patterns=[[1],[1,2]]", NULL, 200, "[7,3]"},
    };
    static const http_step ACCEPTED[] = {
        {"PUT", C "/texts/new", "{\"values\":[1]}", 201, "new"},
        {"DELETE", C "/texts/t/1", NULL, 200, "t/1"},
        {"GET", "/readyz", NULL, 200, "\"writable\":true"},
        {"POST", C "/freeze", NULL, 200, "\"dynamic\":{\"segments\":0,"},
    };
    start_serving();
    http_expect(server.port, "POST", C "/texts?name=t", "1 2 3 4\n3 2 1", 200, "\"added\":2");
    set_disk_full(true);
    WALK(REFUSED);
    expect_large_query_answered();
    http_reply backup = http_call(server.port, "GET", C "/snapshot", NULL);
    http_expect_bytes(server.port, "PUT", C "2/snapshot", sdx_buffer_span(&backup.body), 507, "disk_full");
    if (_i)
        restart_serving(SIGKILL, NULL);
    set_disk_full(false);
    WALK(ACCEPTED);
    http_expect_bytes(server.port, "PUT", C "2/snapshot", sdx_buffer_span(&backup.body), 201, "\"symbols\":7,");
    restart_serving(SIGKILL, NULL);
    http_expect(server.port, "GET", C "/count?patterns=[[1],[1,2]]", NULL, 200, "[4,0]");
    http_reply_free(&backup);
    stop_serving();
}
END_TEST

/* Each writer has a connection with one request under way, and slots of its own. A slot is one text, which PUT and
 * DELETE change, or a pair, which an import replaces together. A text rises from its version, which is 0 for none.
 */
enum { WRITERS = 6, SLOTS = 4, ROUNDS = 6, FEWEST_ANSWERS = 60, LONGEST = 200 };

typedef struct {
    FILE *connection;
    size_t answered[SLOTS];
    size_t slot, sent; /* of the request that is under way */
} writer;

static writer writers[WRITERS];

static size_t texts_in(size_t slot) {
    return 1 + slot % 2;
}

static size_t length_of(size_t version) {
    return version ? 2 + version * 37 % LONGEST : 0;
}

static void append_values(size_t version, sdx_buffer *out) {
    sdx_buffer_printf(out, "\"values\":[");
    for (size_t i = 0; i < length_of(version); i++)
        sdx_buffer_printf(out, "%s%zu", i ? "," : "", version + i);
    sdx_buffer_printf(out, "]}");
}

typedef struct {
    char text[96];
} text_path;

static text_path path_of(const writer *self, size_t slot, size_t member) {
    text_path path;
    (void)snprintf(path.text, sizeof path.text, C "/texts/%td-%zu-%zu", self - writers, slot, member);
    return path;
}

static void send_write(writer *self, rng *random) {
    static size_t versions;
    sdx_buffer body = {0};
    self->slot = rng_below(random, SLOTS);
    self->sent = ++versions;
    text_path path = path_of(self, self->slot, 0);
    if (texts_in(self->slot) > 1) {
        for (size_t member = 0; member < texts_in(self->slot); member++) {
            path = path_of(self, self->slot, member);
            sdx_buffer_printf(&body, "%s{\"id\":\"%s\",", member ? "," : "{\"texts\":[", strrchr(path.text, '/') + 1);
            append_values(self->sent, &body);
        }
        sdx_buffer_printf(&body, "]}");
        http_send_request(self->connection, "POST", C "/texts?on_conflict=replace", body.data);
    } else if (self->answered[self->slot] && rng_below(random, 2)) {
        self->sent = 0;
        http_send_request(self->connection, "DELETE", path.text, NULL);
    } else {
        sdx_buffer_printf(&body, "{");
        append_values(self->sent, &body);
        http_send_request(self->connection, "PUT", path.text, body.data);
    }
    sdx_buffer_free(&body);
}

static void take_answer(writer *self) {
    http_reply reply = http_receive(self->connection, true);
    bool creates = texts_in(self->slot) == 1 && !self->answered[self->slot];
    ck_assert_msg(reply.status == (creates ? 201 : 200), "got %d %s", reply.status, reply.body.data);
    self->answered[self->slot] = self->sent;
    http_reply_free(&reply);
}

/* Fails unless the text is whole, or missing. */
static size_t stored_version(const char *path) {
    http_reply reply = http_call(server.port, "GET", path, NULL);
    size_t version = (size_t)json_integer_value(json_array_get(json_object_get(reply.json, "values"), 0));
    sdx_buffer whole = {0};
    append_values(version, &whole);
    ck_assert_msg(has_tokens(reply.body.data, version ? whole.data : "no_text"), "%s is %.300s", path, reply.body.data);
    sdx_buffer_free(&whole);
    http_reply_free(&reply);
    return version;
}

static void check_slot(writer *self, size_t slot) {
    size_t found = stored_version(path_of(self, slot, 0).text);
    ck_assert_msg(found == self->answered[slot] || (slot == self->slot && found == self->sent),
                  "%s has version %zu, but %zu was answered", path_of(self, slot, 0).text, found, self->answered[slot]);
    ck_assert(texts_in(slot) == 1 || stored_version(path_of(self, slot, 1).text) == found);
    self->answered[slot] = found;
}

/* The counts show that the index holds just what the texts do. */
static void check_collection(void) {
    size_t symbols = 0, texts = 0;
    for (writer *each = writers; each < writers + WRITERS; each++) {
        for (size_t slot = 0; slot < SLOTS; slot++) {
            check_slot(each, slot);
            symbols += texts_in(slot) * length_of(each->answered[slot]);
            texts += each->answered[slot] ? texts_in(slot) : 0;
        }
    }
    char wanted[64];
    (void)snprintf(wanted, sizeof wanted, "[%zu,%zu,0]", symbols, symbols - texts);
    http_expect(server.port, "GET", C "/count?patterns=[[1],[1,2],[2,1]]", NULL, 200, wanted);
}

START_TEST(a_kill_loses_no_answered_write_and_leaves_none_in_part) {
    static const char *const FLAGS[] = {"--freeze-seconds", "0.01", "--freeze-symbols", "2000", NULL};
    rng random = rng_make(0);
    start_serving_with(FLAGS);
    http_expect(server.port, "PUT", C, NULL, 201, "full");
    for (int round = 0; round < ROUNDS; round++) {
        for (writer *each = writers; each < writers + WRITERS; each++) {
            each->connection = http_connect(server.port);
            send_write(each, &random);
        }
        for (size_t left = FEWEST_ANSWERS + rng_below(&random, FEWEST_ANSWERS); left; left--) {
            take_answer(&writers[left % WRITERS]);
            send_write(&writers[left % WRITERS], &random);
        }
        restart_serving(SIGKILL, FLAGS);
        for (writer *each = writers; each < writers + WRITERS; each++)
            ck_assert_int_eq(fclose(each->connection), 0);
        check_collection();
    }
    stop_serving();
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("durability", &tests);
    tcase_add_loop_test(tests, a_full_disk_refuses_writes_until_there_is_room, 0, 2);
    tcase_add_test(tests, a_kill_loses_no_answered_write_and_leaves_none_in_part);
    return suite;
}
