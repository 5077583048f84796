#include "tests/support/exact.h"

#include "core/text/alphabet.h"

enum { PATTERNS = 20, MANY_PATTERNS = 140, LONGEST_PATTERN = 60, MAX_HITS = MAX_TEXTS * (LONGEST_EXACT_TEXT + 1) };

typedef struct {
    sdx_symbol symbols[LONGEST_PATTERN];
    size_t length;
    uint64_t plan[LONGEST_PATTERN + 1];
} query;

void index_texts(const sdx_index_kind *kind, fixture *set, size_t count) {
    sdx_error error;
    for (size_t i = 0; i < count; i++)
        set->list[i] = (sdx_piece){(uint32_t)set->texts[i].length, .circular = set->texts[i].circular};
    set->pieces = (sdx_pieces){set->list, count, read_text, set->texts};
    assert_ok(kind->build(&set->pieces, &(sdx_index_options){true, .threads = 1}, set->blocks, &error));
    set->index = kind->open(set->blocks, &set->pieces, &error);
    assert_ok(set->index);
}

void index_words(const sdx_index_kind *kind, fixture *set, const char *const *words, size_t count) {
    for (size_t i = 0; i < count; i++) {
        size_t length = strlen(words[i]);
        set->texts[i] = (plain_text){allocate(length, sizeof(sdx_symbol)), length, true};
        for (size_t at = 0; at < length; at++)
            set->texts[i].symbols[at] = (sdx_symbol)words[i][at];
    }
    index_texts(kind, set, count);
}

void index_random_texts(const sdx_index_kind *kind, fixture *set, rng *random) {
    size_t count = rng_below(random, MAX_TEXTS + 1);
    for (size_t i = 0; i < count; i++)
        set->texts[i] = random_text(random, LONGEST_EXACT_TEXT, set->texts, i);
    uint64_t factor = rng_below(random, 2) ? 1 : 0x9e3779b97f4a7c15;
    for (size_t i = 0; i < count; i++)
        for (size_t at = 0; at < set->texts[i].length; at++)
            set->texts[i].symbols[at] *= factor;
    index_texts(kind, set, count);
}

static sdx_search random_search(const sdx_index_kind *kind, const fixture *set, rng *random, query *asked) {
    asked->length = random_pattern(random, set->texts, set->pieces.count, LONGEST_PATTERN, asked->symbols);
    expect(kind->plan_size(asked->length) <= sizeof asked->plan, "room for the plan");
    kind->plan(asked->symbols, asked->length, 0, asked->plan);
    return (sdx_search){.index = set->index, .plan = asked->plan};
}

static void check_hits(const sdx_index_kind *kind, const fixture *set, rng *random, sdx_search found,
                       const query *asked) {
    sdx_place places[MAX_HITS], page[3];
    bool seen[MAX_TEXTS][LONGEST_EXACT_TEXT] = {0};
    sdx_search search = found;
    expect(kind->locate(&search, places, MAX_HITS) == found.count, "as many places as hits");
    for (size_t i = 0; i < found.count; i++) {
        sdx_place at = places[i];
        expect(oracle_hit(&set->texts[at.piece], at.offset, asked->symbols, asked->length, BY_VALUES), "a hit");
        expect(!seen[at.piece][at.offset], "each place once");
        seen[at.piece][at.offset] = true;
    }
    for (search = found; search.begin < search.end;) {
        search.begin += rng_below(random, SDX_MIN(search.end - search.begin, 40) + 1);
        size_t skipped = search.begin - found.begin, given = kind->locate(&search, page, SDX_COUNT(page));
        expect(given == SDX_MIN(SDX_COUNT(page), found.count - skipped), "a full page");
        expect(memcmp(page, places + skipped, given * sizeof *page) == 0, "the same places from a raised cursor");
    }
}

static void check_suffix(const sdx_index_kind *kind, const fixture *set, rng *random, const query *asked) {
    uint64_t counts[LONGEST_PATTERN] = {0};
    size_t length = 1 + rng_below(random, asked->length);
    counts[length - 1] = 1;
    kind->count_suffixes(set->index, asked->plan, counts);
    const sdx_symbol *suffix = asked->symbols + asked->length - length;
    expect(counts[length - 1] == 1 + oracle_count(set->texts, set->pieces.count, suffix, length, BY_VALUES),
           "a suffix's count to be added");
}

static void find_random(const sdx_index_kind *kind, const fixture *set, rng *random, query *asked, sdx_search *searches,
                        size_t count) {
    for (size_t i = 0; i < count; i++)
        searches[i] = random_search(kind, set, random, &asked[i]);
    kind->find(searches, count);
    for (size_t i = 0; i < count; i++)
        expect(searches[i].count ==
                   oracle_count(set->texts, set->pieces.count, asked[i].symbols, asked[i].length, BY_VALUES),
               "the oracle's count");
}

void check_exact_counts(const sdx_index_kind *kind, const fixture *set, rng *random) {
    query asked[MANY_PATTERNS];
    sdx_search searches[MANY_PATTERNS];
    find_random(kind, set, random, asked, searches, MANY_PATTERNS);
}

void check_exact_searches(const sdx_index_kind *kind, const fixture *set, rng *random) {
    query asked[PATTERNS];
    sdx_search searches[PATTERNS];
    find_random(kind, set, random, asked, searches, PATTERNS);
    for (size_t i = 0; i < PATTERNS; i++) {
        check_hits(kind, set, random, searches[i], &asked[i]);
        check_suffix(kind, set, random, &asked[i]);
    }
}

/* Two patterns in a row, with now and then a gap or a symbol that no text has. */
static sdx_suffix_search random_suffix_search(const fixture *set, rng *random,
                                              sdx_symbol stretch[2 * LONGEST_PATTERN]) {
    size_t length = 0;
    for (int part = 0; part < 2; part++)
        length += random_pattern(random, set->texts, set->pieces.count, LONGEST_PATTERN, stretch + length);
    if (!rng_below(random, 3))
        stretch[rng_below(random, length)] = rng_below(random, 2) ? SDX_GAP : SDX_GAP - 1 - rng_below(random, 99);
    return (sdx_suffix_search){stretch + length, rng_below(random, length + 1), .search.index = set->index};
}

static size_t count_last(const fixture *set, const sdx_suffix_search *job, size_t length) {
    return oracle_count(set->texts, set->pieces.count, job->end - length, length, BY_VALUES);
}

static void check_suffix_search(const sdx_index_kind *kind, const fixture *set, sdx_suffix_search *job) {
    size_t length = job->length;
    expect(length <= job->max_length && !job->search.plan, "a suffix of the stretch, and no plan");
    expect(length == job->max_length || !count_last(set, job, length + 1), "no longer suffix to have a hit");
    if (!length)
        return;
    sdx_place at;
    expect(job->search.count == count_last(set, job, length), "the suffix's count");
    expect(kind->locate(&job->search, &at, 1) == 1 &&
               oracle_hit(&set->texts[at.piece], at.offset, job->end - length, length, BY_VALUES),
           "a hit of the suffix");
}

void check_longest_suffixes(const sdx_index_kind *kind, rng *random, bool many) {
    fixture sets[2] = {0};
    index_random_texts(kind, &sets[0], random);
    index_random_texts(kind, &sets[1], random);
    sdx_symbol stretches[2 * PATTERNS][2 * LONGEST_PATTERN];
    sdx_suffix_search jobs[SDX_COUNT(stretches)];
    size_t count = many ? SDX_COUNT(jobs) : rng_below(random, 4);
    for (size_t i = 0; i < count; i++)
        jobs[i] = random_suffix_search(&sets[i % 2], random, stretches[i]);
    kind->find_longest_suffix(jobs, count);
    for (size_t i = 0; i < count; i++)
        check_suffix_search(kind, &sets[i % 2], &jobs[i]);
    release_fixture(kind, &sets[0]);
    release_fixture(kind, &sets[1]);
}

void use_damaged_exact(const sdx_index_kind *kind, const fixture *set, rng *random) {
    query asked;
    sdx_place places[MAX_HITS];
    sdx_search search = random_search(kind, set, random, &asked);
    kind->find(&search, 1);
    for (size_t i = kind->locate(&search, places, MAX_HITS); i--;)
        expect(places[i].piece < set->pieces.count && places[i].offset < set->list[places[i].piece].length,
               "a place inside a piece");
    sdx_symbol stretches[2][2 * LONGEST_PATTERN];
    sdx_suffix_search jobs[] = {random_suffix_search(set, random, stretches[0]),
                                random_suffix_search(set, random, stretches[1])};
    kind->find_longest_suffix(jobs, SDX_COUNT(jobs));
    expect(jobs->length <= jobs->max_length && jobs->search.count <= MAX_HITS, "a suffix within bounds");
    if (!kind->each_symbol)
        return;
    size_t count;
    const sdx_symbol *listed = kind->each_symbol(set->index, &count);
    for (size_t piece = 0; piece < set->pieces.count; piece++) {
        sdx_symbol out[LONGEST_EXACT_TEXT];
        kind->recover(set->index, piece, out);
        expect(memmem(listed, count * sizeof *listed, out, sizeof *out) != NULL, "a listed symbol");
    }
}

size_t check_exact_damage(const sdx_index_kind *kind, const fixture *set, rng *random) {
    size_t refused = 0;
    for (int trial = 0; trial < 50; trial++) {
        fixture damaged = *set;
        sdx_span *block = &damaged.blocks[rng_below(random, SDX_INDEX_BLOCKS)];
        unsigned char *byte = (unsigned char *)block->data + rng_below(random, block->size), before = *byte;
        if (trial % 10)
            *byte ^= (unsigned char)(1 << rng_below(random, 8));
        else
            block->size = rng_below(random, block->size);
        sdx_error error;
        damaged.index = kind->open(damaged.blocks, &set->pieces, &error);
        expect(damaged.index || error.code == SDX_DAMAGED, "damage to be named");
        refused += !damaged.index;
        if (damaged.index)
            use_damaged_exact(kind, &damaged, random);
        kind->close(damaged.index);
        *byte = before;
    }
    return refused;
}
