#include "core/query/remove.h"
#include "core/text/number.h"
#include "tests/support/model.h"

enum { LONGEST = 600, SLOTS = 12 };

/* Returns the slot of the text that was removed from the store, or MODEL_SLOTS if it failed. */
static size_t remove_by(model *subject, const sdx_symbol *plain, size_t length, sdx_remove_by by, sdx_error *error) {
    sdx_symbol symbols[LONGEST];
    for (size_t i = 0; i < length; i++)
        symbols[i] = sdx_number_to_symbol((double)plain[i]);
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, error);
    ck_assert_ptr_nonnull(snapshot);
    sdx_ref ref;
    size_t slot = MODEL_SLOTS;
    if (sdx_remove_find(snapshot, (sdx_pattern){symbols, length}, by, (sdx_query_budget){0}, &ref, error)) {
        bool removed;
        ck_assert(sdx_store_remove_seen(subject->store, snapshot, ref, &removed, error) && removed);
        char id[8];
        for (slot = 0; slot < MODEL_SLOTS && sdx_span_compare(sdx_snapshot_text(snapshot, ref).id, model_id(slot, id));)
            slot++;
    }
    sdx_snapshot_release(snapshot);
    return slot;
}

/* Figure 4 of the ceBWT paper: each storage reaches one text more. */
START_TEST(the_papers_example) {
    static const sdx_symbol S1[] = {1, 2, 1, 2}, S2[] = {2, 3, 2, 3}, S3[] = {1, 2};
    sdx_error error;
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    model_put(&subject, 2, S3, 2, true);
    model_put(&subject, 1, S2, 4, true);
    model_put(&subject, 0, S1, 4, true);
    uint64_t removed = 0;
    for (int i = 0; i <= _i; i++)
        removed |= UINT64_C(1) << remove_by(&subject, S1, 4, SDX_BY_DEFAULT, &error);
    ck_assert_uint_eq(removed, (2U << _i) - 1);
    assert_fails(remove_by(&subject, S1, 4, SDX_BY_DEFAULT, &error) < MODEL_SLOTS, SDX_NO_MATCH, "no text");
    if (_i != SDX_STORAGE_FULL)
        assert_fails(remove_by(&subject, S1, 4, SDX_BY_VALUES, &error) < MODEL_SLOTS, SDX_UNSUPPORTED, "storage");
    model_free(&subject);
}
END_TEST

static bool qualifies(const plain_text *text, const sdx_symbol *pattern, size_t length, sdx_remove_by by,
                      oracle_match match) {
    if (by == SDX_BY_OCCURRENCE)
        return oracle_count(text, 1, pattern, length, match) > 0;
    return text->length == length &&
           (by == SDX_BY_SHAPE ? oracle_hit(text, 0, pattern, length, match)
                               : memcmp(text->symbols, pattern, length * sizeof *pattern) == 0);
}

START_TEST(it_removes_a_text_that_qualifies_if_there_is_one) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    oracle_match match = model_match(&subject.settings);
    bool has_values = sdx_settings_keep_values(&subject.settings);
    for (int step = 0; step < 150; step++) {
        if (step % 6 == 0)
            model_write(
                &subject, &random, (size_t[SLOTS]){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, SLOTS,
                (sdx_import_options){.on_conflict = step % 12 ? SDX_ON_CONFLICT_SKIP : SDX_ON_CONFLICT_REPLACE});
        const plain_text *source = &subject.texts.slots[rng_below(&random, SLOTS)];
        sdx_symbol pattern[LONGEST];
        size_t length = random_pattern(&random, source, source->length > 0, 20, pattern);
        if (source->length && rng_below(&random, 2))
            for (length = 0; length < source->length; length++)
                pattern[length] = (uint32_t)source->symbols[length];
        sdx_remove_by by = (sdx_remove_by)(has_values ? rng_below(&random, 3) : 1 + rng_below(&random, 2));

        size_t removed = remove_by(&subject, pattern, length, by, &error);
        if (length < sdx_settings_min_pattern(&subject.settings)) {
            assert_fails(removed < MODEL_SLOTS, SDX_BAD_PATTERN, "min_pattern 4");
            continue;
        }
        if (removed < MODEL_SLOTS) {
            ck_assert(qualifies(&subject.texts.slots[removed], pattern, length, by, match));
            model_clear(&subject.texts, removed);
        }
        for (size_t slot = 0; removed == MODEL_SLOTS && slot < SLOTS; slot++)
            ck_assert(error.code == SDX_NO_MATCH && !qualifies(&subject.texts.slots[slot], pattern, length, by, match));
    }
    model_check(&subject, &random, 10);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("remove", &tests);
    tcase_add_loop_test(tests, the_papers_example, 0, 3);
    tcase_add_loop_test(tests, it_removes_a_text_that_qualifies_if_there_is_one, 0, MODEL_VARIANTS);
    return suite;
}
