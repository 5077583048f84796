#include "core/query/prepared_query.h"

#include <math.h>

#include "core/query/selection.h"
#include "core/query/verify/linear_scan.h"

enum { HITS_AT_ONCE = 256 };

/* Work is reckoned in the time that it takes to verify one value of a window. */
enum {
    WORK_TO_SCAN_A_VALUE = 4,
    WORK_TO_RECOVER_A_VALUE = 16, /* from an index, where the store does not have it */
    WORK_TO_TRY_A_GLOB = 4,
    WORK_TO_CHOOSE_A_TEXT = 64,
    WORK_TO_OPEN_A_TEXT = 32,
    WORK_TO_LOCATE = 128,
    WORK_BETWEEN_CLOCKS = 1 << 16,
};

/* A text without stored values is reconstructed whole before it is scanned, which this keeps to a few megabytes. */
enum { LONGEST_RECONSTRUCTED = 1 << 19 };

static bool check_options(const sdx_settings *settings, const sdx_query_options *options, sdx_error *error) {
    return sdx_strands_check(options->both_strands, settings, error) &&
           sdx_query_check_match(options, settings, error) &&
           (!sdx_query_narrows(options, settings) || sdx_settings_need_values(settings, "a stricter match", error)) &&
           (options->sort != SDX_BY_DISTANCE || sdx_settings_need_values(settings, "sorting by distance", error)) &&
           (!options->exclude || sdx_settings_need_positions(settings, "exclude", error)) &&
           (!sdx_query_choice(options) || sdx_settings_need_positions(settings, sdx_query_choice(options), error));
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

/* A query that visits all hits gets a matcher even if it has nothing to verify, since it may scan texts instead. */
static bool make_filters(sdx_prepared_query *query, const sdx_pattern *patterns, size_t strands, sdx_error *error) {
    const sdx_settings *settings = &query->snapshot->settings;
    const sdx_query_options *options = query->options;
    sdx_strictness match = match_to_verify(query);
    bool distances = options->sort == SDX_BY_DISTANCE;
    if (sdx_query_choice(options))
        query->chosen = options->chosen ? options->chosen : &query->own_chosen;
    query->verifies = match != SDX_LIKE_COLLECTION;
    query->filtered = query->verifies || query->chosen;
    if (!query->filtered && !distances)
        return true;
    if (query->verifies || distances) {
        query->window = sdx_allocate(query->length, sizeof *query->window, error);
        if (!query->window)
            return false;
    }
    if (distances)
        query->flats = sdx_allocate_zeroed(1, sizeof *query->flats, error);
    bool ok = !distances || query->flats;
    for (size_t i = 0; ok && i < strands; i++)
        ok = sdx_window_matcher_make(&query->matcher[i], patterns[i], settings,
                                     match ? match : sdx_strictness_of(settings), distances, error);
    return ok;
}

bool sdx_query_prepare(sdx_prepared_query *query, const sdx_snapshot *snapshot, sdx_pattern pattern,
                       const sdx_query_options *options, sdx_error *error) {
    const sdx_settings *settings = &snapshot->settings;
    size_t strands = options->both_strands ? SDX_MAX_STRANDS : 1;
    *query = (sdx_prepared_query){snapshot, options, pattern.length, .strands = strands};
    if (!check_options(settings, options, error) ||
        (options->in_text.size && !sdx_snapshot_find(snapshot, options->in_text, &(sdx_ref){0}, error)) ||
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
    sdx_chosen_free(&query->own_chosen);
    if (query->flats)
        free(query->flats->runs);
    free(query->flats);
}

sdx_part_hits sdx_query_search(const sdx_prepared_query *query, size_t number) {
    size_t parts = query->snapshot->count;
    bool reverse = number >= parts;
    sdx_part_hits hits =
        sdx_part_search(query->snapshot, (uint32_t)(reverse ? number - parts : number), query->plans[reverse]);
    hits.reverse = reverse;
    return hits;
}

/* Sets a hit's distance, if that is wanted, and adds to `*work`. A flat window or pattern leaves nothing to compute. */
static bool measure(const sdx_prepared_query *query, const sdx_text *text, sdx_hit *hit, uint64_t *work,
                    sdx_error *error) {
    const sdx_window_matcher *matcher = &query->matcher[hit->reverse];
    bool flat;
    if (!matcher->normal || matcher->match == SDX_SAME_VALUES)
        return true;
    if (!sdx_window_is_flat(query->flats, hit->ref, text, hit->start, query->length, &flat, error))
        return false;
    *work += query->length;
    if (flat || matcher->flat) {
        hit->distance = flat == matcher->flat ? 0 : sqrt((double)query->length);
    } else {
        sdx_text_read(text, hit->start, query->length, query->window);
        hit->distance = sdx_window_matcher_distance(matcher, query->window);
    }
    return true;
}

static bool verify(const sdx_prepared_query *query, sdx_hit *hit, bool *matches, uint64_t *work, sdx_error *error) {
    *matches = true;
    if (!query->window)
        return true;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit->ref);
    if (query->verifies) {
        *matches = sdx_hit_is_at(&query->matcher[hit->reverse], &text, hit->start, query->window);
        *work += query->length;
    }
    return !*matches || measure(query, &text, hit, work, error);
}

bool sdx_query_verify(const sdx_prepared_query *query, sdx_hit *hit, bool *matches, sdx_error *error) {
    return verify(query, hit, matches, &(uint64_t){0}, error);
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

static bool visit_candidate(traversal *self, sdx_hit *hit, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    bool wanted = true;
    if (query->chosen &&
        !sdx_chosen_has(query->chosen, query->snapshot, query->options, hit, query->length, &wanted, error))
        return false;
    if (wanted && !verify(query, hit, &wanted, &self->work, error))
        return false;
    return spend(self, 0, error) && (!wanted || self->visit(self->context, hit, &self->enough, error));
}

static bool visit_candidates(traversal *self, sdx_part_hits *search, sdx_error *error) {
    while (!self->enough && sdx_part_hits_left(search)) {
        if (!sdx_in_time(&self->query->options->budget, error))
            return false;
        sdx_hit hits[HITS_AT_ONCE];
        size_t count = sdx_part_locate(search, hits, HITS_AT_ONCE);
        for (sdx_hit *hit = hits; !self->enough && hit < hits + count; hit++)
            if (!visit_candidate(self, hit, error))
                return false;
    }
    return true;
}

/* Scanning */

typedef struct {
    sdx_symbol *room;
    sdx_buffer reconstructed;
} scan_memory;

/* `hit` gives the text and the strand. */
static bool run_scan(traversal *self, sdx_linear_scan scan, sdx_hit hit, sdx_error *error) {
    while (!self->enough && sdx_linear_scan_left(&scan)) {
        if (!spend(self, SDX_LINEAR_SCAN_STEP, error))
            return false;
        uint32_t starts[SDX_LINEAR_SCAN_STEP];
        size_t count = sdx_linear_scan_step(&scan, starts);
        for (size_t i = 0; !self->enough && i < count; i++) {
            hit.start = starts[i];
            if (!measure(self->query, scan.text, &hit, &self->work, error) || !spend(self, 0, error) ||
                !self->visit(self->context, &hit, &self->enough, error))
                return false;
        }
    }
    return true;
}

static bool scan_text(traversal *self, sdx_hit hit, const sdx_range *ranges, size_t count, scan_memory *memory,
                      sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
    bool ok = spend(self, WORK_TO_OPEN_A_TEXT, error);
    if (ok && !sdx_settings_keep_values(&query->snapshot->settings))
        ok = spend(self, text.values.length, error) &&
             sdx_snapshot_values(query->snapshot, hit.ref, &memory->reconstructed, &text.values, error);
    for (size_t i = 0; ok && i < count; i++) {
        sdx_linear_scan scan = sdx_linear_scan_begin(&query->matcher[hit.reverse], &text, memory->room);
        sdx_linear_scan_limit(&scan, ranges[i]);
        ok = run_scan(self, scan, hit, error);
    }
    return ok;
}

/* Scans the chosen texts, or with NULL all that are live. */
static bool scan_part(traversal *self, const sdx_part_hits *search, const sdx_chosen_part *chosen, sdx_error *error) {
    const sdx_part *part = &self->query->snapshot->parts[search->part];
    scan_memory memory = {.room = sdx_allocate(sdx_linear_scan_room(self->query->length), sizeof *memory.room, error)};
    bool ok = memory.room != NULL;
    for (uint32_t i = 0; ok && !self->enough && i < (chosen ? chosen->count : part->segment->count); i++) {
        const sdx_chosen_text *text = chosen ? &chosen->texts[i] : NULL;
        sdx_hit hit = {{search->part, text ? text->text : i}, .reverse = search->reverse};
        if (text)
            ok = scan_text(self, hit, chosen->ranges.ranges + text->first_range, text->range_count, &memory, error);
        else if (!sdx_has_tombstone(part->removed, i))
            ok = scan_text(self, hit, &(sdx_range){0, UINT32_MAX}, 1, &memory, error);
    }
    free(memory.room);
    sdx_buffer_free(&memory.reconstructed);
    return ok;
}

/* Choosing the cheaper way. The order of the hits follows from it, so it never depends on what has been cached. */

static uint64_t work_to_locate(const sdx_prepared_query *query, const sdx_part_hits *search) {
    return search->search.count * (WORK_TO_LOCATE + (query->verifies ? query->length : 0));
}

/* Without a choice it is not known which texts are circular, and a shape must be followed to its end round each. */
static uint64_t work_to_scan_all(const sdx_prepared_query *query, const sdx_part_hits *search) {
    const sdx_text_totals *totals = &query->snapshot->parts[search->part].segment->totals;
    if (query->verifies)
        return totals->symbols * WORK_TO_SCAN_A_VALUE;
    if (query->matcher[search->reverse].match != SDX_SAME_SHAPE)
        return UINT64_MAX;
    return (totals->symbols + totals->texts * query->length) * WORK_TO_SCAN_A_VALUE;
}

static uint64_t work_to_scan_chosen(const sdx_prepared_query *query, const sdx_chosen_part *chosen) {
    const sdx_settings *settings = &query->snapshot->settings;
    uint64_t rounds = chosen->circular * query->length;
    if (query->matcher[0].match != SDX_SAME_SHAPE)
        rounds = SDX_MIN(rounds, 2 * chosen->values);
    uint64_t scanned = chosen->values_in_ranges + rounds;
    uint64_t work = chosen->count * WORK_TO_OPEN_A_TEXT + scanned * WORK_TO_SCAN_A_VALUE;
    if (!sdx_settings_keep_values(settings))
        return chosen->longest > LONGEST_RECONSTRUCTED ? UINT64_MAX : work + chosen->values * WORK_TO_RECOVER_A_VALUE;
    return work + (sdx_settings_index(settings)->read ? scanned * WORK_TO_RECOVER_A_VALUE : 0);
}

/* With few hits among many texts, it is less work to judge only the texts that the hits are in. */
static bool listing_is_cheaper(const sdx_prepared_query *query, const sdx_part_hits *search) {
    const sdx_query_options *options = query->options;
    if (query->chosen->many_patterns)
        return true;
    uint64_t judging = search->search.count * options->in_texts.count * WORK_TO_TRY_A_GLOB;
    return sdx_selection_candidates(query->snapshot, search->part, options) * WORK_TO_CHOOSE_A_TEXT <=
           work_to_locate(query, search) + judging;
}

static bool visit_part(traversal *self, sdx_part_hits *search, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    const sdx_chosen_part *chosen = NULL;
    uint64_t scanning = UINT64_MAX;
    if (!sdx_part_hits_left(search))
        return true;
    if (!query->chosen) {
        scanning = work_to_scan_all(query, search);
    } else if (listing_is_cheaper(query, search)) {
        chosen = sdx_chosen_list(query->chosen, query->snapshot, search->part, query->options, error);
        if (!chosen || !chosen->count)
            return chosen != NULL;
        scanning = work_to_scan_chosen(query, chosen);
    }
    return scanning < work_to_locate(query, search) ? scan_part(self, search, chosen, error)
                                                    : visit_candidates(self, search, error);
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
