#include "core/query/count.h"

#include "core/base/parallel.h"
#include "core/query/ranking.h"
#include "core/query/sort.h"
#include "core/query/suffix.h"

enum {
    GROUP = 128,                 /* patterns, and searches, that go to the index together */
    SYMBOLS_A_THREAD = 16 << 10, /* less work than this does not pay for starting one */
};

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_index_kind *kind;
    const sdx_patterns *patterns; /* or NULL, and then there are only their plans, which are all exact */
    const sdx_serialized_plan *serialized;
    size_t count;
    sdx_query_budget budget;
    uint64_t *counts;
} batch;

/* Searches that wait to be run, and the part and the pattern that each is for. */
typedef struct {
    sdx_search searches[GROUP];
    uint32_t parts[GROUP];
    size_t patterns[GROUP];
    size_t count;
} pending;

static bool is_full_with(pending *queue, const sdx_segment *segment, const void *plan, uint32_t part, size_t pattern) {
    queue->searches[queue->count] = (sdx_search){.index = segment->index, .plan = plan};
    queue->parts[queue->count] = part;
    queue->patterns[queue->count] = pattern;
    return ++queue->count == GROUP;
}

static void subtract(const batch *all, pending *tombstones) {
    all->kind->find(tombstones->searches, tombstones->count);
    for (size_t i = 0; i < tombstones->count; i++)
        all->counts[tombstones->patterns[i]] -= tombstones->searches[i].count;
    tombstones->count = 0;
}

static void add_exact(const batch *all, const sdx_search *search, uint32_t part, size_t pattern, pending *tombstones) {
    const sdx_tombstone_index *removed = all->snapshot->parts[part].removed;
    all->counts[pattern] += search->count;
    for (size_t i = 0; i < sdx_tombstone_segment_count(removed); i++)
        if (is_full_with(tombstones, removed->segments[i], search->plan, part, pattern))
            subtract(all, tombstones);
}

static bool add_verified(const batch *all, const sdx_search *search, uint32_t part, size_t pattern, sdx_error *error) {
    const sdx_query_options options = {.budget = all->budget};
    sdx_part_hits candidates = {all->snapshot, part, .count = search->count, .search = *search};
    sdx_prepared_query query;
    uint64_t count = 0;
    bool ok = sdx_query_prepare(&query, all->snapshot, sdx_patterns_at(all->patterns, pattern), &options, error) &&
              sdx_query_count_among(&query, candidates, &count, error);
    sdx_prepared_query_free(&query);
    all->counts[pattern] += count;
    return ok;
}

/* A segment's tombstones are searched, or its values read, only if it has a candidate. */
static bool add(const batch *all, pending *segments, pending *tombstones, sdx_error *error) {
    all->kind->find(segments->searches, segments->count);
    for (size_t i = 0; i < segments->count; i++) {
        const sdx_search *search = &segments->searches[i];
        if (!search->count)
            continue;
        if (sdx_plan_is_exact(all->kind, search->plan))
            add_exact(all, search, segments->parts[i], segments->patterns[i], tombstones);
        else if (!add_verified(all, search, segments->parts[i], segments->patterns[i], error))
            return false;
    }
    segments->count = 0;
    return true;
}

static bool count_plans(const batch *all, const void *const *plans, size_t first, size_t count, sdx_error *error) {
    pending segments, tombstones;
    segments.count = tombstones.count = 0;
    memset(all->counts + first, 0, count * sizeof *all->counts);
    for (uint32_t part = 0; part < all->snapshot->count; part++)
        for (size_t i = 0; i < count; i++)
            if (is_full_with(&segments, all->snapshot->parts[part].segment, plans[i], part, first + i) &&
                !add(all, &segments, &tombstones, error))
                return false;
    if (!add(all, &segments, &tombstones, error))
        return false;
    subtract(all, &tombstones);
    return true;
}

static bool plan_group(const batch *all, size_t first, size_t count, sdx_plans *memory, const void **plans,
                       sdx_error *error) {
    if (!all->patterns)
        return sdx_plans_deserialize(memory, &all->snapshot->settings, all->serialized + first, count, plans, error);
    sdx_pattern patterns[GROUP];
    for (size_t i = 0; i < count; i++)
        patterns[i] = sdx_patterns_at(all->patterns, first + i);
    return sdx_plans_make(memory, &all->snapshot->settings, patterns, count, plans, error);
}

static bool add_tails(const batch *all, sdx_pattern pattern, uint64_t *count, sdx_error *error) {
    if (sdx_tails_count(all->snapshot, pattern, count))
        return true;
    const sdx_query_options options = {.budget = all->budget};
    sdx_prepared_query query;
    uint64_t found = 0;
    bool ok = sdx_query_prepare(&query, all->snapshot, pattern, &options, error) &&
              sdx_query_count_in_tails(&query, &found, error);
    sdx_prepared_query_free(&query);
    *count += found;
    return ok;
}

/* Where there is only a plan, a pattern with the same hits is made from it. */
static bool count_in_tails(const batch *all, size_t number, const void *plan, sdx_error *error) {
    if (all->patterns)
        return add_tails(all, sdx_patterns_at(all->patterns, number), &all->counts[number], error);
    size_t length = all->serialized[number].length;
    sdx_symbol *heights = sdx_allocate(length, sizeof *heights, error);
    if (!heights)
        return false;
    all->kind->recover_plan(plan, heights);
    for (size_t i = 0; all->snapshot->settings.value[SDX_SETTING_ROOT] == SDX_ROOT_MAX && i < length; i++)
        heights[i] = length - heights[i];
    bool ok = add_tails(all, (sdx_pattern){heights, length}, &all->counts[number], error);
    free(heights);
    return ok;
}

static bool count_group(void *context, size_t group, unsigned worker, sdx_error *error) {
    (void)worker;
    const batch *all = context;
    size_t first = group * GROUP;
    size_t count = SDX_MIN(all->count - first, GROUP);
    sdx_plans memory = {0};
    const void *plans[GROUP];
    bool ok = sdx_in_time(&all->budget, error) && plan_group(all, first, count, &memory, plans, error) &&
              count_plans(all, plans, first, count, error);
    for (size_t i = 0; ok && all->snapshot->tail_count && i < count; i++)
        ok = count_in_tails(all, first + i, plans[i], error);
    sdx_plans_free(&memory);
    return ok;
}

static bool count_batch(batch all, size_t symbols, uint64_t *counts, sdx_error *error) {
    all.kind = sdx_settings_index(&all.snapshot->settings);
    all.counts = counts;
    unsigned threads = (unsigned)SDX_MIN(all.budget.threads, 1 + symbols / SYMBOLS_A_THREAD);
    return sdx_parallel(threads, (all.count + GROUP - 1) / GROUP, count_group, &all, error);
}

bool sdx_count(const sdx_snapshot *snapshot, const sdx_patterns *patterns, sdx_query_budget budget, uint64_t *counts,
               sdx_error *error) {
    batch all = {snapshot, .patterns = patterns, .count = patterns->count, .budget = budget};
    return count_batch(all, patterns->size, counts, error);
}

bool sdx_count_serialized(const sdx_snapshot *snapshot, const sdx_serialized_plan *plans, size_t count,
                          sdx_query_budget budget, uint64_t *counts, sdx_error *error) {
    size_t symbols = 0;
    for (size_t i = 0; i < count; i++)
        symbols += plans[i].length;
    return count_batch((batch){snapshot, .serialized = plans, .count = count, .budget = budget}, symbols, counts,
                       error);
}

bool sdx_count_is_exact(const sdx_snapshot *snapshot, const sdx_patterns *patterns) {
    const sdx_index_kind *kind = sdx_settings_index(&snapshot->settings);
    sdx_plans memory = {0};
    bool exact = true;
    for (size_t i = 0; kind->is_exact && exact && i < patterns->count; i++) {
        sdx_pattern pattern = sdx_patterns_at(patterns, i);
        const void *plan;
        exact =
            sdx_plans_make(&memory, &snapshot->settings, &pattern, 1, &plan, &(sdx_error){0}) && kind->is_exact(plan);
    }
    sdx_plans_free(&memory);
    for (size_t i = 0; snapshot->tail_count && exact && i < patterns->count; i++)
        exact = sdx_tails_count(snapshot, sdx_patterns_at(patterns, i), &(uint64_t){0});
    return exact;
}

/* Counting with options, one pattern at a time. */

typedef struct {
    const sdx_snapshot *snapshot;
    sdx_filtered_count *result;
    uint64_t **counts; /* for each part that has a hit, one for each of its texts */
} text_counter;

// NOLINTNEXTLINE(readability-non-const-parameter): it is an sdx_hit_visitor
static bool count_hit(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)enough;
    const text_counter *counter = context;
    uint64_t **counts = &counter->counts[hit->ref.part];
    if (!*counts)
        *counts = sdx_allocate_zeroed(counter->snapshot->parts[hit->ref.part].segment->count, sizeof **counts, error);
    if (!*counts)
        return false;
    counter->result->text_count += (*counts)[hit->ref.text]++ == 0;
    counter->result->count++;
    return true;
}

static bool count_kept_hits(const sdx_prepared_query *query, text_counter *counter, sdx_error *error) {
    sdx_hit_list kept;
    bool ok = sdx_rank_excluding(query, &kept, error);
    for (size_t i = 0; ok && i < kept.count; i++)
        ok = count_hit(counter, &kept.hits[i], NULL, error);
    free(kept.hits);
    return ok;
}

static int compare_ids(const void *a, const void *b, void *snapshot) {
    return sdx_hits_compare(snapshot, &(sdx_hit){.ref = ((const sdx_text_count *)a)->ref},
                            &(sdx_hit){.ref = ((const sdx_text_count *)b)->ref});
}

static bool list_texts(const text_counter *counter, const sdx_query_budget *budget, sdx_error *error) {
    sdx_filtered_count *result = counter->result;
    sdx_text_count *next = result->texts = sdx_allocate(result->text_count, sizeof *result->texts, error);
    if (!next)
        return false;
    for (sdx_ref ref = {0, 0}; ref.part < counter->snapshot->count; ref.part++)
        for (ref.text = 0; counter->counts[ref.part] && ref.text < counter->snapshot->parts[ref.part].segment->count;
             ref.text++)
            if (counter->counts[ref.part][ref.text])
                *next++ = (sdx_text_count){ref, counter->counts[ref.part][ref.text]};
    return sdx_sort_in_time(result->texts, result->text_count, sizeof *result->texts, compare_ids,
                            (void *)counter->snapshot, budget, error);
}

static bool count_each_text(const sdx_prepared_query *query, bool listed, sdx_filtered_count *result,
                            sdx_error *error) {
    const sdx_snapshot *snapshot = query->snapshot;
    text_counter counter = {snapshot, result, sdx_allocate_zeroed(snapshot->count, sizeof *counter.counts, error)};
    bool ok = counter.counts &&
              (query->options->exclude ? count_kept_hits(query, &counter, error)
                                       : sdx_query_visit(query, count_hit, &counter, error)) &&
              (!listed || list_texts(&counter, &query->options->budget, error));
    if (!result->texts)
        result->text_count = 0;
    for (size_t part = 0; counter.counts && part < snapshot->count; part++)
        free(counter.counts[part]);
    free(counter.counts);
    return ok;
}

bool sdx_count_filtered(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_query_options *options,
                        bool by_text, sdx_filtered_count *result, sdx_error *error) {
    *result = (sdx_filtered_count){0};
    if (!sdx_in_time(&options->budget, error) ||
        (by_text && !sdx_settings_need_positions(&snapshot->settings, "by_text", error)))
        return false;
    sdx_prepared_query query;
    bool ok = sdx_query_prepare_suffix(&query, snapshot, pattern, options, error) &&
              (by_text || options->exclude ? count_each_text(&query, by_text, result, error)
                                           : sdx_query_count(&query, UINT64_MAX, &result->count, error));
    result->length = query.length;
    sdx_prepared_query_free(&query);
    return ok;
}
