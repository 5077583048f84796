/* Flips bytes in the catalog's rows, which SQLite itself does not check. */
#include "core/store/catalog/database.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

#define BYSTANDER "bystander"

enum { REMOVED_SLOT = 2, LOGGED_SLOT = 4 };

/* Leaves the store closed, with one removal and one logged text. */
static model make_subject(rng *random) {
    sdx_error error;
    sdx_import_report report;
    bool created;
    char id[8];
    model subject = model_make((sdx_store_options){.threads = 1}, (sdx_settings){0});
    model_texts logged = {0};
    for (size_t slot = 0; slot < LOGGED_SLOT; slot++)
        model_fill(&subject.texts, slot, random, 12, &logged);
    model_fill(&logged, LOGGED_SLOT, random, 12, &subject.texts);
    assert_ok(model_import(&subject, &subject.texts, (sdx_import_options){.to_files = true}, &report, &error) &&
              model_import(&subject, &logged, (sdx_import_options){0}, &report, &error) &&
              sdx_store_remove(subject.store, MODEL_NAME, model_id(REMOVED_SLOT, id), &error) &&
              sdx_store_create(subject.store, BYSTANDER, &subject.settings, &created, &error));
    model_texts_free(&logged);
    model_texts_free(&subject.texts);
    sdx_store_close(subject.store);
    subject.store = NULL;
    return subject;
}

static bool read_size(void *size, sqlite3_stmt *row, sdx_error *error) {
    (void)error;
    *(size_t *)size = sdx_column_integer(row, 0);
    return true;
}

/* A tree's only row lies at the end of its page. Each case is some bytes of that, counted from the end. */
static const struct {
    const char *tree;
    const char *size; /* a query for the number of bytes */
    size_t skipped;
    bool confined; /* to the collection; a changed key stops the start instead */
} CASES[] = {
    {"log", "SELECT length(text) + 4 FROM log", 0, true},
    {"removals", "SELECT 4 + (checksum >= 1 << 23) FROM removals", 0, true},
    {"sqlite_autoindex_log_1", "SELECT length(collection) FROM log", 3, false},
};

static void assert_damage_shows(const model *subject, bool confined) {
    sdx_error error;
    sdx_store *store = sdx_store_open(subject->directory, &subject->options, &error);
    if (!confined) {
        assert_fails(store, SDX_DAMAGED, "the catalog is damaged");
        return;
    }
    assert_ok(store);
    assert_fails(sdx_store_acquire(store, MODEL_NAME, &error), SDX_DAMAGED, "fails its checksum");
    sdx_snapshot *bystander = sdx_store_acquire(store, BYSTANDER, &error);
    assert_ok(bystander);
    sdx_snapshot_release(bystander);
    sdx_store_close(store);
}

START_TEST(a_flipped_byte_is_damage) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = make_subject(&random);
    test_path path = path_under(subject.directory, "catalog.db");
    sdx_database database;
    size_t end = 0;
    size_t size = 0;
    assert_ok(sdx_database_open(&database, "the catalog", path.text, NULL, &error) &&
              sdx_database_query(&database,
                                 "SELECT rootpage * page_size FROM sqlite_schema, pragma_page_size WHERE name = ?",
                                 SDX_ARGUMENTS({.text = CASES[_i].tree}), read_size, &end, &error) &&
              sdx_database_query(&database, CASES[_i].size, NULL, 0, read_size, &size, &error));
    sdx_database_close(&database);
    ck_assert(end > 0 && size > 0);
    end -= CASES[_i].skipped;

    sdx_buffer file = load_file(path.text);
    for (size_t at = end - size; at < end; at++) {
        char sound = file.data[at];
        file.data[at] = (char)(sound ^ 1 << rng_below(&random, 8));
        save_file(path.text, sdx_buffer_span(&file));
        assert_damage_shows(&subject, CASES[_i].confined);
        file.data[at] = sound;
    }
    sdx_buffer_free(&file);
}
END_TEST

START_TEST(a_removal_that_lost_its_file_is_damage) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = make_subject(&random);
    sdx_database database;
    assert_ok(
        sdx_database_open(&database, "the catalog", path_under(subject.directory, "catalog.db").text, NULL, &error) &&
        sdx_database_script(&database, "PRAGMA foreign_keys = OFF; UPDATE removals SET file = file | 8", &error));
    sdx_database_close(&database);
    assert_damage_shows(&subject, false);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("catalog", &tests);
    tcase_add_loop_test(tests, a_flipped_byte_is_damage, 0, SDX_COUNT(CASES));
    tcase_add_test(tests, a_removal_that_lost_its_file_is_damage);
    return suite;
}
