/* The journal on one real NATS server. tests/cluster has the faults that take three. */
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "cluster/journal/journal_stream.h"
#include "core/base/clock.h"
#include "tests/support/files.h"
#include "tests/support/nats.h"

enum { TIMEOUT_SECONDS = 20, SHARDS = 3, PAYLOAD = 4096, LARGE = 5 * PAYLOAD, MAX_BYTES = 1 << 20 };

static const char PASSWORD[] = "open-sesame";

static sdx_error error;
static test_nats nats;
static sdx_nats_connection *connection;
static sdx_journal *journal;

static double in_time(void) {
    return sdx_now() + TIMEOUT_SECONDS;
}

static sdx_nats_connection *open_connection(const char *urls, const char *password) {
    test_path path = path_under(nats.directory, "password");
    save_file(path.text, sdx_span_of(password));
    return sdx_nats_connect(
        &(sdx_nats_options){.urls = urls, .cluster = "test", .user = "node", .password_file = path.text}, &error);
}

static void set_up(void) {
    char settings[192];
    (void)snprintf(settings, sizeof settings,
                   "jetstream { max_file_store: 12MB }\nmax_payload: %d\nauthorization { user: node, password: %s }",
                   PAYLOAD, PASSWORD);
    nats = test_nats_start(settings);
    ck_assert_ptr_nonnull(freopen(path_under(nats.directory, "events").text, "w", stderr));
    assert_ok(connection = open_connection(nats.url, PASSWORD));
    assert_ok(journal = sdx_journal_open(connection, (sdx_journal_options){SHARDS, MAX_BYTES}, in_time(), &error));
}

static void tear_down(void) {
    sdx_journal_close(journal);
    sdx_nats_close(connection);
    test_nats_stop(&nats);
}

/* An entry's bytes follow from its request id. */
static char byte_at(uint64_t request_id, uint64_t offset) {
    return (char)((request_id + offset) * 0x9e3779b97f4a7c15 >> 56);
}

static sdx_entry_writer *write_entry(size_t size) {
    sdx_entry_writer *writer;
    assert_ok(writer = sdx_entry_writer_open(journal, TIMEOUT_SECONDS, false, &error));
    char chunk[1000];
    for (size_t done = 0, filled; done < size; done += filled) {
        for (filled = 0; filled < sizeof chunk && done + filled < size; filled++)
            chunk[filled] = byte_at(sdx_entry_writer_request_id(writer), done + filled);
        assert_ok(sdx_entry_writer_write(writer, (sdx_span){chunk, filled}, &error));
    }
    return writer;
}

static uint64_t commit(sdx_entry_writer *writer) {
    uint64_t sequence;
    assert_ok(sdx_entry_writer_commit(writer, &sequence, &error));
    sdx_entry_writer_close(writer);
    return sequence;
}

static uint64_t barriers(int count) {
    uint64_t sequence = 0;
    while (count--)
        assert_ok(sdx_journal_barrier(journal, in_time(), &sequence, &error));
    return sequence;
}

static sdx_journal_stats get_stats(void) {
    sdx_journal_stats stats;
    assert_ok(sdx_journal_get_stats(journal, in_time(), &stats, &error));
    return stats;
}

static void manage(const char *method, const char *body) {
    int api_error;
    json_t *response;
    assert_ok(response = sdx_jetstream_manage(connection, method, body, &api_error, &error));
    json_decref(response);
}

static void trim(uint64_t first) {
    assert_ok(sdx_journal_purge(journal, first, &error));
}

static sdx_follower *follow(uint64_t after) {
    sdx_follower *follower;
    assert_ok(follower = sdx_follower_open(journal, (sdx_journal_position){.sequence = after}, &error));
    return follower;
}

/* Stops at the next entry, with all its bytes read, or else at `sequence`. */
static bool advance(sdx_follower *follower, uint64_t sequence, sdx_entry *entry) {
    double deadline = in_time();
    do {
        ck_assert_msg(sdx_now() < deadline, "the follower does not reach %" PRIu64, sequence);
        if (!sdx_follower_next(follower, 0.01, entry, &error))
            return false;
    } while (!entry->body && entry->position.sequence < sequence);
    return !entry->body || sdx_stream_fill(entry->body, SIZE_MAX, &error);
}

static void expect_entry(sdx_follower *follower, uint64_t sequence, size_t size) {
    sdx_entry entry;
    assert_ok(advance(follower, sequence, &entry));
    ck_assert(entry.body && entry.position.sequence == sequence && entry.trim_point.sequence == sequence);
    sdx_span bytes = sdx_stream_window(entry.body);
    size_t right = 0;
    while (right < bytes.size && bytes.data[right] == byte_at(entry.request_id, right))
        right++;
    ck_assert_msg(bytes.size == size && right == size, "%zu bytes, of which %zu are right, and not %zu", bytes.size,
                  right, size);
}

static void expect_no_more(sdx_follower *follower) {
    sdx_entry entry;
    assert_ok(advance(follower, barriers(1), &entry));
    ck_assert(!entry.body && entry.trim_point.sequence < entry.position.sequence);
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
        sequences[i] = commit(write_entry(i < KINDS ? SIZES[i] : i));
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

START_TEST(entries_appear_in_the_order_of_their_commits_or_not_at_all) {
    sdx_entry_writer *slow = write_entry(LARGE), *abandoned = write_entry((size_t)10 * LARGE);
    uint64_t first = commit(write_entry(LARGE + 1)), second = commit(slow);
    ck_assert_uint_gt(get_stats().bytes, (uint64_t)10 * LARGE);
    sdx_entry_writer_close(abandoned);
    for (time_t start = time(NULL); get_stats().bytes > 2 * LARGE + PAYLOAD;)
        keep_waiting(start, "the abandoned parts to be deleted");
    sdx_follower *follower = follow(0);
    expect_entry(follower, first, LARGE + 1);
    expect_entry(follower, second, LARGE);
    expect_no_more(follower);
}
END_TEST

static uint64_t messages_sent(void) {
    natsStatistics *statistics = NULL;
    uint64_t sent = 0;
    natsStatistics_Create(&statistics);
    natsConnection_GetStats(connection->handle, statistics);
    natsStatistics_GetCounts(statistics, NULL, NULL, &sent, NULL, NULL);
    natsStatistics_Destroy(statistics);
    return sent;
}

static void *wake_server(void *sent_before) {
    for (time_t start = time(NULL); messages_sent() < *(uint64_t *)sent_before + 2;)
        keep_waiting(start, "the commit to be sent twice");
    kill(nats.server.process, SIGCONT);
    return NULL;
}

START_TEST(a_retried_commit_appears_again_with_its_request_id) {
    uint64_t sent = messages_sent();
    kill(nats.server.process, SIGSTOP);
    waitpid(nats.server.process, NULL, WUNTRACED);
    pthread_t waker;
    assert_ok(sdx_thread_start(&waker, wake_server, &sent, &error));
    sdx_entry_writer *writer = write_entry(10);
    uint64_t request_id = sdx_entry_writer_request_id(writer), last = commit(writer);
    pthread_join(waker, NULL);
    ck_assert_uint_gt(last, 2);
    sdx_follower *follower = follow(0);
    for (uint64_t sequence = 2; sequence <= last; sequence++) {
        sdx_entry entry;
        assert_ok(advance(follower, sequence, &entry));
        ck_assert(entry.body && entry.position.sequence == sequence && entry.request_id == request_id &&
                  entry.issued == 1);
    }
    expect_no_more(follower);
}
END_TEST

START_TEST(barriers_do_not_pile_up_or_look_like_a_trim) {
    ck_assert_uint_eq(barriers(330), 331);
    ck_assert_uint_lt(get_stats().bytes, 2000);
    expect_no_more(follow(0));
}
END_TEST

START_TEST(a_trim_stops_only_those_who_need_what_it_took) {
    uint64_t first = commit(write_entry(1));
    barriers(40);
    uint64_t second = commit(write_entry(2));
    barriers(40);
    sdx_entry_writer *doomed = write_entry(LARGE);
    uint64_t large = commit(write_entry(LARGE)), unused;
    trim(second);
    expect_failure(0, SDX_CURSOR_EXPIRED, "trimmed");
    expect_failure(first, SDX_CURSOR_EXPIRED, "trimmed");
    sdx_follower *follower = follow(second);
    expect_entry(follower, large, LARGE);
    expect_no_more(follower);

    trim(large);
    expect_failure(large - 1, SDX_CURSOR_EXPIRED, "trimmed");
    assert_fails(sdx_entry_writer_commit(doomed, &unused, &error), SDX_UNAVAILABLE, "trimmed");
    ck_assert_ptr_null(strstr(error.message, SDX_IN_DOUBT));
    sdx_entry_writer_close(doomed);
    barriers(40);
    expect_no_more(follow(large));
}
END_TEST

START_TEST(an_open_writer_holds_the_watermark_below_its_parts) {
    uint64_t before = barriers(3);
    sdx_entry_writer *slow = write_entry(LARGE);
    uint64_t later = barriers(3);
    ck_assert_uint_eq(sdx_journal_low_watermark(journal), before);
    uint64_t sequence = commit(slow);
    ck_assert_uint_eq(sdx_journal_low_watermark(journal), sequence);
    sdx_follower *follower = follow(0);
    sdx_entry entry;
    assert_ok(advance(follower, sequence, &entry));
    ck_assert(entry.is_large && entry.first == before + 1 && entry.first < later);
    sdx_follower_close(follower);
}
END_TEST

START_TEST(a_full_stream_keeps_room_for_barriers_and_trims) {
    uint64_t last = 0;
    for (bool has_room = true; has_room;) {
        sdx_entry_writer *writer = write_entry(3000);
        has_room = sdx_entry_writer_commit(writer, &last, &error);
        sdx_entry_writer_close(writer);
    }
    ck_assert_msg(error.code == SDX_DISK_FULL && !strstr(error.message, SDX_IN_DOUBT), "%s", error.message);
    sdx_journal_stats full = get_stats();
    ck_assert(full.max_bytes == MAX_BYTES && !sdx_journal_has_room(&full, 0));
    ck_assert_uint_gt(MAX_BYTES - full.bytes, sdx_journal_reserve(&full) * 9 / 10);
    barriers(100);
    sdx_entry_writer *control;
    assert_ok(control = sdx_entry_writer_open(journal, TIMEOUT_SECONDS, true, &error));
    trim(commit(control));
    commit(write_entry(LARGE));
}
END_TEST

START_TEST(the_limit_is_raised_as_far_as_nats_has_room_and_never_lowered) {
    static const uint64_t ASKED[] = {MAX_BYTES / 2, (uint64_t)2 * MAX_BYTES, (uint64_t)1024 * MAX_BYTES},
                          GIVEN[] = {1, 2, 8};
    for (size_t i = 0; i < SDX_COUNT(ASKED); i++) {
        sdx_journal *other;
        assert_ok(other = sdx_journal_open(connection, (sdx_journal_options){SHARDS, ASKED[i]}, in_time(), &error));
        ck_assert_uint_eq(sdx_journal_last_stats(other).max_bytes, GIVEN[i] * MAX_BYTES);
        sdx_journal_close(other);
    }
}
END_TEST

START_TEST(a_stream_that_differs_is_refused) {
    assert_fails(sdx_journal_open(connection, (sdx_journal_options){2, MAX_BYTES}, in_time(), &error), SDX_CONFLICT,
                 "has 3 shards, and this node is set for 2");
    sdx_journal *other;
    assert_ok(other = sdx_journal_open(connection, (sdx_journal_options){SHARDS, MAX_BYTES}, in_time(), &error));
    ck_assert_uint_eq(sdx_journal_identity(other), sdx_journal_identity(journal));
    sdx_journal_close(other);

    manage("STREAM.DELETE", "");
    assert_ok(other = sdx_journal_open(connection, (sdx_journal_options){SHARDS, MAX_BYTES}, in_time(), &error));
    ck_assert_uint_ne(sdx_journal_identity(other), sdx_journal_identity(journal));
    sdx_journal_close(other);
    expect_failure(0, SDX_CONFLICT, "replaced");

    manage("STREAM.DELETE", "");
    manage("STREAM.CREATE", "{\"name\":\"test\",\"description\":\"shapedex format 9\"}");
    assert_fails(sdx_journal_open(connection, (sdx_journal_options){SHARDS, MAX_BYTES}, in_time(), &error),
                 SDX_CONFLICT, "format 9, and this node format 1");
}
END_TEST

START_TEST(damage_and_a_lost_end_are_noticed) {
    uint64_t sequence;
    assert_ok(sdx_journal_append(journal, &journal->entries, sdx_span_of("not an entry at all"), in_time(), &sequence,
                                 &error));
    expect_failure(0, SDX_DAMAGED, "message 2 of the NATS stream is damaged");
    expect_failure(100, SDX_CONFLICT, "has lost messages");
    assert_fails(sdx_journal_barrier(journal, sdx_now(), &sequence, &error), SDX_UNAVAILABLE, "has lost messages");
}
END_TEST

START_TEST(a_hole_is_noticed) {
    uint64_t first = commit(write_entry(1)), lost = commit(write_entry(2)), bytes = get_stats().bytes;
    sdx_jetstream_delete(connection, lost);
    for (time_t start = time(NULL); get_stats().bytes == bytes;)
        keep_waiting(start, "the entry to be deleted");
    barriers(1);
    expect_failure(first, SDX_DAMAGED, "lacks message 3;");
    commit(write_entry(3));
    barriers(40);
    expect_failure(first, SDX_DAMAGED, "lacks message 3;");
}
END_TEST

START_TEST(a_refused_connection_names_the_cause_and_no_secret) {
    assert_fails(open_connection(nats.url, "wrong-sesame"), SDX_UNAUTHORIZED, "credentials");
    ck_assert_ptr_null(strstr(error.message, "sesame"));
    static const char *const BAD_URLS[] = {"",
                                           "nats://",
                                           "nats://node:sesame@",
                                           "nats://node:sesame@127.0.0.1:x",
                                           "http://127.0.0.1:0",
                                           "nats://node:sesame,@127.0.0.1:0"};
    for (size_t i = 0; i < sizeof BAD_URLS / sizeof *BAD_URLS; i++) {
        /* The empty password would stop a URL that slipped through from being dialled. */
        assert_fails(open_connection(BAD_URLS[i], ""), SDX_BAD_REQUEST, "URL 1 is not like");
        ck_assert_ptr_null(strstr(error.message, "sesame"));
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("journal", &tests);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, entries_of_any_size_reach_early_and_late_followers);
    tcase_add_test(tests, entries_appear_in_the_order_of_their_commits_or_not_at_all);
    tcase_add_test(tests, a_retried_commit_appears_again_with_its_request_id);
    tcase_add_test(tests, barriers_do_not_pile_up_or_look_like_a_trim);
    tcase_add_test(tests, a_trim_stops_only_those_who_need_what_it_took);
    tcase_add_test(tests, an_open_writer_holds_the_watermark_below_its_parts);
    tcase_add_test(tests, a_full_stream_keeps_room_for_barriers_and_trims);
    tcase_add_test(tests, the_limit_is_raised_as_far_as_nats_has_room_and_never_lowered);
    tcase_add_test(tests, a_stream_that_differs_is_refused);
    tcase_add_test(tests, damage_and_a_lost_end_are_noticed);
    tcase_add_test(tests, a_hole_is_noticed);
    tcase_add_test(tests, a_refused_connection_names_the_cause_and_no_secret);
    return suite;
}
