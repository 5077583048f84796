#include "core/query/prepared_query.h"

#include <math.h>

#include "core/query/verify/linear_scan.h"

bool sdx_query_check_matching(const sdx_query_options *options, const sdx_settings *settings, sdx_error *error) {
    return sdx_strands_check(options->both_strands, settings, error) &&
           sdx_query_check_match(options, settings, error) &&
           (!sdx_query_narrows(options, settings) || sdx_settings_need_values(settings, "a stricter match", error)) &&
           (!options->mismatches || sdx_settings_need_values(settings, "mismatches", error)) &&
           (!options->wildcards || sdx_settings_need_values(settings, "wildcards", error));
}

static bool check_options(const sdx_settings *settings, const sdx_query_options *options, sdx_error *error) {
    return sdx_query_check_matching(options, settings, error) &&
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

/* A query that visits all hits gets a matcher even if it has nothing to verify, since it may scan texts instead. The
 * candidates in tails need one too.
 */
static bool make_filters(sdx_prepared_query *query, const sdx_pattern *patterns, size_t strands, sdx_error *error) {
    const sdx_settings *settings = &query->snapshot->settings;
    const sdx_query_options *options = query->options;
    sdx_strictness match = query->tolerant ? SDX_LIKE_COLLECTION : match_to_verify(query);
    bool distances = options->sort == SDX_BY_DISTANCE;
    if (sdx_query_choice(options))
        query->chosen = options->chosen ? options->chosen : &query->own_chosen;
    query->verifies = match != SDX_LIKE_COLLECTION || query->tolerant;
    query->filtered = query->verifies || query->chosen;
    bool has_tails = query->snapshot->tail_count > 0;
    if (!query->filtered && !distances && !has_tails)
        return true;
    if (query->verifies || distances || has_tails) {
        query->window = sdx_allocate(query->length, sizeof *query->window, error);
        if (!query->window)
            return false;
    }
    if (distances)
        query->flats = sdx_allocate_zeroed(1, sizeof *query->flats, error);
    bool ok = !distances || query->flats;
    if (!match && !query->tolerant)
        match = sdx_strictness_of(settings);
    for (size_t i = 0; ok && i < strands; i++)
        ok = sdx_window_matcher_make(&query->matcher[i], patterns[i], settings, match, distances, error);
    return ok;
}

bool sdx_query_is_tolerant(sdx_pattern pattern, const sdx_settings *settings, const sdx_query_options *options) {
    return options->mismatches || options->match == SDX_SAME_INTERVALS ||
           (options->wildcards && sdx_pattern_has_wildcards(pattern, sdx_settings_alphabet(settings)));
}

static bool make_tolerant(sdx_prepared_query *query, const sdx_pattern *patterns, size_t strands, sdx_error *error) {
    const sdx_settings *settings = &query->snapshot->settings;
    const sdx_query_options *options = query->options;
    sdx_strictness match = options->match ? options->match : sdx_strictness_of(settings);
    query->tolerant = sdx_allocate_zeroed(strands, sizeof *query->tolerant, error);
    bool ok = query->tolerant && sdx_pattern_long_enough(query->length, sdx_settings_min_pattern(settings), error);
    for (size_t i = 0; ok && i < strands; i++)
        ok = sdx_tolerant_matcher_make(&query->tolerant[i].matcher, patterns[i], settings, match,
                                       (unsigned)options->mismatches, options->wildcards, error) &&
             sdx_seeds_make(&query->tolerant[i].seeds, &query->tolerant[i].matcher, query->snapshot, error);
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
    return (sdx_query_is_tolerant(pattern, settings, options)
                ? make_tolerant(query, patterns, strands, error)
                : sdx_plans_make(&query->plan_memory, settings, patterns, strands, query->plans, error)) &&
           make_filters(query, patterns, strands, error);
}

void sdx_prepared_query_free(sdx_prepared_query *query) {
    for (size_t i = 0; i < SDX_MAX_STRANDS; i++)
        sdx_window_matcher_free(&query->matcher[i]);
    for (size_t i = 0; query->tolerant && i < query->strands; i++) {
        sdx_tolerant_matcher_free(&query->tolerant[i].matcher);
        sdx_seeds_free(&query->tolerant[i].seeds);
    }
    free(query->tolerant);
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

sdx_tail_hits sdx_query_search_tail(const sdx_prepared_query *query, size_t number) {
    size_t tails = query->snapshot->tail_count;
    sdx_tail_hits hits = sdx_tail_search(query->snapshot, number % tails, query->matcher[number / tails].pattern);
    hits.is_exact &= !sdx_query_narrows(query->options, &query->snapshot->settings);
    return hits;
}

bool sdx_query_next_in_tail(const sdx_prepared_query *query, size_t number, sdx_tail_hits *hits, sdx_hit *hit) {
    *hit = (sdx_hit){.reverse = number >= query->snapshot->tail_count};
    if (!sdx_tail_locate(hits, hit))
        return false;
    if (hits->is_exact)
        return true;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit->ref);
    return sdx_hit_is_at(&query->matcher[hit->reverse], &text, hit->start, query->window);
}

/* A flat window or pattern leaves nothing to compute. */
bool sdx_query_measure(const sdx_prepared_query *query, const sdx_text *text, sdx_hit *hit, uint64_t *work,
                       sdx_error *error) {
    const sdx_window_matcher *matcher = &query->matcher[hit->reverse];
    bool flat;
    if (query->options->sort == SDX_BY_MISMATCHES)
        hit->distance = hit->mismatches;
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

static bool is_tolerated(const sdx_prepared_query *query, const sdx_text *text, sdx_hit *hit, sdx_left_out *out,
                         uint64_t *work) {
    sdx_tolerant_matcher *matcher = &query->tolerant[hit->reverse].matcher;
    if (!text->circular && hit->start + query->length > text->values.length)
        return false;
    sdx_text_read(text, hit->start, query->length, query->window);
    matcher->work = 0;
    bool matches = sdx_tolerant_match(matcher, query->window, out);
    hit->mismatches = (uint8_t)out->count;
    *work += matcher->work;
    return matches;
}

bool sdx_query_verify(const sdx_prepared_query *query, sdx_hit *hit, sdx_verdict *verdict, sdx_error *error) {
    *verdict = (sdx_verdict){.matches = true};
    if (!query->verifies && !query->flats)
        return true;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit->ref);
    if (query->tolerant)
        verdict->matches = is_tolerated(query, &text, hit, &verdict->left_out, &verdict->work);
    else if (query->verifies)
        verdict->matches = sdx_hit_is_at(&query->matcher[hit->reverse], &text, hit->start, query->window);
    verdict->work += query->verifies ? query->length : 0;
    return !verdict->matches || sdx_query_measure(query, &text, hit, &verdict->work, error);
}
