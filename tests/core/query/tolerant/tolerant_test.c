/* Mismatches, wildcards and intervals against the oracle, on every index and with every other option. */
#include <stdio.h>

#include "core/query/tolerant/seeds.h"
#include "core/text/number.h"
#include "core/text/packer.h"
#include "tests/support/answer.h"

enum { SLOTS = 8, LONGEST_TEXT = 130, LONG_TEXT = 8300, BALLAST = 1 << 17, FIRST_YEAR = 2000, YEARS = 4 };

#define SETTINGS(alphabet, match, ...)                                                                       \
    {                                                                                                        \
        .value = { [SDX_SETTING_ALPHABET] = alphabet, [SDX_SETTING_MATCH] = SDX_MATCH_##match, __VA_ARGS__ } \
    }

static const sdx_settings KINDS[] = {
    SETTINGS(SDX_NUMBER, SHAPE, [SDX_SETTING_ROOT] = SDX_ROOT_MIN),
    SETTINGS(SDX_DNA, EXACT, [SDX_SETTING_DICTIONARY] = false),
    SETTINGS(SDX_NUMBER, SHAPE, [SDX_SETTING_ROOT] = SDX_ROOT_MAX),
    SETTINGS(SDX_NUMBER, ORDER, [SDX_SETTING_WINDOW] = 2),
    SETTINGS(SDX_NUMBER, EXACT, [SDX_SETTING_DICTIONARY] = false),
    SETTINGS(SDX_NUMBER, EXACT, [SDX_SETTING_DICTIONARY] = true),
    SETTINGS(SDX_NUMBER, EXACT, [SDX_SETTING_MIN_PATTERN] = 4),
    SETTINGS(SDX_DNA, SHAPE, [SDX_SETTING_ROOT] = SDX_ROOT_MAX),
    SETTINGS(SDX_DNA, EXACT, [SDX_SETTING_DICTIONARY] = true),
    SETTINGS(SDX_DNA, EXACT, [SDX_SETTING_MIN_PATTERN] = 5),
    SETTINGS(SDX_PROTEIN, ORDER, [SDX_SETTING_WINDOW] = 3),
    SETTINGS(SDX_PROTEIN, EXACT, [SDX_SETTING_DICTIONARY] = false),
    SETTINGS(SDX_PROTEIN, EXACT, [SDX_SETTING_DICTIONARY] = true),
    SETTINGS(SDX_PROTEIN, EXACT, [SDX_SETTING_MIN_PATTERN] = 4),
};

typedef struct {
    model subject;
    sdx_alphabet alphabet;
    sdx_snapshot *snapshot;
    rng random;
} collection;

/* Texts */

/* Tenths differ by amounts that are equal only on paper. */
static sdx_symbol symbol_of(sdx_symbol plain, sdx_alphabet alphabet) {
    static const char RESIDUES[] = "DNXIB*EQLZJ";
    if (alphabet == SDX_PROTEIN)
        return (sdx_symbol)RESIDUES[plain % strlen(RESIDUES)];
    if (alphabet == SDX_DNA)
        return sdx_is_gap(plain) ? SDX_GAP | (sdx_symbol) "NR"[plain % 2] : plain % 4;
    return sdx_is_gap(plain) ? SDX_GAP : sdx_number_to_symbol((int16_t)plain * 0.1);
}

/* The years start over, so that a period is several ranges and may go round the end. */
static int year_at(size_t slot, size_t position) {
    return FIRST_YEAR + (int)((position / (3 + 7 * slot) + slot) % YEARS);
}

static void add_text(sdx_sink *sink, size_t slot, const plain_text *text) {
    sdx_error error;
    char id[8], label[16];
    sdx_packer packer = sdx_sink_packer(sink);
    sdx_label_packer labels = {0};
    for (size_t i = 0; slot < SLOTS && i < text->length; i++) {
        (void)snprintf(label, sizeof label, "%d-07-01", year_at(slot, i));
        assert_ok(sdx_label_list_add(&labels.list, sdx_span_of(label), &error));
    }
    sdx_record record = {1, model_id(slot, id), .topology = text->circular ? SDX_CIRCULAR : SDX_LINEAR};
    assert_ok(sdx_packer_add(&packer, text->symbols, text->length, &error) &&
              sdx_packer_finish(&packer, &record.values, &error) &&
              (slot >= SLOTS || sdx_labels_finish(&labels, (sdx_dates){0}, &record.labels, &error)) &&
              sink->add(sink, &record, &error));
    sdx_packer_free(&packer);
    sdx_label_packer_free(&labels);
}

/* A long text that is removed again makes a scan look dear, so that the index is asked wherever it can be. */
static void add_ballast(sdx_sink *sink, sdx_alphabet alphabet) {
    static sdx_symbol symbols[BALLAST];
    size_t length = alphabet == SDX_PROTEIN ? BALLAST / 8 : BALLAST; /* which has no gaps, and so is indexed */
    for (size_t i = 0; i < length; i++)
        symbols[i] = alphabet == SDX_PROTEIN ? 'W' : symbol_of(SDX_GAP, alphabet);
    add_text(sink, SLOTS, &(plain_text){symbols, length, false});
}

static void lengthen(plain_text *text, rng *random) {
    sdx_error error;
    free(text->symbols);
    text->length = LONG_TEXT;
    text->symbols = sdx_allocate(text->length, sizeof *text->symbols, &error);
    assert_ok(text->symbols);
    for (size_t i = 0; i < text->length; i++)
        text->symbols[i] = rng_below(random, 4);
}

/* The second segment replaces some texts of the first. */
static void fill(collection *all, sdx_settings settings, bool ballast, bool long_text) {
    sdx_error error;
    model_texts plain = {0}, *texts = &all->subject.texts;
    all->subject = model_make((sdx_store_options){0}, settings);
    all->alphabet = sdx_settings_alphabet(&settings);
    for (size_t round = 0; round < 2; round++) {
        sdx_import *import = sdx_import_open(sdx_store_backend(all->subject.store), MODEL_NAME,
                                             &(sdx_import_options){.on_conflict = SDX_ON_CONFLICT_REPLACE}, &error);
        assert_ok(import);
        for (size_t slot = round; slot < SLOTS; slot += 1 + round * (1 + rng_below(&all->random, 2))) {
            model_fill(&plain, slot, &all->random, LONGEST_TEXT, round || long_text ? &(model_texts){0} : &plain);
            if (long_text && !slot)
                lengthen(&plain.slots[slot], &all->random);
            model_texts one = {0};
            one.slots[slot] = plain.slots[slot];
            model_overlay(texts, &one);
            for (size_t i = 0; i < texts->slots[slot].length; i++)
                texts->slots[slot].symbols[i] = symbol_of(texts->slots[slot].symbols[i], all->alphabet);
            add_text(sdx_import_sink(import), slot, &texts->slots[slot]);
        }
        if (ballast)
            add_ballast(sdx_import_sink(import), all->alphabet);
        assert_ok(sdx_import_commit(import, &(sdx_import_report){0}, &error));
        sdx_import_free(import);
    }
    assert_ok(!ballast || sdx_store_remove(all->subject.store, MODEL_NAME, model_id(SLOTS, (char[8]){0}), &error));
    all->snapshot = sdx_store_acquire(all->subject.store, MODEL_NAME, &error);
    assert_ok(all->snapshot);
    model_texts_free(&plain);
}

/* Queries */

typedef struct {
    sdx_symbol symbols[ORACLE_LONGEST_TOLERANT], room[ORACLE_LONGEST_TOLERANT][4];
    plain_text letters[ORACLE_LONGEST_TOLERANT];
} strand;

typedef struct {
    sdx_query_options options;
    oracle_match match;
    sdx_symbol symbols[ORACLE_LONGEST_TOLERANT];
    size_t length;
    strand strands[2]; /* as the oracle takes them */

    size_t only_slot; /* or SLOTS */
    int first_year, last_year;
    sdx_span glob;
    char id[8], from[16], to[16];
} query;

/* Each is a letter, and then those that it stands for. */
static const char *const DEGENERATE_BASES[] = {"RAG", "YCT",  "SCG",  "WAT",  "KGT",
                                               "MAC", "BCGT", "DAGT", "HACT", "VACG"};
static const char *const DEGENERATE_RESIDUES[] = {"BDN", "ZEQ", "JIL"};

static const char *letters_of(sdx_symbol symbol, sdx_alphabet alphabet) {
    for (size_t i = 0; alphabet == SDX_DNA && i < SDX_COUNT(DEGENERATE_BASES); i++)
        if (symbol == (SDX_GAP | (sdx_symbol)*DEGENERATE_BASES[i]))
            return DEGENERATE_BASES[i] + 1;
    for (size_t i = 0; alphabet == SDX_PROTEIN && i < SDX_COUNT(DEGENERATE_RESIDUES); i++)
        if (symbol == (sdx_symbol)*DEGENERATE_RESIDUES[i])
            return DEGENERATE_RESIDUES[i] + 1;
    return "";
}

static void make_strand(query *asked, sdx_alphabet alphabet, bool reverse) {
    static const char BASES[] = "ACGT";
    strand *own = &asked->strands[reverse];
    for (size_t place = 0; place < asked->length; place++) {
        sdx_symbol symbol = asked->symbols[reverse ? asked->length - 1 - place : place];
        const char *letters = asked->options.wildcards ? letters_of(symbol, alphabet) : "";
        bool is_wildcard = sdx_is_gap(symbol) || (asked->options.wildcards && alphabet == SDX_PROTEIN && symbol == 'X');
        own->symbols[place] = is_wildcard ? SDX_GAP : reverse ? 3 - symbol : symbol;
        own->letters[place] = (plain_text){own->room[place], strlen(letters), false};
        for (size_t i = 0; letters[i]; i++) {
            sdx_symbol letter = (sdx_symbol)(alphabet == SDX_DNA ? strchr(BASES, letters[i]) - BASES : letters[i]);
            own->room[place][i] = reverse ? 3 - letter : letter;
        }
    }
}

static void choose_match(collection *all, query *asked) {
    static const oracle_match MATCHES[] = {
        [SDX_SAME_ORDER] = BY_ORDER, [SDX_SAME_INTERVALS] = BY_INTERVALS, [SDX_SAME_VALUES] = BY_VALUES};
    sdx_strictness match = (sdx_strictness)rng_below(&all->random, SDX_SAME_VALUES + 1);
    if (match == SDX_SAME_INTERVALS && all->alphabet != SDX_NUMBER)
        match = SDX_SAME_VALUES;
    asked->options.match = match < sdx_strictness_of(&all->subject.settings) ? SDX_LIKE_COLLECTION : match;
    asked->match = asked->options.match > SDX_SAME_SHAPE ? MATCHES[match] : model_match(&all->subject.settings);
}

/* The oracle's time grows with the length to the power of the mismatches, unless the match is exact. */
static void choose_size(collection *all, query *asked) {
    static const struct {
        size_t shortest, longest, mismatches;
    } SIZES[] = {{1, 10, 8}, {1, 8, 2}, {4, 14, 1}, {8, 20, 3}, {10, 40, 2}, {10, 30, 0}, {62, 68, 1}, {65, 150, 1}};
    size_t size = rng_below(&all->random, SDX_COUNT(SIZES));
    size_t length = SIZES[size].shortest + rng_below(&all->random, SIZES[size].longest - SIZES[size].shortest + 1);
    size_t most = asked->match == BY_VALUES && rng_below(&all->random, 2) ? SDX_MAX_MISMATCHES : SIZES[size].mismatches;
    asked->length = SDX_MAX(length, sdx_settings_min_pattern(&all->subject.settings));
    asked->options.mismatches = rng_below(&all->random, 2) ? most : rng_below(&all->random, most + 1);
}

static void add_wildcards(collection *all, query *asked) {
    rng *random = &all->random;
    const sdx_symbol wildcard = all->alphabet == SDX_PROTEIN ? 'X' : symbol_of(SDX_GAP, all->alphabet);
    for (size_t runs = rng_below(random, 4); runs > 0; runs--) {
        size_t place = rng_below(random, asked->length), run = rng_below(random, 6) ? 1 : rng_below(random, 70);
        for (; place < asked->length && run > 0; run--)
            asked->symbols[place++] = wildcard;
    }
    for (size_t left = all->alphabet == SDX_DNA ? rng_below(random, 4) : 0; left > 0; left--)
        asked->symbols[rng_below(random, asked->length)] =
            SDX_GAP | (sdx_symbol)*DEGENERATE_BASES[rng_below(random, SDX_COUNT(DEGENERATE_BASES))];
    for (size_t i = 0; asked->match != BY_VALUES && i < asked->length; i++)
        if (*letters_of(asked->symbols[i], all->alphabet))
            asked->symbols[i] = wildcard;
}

/* A stretch of a text, often over its end, with about as many mistakes as are allowed. */
static void choose_pattern(collection *all, const plain_text *source, size_t start, query *asked) {
    rng *random = &all->random;
    bool transposes = all->alphabet == SDX_NUMBER && asked->match != BY_VALUES;
    bool turns = asked->options.both_strands && rng_below(random, 2);
    for (size_t i = 0; i < asked->length; i++) {
        sdx_symbol symbol = source->symbols[(start + (turns ? asked->length - 1 - i : i)) % source->length];
        symbol = sdx_is_gap(symbol) ? symbol_of(0, all->alphabet) : turns ? 3 - symbol : symbol;
        asked->symbols[i] = transposes ? sdx_number_to_symbol(sdx_symbol_to_number(symbol) + 7.3) : symbol;
    }
    for (size_t left = asked->options.mismatches + 1 - rng_below(random, asked->options.mismatches ? 3 : 2); left > 0;
         left--) {
        size_t place = rng_below(random, asked->length), other = rng_below(random, asked->length);
        asked->symbols[place] =
            rng_below(random, 2) ? asked->symbols[other] : symbol_of(rng_below(random, 1000), all->alphabet);
    }
    if (asked->options.wildcards)
        add_wildcards(all, asked);
}

static void choose_texts(collection *all, size_t slot, query *asked) {
    rng *random = &all->random;
    sdx_query_options *options = &asked->options;
    asked->only_slot = rng_below(random, 6) ? SLOTS : slot;
    if (asked->only_slot < SLOTS && rng_below(random, 2)) {
        options->in_text = model_id(slot, asked->id);
    } else if (asked->only_slot < SLOTS) {
        asked->glob = model_id(slot, asked->id);
        asked->id[0] = '?';
        options->in_texts = (sdx_glob_list){&asked->glob, 1};
    }
    asked->last_year = FIRST_YEAR + YEARS;
    if (rng_below(random, 5))
        return;
    asked->first_year = FIRST_YEAR + (int)rng_below(random, 2);
    asked->last_year = FIRST_YEAR + 2 + (int)rng_below(random, 2);
    (void)snprintf(asked->from, sizeof asked->from, "%d", asked->first_year);
    (void)snprintf(asked->to, sizeof asked->to, "%d", asked->last_year);
    options->times = (sdx_time_bounds){sdx_span_of(asked->from), sdx_span_of(asked->to)};
}

static void choose_options(collection *all, query *asked) {
    rng *random = &all->random;
    sdx_query_options *options = &asked->options;
    options->both_strands = all->alphabet == SDX_DNA && rng_below(random, 2);
    options->sort = (sdx_sort)rng_below(random, SDX_BY_MISMATCHES + 1);
    options->wildcards = options->sort != SDX_BY_DISTANCE && rng_below(random, 3);
    options->exclude = rng_below(random, 5) ? 0 : rng_below(random, 12);
    choose_match(all, asked);
    choose_size(all, asked);
}

/* Answers */

static plain_pattern plain_of(const strand *own, size_t length) {
    return (plain_pattern){own->symbols, length, own->letters};
}

static bool is_chosen(const query *asked, const plain_text *text, size_t slot, size_t start) {
    for (size_t i = 0; asked->first_year && i < asked->length; i++) {
        int year = year_at(slot, (start + i) % text->length);
        if (year < asked->first_year || year > asked->last_year)
            return false;
    }
    return asked->only_slot == SLOTS || asked->only_slot == slot;
}

static double rank_of(const collection *all, const query *asked, const plain_hit *hit) {
    const plain_text *text = &all->subject.texts.slots[hit->slot];
    if (asked->options.sort != SDX_BY_DISTANCE)
        return asked->options.sort == SDX_BY_MISMATCHES ? hit->mismatches : 0;
    sdx_symbol window[ORACLE_LONGEST_TOLERANT];
    for (size_t i = 0; i < asked->length; i++)
        window[i] = text->symbols[(hit->start + i) % text->length];
    return answer_distance(window, asked->strands[hit->reverse].symbols, asked->length, all->alphabet);
}

static void answer_plainly(const collection *all, const query *asked, answer *wanted) {
    unsigned most = (unsigned)asked->options.mismatches;
    wanted->count = 0;
    wanted->length = asked->length;
    for (size_t slot = 0; slot < SLOTS; slot++) {
        const plain_text *text = &all->subject.texts.slots[slot];
        for (size_t place = 0; place < 2 * text->length; place += asked->options.both_strands ? 1 : 2) {
            plain_hit hit = {slot, place / 2, place % 2, .mismatches = most + 1};
            if (is_chosen(asked, text, slot, hit.start))
                hit.mismatches = oracle_mismatches(
                    text, hit.start, plain_of(&asked->strands[hit.reverse], asked->length), asked->match, most);
            if (hit.mismatches > most)
                continue;
            hit.distance = rank_of(all, asked, &hit);
            wanted->hits[wanted->count++] = hit;
        }
    }
    answer_rank(wanted, &all->subject.texts, asked->options.exclude);
}

/* With wildcards in the places that it names, a hit needs no mismatch. As it has the fewest, each is a new place. */
static void check_left_out(const collection *all, const query *asked) {
    enum { PAGE = 12 };
    sdx_error error;
    sdx_hit hits[PAGE];
    sdx_left_out left_out[PAGE];
    sdx_page page = {hits, PAGE, asked->options, .left_out = left_out};
    assert_ok(sdx_locate(all->snapshot, (sdx_pattern){asked->symbols, asked->length}, &page, &error));
    for (size_t i = 0; i < page.size; i++) {
        static strand rest;
        rest = asked->strands[hits[i].reverse];
        for (const uint32_t *place = left_out[i].places; place < left_out[i].places + left_out[i].count; place++) {
            rest.symbols[*place] = SDX_GAP;
            rest.letters[*place].length = 0;
        }
        const plain_text *text = &all->subject.texts.slots[answer_slot(all->snapshot, hits[i].ref)];
        if (left_out[i].count != hits[i].mismatches ||
            oracle_mismatches(text, hits[i].start, plain_of(&rest, asked->length), asked->match, 0))
            ck_abort_msg("hit %zu leaves out the wrong places", i);
    }
}

/* Returns the number of hits. */
static size_t check_query(collection *all, query *asked) {
    static answer wanted;
    static sdx_hit hits[ANSWER_ROOM];
    for (size_t reverse = 0; reverse <= asked->options.both_strands; reverse++)
        make_strand(asked, all->alphabet, reverse);
    answer_plainly(all, asked, &wanted);
    sdx_pattern pattern = {asked->symbols, asked->length};
    size_t limit = 1 + wanted.count / (1 + rng_below(&all->random, 3));
    answer_check_pages(all->snapshot, pattern, (sdx_page){hits, limit, .options = asked->options}, &wanted);
    if (rng_below(&all->random, 2))
        answer_check_count(all->snapshot, pattern, &asked->options, rng_below(&all->random, 2), &wanted);
    else
        check_left_out(all, asked);
    return wanted.count;
}

static void release(collection *all) {
    sdx_snapshot_release(all->snapshot);
    model_free(&all->subject);
}

START_TEST(every_index_agrees_with_the_oracle) {
    collection all = {.random = rng_make(_i)};
    fill(&all, KINDS[(size_t)_i / 2 % SDX_COUNT(KINDS)], _i % 2, false);
    size_t found = 0;
    for (int round = 0; round < 50; round++) {
        query asked = {0};
        size_t slot = rng_below(&all.random, SLOTS);
        const plain_text *source = &all.subject.texts.slots[slot];
        choose_options(&all, &asked);
        choose_texts(&all, slot, &asked);
        choose_pattern(&all, source, rng_below(&all.random, source->length), &asked);
        found += check_query(&all, &asked);
    }
    ck_assert_uint_gt(found, 0);
    release(&all);
}
END_TEST

/* Seeds of one or two values are common, so these are scanned, 4,096 windows at a time. */
START_TEST(a_scan_loses_nothing_between_its_blocks) {
    collection all = {.random = rng_make(_i)};
    fill(&all, KINDS[_i], false, true);
    for (size_t start = 4095; start <= 4096; start++) {
        query asked = {.options = {.mismatches = 3}, model_match(&KINDS[_i]), .length = 7, .only_slot = SLOTS};
        memcpy(asked.symbols, all.subject.texts.slots[0].symbols + start, asked.length * sizeof *asked.symbols);
        ck_assert_uint_gt(check_query(&all, &asked), 0);
    }
    release(&all);
}
END_TEST

/* Between so many wildcards, each seed leads to most strings of the text. */
START_TEST(common_seeds_are_given_up_for_a_scan) {
    sdx_error error;
    collection all = {.random = rng_make(0)};
    fill(&all, (sdx_settings)SETTINGS(SDX_DNA, EXACT), false, true);
    query asked = {.options = {.mismatches = 4, .wildcards = true}, BY_VALUES, .length = 21, .only_slot = SLOTS};
    for (size_t i = 0; i < asked.length; i++)
        asked.symbols[i] = i % 4 ? SDX_GAP | 'N' : rng_below(&all.random, 4);
    sdx_tolerant_matcher matcher;
    sdx_seeds seeds;
    assert_ok(sdx_tolerant_matcher_make(&matcher, (sdx_pattern){asked.symbols, asked.length}, &all.subject.settings,
                                        SDX_SAME_VALUES, 4, true, &error) &&
              sdx_seeds_make(&seeds, &matcher, all.snapshot, &error) &&
              sdx_seeds_search(&seeds, all.snapshot, 0, &asked.options.budget, &error));
    ck_assert_uint_lt(seeds.found_count, LONG_TEXT / 32);
    ck_assert_uint_gt(check_query(&all, &asked), 0);
    sdx_seeds_free(&seeds);
    sdx_tolerant_matcher_free(&matcher);
    release(&all);
}
END_TEST

static const struct {
    double pattern[3], window[3];
    unsigned mismatches;
} INTERVALS[] = {
    {{0.1, 0.2, 0.4}, {1000.1, 1000.2, 1000.4}, 0},
    {{1, 2, 3}, {1, 2, 3 + 2e-9}, 0},
    {{1, 2, 3}, {1, 2, 3 + 8e-9}, 1},
    {{1, 2, 3}, {1e9, 1e9 + 1.25, 1e9 + 2.5}, 0},
    {{1, 1, 3}, {1, 1 + 1e-12, 3}, 1}, /* the order must hold all the same */
    {{1, 2, 1e12}, {1, 3, 1e12}, 0},
    {{1, 2, 3}, {1, 3, 1e12}, 2}, /* a value that is left out widens no tolerance */
    {{-1.7e308, -1.6e308, -1e308}, {1e308, 1.1e308, 1.7e308}, 0},
    {{-1.7e308, -1.6e308, -1e308}, {1e308, 1.2e308, 1.7e308}, 1},
    {{0, 5e-324, 1e-323}, {5e-324, 1e-323, 1.5e-323}, 0},
    {{0, 5e-324, 1e-323}, {0, 5e-324, 1.5e-323}, 1},
};

START_TEST(intervals_hold_at_any_scale) {
    sdx_error error;
    sdx_symbol pattern[3], window[3];
    for (size_t i = 0; i < 3; i++) {
        pattern[i] = sdx_number_to_symbol(INTERVALS[_i].pattern[i]);
        window[i] = sdx_number_to_symbol(INTERVALS[_i].window[i]);
    }
    sdx_tolerant_matcher matcher;
    sdx_left_out out;
    assert_ok(
        sdx_tolerant_matcher_make(&matcher, (sdx_pattern){pattern, 3}, KINDS, SDX_SAME_INTERVALS, 2, false, &error));
    ck_assert(sdx_tolerant_match(&matcher, window, &out));
    ck_assert_uint_eq(out.count, INTERVALS[_i].mismatches);
    sdx_tolerant_matcher_free(&matcher);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("tolerant", &tests);
    tcase_add_loop_test(tests, every_index_agrees_with_the_oracle, 0, 2 * SDX_COUNT(KINDS));
    tcase_add_loop_test(tests, a_scan_loses_nothing_between_its_blocks, 0, 2);
    tcase_add_test(tests, common_seeds_are_given_up_for_a_scan);
    tcase_add_loop_test(tests, intervals_hold_at_any_scale, 0, SDX_COUNT(INTERVALS));
    return suite;
}
