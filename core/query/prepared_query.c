#include "core/query/prepared_query.h"

#include "core/query/verify/linear_scan.h"
#include "core/query/window.h"

enum { HITS_AT_ONCE = 256 };

/* Work is reckoned in the time that it takes to verify one value of a window. */
enum { WORK_TO_SCAN_A_VALUE = 4, WORK_TO_LOCATE = 128, WORK_BETWEEN_CLOCKS = 1 << 16 };

static bool check_options(const sdx_settings *settings, const sdx_query_options *options, sdx_error *error) {
    return sdx_strands_check(options->both_strands, settings, error) &&
           sdx_query_check_match(options, settings, error) &&
           (!sdx_query_narrows(options, settings) || sdx_settings_need_values(settings, "a stricter match", error)) &&
           (options->sort != SDX_BY_DISTANCE || sdx_settings_need_values(settings, "sorting by distance", error)) &&
           (!options->exclude || sdx_settings_need_positions(settings, "exclude", error)) &&
           (!options->in_text.size || sdx_settings_need_positions(settings, "in_text", error));
}

static bool make_complement(sdx_prepared_query *query, sdx_pattern pattern, sdx_error *error) {
    query->complement = sdx_allocate(pattern.length, sizeof *query->complement, error);
    if (query->complement)
        sdx_reverse_complement(pattern, query->complement);
    return query->complement != NULL;
}

/* The match that is left to be checked against the values, or SDX_LIKE_COLLECTION if the index's answer stands. */
static sdx_strictness match_to_verify(const sdx_prepared_query *query) {
    const sdx_settings *settings = &query->snapshot->settings;
    if (sdx_query_narrows(query->options, settings))
        return query->options->match;
    for (size_t i = 0; i < query->strands; i++)
        if (!sdx_plan_is_exact(sdx_settings_index(settings), query->plans[i]))
            return sdx_strictness_of(settings);
    return SDX_LIKE_COLLECTION;
}

static bool make_filters(sdx_prepared_query *query, const sdx_pattern *patterns, size_t strands, sdx_error *error) {
    sdx_alphabet alphabet = sdx_settings_alphabet(&query->snapshot->settings);
    sdx_strictness match = match_to_verify(query);
    bool distances = query->options->sort == SDX_BY_DISTANCE;
    query->filtered = match || query->options->in_text.size;
    if (!match && !distances)
        return true;
    query->window = sdx_allocate(query->length, sizeof *query->window, error);
    bool ok = query->window != NULL;
    for (size_t i = 0; ok && i < strands; i++)
        ok = sdx_window_matcher_make(&query->matcher[i], patterns[i], alphabet, match, distances, error);
    return ok;
}

bool sdx_query_prepare(sdx_prepared_query *query, const sdx_snapshot *snapshot, sdx_pattern pattern,
                       const sdx_query_options *options, sdx_error *error) {
    const sdx_settings *settings = &snapshot->settings;
    size_t strands = options->both_strands ? SDX_MAX_STRANDS : 1;
    *query = (sdx_prepared_query){snapshot, options, pattern.length, .strands = strands};
    if (!check_options(settings, options, error) ||
        (options->in_text.size && !sdx_snapshot_find(snapshot, options->in_text, &query->only, error)) ||
        (options->both_strands && !make_complement(query, pattern, error)))
        return false;
    const sdx_pattern patterns[SDX_MAX_STRANDS] = {pattern, {query->complement, pattern.length}};
    return sdx_plans_make(&query->plan_memory, settings, patterns, strands, query->plans, error) &&
           make_filters(query, patterns, strands, error);
}

void sdx_prepared_query_free(sdx_prepared_query *query) {
    for (size_t i = 0; i < SDX_MAX_STRANDS; i++)
        sdx_window_matcher_free(&query->matcher[i]);
    sdx_plans_free(&query->plan_memory);
    free(query->complement);
    free(query->window);
}

sdx_part_hits sdx_query_search(const sdx_prepared_query *query, size_t number) {
    size_t parts = query->snapshot->count;
    bool reverse = number >= parts;
    sdx_part_hits hits =
        sdx_part_search(query->snapshot, (uint32_t)(reverse ? number - parts : number), query->plans[reverse]);
    hits.reverse = reverse;
    return hits;
}

static void measure(const sdx_prepared_query *query, sdx_hit *hit) {
    const sdx_window_matcher *matcher = &query->matcher[hit->reverse];
    if (matcher->normal) {
        sdx_extract(query->snapshot, *hit, query->length, query->window);
        hit->distance = sdx_window_matcher_distance(matcher, query->window);
    }
}

bool sdx_query_verify(const sdx_prepared_query *query, sdx_hit *hit) {
    const sdx_window_matcher *matcher = &query->matcher[hit->reverse];
    if (sdx_window_matcher_checks(matcher)) {
        sdx_text text = sdx_snapshot_text(query->snapshot, hit->ref);
        if (!sdx_hit_is_at(matcher, &text, hit->start, query->window))
            return false;
    }
    measure(query, hit);
    return true;
}

typedef struct {
    const sdx_prepared_query *query;
    sdx_hit_visitor visit;
    void *context;
    bool enough;
    uint64_t work; /* since the last look at the clock */
} traversal;

static bool spend(traversal *self, uint64_t work, sdx_error *error) {
    self->work += work;
    if (self->work < WORK_BETWEEN_CLOCKS)
        return true;
    self->work = 0;
    return sdx_in_time(&self->query->options->budget, error);
}

static bool visit_candidates(traversal *self, sdx_part_hits *search, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    bool any_text = !query->options->in_text.size;
    while (!self->enough && sdx_part_hits_left(search)) {
        if (!sdx_in_time(&query->options->budget, error))
            return false;
        sdx_hit hits[HITS_AT_ONCE];
        size_t count = sdx_part_locate(search, hits, HITS_AT_ONCE);
        for (sdx_hit *hit = hits; !self->enough && hit < hits + count; hit++) {
            if (!any_text && hit->ref.text != query->only.text)
                continue;
            if (!spend(self, query->window ? query->length : 0, error) ||
                (sdx_query_verify(query, hit) && !self->visit(self->context, hit, &self->enough, error)))
                return false;
        }
    }
    return true;
}

/* `hit` gives the text and the strand. */
static bool scan_text(traversal *self, sdx_hit hit, sdx_symbol *room, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    const sdx_window_matcher *matcher = &query->matcher[hit.reverse];
    sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
    for (sdx_linear_scan scan = sdx_linear_scan_begin(matcher, &text, room);
         !self->enough && sdx_linear_scan_left(&scan);) {
        if (!spend(self, SDX_LINEAR_SCAN_STEP, error))
            return false;
        uint32_t starts[SDX_LINEAR_SCAN_STEP];
        size_t count = sdx_linear_scan_step(&scan, starts);
        for (size_t i = 0; !self->enough && i < count; i++) {
            hit.start = starts[i];
            measure(query, &hit);
            if ((matcher->normal && !spend(self, query->length, error)) ||
                !self->visit(self->context, &hit, &self->enough, error))
                return false;
        }
    }
    return true;
}

static bool scan_part(traversal *self, const sdx_part_hits *search, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    const sdx_part *part = &query->snapshot->parts[search->part];
    bool any_text = !query->options->in_text.size;
    uint32_t first = any_text ? 0 : query->only.text, end = any_text ? part->segment->count : first + 1;
    sdx_symbol *room = sdx_allocate(sdx_linear_scan_room(query->length), sizeof *room, error);
    bool ok = room != NULL;
    for (sdx_ref ref = {search->part, first}; ok && !self->enough && ref.text < end; ref.text++)
        ok = spend(self, WORK_TO_LOCATE, error) &&
             (sdx_has_tombstone(part->removed, ref.text) ||
              scan_text(self, (sdx_hit){ref, .reverse = search->reverse}, room, error));
    free(room);
    return ok;
}

static bool scan_is_cheaper(const sdx_prepared_query *query, const sdx_part_hits *search) {
    if (!sdx_window_matcher_checks(&query->matcher[search->reverse]))
        return false;
    uint64_t values = query->options->in_text.size ? sdx_snapshot_text(query->snapshot, query->only).values.length
                                                   : query->snapshot->parts[search->part].segment->totals.symbols;
    return search->search.count * (WORK_TO_LOCATE + query->length) > values * WORK_TO_SCAN_A_VALUE;
}

static bool visit_part(traversal *self, sdx_part_hits *search, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    if (!sdx_part_hits_left(search) || (query->options->in_text.size && search->part != query->only.part))
        return true;
    return scan_is_cheaper(query, search) ? scan_part(self, search, error) : visit_candidates(self, search, error);
}

bool sdx_query_visit(const sdx_prepared_query *query, sdx_hit_visitor visit, void *context, sdx_error *error) {
    traversal self = {query, visit, context, .work = WORK_BETWEEN_CLOCKS};
    bool ok = true;
    for (size_t number = 0; ok && !self.enough && number < sdx_query_searches(query); number++) {
        sdx_part_hits search = sdx_query_search(query, number);
        ok = visit_part(&self, &search, error);
    }
    return ok;
}

typedef struct {
    uint64_t count, enough;
} counter;

static bool count_hit(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)hit, (void)error;
    counter *own = context;
    *enough = ++own->count == own->enough;
    return true;
}

bool sdx_query_count(const sdx_prepared_query *query, uint64_t enough, uint64_t *count, sdx_error *error) {
    counter own = {0, enough};
    for (size_t number = 0; !query->filtered && number < sdx_query_searches(query); number++)
        own.count += sdx_query_search(query, number).count;
    bool ok = !query->filtered || sdx_query_visit(query, count_hit, &own, error);
    *count = own.count;
    return ok;
}

bool sdx_query_count_among(const sdx_prepared_query *query, sdx_part_hits candidates, uint64_t *count,
                           sdx_error *error) {
    counter own = {0, UINT64_MAX};
    bool ok = visit_part(&(traversal){query, count_hit, &own, .work = WORK_BETWEEN_CLOCKS}, &candidates, error);
    *count = own.count;
    return ok;
}
