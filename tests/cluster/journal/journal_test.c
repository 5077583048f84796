/* The journal on one real NATS server. tests/cluster has the faults that take three. */
#include <glob.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cluster/journal/journal_internal.h"
#include "core/base/clock.h"
#include "tests/support/files.h"
#include "tests/support/test.h"

enum { PATIENCE = 20, SHARDS = 3, PAYLOAD = 4096, LARGE = 5 * PAYLOAD };

static const char PASSWORD[] = "open-sesame";

static sdx_error error;
static const char *directory;
static pid_t server;
static char url[64];
static sdx_nats_connection *connection;
static sdx_journal *journal;

static double in_time(void) {
    return sdx_now() + PATIENCE;
}

/* The server chooses a port, and writes it to a file. */
static bool find_url(void) {
    glob_t found;
    bool ok = glob(path_under(directory, "*.ports").text, 0, NULL, &found) == 0;
    json_t *ports = ok ? json_load_file(found.gl_pathv[0], 0, NULL) : NULL;
    const char *first = json_string_value(json_array_get(json_object_get(ports, "nats"), 0));
    ok = first && snprintf(url, sizeof url, "%s", first) > 0;
    json_decref(ports);
    globfree(&found);
    return ok;
}

static void start_server(void) {
    const char *binary = getenv("NATS_SERVER");
    ck_assert_ptr_nonnull(binary);
    sdx_buffer config = {0};
    sdx_buffer_printf(&config,
                      "listen: \"127.0.0.1:-1\"\nmax_payload: %d\nauthorization { user: node, password: %s }\n"
                      "jetstream { store_dir: \"%s\" }\nports_file_dir: \"%s\"\nlog_file: \"%s/log\"\n",
                      PAYLOAD, PASSWORD, directory, directory, directory);
    test_path path = path_under(directory, "nats.conf");
    save_file(path.text, sdx_buffer_span(&config));
    sdx_buffer_free(&config);
    server = fork();
    ck_assert_int_ge(server, 0);
    if (!server) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        execl(binary, binary, "--config", path.text, NULL);
        _exit(127);
    }
    for (double deadline = in_time(); !find_url(); nats_Sleep(2))
        ck_assert_msg(sdx_now() < deadline, "%s did not start", binary);
}

static sdx_nats_connection *open_link(const char *urls, const char *password) {
    test_path path = path_under(directory, "password");
    save_file(path.text, sdx_span_of(password));
    return sdx_link_open(
        &(sdx_nats_options){.urls = urls, .cluster = "test", .user = "node", .password_file = path.text}, &error);
}

static void set_up(void) {
    directory = scratch_directory();
    ck_assert_ptr_nonnull(freopen(path_under(directory, "events").text, "w", stderr));
    start_server();
    assert_ok(connection = open_link(url, PASSWORD));
    assert_ok(journal = sdx_journal_open(connection, SHARDS, in_time(), &error));
}

static void tear_down(void) {
    sdx_journal_close(journal);
    sdx_link_close(connection);
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
}

/* An entry's bytes follow from its ticket. */
static char byte_at(uint64_t ticket, uint64_t offset) {
    return (char)((ticket + offset) * 0x9e3779b97f4a7c15 >> 56);
}

static sdx_draft *draft_of(size_t size) {
    sdx_draft *draft;
    assert_ok(draft = sdx_draft_begin(journal, PATIENCE, &error));
    char piece[1000];
    for (size_t done = 0, filled; done < size; done += filled) {
        for (filled = 0; filled < sizeof piece && done + filled < size; filled++)
            piece[filled] = byte_at(sdx_draft_ticket(draft), done + filled);
        assert_ok(sdx_draft_write(draft, (sdx_span){piece, filled}, &error));
    }
    return draft;
}

static uint64_t commit(sdx_draft *draft) {
    uint64_t sequence;
    assert_ok(sdx_draft_commit(draft, &sequence, &error));
    sdx_draft_close(draft);
    return sequence;
}

static uint64_t barriers(int count) {
    uint64_t sequence = 0;
    while (count--)
        assert_ok(sdx_journal_barrier(journal, in_time(), &sequence, &error));
    return sequence;
}

static sdx_journal_stats measure(void) {
    sdx_journal_stats extent;
    assert_ok(sdx_journal_get_stats(journal, in_time(), &extent, &error));
    return extent;
}

static void manage(const char *verb, const char *body) {
    int refusal;
    json_t *answer;
    assert_ok(answer = sdx_jetstream_manage(connection, verb, body, &refusal, &error));
    json_decref(answer);
}

static void trim(uint64_t first) {
    char body[40];
    (void)snprintf(body, sizeof body, "{\"seq\":%" PRIu64 "}", first);
    manage("PURGE", body);
}

static sdx_follower *follow(uint64_t after) {
    sdx_follower *follower;
    assert_ok(follower = sdx_follower_open(journal, (sdx_history){.sequence = after}, &error));
    return follower;
}

/* Stops at the next entry, with all its bytes read, or else at `sequence`. */
static bool advance(sdx_follower *follower, uint64_t sequence, sdx_entry *entry) {
    do {
        if (!sdx_follower_next(follower, 0.01, entry, &error))
            return false;
    } while (!entry->body && entry->history.sequence < sequence);
    return !entry->body || sdx_stream_fill(entry->body, SIZE_MAX, &error);
}

static void expect_entry(sdx_follower *follower, uint64_t sequence, size_t size) {
    sdx_entry entry;
    assert_ok(advance(follower, sequence, &entry));
    ck_assert(entry.body && entry.history.sequence == sequence && entry.landmark.sequence == sequence);
    sdx_span bytes = sdx_stream_window(entry.body);
    size_t right = 0;
    while (right < bytes.size && bytes.data[right] == byte_at(entry.ticket, right))
        right++;
    ck_assert_msg(bytes.size == size && right == size, "%zu bytes, of which %zu are right, and not %zu", bytes.size,
                  right, size);
}

static void expect_no_more(sdx_follower *follower) {
    sdx_entry entry;
    assert_ok(advance(follower, barriers(1), &entry));
    ck_assert(!entry.body && entry.landmark.sequence < entry.history.sequence);
    sdx_follower_close(follower);
}

static void expect_failure(uint64_t after, sdx_code code, const char *naming) {
    sdx_follower *follower = follow(after);
    sdx_entry entry;
    assert_fails(advance(follower, UINT64_MAX, &entry), code, naming);
    sdx_follower_close(follower);
}

START_TEST(entries_of_any_size_reach_early_and_late_followers) {
    /* A part holds 3,832 bytes, and an entry's own message up to 3,772. */
    static const size_t SIZES[] = {0, 1, 2, 3, 3772, 3773, 3831, 3832, 3833, 7664, 7665, 300000};
    enum { KINDS = sizeof SIZES / sizeof *SIZES, COUNT = 100 };
    uint64_t sequences[COUNT];
    sdx_follower *early = follow(0);
    for (size_t i = 0; i < COUNT; i++) {
        sequences[i] = commit(draft_of(i < KINDS ? SIZES[i] : i));
        expect_entry(early, sequences[i], i < KINDS ? SIZES[i] : i);
        barriers((int)i % 3);
    }
    sdx_follower *late = follow(0);
    for (size_t i = 0; i < COUNT; i++)
        expect_entry(late, sequences[i], i < KINDS ? SIZES[i] : i);
    expect_no_more(early);
    expect_no_more(late);
}
END_TEST

START_TEST(drafts_appear_in_the_order_of_their_commits_or_not_at_all) {
    sdx_draft *slow = draft_of(LARGE), *abandoned = draft_of((size_t)10 * LARGE);
    uint64_t first = commit(draft_of(LARGE + 1)), second = commit(slow);
    ck_assert_uint_gt(measure().bytes, (uint64_t)10 * LARGE);
    sdx_draft_close(abandoned);
    while (measure().bytes > 2 * LARGE + PAYLOAD)
        nats_Sleep(1);
    sdx_follower *follower = follow(0);
    expect_entry(follower, first, LARGE + 1);
    expect_entry(follower, second, LARGE);
    expect_no_more(follower);
}
END_TEST

/* Once the commit has been sent twice. */
static void *wake_server(void *sent_before) {
    natsStatistics *statistics = NULL;
    uint64_t sent = 0;
    for (natsStatistics_Create(&statistics); sent < *(uint64_t *)sent_before + 2; nats_Sleep(5)) {
        natsConnection_GetStats(sdx_link_connection(connection), statistics);
        natsStatistics_GetCounts(statistics, NULL, NULL, &sent, NULL, NULL);
    }
    natsStatistics_Destroy(statistics);
    kill(server, SIGCONT);
    return NULL;
}

START_TEST(a_retried_commit_appears_again_with_its_ticket) {
    natsStatistics *statistics = NULL;
    uint64_t sent = 0;
    natsStatistics_Create(&statistics);
    natsConnection_GetStats(sdx_link_connection(connection), statistics);
    natsStatistics_GetCounts(statistics, NULL, NULL, &sent, NULL, NULL);
    natsStatistics_Destroy(statistics);
    kill(server, SIGSTOP);
    waitpid(server, NULL, WUNTRACED);
    pthread_t waker;
    assert_ok(sdx_thread_start(&waker, wake_server, &sent, &error));
    sdx_draft *draft = draft_of(10);
    uint64_t ticket = sdx_draft_ticket(draft), last = commit(draft);
    pthread_join(waker, NULL);
    ck_assert_uint_gt(last, 2);
    sdx_follower *follower = follow(0);
    for (uint64_t sequence = 2; sequence <= last; sequence++) {
        sdx_entry entry;
        assert_ok(advance(follower, sequence, &entry));
        ck_assert(entry.body && entry.history.sequence == sequence && entry.ticket == ticket && entry.issued == 1);
    }
    expect_no_more(follower);
}
END_TEST

START_TEST(barriers_do_not_pile_up_or_look_like_a_trim) {
    ck_assert_uint_eq(barriers(330), 331);
    ck_assert_uint_lt(measure().bytes, 2000);
    expect_no_more(follow(0));
}
END_TEST

START_TEST(a_trim_stops_only_those_who_need_what_it_took) {
    uint64_t first = commit(draft_of(1));
    barriers(40);
    uint64_t second = commit(draft_of(2));
    barriers(40);
    sdx_draft *doomed = draft_of(LARGE);
    uint64_t large = commit(draft_of(LARGE)), unused;
    trim(second);
    expect_failure(0, SDX_CONFLICT, "trimmed");
    expect_failure(first, SDX_CONFLICT, "trimmed");
    sdx_follower *follower = follow(second);
    expect_entry(follower, large, LARGE);
    expect_no_more(follower);

    trim(large);
    expect_failure(large - 1, SDX_CONFLICT, "trimmed");
    assert_fails(sdx_draft_commit(doomed, &unused, &error), SDX_UNAVAILABLE, "trimmed");
    ck_assert(!sdx_draft_in_doubt(doomed));
    sdx_draft_close(doomed);
    barriers(40);
    expect_no_more(follow(large));
}
END_TEST

START_TEST(a_stream_that_differs_is_refused) {
    assert_fails(sdx_journal_open(connection, 2, in_time(), &error), SDX_CONFLICT,
                 "has 3 shards, and this node is set for 2");
    sdx_journal *other;
    assert_ok(other = sdx_journal_open(connection, SHARDS, in_time(), &error));
    ck_assert_uint_eq(sdx_journal_identity(other), sdx_journal_identity(journal));
    sdx_journal_close(other);

    manage("DELETE", "");
    assert_ok(other = sdx_journal_open(connection, SHARDS, in_time(), &error));
    ck_assert_uint_ne(sdx_journal_identity(other), sdx_journal_identity(journal));
    sdx_journal_close(other);
    expect_failure(0, SDX_CONFLICT, "replaced");

    manage("DELETE", "");
    manage("CREATE", "{\"name\":\"test\",\"description\":\"shapedex format 9\"}");
    assert_fails(sdx_journal_open(connection, SHARDS, in_time(), &error), SDX_CONFLICT,
                 "format 9, and this node format 1");
}
END_TEST

START_TEST(damage_and_a_lost_end_are_noticed) {
    uint64_t sequence;
    assert_ok(sdx_journal_append(journal, &journal->entries, sdx_span_of("not an entry at all"), in_time(), &sequence,
                                 &error));
    expect_failure(0, SDX_DAMAGED, "message 2");
    expect_failure(100, SDX_CONFLICT, "has lost messages");
    assert_fails(sdx_journal_barrier(journal, sdx_now(), &sequence, &error), SDX_UNAVAILABLE, "has lost messages");
}
END_TEST

START_TEST(a_hole_is_noticed) {
    uint64_t first = commit(draft_of(1)), lost = commit(draft_of(2)), bytes = measure().bytes;
    sdx_jetstream_delete(connection, lost);
    while (measure().bytes == bytes)
        nats_Sleep(1);
    barriers(1);
    expect_failure(first, SDX_DAMAGED, "lacks message 3");
    commit(draft_of(3));
    barriers(40);
    expect_failure(first, SDX_DAMAGED, "lacks message 3");
}
END_TEST

START_TEST(a_refused_link_names_the_cause_and_no_secret) {
    assert_fails(open_link(url, "wrong-sesame"), SDX_UNAUTHORIZED, "credentials");
    ck_assert_ptr_null(strstr(error.message, "sesame"));
    static const char *const BAD_URLS[] = {"",
                                           "nats://",
                                           "nats://node:sesame@",
                                           "nats://node:sesame@127.0.0.1:x",
                                           "http://127.0.0.1:0",
                                           "nats://node:sesame,@127.0.0.1:0"};
    for (size_t i = 0; i < sizeof BAD_URLS / sizeof *BAD_URLS; i++) {
        /* The empty password would stop a URL that slipped through from being dialled. */
        assert_fails(open_link(BAD_URLS[i], ""), SDX_BAD_REQUEST, "URL 1");
        ck_assert_ptr_null(strstr(error.message, "sesame"));
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("journal", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, entries_of_any_size_reach_early_and_late_followers);
    tcase_add_test(tests, drafts_appear_in_the_order_of_their_commits_or_not_at_all);
    tcase_add_test(tests, a_retried_commit_appears_again_with_its_ticket);
    tcase_add_test(tests, barriers_do_not_pile_up_or_look_like_a_trim);
    tcase_add_test(tests, a_trim_stops_only_those_who_need_what_it_took);
    tcase_add_test(tests, a_stream_that_differs_is_refused);
    tcase_add_test(tests, damage_and_a_lost_end_are_noticed);
    tcase_add_test(tests, a_hole_is_noticed);
    tcase_add_test(tests, a_refused_link_names_the_cause_and_no_secret);
    return suite;
}
