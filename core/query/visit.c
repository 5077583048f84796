#include "core/query/visit.h"

#include "core/query/selection.h"
#include "core/query/tolerant/bit_filter.h"
#include "core/query/verify/linear_scan.h"

enum { HITS_AT_ONCE = 256, FILTERED_AT_ONCE = 4096 };

/* Work is reckoned in the time that it takes to verify one value of a window. */
enum {
    WORK_TO_SCAN_A_VALUE = 4,
    WORK_TO_RECOVER_A_VALUE = 16, /* from an index, where the store does not have it */
    WORK_TO_TRY_A_GLOB = 4,
    WORK_TO_CHOOSE_A_TEXT = 64,
    WORK_TO_OPEN_A_TEXT = 32,
    WORK_TO_LOCATE = 128,
    WORK_TO_REACH_A_WINDOW = 512,    /* of a tolerant pattern, whose scan is quick beside these cache misses */
    WORK_TO_RECOVER_A_WINDOW = 3072, /* the same in an index that has to walk there */
    WORK_BETWEEN_CLOCKS = 1 << 16,
};

/* A text without stored values is reconstructed whole before it is scanned, which this keeps to a few megabytes. */
enum { LONGEST_RECONSTRUCTED = 1 << 19 };

typedef struct {
    const sdx_prepared_query *query;
    sdx_hit_visitor visit;
    void *context;
    bool enough;
    uint64_t work; /* since the last look at the clock */
} traversal;

/* What the index has found in one part, on one strand. A query that is not tolerant has its pattern as its one seed. */
typedef struct {
    uint32_t part;
    bool reverse;
    sdx_seed_hits *found;
    size_t found_count;
    uint64_t count;
    bool must_scan; /* the index cannot be asked */
} part_candidates;

static bool spend(traversal *self, uint64_t work, sdx_error *error) {
    self->work += work;
    if (self->work < WORK_BETWEEN_CLOCKS)
        return true;
    self->work = 0;
    return sdx_in_time(&self->query->options->budget, error);
}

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

static bool visit_candidate(traversal *self, sdx_hit *hit, const sdx_seed_hits *found, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_verdict verdict = {.matches = align(query, hit, found->offset) && ends_in_base(query, hit)};
    if (verdict.matches && query->chosen &&
        !sdx_chosen_has(query->chosen, query->snapshot, query->options, hit, query->length, &verdict.matches, error))
        return false;
    if (verdict.matches && !sdx_query_verify(query, hit, &verdict, error))
        return false;
    if (verdict.matches && query->tolerant)
        verdict.matches = sdx_seeds_owner(&query->tolerant[hit->reverse].seeds, &verdict.left_out) == found->seed;
    return spend(self, verdict.work, error) &&
           (!verdict.matches || self->visit(self->context, hit, &self->enough, error));
}

static bool visit_candidates(traversal *self, const part_candidates *all, sdx_error *error) {
    for (sdx_seed_hits *found = all->found; found < all->found + all->found_count; found++) {
        found->hits.reverse = all->reverse;
        while (!self->enough && sdx_part_hits_left(&found->hits)) {
            sdx_hit hits[HITS_AT_ONCE];
            uint64_t begin = found->hits.search.begin;
            size_t count = sdx_part_locate(&found->hits, hits, HITS_AT_ONCE);
            if (!spend(self, (found->hits.search.begin - begin) * WORK_BETWEEN_CLOCKS / HITS_AT_ONCE, error))
                return false;
            for (sdx_hit *hit = hits; !self->enough && hit < hits + count; hit++)
                if (!visit_candidate(self, hit, found, error))
                    return false;
        }
    }
    return true;
}

/* Scanning */

typedef struct {
    sdx_symbol *room;
    sdx_buffer reconstructed;
    sdx_bit_filter filter; /* these two are for a tolerant query */
    uint32_t *starts;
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
            if (!sdx_query_measure(self->query, scan.text, &hit, &self->work, error) || !spend(self, 0, error) ||
                !self->visit(self->context, &hit, &self->enough, error))
                return false;
        }
    }
    return true;
}

/* The windows that are filtered together share their values, which are then read at most twice. */
static size_t filtered_together(const sdx_prepared_query *query) {
    return SDX_MAX(query->length, FILTERED_AT_ONCE);
}

static bool run_tolerant_scan(traversal *self, const sdx_text *text, sdx_range range, sdx_hit hit, scan_memory *memory,
                              sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_tolerant_matcher *matcher = &query->tolerant[hit.reverse].matcher;
    uint64_t overlap = query->length - 1,
             end = SDX_MIN(range.end, text->values.length + (text->circular ? overlap : 0));
    for (uint64_t next = range.begin, count; !self->enough && next + overlap < end; next += count) {
        count = SDX_MIN(end - overlap - next, filtered_together(query));
        if (!spend(self, (count + overlap) * WORK_TO_SCAN_A_VALUE, error))
            return false;
        sdx_text_read(text, next, count + overlap, memory->room);
        size_t passed = sdx_bit_filter_run(&memory->filter, memory->room, count, memory->starts);
        for (size_t i = 0; !self->enough && i < passed; i++) {
            sdx_left_out out;
            matcher->work = 0;
            bool matches = sdx_tolerant_match(matcher, memory->room + memory->starts[i], &out);
            hit.start = (uint32_t)next + memory->starts[i];
            hit.mismatches = (uint8_t)out.count;
            if (!spend(self, matcher->work, error) ||
                (matches && !(sdx_query_measure(query, text, &hit, &self->work, error) &&
                              self->visit(self->context, &hit, &self->enough, error))))
                return false;
        }
    }
    return true;
}

static bool scan_range(traversal *self, const sdx_text *text, sdx_range range, sdx_hit hit, scan_memory *memory,
                       sdx_error *error) {
    if (self->query->tolerant)
        return run_tolerant_scan(self, text, range, hit, memory, error);
    sdx_linear_scan scan = sdx_linear_scan_begin(&self->query->matcher[hit.reverse], text, memory->room);
    sdx_linear_scan_limit(&scan, range);
    return run_scan(self, scan, hit, error);
}

/* Scans what the text's base has of the ranges. */
static bool scan_text(traversal *self, sdx_hit hit, const sdx_range *ranges, size_t count, scan_memory *memory,
                      sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
    bool ok = spend(self, WORK_TO_OPEN_A_TEXT, error);
    if (ok && !sdx_settings_keep_values(&query->snapshot->settings))
        ok = spend(self, text.values.length, error) &&
             sdx_snapshot_values(query->snapshot, hit.ref, &memory->reconstructed, &text.values, error);
    uint32_t end = text.stored_at ? text.values.source.base_length : UINT32_MAX;
    for (size_t i = 0; ok && i < count && ranges[i].begin < end; i++)
        ok = scan_range(self, &text, (sdx_range){ranges[i].begin, SDX_MIN(ranges[i].end, end)}, hit, memory, error);
    return ok;
}

static bool make_scan_memory(const sdx_prepared_query *query, bool reverse, scan_memory *memory, sdx_error *error) {
    size_t room = query->tolerant ? filtered_together(query) + query->length : sdx_linear_scan_room(query->length);
    memory->room = sdx_allocate(room, sizeof *memory->room, error);
    if (!memory->room || !query->tolerant)
        return memory->room != NULL;
    sdx_bit_filter_make(&memory->filter, &query->tolerant[reverse].matcher);
    memory->starts = sdx_allocate(filtered_together(query), sizeof *memory->starts, error);
    return memory->starts != NULL;
}

static void free_scan_memory(scan_memory *memory) {
    free(memory->room);
    free(memory->starts);
    sdx_buffer_free(&memory->reconstructed);
}

/* Scans the chosen texts, or with NULL all that are live. */
static bool scan_part(traversal *self, const part_candidates *search, const sdx_chosen_part *chosen, sdx_error *error) {
    const sdx_part *part = &self->query->snapshot->parts[search->part];
    scan_memory memory = {0};
    bool ok = make_scan_memory(self->query, search->reverse, &memory, error);
    for (uint32_t i = 0; ok && !self->enough && i < (chosen ? chosen->count : part->segment->count); i++) {
        const sdx_chosen_text *text = chosen ? &chosen->texts[i] : NULL;
        sdx_hit hit = {{search->part, text ? text->text : i}, .reverse = search->reverse};
        if (text)
            ok = scan_text(self, hit, chosen->ranges.ranges + text->first_range, text->range_count, &memory, error);
        else if (!sdx_has_tombstone(part->removed, i))
            ok = scan_text(self, hit, &(sdx_range){0, UINT32_MAX}, 1, &memory, error);
    }
    free_scan_memory(&memory);
    return ok;
}

/* Choosing the cheaper way. The order of the hits follows from it, so it never depends on what has been cached. */

static bool recovers_values(const sdx_prepared_query *query) {
    return sdx_settings_index(&query->snapshot->settings)->read != NULL;
}

static uint64_t work_to_locate(const sdx_prepared_query *query, const part_candidates *search) {
    uint64_t reading = !query->tolerant         ? 0
                       : recovers_values(query) ? WORK_TO_RECOVER_A_WINDOW + query->length * WORK_TO_RECOVER_A_VALUE
                                                : WORK_TO_REACH_A_WINDOW;
    return search->count * (WORK_TO_LOCATE + (query->verifies ? query->length : 0) + reading);
}

/* Without a choice it is not known which texts are circular, and a shape must be followed to its end round each. */
static uint64_t work_to_scan_all(const sdx_prepared_query *query, const part_candidates *search) {
    const sdx_text_totals *totals = &query->snapshot->parts[search->part].segment->totals;
    if (query->tolerant)
        return totals->texts * WORK_TO_OPEN_A_TEXT +
               totals->symbols * (WORK_TO_SCAN_A_VALUE + (uint64_t)recovers_values(query) * WORK_TO_RECOVER_A_VALUE);
    if (query->verifies)
        return totals->symbols * WORK_TO_SCAN_A_VALUE;
    if (query->matcher[search->reverse].match != SDX_SAME_SHAPE)
        return UINT64_MAX;
    return (totals->symbols + totals->texts * query->length) * WORK_TO_SCAN_A_VALUE;
}

static uint64_t work_to_scan_chosen(const sdx_prepared_query *query, const sdx_chosen_part *chosen) {
    const sdx_settings *settings = &query->snapshot->settings;
    uint64_t rounds = chosen->circular * query->length;
    if (query->matcher[0].match != SDX_SAME_SHAPE && !query->tolerant)
        rounds = SDX_MIN(rounds, 2 * chosen->values);
    uint64_t scanned = chosen->values_in_ranges + rounds;
    uint64_t work = chosen->count * WORK_TO_OPEN_A_TEXT + scanned * WORK_TO_SCAN_A_VALUE;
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

static bool visit_part(traversal *self, const part_candidates *search, sdx_error *error) {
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
    return search->must_scan || scanning < work_to_locate(query, search) ? scan_part(self, search, chosen, error)
                                                                         : visit_candidates(self, search, error);
}

static bool visit_hits(traversal *self, sdx_part_hits hits, sdx_error *error) {
    uint64_t count = sdx_part_hits_left(&hits) ? hits.search.count : 0;
    return visit_part(
        self, &(part_candidates){hits.part, hits.reverse, &(sdx_seed_hits){.hits = hits}, 1, .count = count}, error);
}

static bool visit_seeds(traversal *self, uint32_t part, bool reverse, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_seeds *seeds = &query->tolerant[reverse].seeds;
    return spend(self, query->length, error) &&
           sdx_seeds_search(seeds, query->snapshot, part, &query->options->budget, error) &&
           visit_part(self,
                      &(part_candidates){part, reverse, seeds->found, seeds->found_count, seeds->candidates,
                                         !seeds->count || seeds->gave_up},
                      error);
}

/* Tails */

static bool scan_tail(traversal *self, const sdx_tail *tail, bool reverse, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    scan_memory memory = {0};
    bool ok = make_scan_memory(query, reverse, &memory, error);
    for (uint32_t extent = 0; ok && !self->enough && extent < tail->segment->count; extent++) {
        sdx_span id = sdx_segment_id(tail->segment, extent), only = query->options->in_text;
        sdx_hit hit = {.reverse = reverse};
        if (sdx_extent_is_removed(tail, extent) || (only.size && sdx_span_compare(id, only) != 0) ||
            !sdx_snapshot_lookup(query->snapshot, id, &hit.ref))
            continue;
        sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
        sdx_range range = sdx_tail_index_range(tail->segment->tail, extent);
        range.begin -= (uint32_t)SDX_MIN(range.begin, query->length - 1);
        ok = spend(self, WORK_TO_LOCATE, error) && scan_range(self, &text, range, hit, &memory, error);
    }
    free_scan_memory(&memory);
    return ok;
}

static bool visit_tail_candidates(traversal *self, size_t number, sdx_tail_hits *hits, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    bool ok = true;
    while (ok && !self->enough && hits->entries.begin < hits->entries.end) {
        sdx_hit hit;
        ok = spend(self, WORK_TO_LOCATE + query->length, error);
        if (!ok || !sdx_query_next_in_tail(query, number, hits, &hit))
            continue;
        sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
        ok = sdx_query_measure(query, &text, &hit, &self->work, error) &&
             self->visit(self->context, &hit, &self->enough, error);
    }
    return ok;
}

static bool visit_if_chosen(void *context, const sdx_hit *hit, bool *enough, sdx_error *error) {
    const traversal *outer = context;
    const sdx_prepared_query *query = outer->query;
    bool chosen = true;
    return (!query->chosen ||
            sdx_chosen_has(query->chosen, query->snapshot, query->options, hit, query->length, &chosen, error)) &&
           (!chosen || outer->visit(outer->context, hit, enough, error));
}

/* A tail's keys are of no use to a tolerant query. */
static bool visit_tail(traversal *outer, size_t number, sdx_error *error) {
    const sdx_prepared_query *query = outer->query;
    const sdx_tail *tail = &query->snapshot->tails[number % query->snapshot->tail_count];
    traversal self = {query, visit_if_chosen, outer, .work = outer->work};
    sdx_tail_hits hits = query->tolerant ? (sdx_tail_hits){0} : sdx_query_search_tail(query, number);
    sdx_text_totals totals = tail->segment->totals;
    uint64_t locating =
        (hits.entries.end - hits.entries.begin) * (WORK_TO_LOCATE + (hits.is_exact ? 0 : query->length));
    uint64_t scanning =
        totals.texts * WORK_TO_LOCATE + (totals.symbols + totals.texts * query->length) * WORK_TO_SCAN_A_VALUE;
    bool ok = query->tolerant || scanning < locating
                  ? scan_tail(&self, tail, number >= query->snapshot->tail_count, error)
                  : visit_tail_candidates(&self, number, &hits, error);
    outer->enough = self.enough;
    outer->work = self.work;
    return ok;
}

bool sdx_query_visit(const sdx_prepared_query *query, sdx_hit_visitor visit, void *context, sdx_error *error) {
    traversal self = {query, visit, context, .work = WORK_BETWEEN_CLOCKS};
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
    traversal self = {query, count_hit, &own, .work = WORK_BETWEEN_CLOCKS};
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
    bool ok = visit_hits(&(traversal){query, count_hit, &own, .work = WORK_BETWEEN_CLOCKS}, candidates, error);
    *count = own.count;
    return ok;
}
