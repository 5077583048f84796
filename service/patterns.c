#include "service/patterns.h"

#include "core/base/memory.h"
#include "core/query/suffix.h"
#include "service/scatter.h"

static bool read_like(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_request *request = &call->request;
    const sdx_settings *settings = sdx_snapshot_settings(shard->snapshot);
    sdx_patterns pattern = {request->patterns.alphabet, .max_length = request->patterns.max_length,
                            .gaps = request->options.wildcards};
    bool ok = (pattern.alphabet == sdx_settings_alphabet(settings) || sdx_fail_foreign_cursor(error)) &&
              sdx_pattern_like(shard->snapshot, request->like, &request->options, &pattern, error);
    if (ok)
        sdx_wire_put_patterns(&pattern, &shard->result.bytes);
    sdx_patterns_free(&pattern);
    return ok;
}

const sdx_operation sdx_like_operation = {"like", .fields = SDX_FIELD(LIKE) | SDX_FIELD(STRANDS) | SDX_FIELD(WILDCARDS),
                                          .run = read_like};

bool sdx_call_fetch_like(sdx_call *call, sdx_pin *pins, sdx_error *error) {
    sdx_request *request = &call->request;
    if (!(request->given & SDX_FIELD(LIKE)))
        return true;
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, &sdx_like_operation, sdx_call_shard_with(call, request->like.text), pins);
    const sdx_shard_request *owner = &scatter.requests[0];
    bool ok = sdx_scatter_run(&scatter, call, error) &&
              (sdx_wire_take_patterns(&(sdx_wire){.rest = sdx_buffer_span(&owner->result.bytes)}, &request->patterns,
                                      error) ||
               sdx_fail_at(error, "like")) &&
              sdx_wire_require(request->patterns.count == 1, error);
    if (ok && pins)
        pins[owner->shard] = owner->pin;
    sdx_scatter_free(&scatter);
    return ok;
}

/* The totals are each pattern's hits, up to `min_count`. */
static bool count_suffixes(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_patterns *patterns = &call->request.patterns;
    sdx_query_options options = sdx_call_options(call);
    sdx_chosen chosen = {.many_patterns = patterns->count > 1};
    options.chosen = &chosen;
    bool ok = sdx_result_make_totals(&shard->result, patterns->count, error);
    for (size_t i = 0; ok && i < patterns->count; i++) {
        uint64_t count = 0;
        ok = sdx_in_time(&options.budget, error) &&
             sdx_suffix_count(shard->snapshot, sdx_patterns_at(patterns, i), &options, &count, error);
        shard->result.totals[i] = SDX_MIN(count, options.min_count);
    }
    sdx_chosen_free(&chosen);
    return ok;
}

const sdx_operation sdx_suffix_operation = {"suffixes", .fields = SDX_SEARCH_FIELDS | SDX_FIELD(PATTERNS),
                                            .run = count_suffixes};

/* Requires that `into` has the room. */
static void add_suffix(sdx_pattern pattern, size_t length, sdx_patterns *into) {
    memmove(into->symbols + into->size, pattern.symbols + pattern.length - length, length * sizeof *into->symbols);
    into->size += length;
    into->ends[into->count++] = into->size;
}

void sdx_request_keep_suffix(sdx_request *request, size_t length) {
    sdx_pattern whole = sdx_patterns_at(&request->patterns, 0);
    sdx_patterns_clear(&request->patterns);
    add_suffix(whole, length, &request->patterns);
    request->shortened = true;
}

/* The search for the lengths of all patterns' suffixes. One scatter takes a step for each. */
typedef struct {
    sdx_call *call; /* whose request holds the suffixes that are being counted */
    sdx_patterns whole;
    sdx_bisection *bisections;
} suffix_search;

/* Returns how many bisections are still open. */
static size_t choose_suffixes(suffix_search *search) {
    sdx_patterns *suffixes = &search->call->request.patterns;
    sdx_patterns_clear(suffixes);
    for (size_t i = 0; i < search->whole.count; i++)
        if (sdx_bisection_open(&search->bisections[i]))
            add_suffix(sdx_patterns_at(&search->whole, i), search->bisections[i].middle, suffixes);
    return suffixes->count;
}

static bool bisect(suffix_search *search, sdx_error *error) {
    sdx_call *call = search->call;
    bool ok = true;
    for (size_t open; ok && (open = choose_suffixes(search));) {
        sdx_scatter scatter;
        sdx_scatter_begin(&scatter, &sdx_suffix_operation, sdx_call_shards(call), NULL);
        const sdx_result *counts = sdx_scatter_run(&scatter, call, error) ? sdx_scatter_merge(&scatter, error) : NULL;
        ok = counts && sdx_wire_require(counts->total_count == open, error);
        for (size_t i = 0, next = 0; ok && i < search->whole.count; i++)
            if (sdx_bisection_open(&search->bisections[i]))
                sdx_bisection_narrow(&search->bisections[i], counts->totals[next++] >= call->request.options.min_count);
        sdx_scatter_free(&scatter);
    }
    return ok;
}

/* A bisection with a single step asks whether the shortest suffix that the index takes has enough hits. */
static bool check_shortest(suffix_search *search, size_t shortest, sdx_error *error) {
    for (size_t i = 0; i < search->whole.count; i++)
        search->bisections[i] = sdx_bisection_make(shortest - 1, shortest);
    if (!bisect(search, error))
        return false;
    for (size_t i = 0; i < search->whole.count; i++)
        if (search->bisections[i].low < shortest)
            return sdx_suffix_refuse(shortest, error);
    return true;
}

static bool find_suffixes(suffix_search *search, sdx_error *error) {
    size_t shortest = sdx_settings_min_pattern(sdx_call_settings(search->call));
    if (shortest > 1 && !check_shortest(search, shortest, error))
        return false;
    for (size_t i = 0; i < search->whole.count; i++)
        search->bisections[i] = sdx_bisection_make(shortest, sdx_patterns_at(&search->whole, i).length);
    if (!bisect(search, error))
        return false;
    for (size_t i = 0; i < search->whole.count; i++)
        add_suffix(sdx_patterns_at(&search->whole, i), search->bisections[i].low, &search->call->request.patterns);
    return true;
}

bool sdx_call_shorten(sdx_call *call, sdx_error *error) {
    sdx_request *request = &call->request;
    if (!request->options.min_count || __builtin_popcountll(sdx_call_shards(call)) == 1)
        return true;
    suffix_search search = {call, .whole = request->patterns};
    sdx_patterns *suffixes = &request->patterns;
    suffixes->capacity = suffixes->size;
    suffixes->ends_capacity = suffixes->count;
    suffixes->symbols = sdx_allocate(suffixes->size, sizeof *suffixes->symbols, error);
    suffixes->ends = sdx_allocate(suffixes->count, sizeof *suffixes->ends, error);
    search.bisections = sdx_allocate(suffixes->count, sizeof *search.bisections, error);
    request->shortened = suffixes->symbols && suffixes->ends && search.bisections && find_suffixes(&search, error);
    free(search.bisections);
    sdx_patterns_free(&search.whole);
    return request->shortened;
}
