/* There are four ways to fill a page, and each keeps its own kind of progress. */
#include "core/query/locate.h"

#include "core/query/ranking.h"
#include "core/query/suffix.h"

/* Plain hits: the progress is a search and a candidate in it. */

/* Takes hits until the page is full, and then goes on to just before the next one, past those in removed texts. */
static bool take_hits(sdx_part_hits *hits, size_t search, sdx_page *page, sdx_error *error) {
    while (!page->more && sdx_part_hits_left(hits)) {
        if (!sdx_in_time(&page->options.budget, error))
            return false;
        page->progress = (sdx_progress){search, hits->search.begin};
        if (page->size < page->limit)
            page->size += sdx_part_locate(hits, page->hits + page->size, page->limit - page->size);
        else
            page->more = sdx_part_locate(hits, &(sdx_hit){0}, 1);
    }
    return true;
}

/* The searches in tails are numbered after those in parts. */
static bool take_tail_hits(const sdx_prepared_query *query, size_t number, sdx_progress from, sdx_page *page,
                           sdx_error *error) {
    enum { CANDIDATES_BETWEEN_CLOCKS = 64 };
    size_t search = sdx_query_searches(query) + number;
    sdx_tail_hits hits = sdx_query_search_tail(query, number);
    if (search == from.part)
        hits.entries.begin = (uint32_t)SDX_MIN(SDX_MAX(hits.entries.begin, from.candidate), hits.entries.end);
    while (search >= from.part && !page->more && hits.entries.begin < hits.entries.end) {
        sdx_hit hit;
        if (hits.entries.begin % CANDIDATES_BETWEEN_CLOCKS == 0 && !sdx_in_time(&page->options.budget, error))
            return false;
        page->progress = (sdx_progress){search, hits.entries.begin};
        if (!sdx_query_next_in_tail(query, number, &hits, &hit))
            continue;
        page->more = page->size == page->limit;
        if (!page->more)
            page->hits[page->size++] = hit;
    }
    return true;
}

static bool fill_plain(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    const sdx_progress from = page->progress;
    if (!sdx_query_count_in_tails(query, &page->count, error))
        return false;
    for (size_t search = 0; search < sdx_query_searches(query); search++) {
        sdx_part_hits hits = sdx_query_search(query, search);
        page->count += hits.count;
        if (search == from.part)
            hits.search.begin = SDX_MIN(SDX_MAX(hits.search.begin, from.candidate), hits.search.end);
        if (search >= from.part && !take_hits(&hits, search, page, error))
            return false;
    }
    for (size_t number = 0; number < sdx_query_tail_searches(query); number++)
        if (!take_tail_hits(query, number, from, page, error))
            return false;
    return true;
}

/* Fills the page from a list of all hits. */
static void take_from(const sdx_hit_list *all, uint64_t first, sdx_page *page) {
    size_t left = all->count - SDX_MIN(first, all->count);
    page->count = all->count;
    page->size = SDX_MIN(left, page->limit);
    page->more = left > page->size;
    if (page->size)
        memcpy(page->hits, all->hits + first, page->size * sizeof *page->hits);
}

/* Filtered hits, and those that `exclude` keeps: the progress is the number that were given. */

static void offer(sdx_page *page, const sdx_hit *hit) {
    sdx_hit_copy_add(page->copy, hit);
    if (page->count++ < page->progress.candidate)
        return;
    page->more = page->size == page->limit;
    if (!page->more)
        page->hits[page->size++] = *hit;
}

// NOLINTNEXTLINE(readability-non-const-parameter): it is an sdx_hit_visitor
static bool visit_filtered(void *page, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)enough, (void)error;
    offer(page, hit);
    return true;
}

static bool fill_filtered(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    bool ok = sdx_query_visit(query, visit_filtered, page, error);
    page->progress.candidate += page->size;
    return ok;
}

static bool fill_excluding(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    sdx_hit_list kept;
    bool ok = sdx_rank_excluding(query, &kept, error);
    for (size_t i = 0; ok && i < kept.count; i++)
        offer(page, &kept.hits[i]);
    page->progress.candidate += page->size;
    free(kept.hits);
    return ok;
}

static bool fill_from_all(sdx_page *page) {
    take_from(page->all, page->progress.candidate, page);
    page->progress.candidate += page->size;
    return true;
}

/* Sorted hits: the progress is the last one that was given, as | part | text | and | start | reverse | 1 |. */

static size_t count_up_to(const sdx_snapshot *snapshot, const sdx_hit_list *sorted, const sdx_hit *last) {
    size_t low = 0;
    for (size_t high = sorted->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (sdx_hits_compare(snapshot, &sorted->hits[middle], last) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool take_best(const sdx_prepared_query *query, const sdx_hit *after, sdx_page *page, sdx_error *error) {
    sdx_hit_list best = {page->hits, 0, page->limit};
    uint64_t later;
    bool ok = sdx_rank_page(query, after, &best, &later, &page->count, page->copy, error);
    page->size = best.count;
    page->more = later > best.count;
    return ok;
}

static bool fill_sorted(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    const sdx_progress from = page->progress;
    sdx_hit last = {{(uint32_t)(from.part >> 32), (uint32_t)from.part},
                    (uint32_t)(from.candidate >> 2),
                    .reverse = from.candidate & 2 && query->strands > 1};
    bool resumes = from.candidate & 1;
    sdx_verdict verdict = {0};
    if (resumes && sdx_snapshot_has(query->snapshot, last.ref) && !sdx_query_verify(query, &last, &verdict, error))
        return false;
    if (resumes && !verdict.matches)
        return sdx_fail(error, SDX_BAD_REQUEST, "cursor names no hit; send a page's \"next\" as it is");
    if (page->all)
        take_from(page->all, resumes ? count_up_to(query->snapshot, page->all, &last) : 0, page);
    else if (!take_best(query, resumes ? &last : NULL, page, error))
        return false;
    if (page->more)
        page->progress = sdx_page_progress_after(page, page->size - 1);
    return true;
}

sdx_progress sdx_page_progress_after(const sdx_page *page, size_t last) {
    if (page->options.exclude)
        return (sdx_progress){.candidate = page->progress.candidate - page->size + last + 1};
    const sdx_hit *hit = &page->hits[last];
    return (sdx_progress){(uint64_t)hit->ref.part << 32 | hit->ref.text,
                          .candidate = (uint64_t)hit->start << 2 | (uint64_t)hit->reverse << 1 | 1};
}

static bool note_left_out(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    for (size_t i = 0; page->left_out && i < page->size; i++) {
        sdx_verdict verdict;
        if (!sdx_in_time(&page->options.budget, error) || !sdx_query_verify(query, &page->hits[i], &verdict, error))
            return false;
        page->left_out[i] = verdict.left_out;
    }
    return true;
}

static bool fill_page(const sdx_prepared_query *query, sdx_page *page, sdx_error *error) {
    page->size = page->count = 0;
    page->length = query->length;
    page->more = false;
    page->visits_all_hits = sdx_query_orders(&page->options) || query->filtered;
    if (page->options.exclude)
        return page->all ? fill_from_all(page) : fill_excluding(query, page, error);
    if (page->options.sort != SDX_UNSORTED)
        return fill_sorted(query, page, error);
    if (query->filtered)
        return page->all ? fill_from_all(page) : fill_filtered(query, page, error);
    return fill_plain(query, page, error);
}

bool sdx_locate(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_page *page, sdx_error *error) {
    if (!sdx_settings_need_positions(&snapshot->settings, "locate", error))
        return false;
    sdx_prepared_query query;
    bool ok = sdx_query_prepare_suffix(&query, snapshot, pattern, &page->options, error) &&
              fill_page(&query, page, error) && note_left_out(&query, page, error);
    sdx_prepared_query_free(&query);
    return ok;
}
