/* Sets of random watches against the oracle, and those by distance against `nearest`. */
#include "core/query/watch/watch_set.h"

#include "core/query/nearest/nearest.h"
#include "core/text/packer.h"
#include "tests/support/series.h"

enum { WATCHES = 24, LONGEST_PATTERN = 40, LONGEST_TOLERANT = 9, SEVERAL_BLOCKS = 9000 };

typedef struct {
    sdx_watch_hit *hits;
    size_t count, capacity;
} hit_list;

typedef struct {
    size_t count;
    sdx_watch_query queries[WATCHES];
    sdx_watch *watches[WATCHES];
    sdx_watch_set *set;
    hit_list found[WATCHES];
} fixture;

static sdx_watch_scratch *scratch;

static void make_scratch(void) {
    sdx_error error;
    assert_ok((scratch = sdx_watch_scratch_make(&error)));
}

static void free_scratch(void) {
    sdx_watch_scratch_free(scratch);
}

static void compile(fixture *self, const sdx_settings *settings) {
    sdx_error error;
    for (size_t i = 0; i < self->count; i++)
        assert_ok((self->watches[i] = sdx_watch_make(&self->queries[i], settings, &error)));
    assert_ok((self->set = sdx_watch_set_make((const sdx_watch *const *)self->watches, self->count, &error)));
}

static void free_fixture(fixture *self) {
    sdx_watch_set_free(self->set);
    for (size_t i = 0; i < self->count; i++) {
        sdx_watch_free(self->watches[i]);
        free(self->found[i].hits);
    }
}

static bool collect(void *context, const sdx_watch_hit *hit, sdx_error *error) {
    hit_list *list = &((fixture *)context)->found[hit->watch];
    if (!sdx_reserve(&list->hits, &list->capacity, list->count + 1, sizeof *hit, error))
        return false;
    list->hits[list->count++] = *hit;
    return true;
}

static void match(fixture *self, const sdx_text *text, size_t from) {
    sdx_error error;
    for (size_t i = 0; i < self->count; i++)
        self->found[i].count = 0;
    assert_ok(sdx_watch_set_match(self->set, text, (uint32_t)from, scratch, collect, self, &error));
}

static sdx_text pack(sdx_packer *packer, const plain_text *plain, const char *id) {
    sdx_error error;
    sdx_span packed;
    assert_ok(sdx_packer_add(packer, plain->symbols, plain->length, &error) &&
              sdx_packer_finish(packer, &packed, &error));
    return (sdx_text){sdx_span_of(id), .circular = plain->circular, .values = sdx_values_view(packed)};
}

/* Where the new values start: at 0, at the last one, or anywhere. */
static size_t random_from(rng *random, const plain_text *plain, int turn) {
    return plain->circular || turn == 0 ? 0 : turn == 1 ? plain->length - 1 : rng_below(random, plain->length);
}

/* The oracle */

static bool is_interval(const sdx_symbol *window, const sdx_symbol *pattern, size_t length) {
    for (size_t i = 1; i < length; i++)
        if (sdx_symbol_to_number(window[i]) - sdx_symbol_to_number(pattern[i]) !=
            sdx_symbol_to_number(window[0]) - sdx_symbol_to_number(pattern[0]))
            return false;
    return true;
}

static bool matches_without(const plain_text *text, size_t start, sdx_pattern pattern, sdx_strictness strictness,
                            oracle_match shape, uint64_t left_out) {
    sdx_symbol window[LONGEST_PATTERN], kept[LONGEST_PATTERN];
    size_t count = 0;
    for (size_t i = 0; i < pattern.length; i++) {
        window[count] = text->symbols[(start + i) % text->length];
        kept[count] = pattern.symbols[i];
        if (sdx_is_gap(window[count]))
            return false;
        count += !sdx_is_gap(kept[count]) && !(left_out >> i & 1);
    }
    oracle_match by = strictness == SDX_SAME_SHAPE ? shape : strictness == SDX_SAME_VALUES ? BY_VALUES : BY_ORDER;
    return !count || (oracle_hit(&(plain_text){window, .length = count}, 0, kept, count, by) &&
                      (strictness != SDX_SAME_INTERVALS || is_interval(window, kept, count)));
}

/* -1 if the window is no hit. */
static int fewest_mismatches(const plain_text *text, size_t start, sdx_pattern pattern,
                             const sdx_query_options *options, const sdx_settings *settings) {
    sdx_strictness strictness = options->match ? options->match : sdx_strictness_of(settings);
    uint64_t choices = options->mismatches ? UINT64_C(1) << pattern.length : 1;
    for (int most = 0; most <= (int)options->mismatches; most++)
        for (uint64_t out = 0; out < choices; out++)
            if (__builtin_popcountll(out) == most &&
                matches_without(text, start, pattern, strictness, model_match(settings), out))
                return most;
    return -1;
}

static size_t check_watch(const fixture *self, size_t number, const plain_text *text, size_t from,
                          const sdx_settings *settings) {
    const sdx_watch_query *query = &self->queries[number];
    const hit_list *found = &self->found[number];
    size_t length = query->pattern.length, seen = 0;
    sdx_symbol complement[LONGEST_PATTERN];
    for (size_t i = 0; i < length; i++) {
        sdx_symbol base = query->pattern.symbols[length - 1 - i];
        complement[i] = sdx_is_gap(base) ? base : 3 - base;
    }
    for (size_t start = SDX_MAX(from + 1, length) - length; start + (text->circular ? 1 : length) <= text->length;
         start++) {
        for (int reverse = 0; reverse <= query->options.both_strands; reverse++) {
            sdx_pattern pattern = reverse ? (sdx_pattern){complement, length} : query->pattern;
            int mismatches = fewest_mismatches(text, start, pattern, &query->options, settings);
            if (mismatches < 0)
                continue;
            const sdx_watch_hit *hit = seen < found->count ? &found->hits[seen++] : NULL;
            if (!hit || hit->start != start || hit->reverse != reverse || hit->mismatches != mismatches)
                ck_abort_msg("watch %zu of %zu values is wrong at %zu of %zu", number, length, start, text->length);
        }
    }
    ck_assert_uint_eq(seen, found->count);
    return seen;
}

/* Matches */

/* The numbers are too small for the tolerance of intervals to matter. */
static void convert(sdx_symbol *symbols, size_t count, sdx_alphabet alphabet) {
    for (size_t i = 0; i < count; i++)
        symbols[i] = alphabet == SDX_DNA ? symbols[i] % 4 : sdx_number_to_symbol((double)(symbols[i] % 100000));
}

static sdx_watch_query random_query(rng *random, const plain_text *text, const sdx_settings *settings,
                                    sdx_symbol *symbols) {
    sdx_alphabet alphabet = sdx_settings_alphabet(settings);
    sdx_query_options options = {(sdx_strictness)rng_below(random, SDX_SAME_VALUES + 1),
                                 .both_strands = alphabet == SDX_DNA && rng_below(random, 2),
                                 .mismatches = rng_below(random, 5) ? 0 : 1 + rng_below(random, 2),
                                 .wildcards = !rng_below(random, 5)};
    if (options.match < sdx_strictness_of(settings) || (options.match == SDX_SAME_INTERVALS && alphabet == SDX_DNA))
        options.match = SDX_LIKE_COLLECTION;
    if (text->length > SEVERAL_BLOCKS / 10)
        options.mismatches = SDX_MIN(options.mismatches, 1);
    size_t length = random_pattern(random, text, 1, options.mismatches ? LONGEST_TOLERANT : LONGEST_PATTERN, symbols);
    convert(symbols, length, alphabet);
    for (size_t i = 0; options.wildcards && i < length; i++)
        symbols[i] = rng_below(random, 6) ? symbols[i] : SDX_GAP;
    return (sdx_watch_query){{symbols, length}, .options = options};
}

static plain_text text_of_blocks(rng *random) {
    plain_text text = random_text(random, 60, NULL, 0);
    sdx_symbol *symbols = calloc(SEVERAL_BLOCKS, sizeof *symbols);
    for (size_t i = 0; i < SEVERAL_BLOCKS; i++)
        symbols[i] = rng_below(random, 200) ? text.symbols[i % text.length] : rng_below(random, 9);
    free(text.symbols);
    return (plain_text){symbols, SEVERAL_BLOCKS, text.circular};
}

START_TEST(finds_what_the_oracle_finds) {
    sdx_settings settings = {.value = {[SDX_SETTING_MATCH] = (unsigned)SDX_MAX(_i / 2 - 1, 0),
                                       [SDX_SETTING_ROOT] = _i / 2 == 1,
                                       [SDX_SETTING_ALPHABET] = _i % 2 ? SDX_DNA : SDX_NUMBER}};
    sdx_packer packer = sdx_packer_make(sdx_settings_alphabet(&settings));
    rng random = rng_make(_i);
    size_t hits = 0;
    for (int round = 0; round < 30; round++) {
        plain_text plain = round ? random_text(&random, 120, NULL, 0) : text_of_blocks(&random);
        sdx_symbol symbols[WATCHES][LONGEST_PATTERN];
        fixture self = {.count = round ? 1 + rng_below(&random, WATCHES) : 5};
        for (size_t i = 0; i < self.count; i++)
            self.queries[i] = random_query(&random, &plain, &settings, symbols[i]);
        compile(&self, &settings);
        convert(plain.symbols, plain.length, packer.alphabet);
        for (size_t gaps = rng_below(&random, 3); gaps > 0; gaps--)
            plain.symbols[rng_below(&random, plain.length)] = SDX_GAP;
        sdx_text text = pack(&packer, &plain, "t");
        for (int turn = 0; turn < (plain.circular ? 1 : 3); turn++) {
            size_t from = random_from(&random, &plain, turn);
            match(&self, &text, from);
            for (size_t i = 0; i < self.count; i++)
                hits += check_watch(&self, i, &plain, from, &settings);
        }
        free_fixture(&self);
        free(plain.symbols);
    }
    ck_assert_uint_gt(hits, 0);
    sdx_packer_free(&packer);
}
END_TEST

static sdx_text stored_text(const sdx_snapshot *snapshot, size_t slot, sdx_buffer *values) {
    sdx_error error;
    sdx_ref ref;
    char id[8];
    assert_ok(sdx_snapshot_find(snapshot, model_id(slot, id), &ref, &error));
    sdx_text text = sdx_snapshot_text(snapshot, ref);
    assert_ok(sdx_snapshot_values(snapshot, ref, values, &text.values, &error));
    return text;
}

START_TEST(reads_the_texts_of_every_storage_and_index) {
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(_i));
    const size_t slots[] = {0, 1, 2, 3, 4, 5};
    model_write(&subject, &random, slots, SDX_COUNT(slots), (sdx_import_options){0});
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    assert_ok(snapshot);
    sdx_buffer values = {0};
    for (size_t slot = 0; slot < SDX_COUNT(slots); slot++) {
        const plain_text *plain = &subject.texts.slots[slot];
        for (sdx_symbol *symbol = plain->symbols; symbol < plain->symbols + plain->length; symbol++)
            *symbol = sdx_is_gap(*symbol) ? *symbol : sdx_number_to_symbol((double)*symbol);
        sdx_symbol symbols[WATCHES][LONGEST_PATTERN];
        fixture self = {.count = WATCHES};
        for (size_t i = 0; i < WATCHES; i++) {
            size_t start = rng_below(&random, plain->length);
            self.queries[i].pattern = (sdx_pattern){symbols[i], 4 + i};
            for (size_t place = 0; place < 4 + i; place++)
                symbols[i][place] =
                    SDX_MIN(plain->symbols[(start + place) % plain->length], sdx_number_to_symbol(1e15));
        }
        compile(&self, &subject.settings);
        sdx_text text = stored_text(snapshot, slot, &values);
        match(&self, &text, 0);
        for (size_t i = 0; i < WATCHES; i++)
            (void)check_watch(&self, i, plain, 0, &subject.settings);
        free_fixture(&self);
    }
    sdx_buffer_free(&values);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

/* Distances */

static int compare_starts(const void *a, const void *b) {
    uint32_t left = ((const sdx_hit *)a)->start, right = ((const sdx_hit *)b)->start;
    return (left > right) - (left < right);
}

static void find_nearest(const sdx_snapshot *snapshot, const sdx_watch_query *query, uint64_t k, sdx_hit_list *hits) {
    sdx_error error;
    sdx_nearest_options options = {k, query->max_distance, .normalize = query->normalize,
                                   .length = query->pattern.length};
    assert_ok(sdx_nearest(snapshot, query->pattern, &options, &(sdx_query_options){0}, hits, &error));
}

static void check_distances(const hit_list *found, const sdx_hit_list *nearest, size_t length, size_t from) {
    size_t seen = 0;
    for (const sdx_hit *wanted = nearest->hits; wanted < nearest->hits + nearest->count; wanted++) {
        if (wanted->start + length <= from)
            continue;
        const sdx_watch_hit *hit = seen < found->count ? &found->hits[seen++] : NULL;
        if (!hit || hit->start != wanted->start || hit->distance != wanted->distance)
            ck_abort_msg("the window of %zu values at %u is wrong", length, wanted->start);
    }
    ck_assert_uint_eq(seen, found->count);
}

/* Each limit is the very distance of some window, so a bound that is the least bit too bold loses that window. */
START_TEST(agrees_with_nearest) {
    enum { COUNT = 8, LONGEST = 200 };
    sdx_error error;
    rng random = rng_make(_i);
    model subject = model_make((sdx_store_options){0}, model_variant(0));
    for (int round = 0; round < 6; round++) {
        put_series(&subject, 0, &random, (kind)_i, round ? 1 + rng_below(&random, 1500) : SEVERAL_BLOCKS);
        const plain_text *plain = &subject.texts.slots[0];
        sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
        assert_ok(snapshot);
        const size_t lengths[] = {1 + rng_below(&random, 20), 16 + rng_below(&random, LONGEST - 16)};
        sdx_symbol symbols[COUNT][LONGEST];
        sdx_hit_list nearest[COUNT] = {0};
        fixture self = {.count = COUNT};
        for (size_t i = 0; i < COUNT; i++) {
            size_t length = lengths[i % 2], start = rng_below(&random, plain->length), step = rng_below(&random, 8) > 0;
            for (size_t place = 0; place < length; place++) {
                sdx_symbol symbol = plain->symbols[(start + place * step) % plain->length];
                symbols[i][place] = sdx_is_gap(symbol) ? sdx_number_to_symbol(1) : symbol;
            }
            sdx_watch_query *query = &self.queries[i];
            *query = (sdx_watch_query){
                {symbols[i], length}, .by_distance = true, .max_distance = INFINITY, .normalize = i / 2 > 0};
            find_nearest(snapshot, query, UINT64_C(1) << rng_below(&random, 8), &nearest[i]);
            query->max_distance = nearest[i].count ? nearest[i].hits[nearest[i].count - 1].distance : INFINITY;
            find_nearest(snapshot, query, SDX_MAX_NEAREST, &nearest[i]);
            if (nearest[i].count)
                qsort(nearest[i].hits, nearest[i].count, sizeof(sdx_hit), compare_starts);
        }
        compile(&self, &subject.settings);
        sdx_buffer values = {0};
        sdx_text text = stored_text(snapshot, 0, &values);
        for (int turn = 0; turn < 3; turn++) {
            size_t from = random_from(&random, plain, turn);
            match(&self, &text, from);
            for (size_t i = 0; i < COUNT; i++)
                check_distances(&self.found[i], &nearest[i], lengths[i % 2], from);
        }
        for (size_t i = 0; i < COUNT; i++)
            free(nearest[i].hits);
        sdx_buffer_free(&values);
        free_fixture(&self);
        sdx_snapshot_release(snapshot);
    }
    model_free(&subject);
}
END_TEST

/* The rest */

static plain_text ramp(size_t length) {
    sdx_symbol *symbols = calloc(length, sizeof *symbols);
    for (size_t i = 0; i < length; i++)
        symbols[i] = sdx_number_to_symbol((double)i);
    return (plain_text){symbols, .length = length};
}

static size_t meta_tests;

static bool has_meta(const void *wanted, sdx_span meta, bool *passes, sdx_error *error) {
    meta_tests++;
    *passes = sdx_span_is(meta, wanted);
    return meta.size || sdx_fail(error, SDX_INTERNAL, "no meta");
}

START_TEST(chooses_texts) {
    sdx_error error;
    plain_text plain = ramp(100);
    char id[] = "ab";
    sdx_span globs[] = {sdx_span_of("x*"), {id, 2}};
    fixture self = {6, .queries = {{.options.in_text = {id, 2}},
                                   {.options.in_text = sdx_span_of("other")},
                                   {.options.in_texts = {globs, 2}},
                                   {.options.in_texts = {globs, 0}},
                                   {.options = {.in_text = {id, 2}, .in_texts = {globs, 1}}},
                                   {.options.where = {has_meta, "1"}}}};
    for (sdx_watch_query *query = self.queries; query < self.queries + self.count; query++) {
        query->pattern = (sdx_pattern){plain.symbols, 3};
        query->options.mismatches = _i == 1;
        query->by_distance = query->normalize = _i == 2;
    }
    compile(&self, &(sdx_settings){0});
    id[0] = '?';
    static const struct {
        const char *id, *meta, *chosen;
    } CASES[] = {{"ab", "1", "y.y..y"}, {"xy", "2", "..y..."}, {"other", "1", ".y...y"}, {"bb", "2", "......"}};
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_text text = pack(&packer, &plain, "t");
    assert_fails(sdx_watch_set_match(self.set, &text, 0, scratch, collect, &self, &error), SDX_INTERNAL, "no meta");
    for (size_t i = 0; i < 2 * SDX_COUNT(CASES); i++) {
        size_t from = i % 2 ? 98 : 2;
        text.id = sdx_span_of(CASES[i / 2].id);
        text.meta = sdx_span_of(CASES[i / 2].meta);
        meta_tests = 0;
        match(&self, &text, from);
        ck_assert_uint_eq(meta_tests, 1);
        for (size_t watch = 0; watch < self.count; watch++)
            ck_assert_uint_eq(self.found[watch].count, CASES[i / 2].chosen[watch] == 'y' ? 100 - from : 0);
    }
    sdx_packer_free(&packer);
    free_fixture(&self);
    free(plain.symbols);
}
END_TEST

/* Comparing each window anew would take 10^11 steps. */
START_TEST(a_long_pattern_may_match_everywhere) {
    enum { LENGTH = 300000, TOTAL = 2 * LENGTH };
    plain_text plain = ramp(TOTAL);
    fixture self = {1, .queries = {{.pattern = {plain.symbols, LENGTH}}}};
    compile(&self, &(sdx_settings){0});
    sdx_packer packer = sdx_packer_make(SDX_NUMBER);
    sdx_text text = pack(&packer, &plain, "t");
    match(&self, &text, 0);
    ck_assert_uint_eq(self.found[0].count, TOTAL - LENGTH + 1);
    sdx_packer_free(&packer);
    free_fixture(&self);
    free(plain.symbols);
}
END_TEST

START_TEST(refuses_what_the_collection_cannot_serve) {
    sdx_error error;
    const sdx_symbol symbols[] = {0, 1, SDX_GAP | 'R'};
    const sdx_pattern pattern = {symbols, 2};
    const sdx_settings bare = model_variant(SDX_STORAGE_POSITIONS), anchors = model_variant(MODEL_ANCHORS);
    const sdx_settings dna = {.value[SDX_SETTING_ALPHABET] = SDX_DNA};
    sdx_watch_query near = {pattern, .by_distance = true};
    assert_fails(sdx_watch_make(&near, &bare, &error), SDX_UNSUPPORTED, "storage");
    assert_fails(sdx_watch_make(&near, &dna, &error), SDX_UNSUPPORTED, "max_distance");
    assert_fails(sdx_watch_make(&(sdx_watch_query){pattern, .options.mismatches = 1}, &bare, &error), SDX_UNSUPPORTED,
                 "storage");
    assert_fails(sdx_watch_make(&(sdx_watch_query){.pattern = pattern}, &anchors, &error), SDX_BAD_PATTERN,
                 "min_pattern");
    assert_fails(sdx_watch_make(&(sdx_watch_query){{symbols, 3}, .options.wildcards = true}, &dna, &error),
                 SDX_BAD_PATTERN, "several letters");
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("watch_set", &tests);
    tcase_add_checked_fixture(tests, make_scratch, free_scratch);
    tcase_add_loop_test(tests, finds_what_the_oracle_finds, 0, 8);
    tcase_add_loop_test(tests, reads_the_texts_of_every_storage_and_index, 0, MODEL_VARIANTS);
    tcase_add_loop_test(tests, agrees_with_nearest, 0, KINDS);
    tcase_add_loop_test(tests, chooses_texts, 0, 3);
    tcase_add_test(tests, a_long_pattern_may_match_everywhere);
    tcase_add_test(tests, refuses_what_the_collection_cannot_serve);
    return suite;
}
