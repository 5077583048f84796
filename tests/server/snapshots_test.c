/* Backing up and restoring over HTTP, on the real binary. */
#include <endian.h>
#include <signal.h>

#include "core/base/checksum.h"
#include "core/base/varint.h"
#include "core/store/backup/archive.h"
#include "tests/support/served.h"

#define C "/v1/collections/c"
#define COPY "/v1/collections/copy"

static http_reply download(void) {
    http_reply file = http_call(server.port, "GET", C "/snapshot", NULL);
    ck_assert_msg(file.status == 200 && strstr(file.head.data, "\r\nContent-Type: application/octet-stream\r\n") &&
                      strstr(file.head.data, "\r\nContent-Disposition: attachment; filename=\"c.snapshot\"\r\n"),
                  "%s", file.head.data);
    return file;
}

static void restore(sdx_span file, int status, const char *wanted) {
    http_expect_bytes(server.port, "PUT", COPY "/snapshot", file, status, wanted);
}

static void expect_same(const char *original, const char *copy) {
    http_reply reply = http_call(server.port, "GET", original, NULL);
    http_expect(server.port, "GET", copy, NULL, 200, reply.body.data);
    http_reply_free(&reply);
}
#define EXPECT_SAME(path) expect_same(C path, COPY path)

/* Their ids are long, so that the file has several pieces whatever the storage. */
enum { TEXTS = 400, LENGTH = 50, NAME_SIZE = 900 };

static void import_many(const char *storage) {
    rng random = rng_make(0);
    sdx_buffer path = {0}, body = {0};
    sdx_buffer_printf(&path, C "/texts?storage=%s&name=%0*d", storage, NAME_SIZE, 0);
    for (int i = 1; i <= TEXTS * LENGTH; i++)
        sdx_buffer_printf(&body, "%zu%c", rng_below(&random, 100), i % LENGTH ? ' ' : '\n');
    http_expect(server.port, "POST", path.data, body.data, 200, "{\"added\":400,");
    sdx_buffer_free(&path);
    sdx_buffer_free(&body);
}

static const char *const STORAGES[] = {"full", "positions", "minimal"};

START_TEST(a_copy_answers_as_the_original) {
    static const http_step MORE[] = {
        {"PUT", C "/texts/gone", "{\"values\":[1,2,3]}", 201, "gone"},
        {"POST", C "/freeze", NULL, 200, "\"texts\":401,"},
        {"DELETE", C "/texts/gone", NULL, 200, "gone"},
        {"PUT", C "/texts/ring", "{\"values\":[7.5,null,3,9],\"circular\":true,\"meta\":{\"k\": \"a b\"}}", 201,
         "ring"},
    };
    import_many(STORAGES[_i]);
    http_walk(server.port, MORE, SDX_COUNT(MORE));
    http_reply file = download();
    ck_assert_ptr_nonnull(strstr(file.head.data, "chunked"));
    restore(sdx_buffer_span(&file.body), 201,
            "{\"name\":\"copy\",\"texts\":401,\"symbols\":20004,\"removed_symbols\":0,");
    http_expect(server.port, "GET", COPY, NULL, 200, STORAGES[_i]);
    EXPECT_SAME("/texts?limit=1000");
    EXPECT_SAME("/texts/ring");
    EXPECT_SAME("/count?patterns=[[1],[1,2],[3,1,2],[1,4,2,3],[5,4,3,2,1],[3,1,4,1,5,9,2,6]]");
    restore(sdx_buffer_span(&file.body), 409, "another name");
    http_reply_free(&file);
}
END_TEST

START_TEST(a_download_may_be_dropped_or_only_asked_about) {
    import_many("full");
    for (int head = 0; head <= 1; head++) {
        FILE *connection = http_connect(server.port);
        http_send_request(connection, head ? "HEAD" : "GET", C "/snapshot", NULL);
        http_reply reply = http_receive(connection, false);
        ck_assert(reply.status == 200 && (fgetc(connection) == EOF) == head);
        ck_assert_int_eq(fclose(connection), 0);
        http_reply_free(&reply);
    }
}
END_TEST

START_TEST(an_empty_collection_keeps_its_settings) {
    http_expect(server.port, "GET", C "/snapshot", NULL, 404, "no_collection");
    http_expect(server.port, "PUT", C "?alphabet=dna&root=max&circular=true", NULL, 201, "dna");
    http_reply file = download();
    restore(sdx_buffer_span(&file.body), 201, "\"dna\",\"circular\":true,\"storage\":\"full\",\"root\":\"max\"}");
    http_reply_free(&file);
}
END_TEST

START_TEST(refuses_what_is_not_a_whole_snapshot) {
    http_expect(server.port, "POST", C "/texts", "5 4 7 3", 200, "{\"added\":1,");
    http_reply file = download();
    sdx_buffer *bytes = &file.body;
    restore(sdx_span_of(""), 400, "not a snapshot file");
    restore(sdx_span_of("5 4 7 3 5 4 7 3"), 400, "not a snapshot file");
    restore((sdx_span){bytes->data, bytes->size - 1}, 400, "ends too early");
    restore((sdx_span){bytes->data, bytes->size + 1}, 400, "after its end");
    http_expect_bytes(server.port, "PUT", COPY "/snapshot?root=max", sdx_buffer_span(bytes), 400, "root");
    http_expect_bytes(server.port, "POST", COPY "/texts", sdx_buffer_span(bytes), 400, "PUT it to /v1/collections/");
    bytes->data[bytes->size - 1] ^= 1;
    restore(sdx_buffer_span(bytes), 400, "checksum");
    http_expect(server.port, "GET", COPY, NULL, 404, "no_collection");
    http_reply_free(&file);
}
END_TEST

/* Makes the checksum of an edited file right again. */
static void mend_checksum(sdx_buffer *file) {
    uint64_t checksum = 0, version;
    size_t magic = strlen(SDX_ARCHIVE_MAGIC);
    sdx_span rest = {file->data + magic, file->size - magic - sizeof checksum};
    ck_assert(sdx_varint_take(&rest, &version));
    for (sdx_span field; rest.size && sdx_field_take(&rest, &field);)
        checksum = sdx_checksum_after(checksum, field);
    checksum = htole64(checksum);
    memcpy(file->data + file->size - sizeof checksum, &checksum, sizeof checksum);
}

START_TEST(checks_the_meta_of_a_restored_text) {
    static const char ORIGINAL[] = "\"12345\"";
    static const char MALFORMED[][sizeof ORIGINAL] = {"1,\"x\":2", "[1,\n22]", "\"123456", "\"12\37745\"", "1234 \t "};
    http_expect(server.port, "PUT", C, NULL, 201, "full");
    http_expect(server.port, "PUT", C "/texts/t", "{\"values\":[1],\"meta\":\"12345\"}", 201, "\"t\"");
    http_reply file = download();
    char *meta = memmem(file.body.data, file.body.size, ORIGINAL, strlen(ORIGINAL));
    ck_assert_ptr_nonnull(meta);
    for (size_t i = 0; i < SDX_COUNT(MALFORMED); i++) {
        memcpy(meta, MALFORMED[i], sizeof ORIGINAL - 1);
        mend_checksum(&file.body);
        restore(sdx_buffer_span(&file.body), 400, "meta");
    }
    memcpy(meta, "[1,2,3]", sizeof ORIGINAL - 1);
    mend_checksum(&file.body);
    restore(sdx_buffer_span(&file.body), 201, "\"texts\":1,");
    http_expect(server.port, "GET", COPY "/texts/t", NULL, 200, "\"meta\":[1,2,3],");
    http_reply_free(&file);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("snapshots", &tests);
    tcase_add_checked_fixture(tests, start_serving, stop_serving);
    tcase_add_loop_test(tests, a_copy_answers_as_the_original, 0, SDX_COUNT(STORAGES));
    tcase_add_test(tests, a_download_may_be_dropped_or_only_asked_about);
    tcase_add_test(tests, an_empty_collection_keeps_its_settings);
    tcase_add_test(tests, refuses_what_is_not_a_whole_snapshot);
    tcase_add_test(tests, checks_the_meta_of_a_restored_text);
    return suite;
}
