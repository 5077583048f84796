/* The routes that change a collection, on the real binary. */
#include <signal.h>

#include "tests/support/served.h"

#define C "/v1/collections/c"
#define WALK(steps) http_walk(server.port, steps, SDX_COUNT(steps))

START_TEST(puts_replaces_and_deletes_a_text) {
    static const http_step STEPS[] = {
        {"PUT", C "?circular=true", NULL, 201, "\"texts\":0"},
        {"PUT", C "/texts/a%2F%22", "{\"values\":[5,4,7,3],\"meta\":[1, 2]}", 201,
         "{\"id\":\"a/\\\"\",\"length\":4,\"circular\":true}"},
        {"GET", C "/texts/a/%22", NULL, 200, "\"meta\":[1,2],\"values\":[5,4,7,3]}"},
        {"GET", C "/count?pattern=1,2", NULL, 200, "{\"count\":2}"},
        {"PUT", C "/texts/a/%22", "{\"values\":\"1 2 3 4\",\"circular\":false}", 200, "\"circular\":false}"},
        {"GET", C "/texts/a/%22", NULL, 200, "\"exact\":true,\"values\":[1,2,3,4]}"},
        {"GET", C "/count?pattern=1,2", NULL, 200, "{\"count\":3}"},
        {"PUT", C "/texts/b", "{\"id\":\"b\",\"values\":[null]}", 201, "\"length\":1"},
        {"DELETE", C "/texts/a/%22", NULL, 200, "{\"removed\":\"a/\\\"\"}"},
        {"DELETE", C "/texts/a/%22", NULL, 404, "no_text"},
        {"GET", C "/count?pattern=1,2", NULL, 200, "{\"count\":0}"},
        {"POST", C "/freeze", NULL, 200, "\"dynamic\":{\"segments\":0,\"symbols\":0}"},
        {"GET", C "/texts", NULL, 200, "[{\"id\":\"b\",\"length\":1,\"circular\":true}]"},
        {"PUT", C "d?alphabet=dna", NULL, 201, "dna"},
        {"PUT", C "d/texts/p", "{\"values\":\"gattaca\"}", 201, "\"length\":7"},
        {"POST", C "d/remove", "{\"pattern\":\"GATTACA\"}", 200, "{\"removed\":\"p\"}"},
    };
    WALK(STEPS);
}
END_TEST

START_TEST(an_exact_collection_is_its_own_text) {
    static const http_step STEPS[] = {
        {"PUT", C "?match=exact&storage=minimal", NULL, 400, "storage minimal is only for match shape"},
        {"POST", C "/texts?match=exact&root=max", ">a\nAC\n", 400, "root max is only for match shape"},
        {"POST", C "/texts?match=exact&circular=true", ">a\nAAT\n>b\nAATAT\n>c\nGATAATAA\n>d\nAGA\n", 200,
         "\"added\":4"},
        {"GET", C, NULL, 200, "\"runs\":7,"},
        {"GET", C, NULL, 200, "\"values\":0,"},
        {"PUT", C "/texts/e", "{\"values\":\"CCNRGT\"}", 201, "\"length\":6"},
        {"GET", C "/extract?pattern=GAC&strands=both&context=2", NULL, 200,
         "[{\"text\":\"e\",\"start\":4,\"strand\":\"-\",\"values\":\"GTC\",\"before\":\"NR\",\"after\":\"CN\"}]"},
        {"GET", C "/count?pattern=CCAAG&min_count=2", NULL, 200, "{\"count\":2,\"length\":3}"},
        {"GET", C "/count?pattern=AC&match=shape", NULL, 409, "match exact"},
    };
    WALK(STEPS);
}
END_TEST

START_TEST(keeps_labels_with_a_text) {
    static const http_step STEPS[] = {
        {"PUT", C "?storage=minimal", NULL, 201, "minimal"},
        {"PUT", C "/texts/a", "{\"labels\":[\"Mon\",\"\",\"<\\\">\"],\"values\":[3,2,1]}", 201, "\"length\":3"},
        {"PUT", C "/texts/b", "{\"values\":[1]}", 201, "\"length\":1"},
        {"POST", C "/freeze?merge=true", NULL, 200, "\"static\":{\"segments\":1"},
        {"GET", C "/texts/a", NULL, 200, "\"values\":[2,1,0]}"},
        {"GET", C "/texts/a?labels=true&start=1", NULL, 200, "\"values\":[1,0],\"labels\":[\"\",\"<\\\">\"]}"},
        {"GET", C "/texts/b?labels=true", NULL, 200, "\"values\":[0]}"},
        {"PUT", C "/texts/a", "{\"labels\":[\"Mon\"],\"values\":[3,2]}", 400, "1 labels for 2 values"},
        {"PUT", C "/texts/a", "{\"labels\":[2021],\"values\":[3]}", 400, "a label must be a string"},
    };
    WALK(STEPS);
}
END_TEST

START_TEST(imports_over_texts_that_exist) {
#define TWO(first, second) \
    "{\"texts\":[{\"id\":\"" first "\",\"values\":[1,2]},{\"id\":\"" second "\",\"values\":[1,2,3]}]}"
    static const http_step STEPS[] = {
        {"POST", C "/texts", TWO("a", "b"), 200, "{\"added\":2,"},
        {"POST", C "/texts", TWO("c", "a"), 409, "on_conflict"},
        {"POST", C "/texts?on_conflict=skip", TWO("c", "a"), 200,
         "{\"added\":1,\"replaced\":0,\"skipped\":1,\"symbols\":2,"},
        {"GET", C "/texts/a", NULL, 200, "[1,2]}"},
        {"POST", C "/texts?on_conflict=replace", TWO("d", "a"), 200,
         "{\"added\":1,\"replaced\":1,\"skipped\":0,\"symbols\":5,"},
        {"GET", C "/texts/a", NULL, 200, "[1,2,3]}"},
        {"GET", C "/count?pattern=1", NULL, 200, "{\"count\":10}"},
    };
    WALK(STEPS);
}
END_TEST

START_TEST(refuses_bad_writes_and_changes_nothing) {
    static const http_step STEPS[] = {
        {"PUT", C "/texts/t", "{\"values\":[1]}", 404, "no_collection"},
        {"DELETE", C "/texts/t", NULL, 404, "no_collection"},
        {"POST", C "/remove", "{\"pattern\":[1]}", 404, "no_collection"},
        {"POST", C "/freeze", NULL, 404, "no_collection"},
        {"POST", C "/texts?name=t", "1 3 2", 200, "{\"added\":1,"},
        {"PUT", C "/texts/t", NULL, 400, "bad_json"},
        {"PUT", C "/texts/t", "{\"values\":[1]", 400, "bad_json"},
        {"PUT", C "/texts/t", "{\"values\":[1]} {}", 400, "bad_json"},
        {"PUT", C "/texts/t", "[1]", 400, "must be an object"},
        {"PUT", C "/texts/t", "{}", 400, "\\\"values\\\" is missing"},
        {"PUT", C "/texts/t", "{\"values\":[]}", 400, "\"bad_request\",\"message\":\"values is empty"},
        {"PUT", C "/texts/t", "{\"values\":\" \"}", 400, "values is empty"},
        {"PUT", C "/texts/t", "{\"values\":[1,1e999]}", 400, "\"bad_request\",\"message\":\"values: 1e999"},
        {"PUT", C "/texts/t", "{\"values\":\"ACGT\"}", 400, "bad_request"},
        {"PUT", C "/texts/t", "{\"values\":[1],\"circular\":1}", 400, "circular must be a boolean"},
        {"PUT", C "/texts/t", "{\"values\":[1],\"colour\":1}", 400, "colour"},
        {"PUT", C "/texts/t", "{\"values\":[1],\"id\":\"u\"}", 400, "another id"},
        {"PUT", C "/texts/t?circular=true", "{\"values\":[1]}", 400, "unknown parameter"},
        {"PUT", C "/texts/%FF", "{\"values\":[1]}", 400, "UTF-8"},
        {"PUT", C "/texts/", "{\"values\":[1]}", 404, "no_route"},
        {"DELETE", C "/", NULL, 404, "no_route"},
        {"DELETE", C "?id=..", NULL, 400, "bad_request"},
        {"DELETE", C "/texts/-?id=", NULL, 400, "bad_request"},
        {"DELETE", C "/texts/-?id=a&id=b", NULL, 400, "bad_request"},
        {"DELETE", C "/texts/-?id=%00", NULL, 400, "bad_request"},
        {"DELETE", C "/texts/a?id=b", NULL, 400, "bad_request"},
        {"DELETE", C "/texts/%FF", NULL, 400, "UTF-8"},
        {"DELETE", C "/texts/t?start=1", NULL, 400, "start"},
        {"POST", C "/remove", NULL, 400, "give pattern"},
        {"POST", C "/remove", "{\"pattern\":[]}", 400, "bad_pattern"},
        {"POST", C "/remove", "{\"pattern\":[1,3,2],\"by\":\"luck\"}", 400, "luck"},
        {"GET", C "/remove?pattern=1,3,2", NULL, 405, "bad_method"},
        {"POST", C "/freeze", "{\"merge\":\"yes\"}", 400, "merge must be a boolean"},
        {"POST", C "/freeze?merge=1", NULL, 400, "merge"},
        {"GET", C "/texts/t", NULL, 200, "[1,3,2]}"},
        {"GET", C, NULL, 200, "\"texts\":1,\"symbols\":3,\"removed_symbols\":0,"},
    };
    WALK(STEPS);
}
END_TEST

/* In the order of the settings full, positions and minimal. */
enum { STORAGES = 3 };
static const http_step CREATION[STORAGES] = {
    {"PUT", C "?storage=full", NULL, 201, "full"},
    {"PUT", C "?storage=positions", NULL, 201, "positions"},
    {"PUT", C "?storage=minimal", NULL, 201, "minimal"},
};
static const http_step BY_STORAGE[STORAGES][6] = {
    {
        {"GET", C "/locate?pattern=3,2,1", NULL, 200, "[{\"text\":\"fall\",\"start\":0}]"},
        {"GET", C "/extract?pattern=3,2,1", NULL, 200, "\"values\":[90,80,70]"},
        {"GET", C "/texts/fall", NULL, 200, "\"exact\":true"},
        {"POST", C "/remove", "{\"pattern\":[3,2,1]}", 404, "no_match"},
        {"POST", C "/remove", "{\"pattern\":[90,80],\"by\":\"values\"}", 404, "no_match"},
        {"POST", C "/remove", "{\"pattern\":[90,80,70]}", 200, "{\"removed\":\"fall\"}"},
    },
    {
        {"GET", C "/locate?pattern=3,2,1", NULL, 200, "[{\"text\":\"fall\",\"start\":0}]"},
        {"GET", C "/extract?pattern=3,2,1", NULL, 409, "storage positions"},
        {"GET", C "/texts/fall", NULL, 200, "\"exact\":false"},
        {"POST", C "/remove", "{\"pattern\":[2,1]}", 404, "no_match"},
        {"POST", C "/remove", "{\"pattern\":[90,80,70],\"by\":\"values\"}", 409, "storage positions"},
        {"POST", C "/remove", "{\"pattern\":[3,2,1]}", 200, "{\"removed\":\"fall\"}"},
    },
    {
        {"GET", C "/locate?pattern=3,2,1", NULL, 409, "storage minimal"},
        {"GET", C "/extract?pattern=3,2,1", NULL, 409, "storage minimal"},
        {"GET", C "/texts/fall", NULL, 200, "\"exact\":false"},
        {"POST", C "/remove", "{\"pattern\":[2,1],\"by\":\"shape\"}", 404, "no_match"},
        {"POST", C "/remove", "{\"pattern\":[90,80,70],\"by\":\"values\"}", 409, "unsupported"},
        {"POST", C "/remove", "{\"pattern\":[2,1]}", 200, "{\"removed\":\"fall\"}"},
    },
};

/* Only this text has three values that fall, so what GET gives has its shape if it finds it. */
static void expect_a_falling_text(void) {
    http_reply text = http_call(server.port, "GET", C "/texts/fall", NULL);
    json_t *query = json_pack("{sO}", "pattern", json_object_get(text.json, "values"));
    char *body = json_dumps(query, 0);
    http_expect(server.port, "POST", C "/count", body, 200, "{\"count\":1}");
    free(body);
    json_decref(query);
    http_reply_free(&text);
}

START_TEST(each_storage_does_what_it_can) {
    static const http_step FILL[] = {
        {"POST", C "/texts",
         "{\"texts\":[{\"id\":\"rise\",\"values\":[1,2,3,4,5,6,7,8,9]},{\"id\":\"fall\",\"values\":[90,80,70]}]}", 200,
         "\"added\":2"},
        {"PUT", C "/texts/flat", "{\"values\":[1,1,1]}", 201, "flat"},
    };
    static const http_step FINISH[] = {
        {"GET", C "/count?patterns=[[2,1],[1,2]]", NULL, 200, "[0,10]"},
        {"POST", C "/freeze", "{\"merge\":true}", 200, "\"texts\":2,\"symbols\":12,\"removed_symbols\":0,"},
        {"GET", C, NULL, 200, "\"static\":{\"segments\":1,\"symbols\":12},\"dynamic\":{\"segments\":0,"},
        {"POST", C "/remove?pattern=1,2,3&by=shape", NULL, 200, "{\"removed\":\"flat\"}"},
        {"POST", C "/remove?pattern=1,2,3&by=occurrence", NULL, 200, "{\"removed\":\"rise\"}"},
        {"GET", C "/count?pattern=1", NULL, 200, "{\"count\":0}"},
    };
    http_walk(server.port, &CREATION[_i % STORAGES], 1);
    WALK(FILL);
    if (_i >= STORAGES)
        http_expect(server.port, "POST", C "/freeze", NULL, 200, "\"dynamic\":{\"segments\":0,");
    expect_a_falling_text();
    WALK(BY_STORAGE[_i % STORAGES]);
    restart_serving(SIGTERM, NULL);
    WALK(FINISH);
}
END_TEST

static void second_page(const char *first_page, sdx_buffer *path) {
    http_reply reply = http_call(server.port, "GET", first_page, NULL);
    const char *cursor = json_string_value(json_object_get(reply.json, "next"));
    ck_assert_ptr_nonnull(cursor);
    sdx_buffer_printf(path, "%s&cursor=%s", first_page, cursor);
    http_reply_free(&reply);
}

START_TEST(a_cursor_outlasts_removal_and_merge) {
    static const http_step FILL[] = {
        {"POST", C "/texts?name=old", "1 2\n3 4", 200, "\"added\":2"},
        {"POST", C "/freeze", NULL, 200, "\"static\":{\"segments\":1,"},
        {"PUT", C "/texts/young", "{\"values\":[5,6]}", 201, "young"},
    };
    static const http_step CHANGE[] = {
        {"DELETE", C "/texts/old/1", NULL, 200, "old/1"},
        {"DELETE", C "/texts/young", NULL, 200, "young"},
        {"PUT", C "/texts/old/2", "{\"values\":[9,8,7]}", 200, "old/2"},
        {"POST", C "/freeze?merge=true", NULL, 200, "\"texts\":1,\"symbols\":3,\"removed_symbols\":0,"},
        {"GET", C "/count?pattern=1,2", NULL, 200, "{\"count\":0}"},
    };
    static const char *const FIRST_PAGES[] = {C "/extract?pattern=1,2&limit=1", C "/texts?limit=2"};
    sdx_buffer path = {0};
    WALK(FILL);
    second_page(FIRST_PAGES[_i], &path);
    http_reply before = http_call(server.port, "GET", path.data, NULL);
    ck_assert_ptr_nonnull(strstr(before.body.data, _i ? "\"id\":\"young\"" : "{\"count\":3,\"hits\":[{"));
    WALK(CHANGE);
    http_expect(server.port, "GET", path.data, NULL, 200, before.body.data);
    http_reply_free(&before);
    sdx_buffer_free(&path);
}
END_TEST

START_TEST(freezes_by_age_and_by_size) {
    static const char *const FLAGS[][3] = {{"--freeze-seconds", "0.05"}, {"--freeze-symbols", "3"}};
    restart_serving(SIGTERM, FLAGS[_i]);
    http_expect(server.port, "POST", C "/texts", "1 2 3 4", 200, "\"added\":1");
    time_t start = time(NULL);
    for (bool frozen = false; !frozen;) {
        keep_waiting(start, "a freeze");
        http_reply reply = http_call(server.port, "GET", C, NULL);
        frozen = strstr(reply.body.data, "\"static\":{\"segments\":1,\"symbols\":4},\"dynamic\":{\"segments\":0,");
        http_reply_free(&reply);
    }
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("writes", &tests);
    tcase_add_checked_fixture(tests, start_serving, stop_serving);
    tcase_add_test(tests, puts_replaces_and_deletes_a_text);
    tcase_add_test(tests, an_exact_collection_is_its_own_text);
    tcase_add_test(tests, keeps_labels_with_a_text);
    tcase_add_test(tests, imports_over_texts_that_exist);
    tcase_add_test(tests, refuses_bad_writes_and_changes_nothing);
    tcase_add_loop_test(tests, each_storage_does_what_it_can, 0, 2 * STORAGES);
    tcase_add_loop_test(tests, a_cursor_outlasts_removal_and_merge, 0, 2);
    tcase_add_loop_test(tests, freezes_by_age_and_by_size, 0, 2);
    return suite;
}
