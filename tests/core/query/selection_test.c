/* The choice of texts and times against a plain reading of it, for every index, and for the nearest windows. */
#include <fnmatch.h>
#include <math.h>
#include <stdio.h>

#include "core/query/chosen.h"
#include "core/query/count.h"
#include "core/query/locate.h"
#include "core/query/nearest/nearest.h"
#include "core/text/number.h"
#include "tests/support/model.h"

enum { LONGEST_TEXT = 60, LONGEST_PATTERN = 70, MAX_HITS = MODEL_SLOTS * LONGEST_TEXT, FIRST_YEAR = 2000, YEARS = 6 };

typedef struct {
    model subject;
    int years[MODEL_SLOTS][LONGEST_TEXT]; /* 0 in a text without times */
    char metas[MODEL_SLOTS];
} collection;

/* The years rise, and in some texts start over, so that a period is several ranges and may go round the end. */
static void add_text(collection *all, size_t slot, rng *random, sdx_sink *sink) {
    sdx_error error;
    model_fill(&all->subject.texts, slot, random, LONGEST_TEXT, &all->subject.texts);
    const plain_text *text = &all->subject.texts.slots[slot];
    size_t step = 1 + rng_below(random, 15), offset = rng_below(random, 100);
    bool dated = rng_below(random, 6);
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_label_packer labels = {0};
    for (size_t i = 0; i < text->length; i++) {
        char label[16];
        sdx_symbol symbol = sdx_is_gap(text->symbols[i]) ? SDX_GAP : sdx_number_to_symbol((double)text->symbols[i]);
        all->years[slot][i] = dated ? FIRST_YEAR + (int)((offset + i) / step % YEARS) : 0;
        (void)snprintf(label, sizeof label, dated ? "%d-07-01" : "day %d", all->years[slot][i]);
        assert_ok(sdx_packer_add(&packer, &symbol, 1, &error) &&
                  sdx_label_list_add(&labels.list, sdx_span_of(label), &error));
    }
    char id[8];
    all->metas[slot] = (char)('0' + rng_below(random, 3));
    sdx_record record = {1, model_id(slot, id), .meta = {&all->metas[slot], 1},
                         .topology = text->circular ? SDX_CIRCULAR : SDX_LINEAR};
    assert_ok(sdx_packer_finish(&packer, &record.values, &error) &&
              sdx_labels_finish(&labels, (sdx_dates){0}, &record.labels, &error) && sink->add(sink, &record, &error));
    sdx_packer_free(&packer);
    sdx_label_packer_free(&labels);
}

/* Later rounds replace some texts, which leaves several segments with tombstones. */
static sdx_snapshot *fill(collection *all, sdx_settings settings, rng *random) {
    sdx_error error;
    all->subject = model_make((sdx_store_options){0}, settings);
    for (size_t round = 0; round < 3; round++) {
        sdx_import *import = sdx_import_open(sdx_store_backend(all->subject.store), MODEL_NAME,
                                             &(sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE}, &error);
        for (size_t slot = 0; slot < MODEL_SLOTS; slot += 1 + round * rng_below(random, 8))
            add_text(all, slot, random, sdx_import_sink(import));
        assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
        sdx_import_free(import);
    }
    return sdx_store_acquire(all->subject.store, MODEL_NAME, &error);
}

typedef struct {
    sdx_query_options options;
    sdx_span globs[3];
    char id[8], from[16], to[16], refused_meta;
    int first_year, last_year;
} choice;

static bool differs(const void *refused, sdx_span meta, bool *passes, sdx_error *error) {
    (void)error;
    *passes = meta.data[0] != *(const char *)refused;
    return true;
}

static void choose(choice *chosen, rng *random) {
    static const char *const GLOBS[] = {"*", "t1*", "t?3", "t07", "*2", "t\\2?", "t", "t*1*", "u*", "t39*", "???"};
    *chosen = (choice){.last_year = INT32_MAX};
    sdx_query_options *options = &chosen->options;
    if (!rng_below(random, 5))
        options->in_text = model_id(rng_below(random, MODEL_SLOTS), chosen->id);
    if (!rng_below(random, 3))
        options->in_texts = (sdx_glob_list){chosen->globs, rng_below(random, SDX_COUNT(chosen->globs) + 1)};
    for (size_t i = 0; i < options->in_texts.count; i++)
        chosen->globs[i] = sdx_span_of(GLOBS[rng_below(random, SDX_COUNT(GLOBS))]);
    if (!rng_below(random, 3)) {
        chosen->refused_meta = (char)('0' + rng_below(random, 3));
        options->where = (sdx_meta_filter){differs, &chosen->refused_meta};
    }
    if (rng_below(random, 2))
        (void)snprintf(chosen->from, sizeof chosen->from, "%d",
                       chosen->first_year = FIRST_YEAR + (int)rng_below(random, 4));
    if (rng_below(random, 2))
        (void)snprintf(chosen->to, sizeof chosen->to, "%d",
                       chosen->last_year = FIRST_YEAR + 2 + (int)rng_below(random, 4));
    options->times = (sdx_time_bounds){sdx_span_of(chosen->from), sdx_span_of(chosen->to)};
}

static bool is_in_time(const collection *all, const choice *chosen, size_t slot, size_t position) {
    int year = all->years[slot][position];
    return (!*chosen->from && !*chosen->to) || (year && year >= chosen->first_year && year <= chosen->last_year);
}

/* Whether there is such a window without a gap, and the choice keeps it. */
static bool keeps(const collection *all, const choice *chosen, size_t slot, size_t start, size_t length) {
    const plain_text *text = &all->subject.texts.slots[slot];
    char id[8];
    (void)model_id(slot, id);
    bool kept = !chosen->options.in_texts.globs;
    for (size_t i = 0; i < chosen->options.in_texts.count; i++)
        kept |= fnmatch(chosen->globs[i].data, id, 0) == 0;
    kept &= (!*chosen->id || strcmp(chosen->id, id) == 0) && all->metas[slot] != chosen->refused_meta &&
            start < text->length && (text->circular || start + length <= text->length);
    for (size_t i = start; kept && i < start + length; i++)
        kept = !sdx_is_gap(text->symbols[i % text->length]) && is_in_time(all, chosen, slot, i % text->length);
    return kept;
}

/* A place is a slot and a start in one number. */
static size_t place_of(const sdx_snapshot *snapshot, const sdx_hit *hit) {
    const char *id = sdx_snapshot_text(snapshot, hit->ref).id.data;
    return (size_t)((id[1] - '0') * 10 + (id[2] - '0')) * LONGEST_TEXT + hit->start;
}

static size_t mark_hits(const collection *all, const choice *chosen, sdx_pattern plain, bool wanted[MAX_HITS]) {
    oracle_match match = chosen->options.match ? BY_VALUES : model_match(&all->subject.settings);
    size_t count = 0;
    for (size_t place = 0; place < MAX_HITS; place++) {
        size_t slot = place / LONGEST_TEXT, start = place % LONGEST_TEXT;
        count += wanted[place] = keeps(all, chosen, slot, start, plain.length) &&
                                 oracle_hit(&all->subject.texts.slots[slot], start, plain.symbols, plain.length, match);
    }
    return count;
}

/* Each hit must be wanted, and come once. */
static void tick_off(const sdx_snapshot *snapshot, const sdx_hit *hits, size_t count, bool wanted[MAX_HITS]) {
    for (size_t i = 0; i < count; i++) {
        size_t place = place_of(snapshot, &hits[i]);
        if (!wanted[place])
            ck_abort_msg("t%02zu at %zu is not wanted", place / LONGEST_TEXT, place % LONGEST_TEXT);
        wanted[place] = false;
    }
}

static void check_pattern(const collection *all, const sdx_snapshot *snapshot, const choice *chosen, rng *random) {
    sdx_error error;
    sdx_symbol plain[LONGEST_PATTERN], symbols[LONGEST_PATTERN];
    const plain_text *source = &all->subject.texts.slots[rng_below(random, MODEL_SLOTS)];
    size_t length = random_pattern(random, source, 1, rng_below(random, 4) ? 8 : LONGEST_PATTERN, plain);
    if (length < sdx_settings_min_pattern(&snapshot->settings))
        return;
    for (size_t i = 0; i < length; i++)
        symbols[i] = sdx_number_to_symbol((double)(plain[i] = sdx_is_gap(plain[i]) ? 0 : plain[i]));
    bool wanted[MAX_HITS];
    size_t count = mark_hits(all, chosen, (sdx_pattern){plain, length}, wanted), suffix = length, given = 0;
    while (count < chosen->options.min_count && --suffix)
        count = mark_hits(all, chosen, (sdx_pattern){plain + length - suffix, suffix}, wanted);

    sdx_filtered_count counted;
    assert_ok(sdx_count_filtered(snapshot, (sdx_pattern){symbols, length}, &chosen->options, rng_below(random, 2),
                                 &counted, &error));
    free(counted.texts);
    ck_assert(counted.count == count && counted.length == SDX_MAX(suffix, 1));
    static sdx_hit hits[MAX_HITS];
    for (sdx_page page = {hits, 1 + count / 3, chosen->options, .more = true}; page.more; given += page.size) {
        assert_ok(sdx_locate(snapshot, (sdx_pattern){symbols, length}, &page, &error));
        tick_off(snapshot, hits, page.size, wanted);
    }
    ck_assert_uint_eq(given, count);
}

START_TEST(hits_are_those_of_the_chosen_texts_and_times) {
    rng random = rng_make(_i);
    static collection all;
    sdx_settings settings = model_variant(_i);
    if (!sdx_settings_keep_positions(&settings))
        return;
    sdx_snapshot *snapshot = fill(&all, settings, &random);
    for (int round = 0; round < 120; round++) {
        choice chosen;
        choose(&chosen, &random);
        sdx_chosen shared = {.many_patterns = round % 2};
        chosen.options.chosen = round % 3 ? NULL : &shared;
        if (sdx_settings_keep_values(&settings)) {
            chosen.options.match = rng_below(&random, 5) ? SDX_LIKE_COLLECTION : SDX_SAME_VALUES;
            chosen.options.sort = rng_below(&random, 4) ? SDX_UNSORTED : SDX_BY_DISTANCE;
        }
        if (_i % MODEL_VARIANTS != MODEL_ANCHORS && !rng_below(&random, 6))
            chosen.options.min_count = rng_below(&random, 20);
        for (int i = 0; i < 3; i++)
            check_pattern(&all, snapshot, &chosen, &random);
        sdx_chosen_free(&shared);
    }
    sdx_snapshot_release(snapshot);
    model_free(&all.subject);
}
END_TEST

/* Returns the length of the stretch from the first to the last value in the chosen time, which may be 0. */
static size_t stretch_in_time(const collection *all, const choice *chosen, size_t slot, size_t *start) {
    size_t length = 0;
    for (size_t i = 0; i < all->subject.texts.slots[slot].length; i++) {
        if (!is_in_time(all, chosen, slot, i))
            continue;
        *start = length ? *start : i;
        length = i + 1 - *start;
    }
    return length;
}

/* With nothing to drop any, the answer is all windows that are chosen and do not overlap `like`. */
START_TEST(the_nearest_windows_are_among_the_chosen) {
    sdx_error error;
    rng random = rng_make(_i);
    static collection all;
    sdx_snapshot *snapshot = fill(&all, (sdx_settings){0}, &random);
    sdx_hit_list list = {0};
    for (int round = 0; round < 150; round++) {
        choice chosen, period;
        choose(&chosen, &random);
        choose(&period, &random);
        sdx_symbol symbols[LONGEST_PATTERN];
        size_t length = 1 + rng_below(&random, round % 8 ? 12 : LONGEST_PATTERN), count = 0;
        for (size_t i = 0; i < length; i++)
            symbols[i] = sdx_number_to_symbol((double)rng_below(&random, 9));
        char id[8];
        size_t like_slot = rng_below(&random, MODEL_SLOTS), like_start = 0;
        size_t like_length = stretch_in_time(&all, &period, like_slot, &like_start);
        sdx_stretch like = {model_id(like_slot, id), .times = period.options.times};
        bool wanted[MAX_HITS];
        for (size_t place = 0; place < MAX_HITS; place++) {
            size_t slot = place / LONGEST_TEXT, start = place % LONGEST_TEXT;
            wanted[place] = keeps(&all, &chosen, slot, start, length);
            for (size_t i = start; slot == like_slot && i < start + length; i++)
                wanted[place] &= i % all.subject.texts.slots[slot].length - like_start >= like_length;
            count += wanted[place];
        }
        sdx_nearest_options options = {MAX_HITS, INFINITY, .normalize = round % 2, .length = length,
                                       .like = like_length ? &like : NULL};
        assert_ok(sdx_nearest(snapshot, (sdx_pattern){symbols, length}, &options, &chosen.options, &list, &error));
        tick_off(snapshot, list.hits, list.count, wanted);
        ck_assert_uint_eq(list.count, count);
    }
    free(list.hits);
    sdx_snapshot_release(snapshot);
    model_free(&all.subject);
}
END_TEST

static bool refuse_memory(void *context, uint64_t bytes, sdx_error *error) {
    (void)context, (void)bytes;
    return sdx_fail(error, SDX_BUSY, "no room");
}

START_TEST(choosing_keeps_to_the_budget) {
    sdx_error error;
    rng random = rng_make(0);
    static collection all;
    sdx_snapshot *snapshot = fill(&all, (sdx_settings){0}, &random);
    sdx_span globs[1000];
    for (size_t i = 0; i < SDX_COUNT(globs); i++)
        globs[i] = sdx_span_of("*");
    sdx_query_options options = {.in_texts = {globs, SDX_COUNT(globs)}, .budget = {.deadline = sdx_now()}};
    sdx_chosen chosen = {.bytes = (1 << 20) - 1}; /* the next text is one for which it asks */
    assert_fails(sdx_chosen_list(&chosen, snapshot, 0, &options, &error), SDX_TIMEOUT, "query_seconds");
    options.budget = (sdx_query_budget){.reserve = refuse_memory};
    assert_fails(sdx_chosen_list(&chosen, snapshot, 0, &options, &error), SDX_BUSY, "choosing texts");
    sdx_chosen_free(&chosen);
    sdx_snapshot_release(snapshot);
    model_free(&all.subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("selection", &tests);
    tcase_add_loop_test(tests, hits_are_those_of_the_chosen_texts_and_times, 0, 2 * MODEL_VARIANTS);
    tcase_add_loop_test(tests, the_nearest_windows_are_among_the_chosen, 0, 4);
    tcase_add_test(tests, choosing_keeps_to_the_budget);
    return suite;
}
