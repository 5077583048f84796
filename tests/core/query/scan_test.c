#include "core/query/scan.h"
#include "core/store/segment/snapshot.h"
#include "tests/support/dna.h"

enum { A, T = 3 };

static model make_empty(void) {
    sdx_settings settings = model_variant(MODEL_DICTIONARY);
    settings.value[SDX_SETTING_ALPHABET] = SDX_DNA;
    return model_make((sdx_store_options){0}, settings);
}

static size_t rotation_at(const plain_text *text, sdx_pattern query, size_t start, bool reverse) {
    sdx_symbol turned[DNA_LONGEST_QUERY];
    if (!reverse || start + text->length > query.length)
        return oracle_rotation(text, query.symbols, query.length, start);
    for (size_t i = 0; i < text->length; i++) {
        sdx_symbol symbol = query.symbols[start + text->length - 1 - i];
        turned[i] = sdx_is_gap(symbol) ? symbol : T - symbol;
    }
    return oracle_rotation(text, turned, text->length, 0);
}

static size_t count_hits(const model_texts *texts, sdx_pattern query, const sdx_scan_page *page) {
    size_t count = 0;
    for (const plain_text *text = texts->slots; text < texts->slots + DNA_SLOTS; text++)
        for (size_t start = page->begin; text->length && start < (page->end ? page->end : query.length); start++)
            for (int reverse = 0; reverse <= page->both_strands; reverse++)
                count += rotation_at(text, query, start, reverse) != SIZE_MAX;
    return count;
}

static bool is_right(const sdx_snapshot *snapshot, const model_texts *texts, sdx_pattern query,
                     const sdx_scan_hit *hit) {
    sdx_span id = sdx_snapshot_text(snapshot, hit->ref).id;
    const plain_text *text = &texts->slots[id.data[id.size - 1] - '0'];
    sdx_ref live;
    return sdx_snapshot_lookup(snapshot, id, &live) && live.part == hit->ref.part && hit->length == text->length &&
           hit->rotation == rotation_at(text, query, hit->start, hit->reverse);
}

/* It is above 0, and rises from hit to hit. */
static uint64_t rank_of(const sdx_scan_hit *hit) {
    return (((uint64_t)hit->start * 2 + hit->reverse) << 16 | hit->ref.part << 8 | hit->ref.text) + 1;
}

/* Right hits in strict order, and as many as there are, are all of them. */
static void check_pages(const model *subject, sdx_pattern query, sdx_scan_page page) {
    sdx_error error;
    sdx_snapshot *snapshot = sdx_store_acquire(subject->store, MODEL_NAME, &error);
    size_t wanted = count_hits(&subject->texts, query, &page), total = 0;
    uint64_t rank = 0;
    do {
        assert_ok(sdx_scan(snapshot, (sdx_scan_query){.plain = query}, &page, &error));
        total += page.size;
        if ((!page.end && total == page.size && page.count != wanted) || page.more != (total < wanted) ||
            total > wanted || (page.more && page.size != page.limit))
            ck_abort_msg("a page ends at hit %zu of %zu, and counts %zu", total, wanted, (size_t)page.count);
        for (const sdx_scan_hit *hit = page.hits; page.size && hit < page.hits + page.size; rank = rank_of(hit++))
            if (rank_of(hit) <= rank || hit->start < page.begin || (page.end && hit->start >= page.end) ||
                !is_right(snapshot, &subject->texts, query, hit))
                ck_abort_msg("the hit at %u is wrong, or out of order", hit->start);
    } while (page.more);
    free(page.hits);
    sdx_snapshot_release(snapshot);
}

START_TEST(agrees_with_brute_force_across_segments_removals_strands_and_pages) {
    sdx_symbol symbols[DNA_LONGEST_QUERY];
    rng random = rng_make(_i);
    model subject = make_empty();
    dna_fill_slots(&subject.texts, 0, 1, &random);
    dna_store_slots(&subject, 0, 1);
    for (size_t round = 0; round < 4; round++) {
        /* The query is cut before the write, so it has the texts that this removes. */
        bool both = rng_below(&random, 3);
        sdx_pattern query = {symbols, dna_make_query(&subject.texts, both, &random, symbols)};
        size_t step = 2 + rng_below(&random, DNA_SLOTS);
        dna_fill_slots(&subject.texts, round, step, &random);
        dna_store_slots(&subject, round, step);
        sdx_scan_page page = {1 + rng_below(&random, 30), .both_strands = both};
        check_pages(&subject, query, page);
        page.begin = (uint32_t)rng_below(&random, query.length);
        page.end = page.begin + 1 + (uint32_t)rng_below(&random, query.length - page.begin);
        check_pages(&subject, query, page);
    }
    model_free(&subject);
}
END_TEST

/* Circular texts of 2, 4, 8 and more values of ATAT..., up to `longest`. */
static model make_powers(const sdx_symbol *repeat, size_t longest) {
    sdx_error error;
    model subject = make_empty();
    for (size_t slot = 0, length = longest; slot < DNA_SLOTS && length > 1; slot++, length /= 2) {
        sdx_symbol *symbols = sdx_allocate(length, sizeof *symbols, &error);
        assert_ok(symbols);
        subject.texts.slots[slot] = (plain_text){memcpy(symbols, repeat, length * sizeof *symbols), length, true};
    }
    dna_store_slots(&subject, 0, 1);
    return subject;
}

static sdx_pattern make_repeat(size_t length) {
    static sdx_symbol symbols[70000];
    ck_assert(length <= SDX_COUNT(symbols));
    for (size_t i = 0; i < length; i++)
        symbols[i] = i % 2 ? T : A;
    return (sdx_pattern){symbols, length};
}

START_TEST(hits_lie_across_the_blocks_of_later_pages) {
    sdx_pattern query = make_repeat(3000);
    model subject = make_powers(query.symbols, 8);
    check_pages(&subject, query, (sdx_scan_page){7001, .both_strands = true});
    model_free(&subject);
}
END_TEST

static bool refuse(void *most, uint64_t bytes, sdx_error *error) {
    return bytes <= *(uint64_t *)most || sdx_fail(error, SDX_TOO_LARGE, "no room");
}

START_TEST(counts_vast_numbers_of_hits_within_its_time_and_memory) {
    enum { LENGTH = 70000, LONGEST = 1 << DNA_SLOTS, HITS = 2 * (DNA_SLOTS * (LENGTH + 1) - (2 * LONGEST - 2)) };
    sdx_error error;
    sdx_scan_query query = {.plain = make_repeat(LENGTH)};
    model subject = make_powers(query.plain.symbols, LONGEST);
    sdx_snapshot *snapshot = sdx_store_acquire(subject.store, MODEL_NAME, &error);
    uint64_t most = 100 << 10;
    sdx_scan_page page = {(size_t)2 * DNA_SLOTS, .both_strands = true, .budget = {.reserve = refuse, .context = &most}};
    assert_fails(sdx_scan(snapshot, query, &page, &error), SDX_TOO_LARGE, "no room");
    most = 3 << 20;
    for (uint32_t start = 0; start < 3; start++, most = 100 << 10) {
        assert_ok(sdx_scan(snapshot, query, &page, &error));
        ck_assert((start > 0 || page.count == HITS) && page.more && page.capacity <= 4 * page.limit &&
                  page.hits[0].start == start && page.hits[page.limit - 1].start == start);
    }
    page.budget.deadline = sdx_now();
    assert_fails(sdx_scan(snapshot, query, &page, &error), SDX_TIMEOUT, "query_seconds");
    page.progress = (sdx_progress){UINT64_MAX, UINT64_MAX};
    assert_ok(sdx_scan(snapshot, query, &page, &error) && !page.size && !page.more);
    free(page.hits);
    sdx_snapshot_release(snapshot);
    model_free(&subject);
}
END_TEST

Suite *test_suite(void) {
    TCase *tests;
    Suite *suite = suite_with_case("query/scan", &tests);
    tcase_add_loop_test(tests, agrees_with_brute_force_across_segments_removals_strands_and_pages, 0, 6);
    tcase_add_test(tests, hits_lie_across_the_blocks_of_later_pages);
    tcase_add_test(tests, counts_vast_numbers_of_hits_within_its_time_and_memory);
    return suite;
}
