/* The real binary, as a user's program sees it. */
#include <signal.h>

#include "tests/support/oracle.h"
#include "tests/support/served.h"

#define C "/v1/collections/c"

static void import_paper_text(void) {
    http_expect(server.port, "POST", C "/texts", "{\"texts\":[{\"id\":\"T\",\"values\":[5,4,7,3],\"circular\":true}]}",
                200, "{\"added\":1,\"replaced\":0,\"skipped\":0,\"symbols\":4,\"settings\":{\"match\":\"shape\"");
}

START_TEST(keeps_collections) {
    static const http_step STEPS[] = {
        {"GET", "/healthz", NULL, 200, "{\"status\":\"ok\"}"},
        {"GET", "/v1/collections", NULL, 200, "{\"collections\":[]}"},
        {"PUT", C, "{\"root\": \"max\", \"circular\": true}", 201, "{\"name\":\"c\",\"texts\":0,\"symbols\":0,"},
        {"PUT", C "?root=max&circular=true", NULL, 200, "\"circular\":true,\"storage\":\"full\",\"root\":\"max\"}"},
        {"PUT", C, "{\"circular\": true}", 409, "root"},
        {"GET", C "/locate?pattern=1", NULL, 200, "{\"count\":0,\"hits\":[],\"next\":null}"},
        {"GET", C "/texts", NULL, 200, "{\"texts\":[],\"next\":null}"},
        {"PUT", "/v1/collections/%61", NULL, 201, "\"name\":\"a\""},
        {"GET", "/v1/collections", NULL, 200, "}},{\"name\":\"c\""},
        {"DELETE", C, NULL, 200, "{\"deleted\":\"c\"}"},
        {"GET", C, NULL, 404, "no_collection"},
        {"DELETE", C, NULL, 404, "no_collection"},
    };
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(answers_queries_across_a_restart) {
    static const http_step STEPS[] = {
        {"POST", C "/count", "{\"pattern\": [1, 2]}", 200, "{\"count\":2}"},
        {"POST", C "/count", "{\"pattern\": \"1 2\", \"patterns\": null}", 200, "{\"count\":2}"},
        {"GET", C "/count?pattern=2+3%2C1&", NULL, 200, "{\"count\":1}"},
        {"GET", C "/count?pattern=[2,3,1]", NULL, 200, "{\"count\":1}"},
        {"POST", C "/count", "{\"patterns\": [[1], \"2 1\", [1, 2, 3]]}", 200, "{\"counts\":[4,2,0]}"},
        {"GET", C "/count?patterns=[[1],[2,1]]", NULL, 200, "{\"counts\":[4,2]}"},
        {"POST", C "/count", "{\"patterns\": []}", 200, "{\"counts\":[]}"},
        {"POST", C "/locate", "{\"pattern\": [2, 3, 1], \"limit\": 1, \"cursor\": null}", 200,
         "{\"count\":1,\"hits\":[{\"text\":\"T\",\"start\":1}],\"next\":null}"},
        {"GET", C "/extract?pattern=4,7,3,5,4,7", NULL, 200, "[{\"text\":\"T\",\"start\":1,\"values\":[4,7,3,5,4,7]}]"},
        {"GET", C "/texts", NULL, 200, "{\"texts\":[{\"id\":\"T\",\"length\":4,\"circular\":true}],\"next\":null}"},
    };
    import_paper_text();
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
    restart_serving(_i ? SIGKILL : SIGTERM, NULL);
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(gives_texts_back_in_every_alphabet) {
    static const http_step STEPS[] = {
        {"POST", C "/texts", "{\"texts\":[{\"id\":\"a/b|é +%\",\"values\":[7.6,null,-2],\"meta\":{\"k\": 7.60}}]}", 200,
         "\"alphabet\":\"number\""},
        {"GET", C "/texts/a%2Fb%7C%C3%A9%20%2B%25", NULL, 200,
         "{\"id\":\"a/b|é +%\",\"length\":3,\"circular\":false,\"exact\":true,\"meta\":{\"k\":7.60},"
         "\"values\":[7.6,null,-2]}"},
        {"GET", C "/texts/a/b|%c3%a9%20+%25?start=1&length=9", NULL, 200, "\"values\":[null,-2]}"},
        {"POST", C "/texts?name=wave&format=numbers", "1\n2\n3\n", 200, "\"added\":1"},
        {"GET", C "/texts/wave?length=2", NULL, 200, "\"values\":[1,2]}"},
        {"GET", C "/texts/wave?start=3", NULL, 200, "\"values\":[]}"},
        {"POST", C "d/texts?circular=true", ">p one\nacgtN\nCAGU\n", 200, "\"alphabet\":\"dna\""},
        {"GET", C "d/texts/p", NULL, 200, "\"circular\":true,\"exact\":true,\"values\":\"ACGTNCAGT\"}"},
        {"GET", C "d/extract?pattern=gta", NULL, 200, "[{\"text\":\"p\",\"start\":7,\"values\":\"GTA\"}]"},
        {"POST", C "d/count", "{\"pattern\":\"ACNT\"}", 400, "bad_pattern"},
        {"POST", C "d/count", "{\"pattern\":[1]}", 400, "alphabet dna"},
        {"POST", C "p/texts?alphabet=protein", ">q\nmkwl*\n", 200, "\"alphabet\":\"protein\""},
        {"GET", C "p/extract?pattern=BAC", NULL, 200, "\"values\":\"MKW\""},
        {"POST", C "t/texts?alphabet=text", "{\"texts\":[{\"id\":\"t\",\"values\":\"\\u0000\\\"é😀\"}]}", 200,
         "\"symbols\":4"},
        {"GET", C "t/extract?pattern=[abc", NULL, 200, "\"values\":\"\\u0000\\\"é😀\""},
    };
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

START_TEST(refuses_bad_input) {
    static const http_step STEPS[] = {
        {"POST", C "/count", "{\"pattern\": [1, 2", 400, "\"bad_json\",\"message\":\"pattern: line 1, column 18"},
        {"POST", C "/count", "name=1", 400, "bad_json"},
        {"POST", C "/count", "[1]", 400, "the body must be an object"},
        {"POST", C "/count", NULL, 400, "missing; give pattern, patterns or like"},
        {"POST", C "/count", "{\"pattern\":[1],\"patterns\":[]}", 400, "only one of pattern, patterns and like"},
        {"POST", C "/count?pattern=1", "{\"pattern\":[1]}", 400, "twice"},
        {"POST", C "/locate", "{\"limt\":3}", 400, "\\\"limt\\\"; this request takes pattern, like, match,"},
        {"GET", C "/count?pattern=1&limit=1", NULL, 400, "unknown parameter \\\"limit\\\""},
        {"GET", C "?%FF=1", NULL, 400, "\\\"\uFFFD\\\"; this request takes consistency and after"},
        {"DELETE", C "?after=1", NULL, 400, "this request takes none"},
        {"POST", C "/count", "{\"pattern\":[]}", 400, "bad_pattern"},
        {"GET", C "/count?pattern", NULL, 400, "bad_pattern"},
        {"POST", C "/count", "{\"pattern\":[1,null]}", 400, "bad_pattern"},
        {"POST", C "/count", "{\"pattern\":[[1]]}", 400, "bad_pattern"},
        {"POST", C "/count", "{\"patterns\":[[1],[1,1e999]]}", 400, "pattern 2: 1e999 at position 1"},
        {"GET", C "/count?patterns=[[1]", NULL, 400, "the parameter patterns: line 1, column 5"},
        {"GET", C "/locate?pattern=1&limit=0", NULL, 400, "limit must be a whole number from 1 to 10000"},
        {"GET", C "/locate?pattern=1&limit=10001", NULL, 400, "10001"},
        {"GET", C "/locate?pattern=1&limit=18446744073709551617", NULL, 400, "limit"},
        {"POST", C "/locate", "{\"pattern\":[1],\"limit\":\"1\"}", 400, "limit must be a number, not a string"},
        {"GET", C "/locate?pattern=1&cursor=abc", NULL, 400, "cursor"},
        {"GET", C "/count?pattern=1%", NULL, 400, "percent escape"},
        {"GET", C "/texts/T%00", NULL, 400, "%00"},
        {"GET", C "/texts/%zz", NULL, 400, "%zz"},
        {"GET", C "/texts/%FF%FE", NULL, 400, "bad_request"},
        {"GET", C "/texts/T?start=5", NULL, 400, "only 4 values"},
        {"GET", C "/texts/T?start=-1", NULL, 400, "start"},
        {"PUT", "/v1/collections/..%2Fup", NULL, 400, "bad_request"},
        {"PUT", C "2", "{\"alphabet\":\"rna\"}", 400, "rna"},
        {"PUT", C "2", "{\"circular\":\"yes\"}", 400, "circular must be a boolean"},
        {"POST", C "2/texts?colour=red", "1 2", 400, "colour"},
        {"POST", C "2/texts?on_conflict=shrug", "1 2", 400, "shrug"},
        {"POST", C "2/texts?format=morse", "1 2", 400, "morse"},
        {"POST", C "2/texts", NULL, 400, "bad_file"},
        {"POST", C "2/texts", "{\"texts\":[]}", 400, "bad_file"},
        {"POST", C "2/texts?alphabet=dna", ">x\nACGT\nAC!T\n", 400, "bad_file"},
        {"GET", C "2", NULL, 404, "no_collection"},
        {"POST", C "/texts", "{\"texts\":[{\"id\":\"U\",\"values\":[1]},{\"id\":\"T\",\"values\":[1]}]}", 409,
         "conflict"},
        {"POST", C "/texts", "{\"texts\":[{\"id\":\"U\",\"values\":[1]},", 400, "bad_json"},
        {"GET", C "/texts/U", NULL, 404, "no_text"},
        {"POST", C "/counts", "{}", 404, "no_route"},
        {"GET", "/v1/collections/", NULL, 404, "no_route"},
        {"PATCH", C, NULL, 405, "bad_method"},
        {"GET", C, NULL, 200, "\"texts\":1,\"symbols\":4,"},
    };
    import_paper_text();
    http_walk(server.port, STEPS, SDX_COUNT(STEPS));
}
END_TEST

static void append_numbers(const sdx_symbol *symbols, size_t count, sdx_buffer *out) {
    for (size_t i = 0; i < count; i++)
        sdx_buffer_printf(out, "%s%llu", i ? "," : "", (unsigned long long)symbols[i]);
}

static json_int_t integer_at(const json_t *object, const char *field) {
    ck_assert(json_is_integer(json_object_get(object, field)));
    return json_integer_value(json_object_get(object, field));
}

/* All elements of `field` on the pages of `path`, which has a parameter already. */
static json_t *gather_pages(const char *path, const char *field) {
    json_t *all = json_array();
    sdx_buffer url = {0};
    sdx_buffer_printf(&url, "%s", path);
    for (bool more = true; more;) {
        http_reply reply = http_call(server.port, "GET", url.data, NULL);
        ck_assert_int_eq(json_array_extend(all, json_object_get(reply.json, field)), 0);
        const char *next = json_string_value(json_object_get(reply.json, "next"));
        more = next != NULL;
        url.size = strlen(path);
        sdx_buffer_printf(&url, "&cursor=%s", more ? next : "");
        http_reply_free(&reply);
    }
    sdx_buffer_free(&url);
    return all;
}

enum { TEXTS = 6, LONGEST_TEXT = 50, LONGEST_PATTERN = 8 };

static void check_hits(const plain_text *texts, const sdx_symbol *pattern, size_t length) {
    sdx_buffer path = {0};
    sdx_buffer_printf(&path, C "/locate?limit=7&pattern=");
    append_numbers(pattern, length, &path);
    json_t *hits = gather_pages(path.data, "hits");
    ck_assert_uint_eq(json_array_size(hits), oracle_count(texts, TEXTS, pattern, length, BY_MINIMA));
    bool seen[TEXTS][LONGEST_TEXT] = {0};
    for (size_t i = 0; i < json_array_size(hits); i++) {
        const json_t *hit = json_array_get(hits, i);
        size_t text = strtoul(json_string_value(json_object_get(hit, "text")), NULL, 10);
        size_t start = (size_t)integer_at(hit, "start");
        ck_assert(text < TEXTS && start < texts[text].length && !seen[text][start] &&
                  oracle_hit(&texts[text], start, pattern, length, BY_MINIMA));
        seen[text][start] = true;
    }
    json_decref(hits);
    sdx_buffer_free(&path);
}

START_TEST(pages_hold_every_hit_and_text_once) {
    rng random = rng_make(0);
    plain_text texts[TEXTS];
    for (size_t i = 0; i < TEXTS; i++) {
        texts[i] = random_text(&random, LONGEST_TEXT, texts, i);
        sdx_buffer body = {0};
        sdx_buffer_printf(&body, "{\"texts\":[{\"id\":\"%zu\",\"circular\":%s,\"values\":[", i,
                          texts[i].circular ? "true" : "false");
        append_numbers(texts[i].symbols, texts[i].length, &body);
        sdx_buffer_printf(&body, "]}]}");
        http_expect(server.port, "POST", C "/texts", body.data, 200, "\"added\":1");
        sdx_buffer_free(&body);
    }
    for (int round = 0; round < 20; round++) {
        sdx_symbol pattern[LONGEST_PATTERN];
        check_hits(texts, pattern, random_pattern(&random, texts, TEXTS, LONGEST_PATTERN, pattern));
    }
    json_t *listed = gather_pages(C "/texts?limit=2", "texts");
    ck_assert_uint_eq(json_array_size(listed), TEXTS);
    for (size_t i = 0; i < TEXTS; i++) {
        ck_assert_int_eq(integer_at(json_array_get(listed, i), "length"), (json_int_t)texts[i].length);
        free(texts[i].symbols);
    }
    json_decref(listed);
}
END_TEST

static void expect_page(const char *path, const char *cursor, int status, const char *wanted) {
    sdx_buffer url = {0};
    sdx_buffer_printf(&url, "%s&cursor=%s", path, cursor);
    http_expect(server.port, "GET", url.data, NULL, status, wanted);
    sdx_buffer_free(&url);
}

START_TEST(a_cursor_keeps_its_snapshot_and_query) {
    import_paper_text();
    http_expect(server.port, "PUT", C "2", NULL, 201, "c2");
    http_reply first = http_call(server.port, "GET", C "/locate?pattern=1&limit=1", NULL);
    const char *cursor = json_string_value(json_object_get(first.json, "next"));
    http_expect(server.port, "POST", C "/texts", "1 2 3", 200, "\"added\":1");
    expect_page(C "/locate?pattern=1.0&limit=3", cursor, 200, "{\"count\":4,");
    expect_page(C "/locate?pattern=1&limit=3", cursor, 200, "\"next\":null");
    expect_page(C "/locate?pattern=1,2", cursor, 400, "cursor");
    expect_page(C "/extract?pattern=1", cursor, 400, "cursor");
    expect_page(C "/texts?limit=1", cursor, 400, "cursor");
    expect_page(C "2/locate?pattern=1", cursor, 400, "cursor");
    restart_serving(SIGTERM, NULL);
    http_expect(server.port, "GET", C "/locate?pattern=1&limit=1", NULL, 200, "{\"count\":7,");
    expect_page(C "/locate?pattern=1", cursor, 410, "cursor_expired");
    http_reply_free(&first);
}
END_TEST

/* The body passes through a file, and the answer goes out in pieces. */
START_TEST(carries_a_long_text_both_ways) {
    rng random = rng_make(0);
    sdx_buffer values = {0}, body = {0};
    for (int i = 0; i < 150000; i++)
        sdx_buffer_printf(&values, "%s%zu.25", i ? "," : "", rng_below(&random, 1000000));
    sdx_buffer_printf(&body, "{\"texts\":[{\"id\":\"long\",\"values\":[%s]}]}", values.data);
    http_expect(server.port, "POST", C "/texts", body.data, 200, "\"symbols\":150000");
    body.size = 0;
    sdx_buffer_printf(&body, "{\"pattern\":[%s]}", values.data);
    http_expect(server.port, "POST", C "/count", body.data, 200, "{\"count\":1}");
    body.size = 0;
    sdx_buffer_printf(&body, "\"values\":[%s]}\n", values.data);
    http_expect(server.port, "GET", C "/texts/long", NULL, 200, body.data);

    /* Nothing may follow the headers of HEAD, and a client may drop a GET halfway. */
    for (int head = 0; head <= 1; head++) {
        FILE *connection = http_connect(server.port);
        http_send_request(connection, head ? "HEAD" : "GET", C "/texts/long", NULL);
        http_reply reply = http_receive(connection, false);
        ck_assert(reply.status == 200 && (fgetc(connection) == EOF) == head);
        ck_assert_int_eq(fclose(connection), 0);
        http_reply_free(&reply);
    }
    sdx_buffer_free(&values);
    sdx_buffer_free(&body);
}
END_TEST

START_TEST(keeps_a_connection_through_errors) {
    static const http_step STEPS[] = {
        {"PUT", C, NULL, 201, "application/json"},
        {"DELETE", C "/count", "{}", 405, "\r\nAllow: GET, HEAD, POST\r\n"},
        {"POST", C, NULL, 405, "\r\nAllow: GET, HEAD, PUT, DELETE\r\n"},
        {"HEAD", "/healthz", NULL, 200, "\r\nContent-Length: 16\r\n"},
        {"POST", "/nowhere", "a body", 404, "application/json"},
        {"GET", C "/locate?pattern=1", NULL, 200, "application/json"},
    };
    FILE *connection = http_connect(server.port);
    for (const http_step *each = STEPS; each < STEPS + SDX_COUNT(STEPS); each++) {
        http_send_request(connection, each->method, each->path, each->body);
        http_reply reply = http_receive(connection, strcmp(each->method, "HEAD") != 0);
        ck_assert_msg(reply.status == each->status && has_tokens(reply.head.data, each->wanted), "%s", reply.head.data);
        http_reply_free(&reply);
    }
    ck_assert_int_eq(fclose(connection), 0);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("api", &tests);
    tcase_add_checked_fixture(tests, start_serving, stop_serving);
    tcase_add_test(tests, keeps_collections);
    tcase_add_loop_test(tests, answers_queries_across_a_restart, 0, 2);
    tcase_add_test(tests, gives_texts_back_in_every_alphabet);
    tcase_add_test(tests, refuses_bad_input);
    tcase_add_test(tests, pages_hold_every_hit_and_text_once);
    tcase_add_test(tests, a_cursor_keeps_its_snapshot_and_query);
    tcase_add_test(tests, carries_a_long_text_both_ways);
    tcase_add_test(tests, keeps_a_connection_through_errors);
    return suite;
}
