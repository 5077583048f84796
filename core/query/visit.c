#include "core/query/visit.h"

#include "core/query/selection.h"

enum { HITS_AT_ONCE = 256 };

/* More kinds of work than those of traversal.h. */
enum {
    WORK_TO_RECOVER_A_VALUE = 16, /* from an index, where the store does not have it */
    WORK_TO_TRY_A_GLOB = 4,
    WORK_TO_CHOOSE_A_TEXT = 64,
    WORK_TO_REACH_A_WINDOW = 512,    /* of a tolerant pattern, whose scan is quick beside these cache misses */
    WORK_TO_RECOVER_A_WINDOW = 3072, /* the same in an index that has to walk there */
};

/* A text without stored values is reconstructed whole before it is scanned, which this keeps to a few megabytes. */
enum { LONGEST_RECONSTRUCTED = 1 << 19 };

/* What the index has found in one part, on one strand. A query that is not tolerant has its pattern as its one seed. */
typedef struct {
    uint32_t part;
    bool reverse;
    sdx_seed_hits *found;
    size_t found_count;
    uint64_t count;
    bool must_scan; /* the index cannot be asked */
} part_candidates;

/* Moves a hit of a seed to where the pattern would start. False if that is before its text. */
static bool align(const sdx_prepared_query *query, sdx_hit *hit, uint32_t offset) {
    if (hit->start < offset) {
        sdx_text text = sdx_snapshot_text(query->snapshot, hit->ref);
        if (!text.circular)
            return false;
        offset %= text.values.length;
        hit->start += hit->start < offset ? text.values.length : 0;
    }
    hit->start -= offset;
    return true;
}

/* A window that reaches into a tail is found there. */
static bool ends_in_base(const sdx_prepared_query *query, const sdx_hit *hit) {
    if (!query->snapshot->tail_count || !query->verifies)
        return true;
    sdx_text base = sdx_segment_text(query->snapshot->parts[hit->ref.part].segment, hit->ref.text);
    return base.circular || hit->start + query->length <= base.values.length;
}

static bool visit_candidate(sdx_traversal *self, sdx_hit *hit, const sdx_seed_hits *found, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_verdict verdict = {.matches = align(query, hit, found->offset) && ends_in_base(query, hit)};
    if (verdict.matches && query->chosen &&
        !sdx_chosen_has(query->chosen, query->snapshot, query->options, hit, query->length, &verdict.matches, error))
        return false;
    if (verdict.matches && !sdx_query_verify(query, hit, &verdict, error))
        return false;
    if (verdict.matches && query->tolerant)
        verdict.matches = sdx_seeds_owner(&query->tolerant[hit->reverse].seeds, &verdict.left_out) == found->seed;
    return sdx_traversal_spend(self, verdict.work, error) &&
           (!verdict.matches || self->visit(self->context, hit, &self->enough, error));
}

static bool visit_candidates(sdx_traversal *self, const part_candidates *all, sdx_error *error) {
    for (sdx_seed_hits *found = all->found; found < all->found + all->found_count; found++) {
        found->hits.reverse = all->reverse;
        while (!self->enough && sdx_part_hits_left(&found->hits)) {
            sdx_hit hits[HITS_AT_ONCE];
            uint64_t begin = found->hits.search.begin;
            size_t count = sdx_part_locate(&found->hits, hits, HITS_AT_ONCE);
            if (!sdx_traversal_spend(self, (found->hits.search.begin - begin) * SDX_WORK_BETWEEN_CLOCKS / HITS_AT_ONCE,
                                     error))
                return false;
            for (sdx_hit *hit = hits; !self->enough && hit < hits + count; hit++)
                if (!visit_candidate(self, hit, found, error))
                    return false;
        }
    }
    return true;
}

/* Choosing the cheaper way. The order of the hits follows from it, so it never depends on what has been cached. */

static bool recovers_values(const sdx_prepared_query *query) {
    return sdx_settings_index(&query->snapshot->settings)->read != NULL;
}

static uint64_t work_to_locate(const sdx_prepared_query *query, const part_candidates *search) {
    uint64_t reading = !query->tolerant         ? 0
                       : recovers_values(query) ? WORK_TO_RECOVER_A_WINDOW + query->length * WORK_TO_RECOVER_A_VALUE
                                                : WORK_TO_REACH_A_WINDOW;
    return search->count * (SDX_WORK_TO_LOCATE + (query->verifies ? query->length : 0) + reading);
}

/* Without a choice it is not known which texts are circular, and a shape must be followed to its end round each. */
static uint64_t work_to_scan_all(const sdx_prepared_query *query, const part_candidates *search) {
    const sdx_text_totals *totals = &query->snapshot->parts[search->part].segment->totals;
    if (query->tolerant)
        return totals->texts * SDX_WORK_TO_OPEN_A_TEXT +
               totals->symbols *
                   (SDX_WORK_TO_SCAN_A_VALUE + (uint64_t)recovers_values(query) * WORK_TO_RECOVER_A_VALUE);
    if (query->verifies)
        return totals->symbols * SDX_WORK_TO_SCAN_A_VALUE;
    if (query->matcher[search->reverse].match != SDX_SAME_SHAPE)
        return UINT64_MAX;
    return (totals->symbols + totals->texts * query->length) * SDX_WORK_TO_SCAN_A_VALUE;
}

static uint64_t work_to_scan_chosen(const sdx_prepared_query *query, const sdx_chosen_part *chosen) {
    const sdx_settings *settings = &query->snapshot->settings;
    uint64_t rounds = chosen->circular * query->length;
    if (query->matcher[0].match != SDX_SAME_SHAPE && !query->tolerant)
        rounds = SDX_MIN(rounds, 2 * chosen->values);
    uint64_t scanned = chosen->values_in_ranges + rounds;
    uint64_t work = chosen->count * SDX_WORK_TO_OPEN_A_TEXT + scanned * SDX_WORK_TO_SCAN_A_VALUE;
    if (!sdx_settings_keep_values(settings))
        return chosen->longest > LONGEST_RECONSTRUCTED ? UINT64_MAX : work + chosen->values * WORK_TO_RECOVER_A_VALUE;
    return work + (recovers_values(query) ? scanned * WORK_TO_RECOVER_A_VALUE : 0);
}

/* With few hits among many texts, it is less work to judge only the texts that the hits are in. */
static bool listing_is_cheaper(const sdx_prepared_query *query, const part_candidates *search) {
    const sdx_query_options *options = query->options;
    if (query->chosen->many_patterns || search->must_scan)
        return true;
    uint64_t judging = search->count * options->in_texts.count * WORK_TO_TRY_A_GLOB;
    return sdx_selection_candidates(query->snapshot, search->part, options) * WORK_TO_CHOOSE_A_TEXT <=
           work_to_locate(query, search) + judging;
}

static bool visit_part(sdx_traversal *self, const part_candidates *search, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    const sdx_chosen_part *chosen = NULL;
    uint64_t scanning = UINT64_MAX;
    if (!search->count && !search->must_scan)
        return true;
    if (!query->chosen) {
        scanning = work_to_scan_all(query, search);
    } else if (listing_is_cheaper(query, search)) {
        chosen = sdx_chosen_list(query->chosen, query->snapshot, search->part, query->options, error);
        if (!chosen || !chosen->count)
            return chosen != NULL;
        scanning = work_to_scan_chosen(query, chosen);
    }
    return search->must_scan || scanning < work_to_locate(query, search)
               ? sdx_traversal_scan_part(self, search->part, search->reverse, chosen, error)
               : visit_candidates(self, search, error);
}

static bool visit_hits(sdx_traversal *self, sdx_part_hits hits, sdx_error *error) {
    uint64_t count = sdx_part_hits_left(&hits) ? hits.search.count : 0;
    return visit_part(
        self, &(part_candidates){hits.part, hits.reverse, &(sdx_seed_hits){.hits = hits}, 1, .count = count}, error);
}

static bool visit_seeds(sdx_traversal *self, uint32_t part, bool reverse, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_seeds *seeds = &query->tolerant[reverse].seeds;
    return sdx_traversal_spend(self, query->length, error) &&
           sdx_seeds_search(seeds, query->snapshot, part, &query->options->budget, error) &&
           visit_part(self,
                      &(part_candidates){part, reverse, seeds->found, seeds->found_count, seeds->candidates,
                                         !seeds->count || seeds->gave_up},
                      error);
}

/* Tails */

static bool visit_tail_candidates(sdx_traversal *self, size_t number, sdx_tail_hits *hits, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    bool ok = true;
    while (ok && !self->enough && hits->entries.begin < hits->entries.end) {
        sdx_hit hit;
        ok = sdx_traversal_spend(self, SDX_WORK_TO_LOCATE + query->length, error);
        if (!ok || !sdx_query_next_in_tail(query, number, hits, &hit))
            continue;
        sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
        ok = sdx_query_measure(query, &text, &hit, &self->work, error) &&
             self->visit(self->context, &hit, &self->enough, error);
    }
    return ok;
}

static bool visit_if_chosen(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    const sdx_traversal *outer = context;
    const sdx_prepared_query *query = outer->query;
    bool chosen = true;
    return (!query->chosen ||
            sdx_chosen_has(query->chosen, query->snapshot, query->options, hit, query->length, &chosen, error)) &&
           (!chosen || outer->visit(outer->context, hit, enough, error));
}

/* A tail's keys are of no use to a tolerant query. */
static bool visit_tail(sdx_traversal *outer, size_t number, sdx_error *error) {
    const sdx_prepared_query *query = outer->query;
    const sdx_tail *tail = &query->snapshot->tails[number % query->snapshot->tail_count];
    sdx_traversal self = {query, visit_if_chosen, outer, .work = outer->work};
    sdx_tail_hits hits = query->tolerant ? (sdx_tail_hits){0} : sdx_query_search_tail(query, number);
    sdx_text_totals totals = tail->segment->totals;
    uint64_t locating =
        (hits.entries.end - hits.entries.begin) * (SDX_WORK_TO_LOCATE + (hits.is_exact ? 0 : query->length));
    uint64_t scanning =
        totals.texts * SDX_WORK_TO_LOCATE + (totals.symbols + totals.texts * query->length) * SDX_WORK_TO_SCAN_A_VALUE;
    bool ok = query->tolerant || scanning < locating
                  ? sdx_traversal_scan_tail(&self, tail, number >= query->snapshot->tail_count, error)
                  : visit_tail_candidates(&self, number, &hits, error);
    outer->enough = self.enough;
    outer->work = self.work;
    return ok;
}

bool sdx_query_visit(const sdx_prepared_query *query, sdx_hit_visitor visit, void *context, sdx_error *error) {
    sdx_traversal self = {query, visit, context, .work = SDX_WORK_BETWEEN_CLOCKS};
    size_t parts = query->snapshot->count;
    bool ok = true;
    for (size_t number = 0; ok && !self.enough && number < sdx_query_searches(query); number++)
        ok = query->tolerant ? visit_seeds(&self, (uint32_t)(number % parts), number >= parts, error)
                             : visit_hits(&self, sdx_query_search(query, number), error);
    for (size_t number = 0; ok && !self.enough && number < sdx_query_tail_searches(query); number++)
        ok = visit_tail(&self, number, error);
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

bool sdx_query_count_in_tails(const sdx_prepared_query *query, uint64_t *count, sdx_error *error) {
    counter own = {0, UINT64_MAX};
    sdx_traversal self = {query, count_hit, &own, .work = SDX_WORK_BETWEEN_CLOCKS};
    bool ok = true;
    for (size_t number = 0; ok && number < sdx_query_tail_searches(query); number++) {
        sdx_tail_hits hits = sdx_query_search_tail(query, number);
        if (sdx_tail_hits_are_counted(&hits))
            own.count += hits.entries.end - hits.entries.begin;
        else
            ok = visit_tail(&self, number, error);
    }
    *count = own.count;
    return ok;
}

bool sdx_query_count(const sdx_prepared_query *query, uint64_t enough, uint64_t *count, sdx_error *error) {
    counter own = {0, enough};
    bool ok = query->filtered ? sdx_query_visit(query, count_hit, &own, error)
                              : sdx_query_count_in_tails(query, &own.count, error);
    for (size_t number = 0; !query->filtered && number < sdx_query_searches(query); number++)
        own.count += sdx_query_search(query, number).count;
    *count = own.count;
    return ok;
}

bool sdx_query_count_among(const sdx_prepared_query *query, sdx_part_hits candidates, uint64_t *count,
                           sdx_error *error) {
    counter own = {0, UINT64_MAX};
    bool ok = visit_hits(&(sdx_traversal){query, count_hit, &own, .work = SDX_WORK_BETWEEN_CLOCKS}, candidates, error);
    *count = own.count;
    return ok;
}
