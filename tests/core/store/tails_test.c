/* The tails of grown texts: their compactions while writes go on, their order in the log, and damage to them. */
#include <unistd.h>

#include "core/store/compaction/compaction.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

/* The variants of the model that keep values. */
static const int VARIANTS[] = {0, 3, MODEL_EXACT, MODEL_ORDER, MODEL_ANCHORS, MODEL_DICTIONARY};
static const sdx_symbol DIGITS[] = {3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8};

static model make_subject(size_t variant) {
    return model_make((sdx_store_options){.threads = 1}, model_variant(VARIANTS[variant % SDX_COUNT(VARIANTS)]));
}

static sdx_snapshot *acquire(const model *subject) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    assert_ok(snapshot);
    return snapshot;
}

static void freeze(const model *subject, bool merge) {
    sdx_error error;
    assert_ok(sdx_store_freeze(subject->store, MODEL_NAME, merge, &error));
}

static void check_and_reopen(model *subject, rng *random) {
    model_check(subject, random, 3);
    ck_assert_uint_eq(segment_files(subject->directory, NULL), model_stats(subject).frozen.segments);
    model_reopen(subject);
    model_check(subject, random, 3);
}

/* A letter for each write. A digit chooses the texts that the letters after it are for: those whose bits it has.
 *
 *     a, A   an append, to the log or to files      p   a put      d   a delete
 *     f, m   a freeze, without and with a merge     x   the collection is dropped and made again
 */
static void play(model *subject, rng *random, const char *writes) {
    sdx_error error;
    size_t slots[3], count = 0;
    for (const char *write = writes; *write; write++) {
        if (*write >= '1' && *write <= '7') {
            count = 0;
            for (size_t slot = 0; slot < SDX_COUNT(slots); slot++)
                if ((*write - '0') >> slot & 1)
                    slots[count++] = slot;
        } else if (*write == 'a' || *write == 'A') {
            model_append(subject, random, slots, count, *write == 'A');
        } else if (*write == 'f' || *write == 'm') {
            freeze(subject, *write == 'm');
        } else if (*write == 'x') {
            assert_ok(sdx_store_drop(subject->store, MODEL_NAME, &error) &&
                      sdx_store_create(subject->store, MODEL_NAME, &subject->settings, &(bool){0}, &error));
            model_texts_free(&subject->texts);
        }
        for (size_t i = 0; i < count; i++)
            if (*write == 'p')
                model_put(subject, slots[i], DIGITS, 1 + rng_below(random, SDX_COUNT(DIGITS)), false);
            else if (*write == 'd')
                model_remove(subject, slots[i]);
    }
}

/* Each takes the first tails, and a fold the parts too. Where there is a third tail, it stays out. */
static const struct {
    const char *before;
    size_t tails;
    bool to_file, folds;
} COMPACTIONS[] = {
    {"7a7a3a7a", 2, .to_file = false}, {"7a7a3a", 2, .to_file = true},         {"7a7a3a7A7a", 2, .to_file = true},
    {"7A7A3A7a", 2, .to_file = true},  {"7A7A3A7a", 2, true, .folds = true},   {"3A4a7A3A", 2, true, .folds = true},
    {"7a7a4d", 1, .to_file = true},    {"7A7A7A4p4A", 2, true, .folds = true},
};

static const char *const MEANWHILE[] = {"",   "7a", "7A",  "1d",  "1p",   "1pa", "1pA",     "1daa",
                                        "3d", "7d", "7pa", "7pA", "1apa", "x",   "x7a7a3a", "x7A7A3A"};

START_TEST(writes_during_a_compaction_are_kept) {
    sdx_error error;
    rng random = rng_make(_i);
    for (size_t i = 0; i < SDX_COUNT(MEANWHILE); i++) {
        model subject = make_subject(rng_below(&random, SDX_COUNT(VARIANTS)));
        play(&subject, &random, COMPACTIONS[_i].before);
        sdx_snapshot *snapshot = acquire(&subject);
        sdx_selection selection = {.to_file = COMPACTIONS[_i].to_file};
        for (; selection.count < COMPACTIONS[_i].tails; selection.count++)
            selection.inputs[selection.count] = snapshot->tails[selection.count].segment;
        for (size_t part = 0; COMPACTIONS[_i].folds && part < snapshot->count; part++)
            selection.inputs[selection.count++] = snapshot->parts[part].segment;
        sdx_compaction compaction = sdx_compaction_make(sdx_store_committer(subject.store), snapshot, &selection, 1);
        assert_ok(sdx_compaction_build(&compaction, &error));
        play(&subject, &random, MEANWHILE[i]);
        assert_ok(sdx_compaction_commit(&compaction, &error));
        sdx_compaction_free(&compaction);
        sdx_snapshot_release(snapshot);
        check_and_reopen(&subject, &random);
        model_free(&subject);
    }
}
END_TEST

/* Few texts, so that tails in the log and in files, and the rows that remove extents, lie between each other. */
START_TEST(any_order_of_tails_is_replayed) {
    static const char WRITES[] = "aaaaaaaaAAAppdf";
    rng random = rng_make(_i);
    model subject = make_subject((size_t)_i);
    for (int step = 0; step < 60; step++) {
        play(&subject, &random,
             (char[]){(char)('1' + rng_below(&random, 7)), WRITES[rng_below(&random, strlen(WRITES))], '\0'});
        if (rng_below(&random, 4) == 0)
            check_and_reopen(&subject, &random);
    }
    play(&subject, &random, "7am");
    sdx_stats stats = model_stats(&subject);
    ck_assert(stats.frozen.segments == 1 && !stats.dynamic.segments && !stats.removed_symbols);
    check_and_reopen(&subject, &random);
    model_free(&subject);
}
END_TEST

/* Its plan is made for texts that another write changes before its commit. */
START_TEST(an_append_goes_after_what_came_meanwhile) {
    static const char *const WRITES[] = {"1a", "1A", "1p", "1d", "m", "x"};
    sdx_error error;
    rng random = rng_make(_i);
    for (size_t i = 0; i < SDX_COUNT(WRITES); i++) {
        model subject = make_subject(i);
        play(&subject, &random, "3a3a");
        const model_texts added = {.slots[0] = {(sdx_symbol *)DIGITS, SDX_COUNT(DIGITS), false}};
        sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_APPEND, .to_files = _i};
        sdx_import *import = sdx_import_open(sdx_store_backend(subject.store), MODEL_NAME, &options, &error);
        assert_ok(import && model_send(&added, sdx_import_sink(import), &error));
        play(&subject, &random, WRITES[i]);
        assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
        sdx_import_free(import);
        model_extend(&subject.texts, &added);
        check_and_reopen(&subject, &random);
        model_free(&subject);
    }
}
END_TEST

START_TEST(a_text_that_has_grown_is_not_the_one_that_was_seen) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = make_subject(0);
    play(&subject, &random, "1a");
    for (int grows = 1; grows >= 0; grows--) {
        bool removed;
        sdx_snapshot *seen = acquire(&subject);
        play(&subject, &random, grows ? "1a" : "2aa");
        assert_ok(sdx_store_remove_seen(subject.store, seen, (sdx_ref){0}, &removed, &error));
        ck_assert(removed == !grows);
        sdx_snapshot_release(seen);
    }
    model_clear(&subject.texts, 0);
    check_and_reopen(&subject, &random);
    model_free(&subject);
}
END_TEST

/* Damage */

#define BYSTANDER "bystander"

/* Leaves the store closed. */
static model make_victim(rng *random, const char *writes) {
    sdx_error error;
    model subject = make_subject(0);
    play(&subject, random, writes);
    assert_ok(sdx_store_create(subject.store, BYSTANDER, &subject.settings, &(bool){0}, &error));
    sdx_store_close(subject.store);
    subject.store = NULL;
    return subject;
}

static void assert_damaged_alone(model *subject, const char *complaint) {
    sdx_error error;
    model_reopen(subject);
    assert_fails(sdx_store_acquire(subject->store, MODEL_NAME, &error), SDX_DAMAGED, complaint);
    sdx_snapshot *bystander = sdx_store_acquire(subject->store, BYSTANDER, &error);
    assert_ok(bystander);
    sdx_snapshot_release(bystander);
}

/* The files are the bases and then a tail, and the log has the rows 2 to 4, the last of which removes a text's. */
static const struct {
    const char *sql, *complaint;
} DAMAGES[] = {
    {"UPDATE appends SET bytes = substr(bytes, 2) WHERE number = 2", "checksum"},
    {"UPDATE appends SET bytes = x'' WHERE number = 4", "checksum"},
    {"UPDATE appends SET bytes = 7 WHERE number = 3", "checksum"},
    {"UPDATE appends SET number = 9 WHERE number = 2", "checksum"},
    {"DELETE FROM appends WHERE number = 2", "appended to text"},
    {"DELETE FROM appends WHERE number = 4", "appended to text"},
    {"DELETE FROM removals WHERE file = 2; DELETE FROM files WHERE number = 2", "appended to text"},
    {"DELETE FROM removals WHERE file = 1; DELETE FROM files WHERE number = 1", "appended to text"},
    {"DELETE FROM removals WHERE file = 2", "appended to text"},
};

static void run_sql(const model *subject, const char *sql) {
    sdx_error error;
    sdx_database database;
    assert_ok(
        sdx_database_open(&database, "the catalog", path_under(subject->directory, "catalog.db").text, NULL, &error) &&
        sdx_database_script(&database, sql, &error) && sdx_database_make_durable(&database, &error));
    sdx_database_close(&database);
}

START_TEST(a_damaged_row_costs_one_collection) {
    rng random = rng_make(_i);
    model subject = make_victim(&random, "7A7A7a7a4d");
    run_sql(&subject, DAMAGES[_i].sql);
    assert_damaged_alone(&subject, DAMAGES[_i].complaint);
    play(&subject, &random, "x7a7a7a");
    model_reopen(&subject);
    model_check(&subject, &random, 3);
    model_free(&subject);
}
END_TEST

/* Its logged bases would lose the values that the extents' keys are made of. */
START_TEST(a_collection_without_values_has_no_tails) {
    rng random = rng_make(0);
    model subject = make_victim(&random, "7a7a");
    run_sql(&subject, "UPDATE settings SET value = 'minimal' WHERE name = 'storage'");
    assert_damaged_alone(&subject, "does not fit the settings");
    model_free(&subject);
}
END_TEST

START_TEST(a_damaged_tail_file_costs_one_collection) {
    rng random = rng_make(0);
    model subject = make_victim(&random, "7A7A");
    test_path path;
    ck_assert_uint_eq(segment_files(subject.directory, &path), 2);
    sdx_buffer file = load_file(path.text);
    for (size_t at = 0; at < file.size; at += 1 + rng_below(&random, file.size / 8)) {
        file.data[at] ^= 1;
        save_file(path.text, sdx_buffer_span(&file));
        assert_damaged_alone(&subject, ".segment");
        file.data[at] ^= 1;
    }
    ck_assert_int_eq(unlink(path.text), 0);
    assert_damaged_alone(&subject, "missing");
    sdx_buffer_free(&file);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("tails", &tests);
    tcase_add_loop_test(tests, writes_during_a_compaction_are_kept, 0, SDX_COUNT(COMPACTIONS));
    tcase_add_loop_test(tests, any_order_of_tails_is_replayed, 0, SDX_COUNT(VARIANTS));
    tcase_add_loop_test(tests, an_append_goes_after_what_came_meanwhile, 0, 2);
    tcase_add_test(tests, a_text_that_has_grown_is_not_the_one_that_was_seen);
    tcase_add_loop_test(tests, a_damaged_row_costs_one_collection, 0, SDX_COUNT(DAMAGES));
    tcase_add_test(tests, a_collection_without_values_has_no_tails);
    tcase_add_test(tests, a_damaged_tail_file_costs_one_collection);
    return suite;
}
