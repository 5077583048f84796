#include "core/store/backup/archive.h"
#include "tests/support/files.h"
#include "tests/support/model.h"

static bool any_meta(sdx_span meta, sdx_error *error) {
    (void)meta, (void)error;
    return true;
}

static sdx_buffer archive_of(const model *subject) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    sdx_buffer file = {0};
    model_write_archive(snapshot, &file);
    sdx_snapshot_release(snapshot);
    return file;
}

static bool restore(const model *subject, const char *name, sdx_span file, sdx_error *error) {
    sdx_stream stream = sdx_stream_of_memory(file);
    return sdx_archive_restore(sdx_store_backend(subject->store), name, &stream, any_meta, error);
}

START_TEST(a_restored_collection_answers_alike) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    for (size_t slot = 0; _i > 0 && slot < 30; slot += 3) {
        model_write(&subject, &random, (size_t[]){slot, slot + 1, slot + 2}, 3,
                    (sdx_import_options){.to_files = slot % 2});
        model_remove(&subject, rng_below(&random, slot + 3));
    }
    sdx_buffer file = archive_of(&subject);
    assert_fails(restore(&subject, MODEL_NAME, sdx_buffer_span(&file), &error), SDX_CONFLICT, "exists");
    assert_ok(restore(&subject, "copy", sdx_buffer_span(&file), &error));
    model_reopen(&subject);
    sdx_snapshot *copy = sdx_store_acquire(subject.store, "copy", &error);
    assert_ok(copy && sdx_settings_agree(sdx_snapshot_settings(copy), &subject.settings, &error));
    model_check_snapshot(copy, &subject.texts, &random, 30);
    sdx_snapshot_release(copy);
    sdx_buffer_free(&file);
    model_free(&subject);
}
END_TEST

START_TEST(a_shape_takes_two_bits_a_symbol) {
    enum { LENGTH = 40000 };
    static sdx_symbol noise[LENGTH];
    rng random = rng_make(0);
    for (size_t i = 0; i < LENGTH; i++)
        noise[i] = rng_below(&random, 1000000);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    model_put(&subject, 0, noise, LENGTH, _i % 2);
    sdx_buffer file = archive_of(&subject);
    ck_assert_uint_le(file.size, LENGTH / 4 + 128);
    sdx_buffer_free(&file);
    model_free(&subject);
}
END_TEST

START_TEST(damage_is_refused_whole) {
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    model_put(&subject, 0, (sdx_symbol[]){5, 4, 7, 3, 9, 9, 1}, 7, true);
    model_put(&subject, 1, (sdx_symbol[]){2, SDX_GAP, 8, 3}, 4, true);
    sdx_buffer file = archive_of(&subject);
    for (size_t at = 0; at < file.size; at++) {
        assert_fails(restore(&subject, "copy", (sdx_span){file.data, at}, &error), SDX_BAD_FILE, "snapshot");
        for (unsigned bit = 0; bit < 8; bit++) {
            ((unsigned char *)file.data)[at] ^= (unsigned char)(1U << bit);
            assert_fails(restore(&subject, "copy", sdx_buffer_span(&file), &error), SDX_BAD_FILE, "snapshot");
            ((unsigned char *)file.data)[at] ^= (unsigned char)(1U << bit);
        }
    }
    sdx_buffer_append(&file, "", 1);
    assert_fails(restore(&subject, "copy", sdx_buffer_span(&file), &error), SDX_BAD_FILE, "after its end");
    file.data[strlen(SDX_ARCHIVE_MAGIC)] = 99;
    assert_fails(restore(&subject, "copy", sdx_buffer_span(&file), &error), SDX_BAD_FILE, "version 99");
    assert_fails(sdx_store_acquire(subject.store, "copy", &error), SDX_NO_COLLECTION, "copy");
    ck_assert_uint_eq(segment_files(subject.directory, NULL), 0);
    sdx_buffer_free(&file);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("archive", &tests);
    tcase_add_loop_test(tests, a_restored_collection_answers_alike, 0, 2 * MODEL_VARIANTS);
    tcase_add_loop_test(tests, a_shape_takes_two_bits_a_symbol, 1, 3);
    tcase_add_loop_test(tests, damage_is_refused_whole, 0, 2);
    return suite;
}
