#include <sqlite3.h>
#include <unistd.h>

#include "core/text/packer.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

static const sdx_import_options TO_FILES = {.to_files = true};

static void import_random(model *subject, rng *random, size_t first, size_t count) {
    size_t slots[MODEL_SLOTS];
    for (size_t i = 0; i < count; i++)
        slots[i] = first + i;
    model_write(subject, random, slots, count, TO_FILES);
}

START_TEST(imports_answer_as_the_oracle_does) {
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){.value[SDX_SETTING_ROOT] = (unsigned)_i % 2});
    model_check(&subject, &random, 2);
    for (size_t slot = 0; slot < 20; slot += 5) {
        import_random(&subject, &random, slot, 1 + rng_below(&random, 5));
        if (rng_below(&random, 2))
            model_reopen(&subject);
        model_check(&subject, &random, slot ? 10 : 150);
    }
    model_free(&subject);
}
END_TEST

static bool add_written(sdx_import *import, uint64_t number, const char *id, const char *written, sdx_error *error) {
    sdx_sink *sink = sdx_import_sink(import);
    sdx_packer packer = sdx_packer_make(sink->alphabet);
    sdx_record record = {.number = number, .id = sdx_span_of(id)};
    bool ok = sdx_packer_parse(&packer, sdx_span_of(written), error) &&
              sdx_packer_finish(&packer, &record.values, error) && sink->add(sink, &record, error);
    sdx_packer_free(&packer);
    return ok;
}

static sdx_import *import_of_one(const model *subject, const char *name, const char *id) {
    sdx_error error;
    sdx_import *import = sdx_import_open(sdx_store_backend(subject->store), name, &TO_FILES, &error);
    assert_ok(import && add_written(import, 1, id, "1 2 3", &error));
    return import;
}

START_TEST(ids_are_made_unique) {
    static const char *const GIVEN[] = {"a", "a#2", "a", "", "empty", "a", "4"};
    static const char *const STORED[] = {"4", "4#2", "a", "a#2", "a#3", "a#4"};
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    sdx_import *import = sdx_import_open(sdx_store_backend(subject.store), "ids", &TO_FILES, &error);
    for (size_t i = 0; i < SDX_COUNT(GIVEN); i++)
        assert_ok(add_written(import, i + 1, GIVEN[i], strcmp(GIVEN[i], "empty") != 0 ? "1 2" : "", &error));
    assert_fails(add_written(import, 8, "\xFF", "1", &error), SDX_BAD_REQUEST, "record 8: an id must be UTF-8");
    sdx_import_report report;
    assert_ok(sdx_import_commit(import, &report, &error));
    ck_assert(report.created && report.added == SDX_COUNT(STORED) && report.warning_count == 5);
    ck_assert_str_eq(report.warnings[0], "record 3 repeats an id, and is named \"a#3\"");
    sdx_import_free(import);

    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, "ids", &error);
    sdx_span after = {0};
    for (size_t i = 0, count; i < SDX_COUNT(STORED); i++) {
        sdx_ref ref;
        assert_ok(sdx_snapshot_list(snapshot, after, &ref, 1, &count, &error));
        after = sdx_snapshot_text(snapshot, ref).id;
        ck_assert(count == 1 && sdx_span_is(after, STORED[i]));
    }
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

START_TEST(the_loser_of_a_race_leaves_nothing) {
    sdx_error error;
    sdx_import_report report;
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    sdx_import *winner = import_of_one(&subject, "new", "x");
    sdx_import *same_id = import_of_one(&subject, "new", "x");
    sdx_import *other_settings = import_of_one(&subject, "dna", "x");
    sdx_import_free(import_of_one(&subject, "abandoned", "x"));
    bool created;
    assert_ok(sdx_store_create(subject.store, "dna", &(sdx_settings){.value[SDX_SETTING_ALPHABET] = SDX_DNA}, &created,
                               &error));
    assert_ok(sdx_import_commit(winner, &report, &error));
    assert_fails(sdx_import_commit(same_id, &report, &error), SDX_CONFLICT, "\"x\"");
    assert_fails(sdx_import_commit(other_settings, &report, &error), SDX_CONFLICT, "alphabet dna");
    sdx_import_free(winner);
    sdx_import_free(same_id);
    sdx_import_free(other_settings);
    ck_assert_uint_eq(segment_files(subject.directory, NULL), 1);
    assert_fails(sdx_store_acquire(subject.store, "abandoned", &error), SDX_NO_COLLECTION, "abandoned");
    model_free(&subject);
}
END_TEST

START_TEST(a_snapshot_outlives_its_collection) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    import_random(&subject, &random, 0, 5);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    assert_ok(sdx_store_drop(subject.store, MODEL_NAME, &error));
    ck_assert_uint_eq(segment_files(subject.directory, NULL), 0);
    model_reopen(&subject);
    assert_fails(sdx_store_drop(subject.store, MODEL_NAME, &error), SDX_NO_COLLECTION, "named c");
    model_check_snapshot(snapshot, &subject.texts, &random, 10);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

START_TEST(collections_are_bounded) {
    sdx_error error;
    sdx_import_report report;
    bool created;
    model subject = model_make((sdx_store_options){.max_collections = 1}, (sdx_settings){0});
    assert_fails(sdx_store_create(subject.store, "more", &subject.settings, &created, &error), SDX_TOO_LARGE,
                 "max_collections");
    sdx_import *import = import_of_one(&subject, "more", "x");
    assert_fails(sdx_import_commit(import, &report, &error), SDX_TOO_LARGE, "max_collections");
    sdx_import_free(import);
    assert_ok(sdx_store_create(subject.store, MODEL_NAME, &subject.settings, &created, &error) &&
              sdx_store_drop(subject.store, MODEL_NAME, &error) &&
              sdx_store_create(subject.store, "more", &subject.settings, &created, &error));
    model_free(&subject);
}
END_TEST

START_TEST(names_are_checked) {
    static const char *const BAD[] = {
        "",  "a/b", "..",       "a b",
        "[", "@",   "\xC3\xA9", "12345678901234567890123456789012345678901234567890123456789012345"};
    sdx_error error;
    for (size_t i = 0; i < SDX_COUNT(BAD); i++)
        assert_fails(sdx_name_check(BAD[i], &error), SDX_BAD_REQUEST, "no name");
    assert_ok(sdx_name_check("AZaz09_-", &error));
}
END_TEST

static void assert_damaged_alone(model *subject, sdx_error *error) {
    model_reopen(subject);
    check_failure(!sdx_store_acquire(subject->store, "hurt", error), error, SDX_DAMAGED, ".segment", __FILE__,
                  __LINE__);
    rng random = rng_make(0);
    model_check(subject, &random, 1);
}

START_TEST(any_damage_stays_in_its_collection) {
    sdx_error error;
    sdx_import_report report;
    rng random = rng_make(0);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    import_random(&subject, &random, 0, 1);
    sdx_import *import = import_of_one(&subject, "hurt", "x");
    assert_ok(sdx_import_commit(import, &report, &error));
    sdx_import_free(import);

    test_path path;
    ck_assert_uint_eq(segment_files(subject.directory, &path), 2);
    sdx_buffer file = load_file(path.text);
    for (size_t at = 0; at < file.size; at += 1 + rng_below(&random, 16)) {
        file.data[at] ^= 1;
        save_file(path.text, sdx_buffer_span(&file));
        assert_damaged_alone(&subject, &error);
        file.data[at] ^= 1;
    }
    sdx_buffer_append(&file, "", 1);
    const size_t sizes[] = {0, 10, 64, file.size - 2, file.size};
    for (size_t i = 0; i < SDX_COUNT(sizes); i++) {
        save_file(path.text, (sdx_span){file.data, sizes[i]});
        assert_damaged_alone(&subject, &error);
    }
    ck_assert_int_eq(unlink(path.text), 0);
    assert_damaged_alone(&subject, &error);
    assert_fails(sdx_import_open(sdx_store_backend(subject.store), "hurt", &TO_FILES, &error), SDX_DAMAGED, "missing");
    assert_ok(sdx_store_drop(subject.store, "hurt", &error));
    sdx_buffer_free(&file);
    model_free(&subject);
}
END_TEST

START_TEST(only_leftovers_are_deleted) {
    rng random = rng_make(0);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    import_random(&subject, &random, 0, 3);
    save_file(path_under(subject.directory, "segments/00000002.segment").text, sdx_span_of("x"));
    save_file(path_under(subject.directory, "segments/00000002.pending").text, sdx_span_of(""));
    save_file(path_under(subject.directory, "segments/00000003.segment.partial").text, sdx_span_of("x"));
    save_file(path_under(subject.directory, "segments/notes.txt").text, sdx_span_of("x"));
    model_reopen(&subject);
    test_path last;
    ck_assert_uint_eq(segment_files(subject.directory, &last), 2);
    ck_assert_ptr_nonnull(strstr(last.text, "notes.txt"));
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

START_TEST(unfit_directories_are_refused) {
    sdx_error error;
    rng random = rng_make(0);
    const sdx_store_options create = {.create = true};
    assert_fails(sdx_store_open(scratch_directory(), &(sdx_store_options){0}, &error), SDX_NO_COLLECTION, "not a data");

    model subject = model_make(create, (sdx_settings){0});
    import_random(&subject, &random, 0, 1);
    assert_fails(sdx_store_open(subject.directory, &create, &error), SDX_BUSY, "held by");
    model_free(&subject);

    test_path catalog = path_under(subject.directory, "catalog.db");
    sqlite3 *database;
    ck_assert(sqlite3_open(catalog.text, &database) == SQLITE_OK &&
              sqlite3_exec(database, "PRAGMA user_version = 999", NULL, NULL, NULL) == SQLITE_OK &&
              sqlite3_close(database) == SQLITE_OK);
    assert_fails(sdx_store_open(subject.directory, &create, &error), SDX_UNSUPPORTED, "version 999");
    ck_assert_int_eq(unlink(catalog.text), 0);
    assert_fails(sdx_store_open(subject.directory, &create, &error), SDX_DAMAGED, "catalog.db is missing");
    ck_assert_uint_eq(segment_files(subject.directory, NULL), 1);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("store", &tests);
    tcase_add_loop_test(tests, imports_answer_as_the_oracle_does, 0, 16);
    tcase_add_test(tests, ids_are_made_unique);
    tcase_add_test(tests, the_loser_of_a_race_leaves_nothing);
    tcase_add_test(tests, a_snapshot_outlives_its_collection);
    tcase_add_test(tests, collections_are_bounded);
    tcase_add_test(tests, names_are_checked);
    tcase_add_test(tests, any_damage_stays_in_its_collection);
    tcase_add_test(tests, only_leftovers_are_deleted);
    tcase_add_test(tests, unfit_directories_are_refused);
    return suite;
}
