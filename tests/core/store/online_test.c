#include "core/store/compaction/compaction.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

static const sdx_import_options REPLACE = {.on_conflict = SDX_ON_CONFLICT_REPLACE};

static void random_write(model *subject, rng *random, size_t slots_in_use) {
    size_t slots[4];
    for (size_t i = 0; i < SDX_COUNT(slots); i++)
        slots[i] = rng_below(random, slots_in_use);
    sdx_import_options options = {.on_conflict = (sdx_on_conflict)rng_below(random, 3),
                                  .to_files = !rng_below(random, 6)};
    if (rng_below(random, 3) == 0)
        model_append(subject, random, slots, 1 + rng_below(random, 2), options.to_files);
    else if (rng_below(random, 3))
        model_write(subject, random, slots, 1 + rng_below(random, SDX_COUNT(slots)), options);
    else
        model_remove(subject, slots[0]);
}

static void freeze(const model *subject, bool merge) {
    sdx_error error;
    assert_ok(sdx_store_freeze(subject->store, MODEL_NAME, merge, &error));
    sdx_stats stats = model_stats(subject);
    ck_assert_uint_eq(stats.dynamic.segments, 0);
    ck_assert(!merge || (stats.removed_symbols == 0 && stats.frozen.segments == (stats.texts > 0)));
}

/* The second half of the runs has the freezer's threads at work. */
START_TEST(any_history_answers_as_the_oracle_does) {
    rng random = rng_make(_i);
    sdx_store_options options = {
        .freezer.background = _i >= MODEL_VARIANTS, .freezer.freeze_seconds = 0.02, .freezer.freeze_symbols = 1500};
    model subject = model_make(options, model_variant(_i));
    for (int step = 0; step < 120; step++) {
        size_t move = rng_below(&random, 24);
        if (move < 2)
            freeze(&subject, move == 0);
        else if (move == 2)
            model_reopen(&subject);
        else
            random_write(&subject, &random, 16);
        model_check(&subject, &random, 2);
    }
    subject.options.freezer.background = false;
    model_reopen(&subject);
    freeze(&subject, true);
    ck_assert_uint_eq(segment_files(subject.directory, NULL), model_stats(&subject).frozen.segments);
    model_free(&subject);
}
END_TEST

START_TEST(writes_during_a_compaction_are_kept) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    for (int round = 0; round < 12; round++) {
        for (int i = 0; i < 5; i++)
            random_write(&subject, &random, 8);
        sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
        sdx_selection selection = {.to_file = round % 2};
        for (size_t i = 0; i < snapshot->count; i++)
            if (selection.to_file || !sdx_segment_is_file(snapshot->parts[i].segment))
                selection.inputs[selection.count++] = snapshot->parts[i].segment;
        if (selection.count) {
            sdx_compaction compaction =
                sdx_compaction_make(sdx_store_committer(subject.store), snapshot, &selection, 2);
            assert_ok(sdx_compaction_build(&compaction, &error));
            for (size_t i = round % 4 == 3 ? 40 : rng_below(&random, 8); i > 0; i--)
                random_write(&subject, &random, 8);
            assert_ok(sdx_compaction_commit(&compaction, &error));
            sdx_compaction_free(&compaction);
        }
        sdx_snapshot_release(snapshot);
        model_check(&subject, &random, 3);
        ck_assert_uint_eq(segment_files(subject.directory, NULL), model_stats(&subject).frozen.segments);
        model_reopen(&subject);
        model_check(&subject, &random, 3);
    }
    model_free(&subject);
}
END_TEST

START_TEST(a_compaction_does_not_revive_a_deleted_collection) {
    sdx_error error;
    rng random = rng_make(0);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    model_write(&subject, &random, (size_t[]){0, 1}, 2, REPLACE);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    sdx_selection selection = {{snapshot->parts[0].segment}, 1, .to_file = true};
    sdx_compaction compaction = sdx_compaction_make(sdx_store_committer(subject.store), snapshot, &selection, 2);
    assert_ok(sdx_compaction_build(&compaction, &error) && sdx_store_drop(subject.store, MODEL_NAME, &error));
    model_texts_free(&subject.texts);
    model_write(&subject, &random, (size_t[]){1, 2}, 2, REPLACE);
    assert_ok(sdx_compaction_commit(&compaction, &error));
    sdx_compaction_free(&compaction);
    sdx_snapshot_release(snapshot);
    ck_assert_uint_eq(segment_files(subject.directory, NULL), 0);
    model_reopen(&subject);
    model_check(&subject, &random, 5);
    model_free(&subject);
}
END_TEST

/* The import has seen no conflict by the time that its texts are indexed. */
START_TEST(a_late_conflict_is_skipped) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, (sdx_settings){0});
    model_texts texts = {0};
    size_t count = 2 + (size_t)_i / 2;
    for (size_t slot = 0; slot < count; slot++)
        model_fill(&texts, slot, &random, 60, &subject.texts);
    sdx_import_options options = {.on_conflict = SDX_ON_CONFLICT_SKIP, .to_files = _i % 2};
    sdx_import *import = sdx_import_open(sdx_store_backend(subject.store), MODEL_NAME, &options, &error);
    assert_ok(import && model_send(&texts, sdx_import_sink(import), &error));
    model_write(&subject, &random, (size_t[]){0}, 1, REPLACE);
    model_write(&subject, &random, (size_t[]){1}, 1, (sdx_import_options){.to_files = true});
    sdx_import_report report;
    assert_ok(sdx_import_commit(import, &report, &error));
    ck_assert(report.skipped == 2 && report.added == count - 2 && report.symbols == texts.slots[2].length);
    sdx_import_free(import);

    model_clear(&texts, 0);
    model_clear(&texts, 1);
    model_overlay(&subject.texts, &texts);
    model_check(&subject, &random, 10);
    model_reopen(&subject);
    model_check(&subject, &random, 10);
    model_texts_free(&texts);
    model_free(&subject);
}
END_TEST

START_TEST(a_snapshot_keeps_its_moment) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    for (int i = 0; i < 20; i++)
        random_write(&subject, &random, 8);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    model_texts then = {0};
    model_overlay(&then, &subject.texts);
    for (int i = 0; i < 20; i++)
        random_write(&subject, &random, 8);
    freeze(&subject, true);
    model_check_snapshot(snapshot, &then, &random, 20);
    sdx_snapshot_release(snapshot);
    model_texts_free(&then);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("online", &tests);
    tcase_add_loop_test(tests, any_history_answers_as_the_oracle_does, 0, 2 * MODEL_VARIANTS);
    tcase_add_loop_test(tests, writes_during_a_compaction_are_kept, 0, MODEL_VARIANTS);
    tcase_add_test(tests, a_compaction_does_not_revive_a_deleted_collection);
    tcase_add_loop_test(tests, a_late_conflict_is_skipped, 0, 4);
    tcase_add_loop_test(tests, a_snapshot_keeps_its_moment, 0, 3);
    return suite;
}
