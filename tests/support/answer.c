#include "tests/support/answer.h"

#include <math.h>

#include "core/query/count.h"

double answer_distance(const sdx_symbol *window, const sdx_symbol *pattern, size_t length, sdx_alphabet alphabet) {
    sdx_error error;
    sdx_window_matcher matcher;
    sdx_settings settings = {.value[SDX_SETTING_ALPHABET] = alphabet};
    assert_ok(sdx_window_matcher_make(&matcher, (sdx_pattern){pattern, length}, &settings, SDX_LIKE_COLLECTION, true,
                                      &error));
    bool flat = memcmp(window, window + 1, (length - 1) * sizeof *window) == 0;
    double distance = flat != matcher.flat ? sqrt((double)length) : sdx_window_matcher_distance(&matcher, window);
    sdx_window_matcher_free(&matcher);
    return distance;
}

static int compare_hits(const void *a, const void *b) {
    const plain_hit *left = a, *right = b;
    if (left->distance != right->distance)
        return left->distance < right->distance ? -1 : 1;
    if (left->slot != right->slot)
        return left->slot < right->slot ? -1 : 1;
    return (int)(left->start * 2 + left->reverse) - (int)(right->start * 2 + right->reverse);
}

static bool too_near(const model_texts *texts, const plain_hit *a, const plain_hit *b, uint64_t reach) {
    const plain_text *text = &texts->slots[a->slot];
    size_t apart = SDX_MAX(a->start, b->start) - SDX_MIN(a->start, b->start);
    return a->slot == b->slot && (apart < reach || (text->circular && text->length - apart < reach));
}

void answer_rank(answer *wanted, const model_texts *texts, uint64_t exclude) {
    qsort(wanted->hits, wanted->count, sizeof *wanted->hits, compare_hits);
    size_t kept = 0;
    for (size_t i = 0; i < wanted->count; i++) {
        size_t k = exclude ? 0 : kept;
        while (k < kept && !too_near(texts, &wanted->hits[k], &wanted->hits[i], exclude))
            k++;
        if (k == kept)
            wanted->hits[kept++] = wanted->hits[i];
    }
    wanted->count = kept;
}

size_t answer_slot(const sdx_snapshot *snapshot, sdx_ref ref) {
    const char *id = sdx_snapshot_text(snapshot, ref).id.data;
    return (size_t)(id[1] - '0') * 10 + (size_t)(id[2] - '0');
}

void answer_check_pages(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_page page, const answer *wanted) {
    sdx_error error;
    static answer got;
    for (got.count = 0, page.more = true; page.more;) {
        assert_ok(sdx_locate(snapshot, pattern, &page, &error));
        ck_assert_uint_eq(page.count, wanted->count);
        ck_assert(page.length == wanted->length && got.count + page.size <= wanted->count);
        for (const sdx_hit *hit = page.hits; hit < page.hits + page.size; hit++)
            got.hits[got.count++] =
                (plain_hit){answer_slot(snapshot, hit->ref), hit->start, hit->reverse, hit->mismatches, hit->distance};
        ck_assert(page.more == (got.count < wanted->count));
    }
    if (!page.options.sort && !page.options.exclude)
        qsort(got.hits, got.count, sizeof *got.hits, compare_hits);
    for (size_t i = 0; i < got.count; i++)
        if (compare_hits(&got.hits[i], &wanted->hits[i]) != 0 || got.hits[i].mismatches != wanted->hits[i].mismatches)
            ck_abort_msg("hit %zu of %zu differs", i, got.count);
}

void answer_check_count(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_query_options *options,
                        bool by_text, const answer *wanted) {
    sdx_error error;
    sdx_filtered_count result;
    assert_ok(sdx_count_filtered(snapshot, pattern, options, by_text, &result, &error));
    ck_assert(result.count == wanted->count && result.length == wanted->length);
    size_t listed = 0;
    for (size_t slot = 0; by_text && slot < MODEL_SLOTS; slot++) {
        size_t count = 0;
        for (size_t i = 0; i < wanted->count; i++)
            count += wanted->hits[i].slot == slot;
        if (count)
            ck_assert(listed < result.text_count && answer_slot(snapshot, result.texts[listed].ref) == slot &&
                      result.texts[listed++].count == count);
    }
    ck_assert_uint_eq(result.text_count, listed);
    free(result.texts);
}
