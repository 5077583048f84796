/* Flips bytes in the catalog's rows, which SQLite itself does not check. */
#include "core/store/catalog/database.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

#define BYSTANDER "bystander"

enum { REMOVED_SLOT = 2, LOGGED_SLOT = 4 };

/* Leaves the store closed, with one removal, one logged text and one watch. */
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
    sdx_write_backend *backend = sdx_store_backend(subject.store);
    sdx_watch_write watch = {sdx_span_of("w"), .query = sdx_span_of("{}")};
    assert_ok(backend->set_watch(backend, MODEL_NAME, &watch, &(bool){0}, &error));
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

#define CHECKSUM "fails its checksum"
#define KEY "the key of one of its rows"
#define NAME_SIZE "SELECT length('" MODEL_NAME "')"

/* A tree's first row lies at the end of its page. Each case is some bytes of that, counted from the end. */
static const struct {
    const char *tree;
    const char *size, *skipped; /* queries for numbers of bytes */
    const char *complaint;
} CASES[] = {
    {"log", "SELECT length(text) + 4 FROM log", "SELECT 0", CHECKSUM},
    {"removals", "SELECT 4 + (checksum >= 1 << 23) FROM removals", "SELECT 0", CHECKSUM},
    {"log", "SELECT length(collection) + length(id) FROM log", "SELECT length(text) + 8 FROM log", KEY},
    {"sqlite_autoindex_log_1", "SELECT length(collection) + length(id) FROM log", "SELECT 0", KEY},
    {"state", "SELECT 8 + length(value) FROM state", "SELECT 0", CHECKSUM},
    {"state", NAME_SIZE, "SELECT length(key) + 8 + length(value) FROM state", KEY},
    {"sqlite_autoindex_state_1", NAME_SIZE, "SELECT length(key) FROM state", KEY},
    {"files", NAME_SIZE, "SELECT 8", KEY},
    {"files_by_collection", NAME_SIZE, "SELECT 0", KEY},
};

static void assert_sound(sdx_store *store, const char *name, uint64_t texts) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(store, name, &error);
    assert_ok(snapshot);
    ck_assert_uint_eq(sdx_snapshot_stats(snapshot).texts, texts);
    sdx_snapshot_release(snapshot);
}

/* To a reader, to a writer, and to the next writer, which can delete the collection. */
static void assert_damage_shows(const model *subject, const char *complaint) {
    sdx_error error;
    for (int start = 0; start < 3; start++) {
        sdx_store_options options = subject->options;
        options.read_only = start == 0;
        sdx_store *store = sdx_store_open(subject->directory, &options, &error);
        assert_ok(store);
        assert_fails(sdx_store_acquire(store, MODEL_NAME, &error), SDX_DAMAGED, complaint);
        assert_sound(store, BYSTANDER, 0);
        assert_ok(start < 2 || sdx_store_drop(store, MODEL_NAME, &error));
        sdx_store_close(store);
    }
}

static void run_sql(const model *subject, const char *sql) {
    sdx_error error;
    sdx_database database;
    assert_ok(
        sdx_database_open(&database, "the catalog", path_under(subject->directory, "catalog.db").text, NULL, &error) &&
        sdx_database_script(&database, "PRAGMA foreign_keys = OFF", &error) &&
        sdx_database_script(&database, sql, &error) && sdx_database_make_durable(&database, &error));
    sdx_database_close(&database);
}

START_TEST(a_flipped_byte_is_damage) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = make_subject(&random);
    test_path path = path_under(subject.directory, "catalog.db");
    sdx_database database;
    size_t end = 0;
    size_t size = 0, skipped = 0;
    assert_ok(sdx_database_open(&database, "the catalog", path.text, NULL, &error) &&
              sdx_database_query(&database,
                                 "SELECT rootpage * page_size FROM sqlite_schema, pragma_page_size WHERE name = ?",
                                 SDX_ARGUMENTS({.text = CASES[_i].tree}), read_size, &end, &error) &&
              sdx_database_query(&database, CASES[_i].size, NULL, 0, read_size, &size, &error) &&
              sdx_database_query(&database, CASES[_i].skipped, NULL, 0, read_size, &skipped, &error));
    sdx_database_close(&database);
    ck_assert(end > 0 && size > 0);
    end -= skipped;

    sdx_buffer file = load_file(path.text);
    test_path segment_path = path_under(subject.directory, "segments/00000001.segment");
    sdx_buffer segment = load_file(segment_path.text);
    for (size_t at = end - size; at < end; at++) {
        char sound = file.data[at];
        file.data[at] = (char)(sound ^ 1 << rng_below(&random, 8));
        save_file(path.text, sdx_buffer_span(&file));
        save_file(segment_path.text, sdx_buffer_span(&segment));
        assert_damage_shows(&subject, CASES[_i].complaint);
        file.data[at] = sound;
    }
    sdx_buffer_free(&file);
    sdx_buffer_free(&segment);
}
END_TEST

START_TEST(a_removal_finds_its_file_again) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = make_subject(&random);
    run_sql(&subject, "UPDATE removals SET file = file | 8");
    subject.options.read_only = _i;
    sdx_store *store = sdx_store_open(subject.directory, &subject.options, &error);
    assert_ok(store);
    assert_sound(store, MODEL_NAME, LOGGED_SLOT);
    sdx_store_close(store);
}
END_TEST

START_TEST(a_setting_that_lost_its_collection_is_damage) {
    rng random = rng_make(0);
    model subject = make_subject(&random);
    run_sql(&subject,
            "UPDATE settings SET collection = upper(collection) WHERE name = 'root' AND collection = '" MODEL_NAME "'");
    assert_damage_shows(&subject, KEY);
}
END_TEST

START_TEST(damage_that_could_be_anyones_stops_the_start) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = make_subject(&random);
    run_sql(&subject, "UPDATE log SET collection = 'nobody'; DELETE FROM collections WHERE name = '" BYSTANDER "'");
    assert_fails(sdx_store_open(subject.directory, &subject.options, &error), SDX_DAMAGED, "a stray row in log");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("catalog", &tests);
    tcase_add_loop_test(tests, a_flipped_byte_is_damage, 0, SDX_COUNT(CASES));
    tcase_add_loop_test(tests, a_removal_finds_its_file_again, 0, 2);
    tcase_add_test(tests, a_setting_that_lost_its_collection_is_damage);
    tcase_add_test(tests, damage_that_could_be_anyones_stops_the_start);
    return suite;
}
