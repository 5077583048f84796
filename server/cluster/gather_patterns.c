/* Settles what a query's patterns are, before the shards search for them: `like`, and the suffixes of `min_count`. */
#include "server/cluster/gather.h"

#include "core/base/memory.h"
#include "core/query/suffix.h"

bool sdx_serve_like(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details;
    if (!sdx_call_settle_pattern(call, error))
        return false;
    sdx_wire_put_patterns(&call->request.patterns, &call->answer.body);
    return true;
}

bool sdx_gather_like(sdx_call *call, sdx_error *error) {
    sdx_request *request = &call->request;
    if (!(request->given & SDX_FIELD(LIKE)) || request->patterns.count)
        return true;
    sdx_round round = {SDX_TASK_LIKE, .request = request};
    sdx_wire *reply =
        &sdx_round_add(&round, sdx_call_shard_of(call, sdx_span_of(request->like.text)), (sdx_span){0})->reply;
    bool ok = sdx_round_run(&round, call, error) && sdx_wire_take_pattern(reply, &request->patterns, error);
    sdx_round_free(&round);
    return ok;
}

/* Replies with each pattern's hits, up to `min_count`. */
bool sdx_serve_probe(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details;
    const sdx_patterns *patterns = &call->request.patterns;
    sdx_query_options options = sdx_call_options(call);
    if (!sdx_request_require(&call->request, SDX_FIELD(PATTERNS), error))
        return false;
    for (size_t i = 0; i < patterns->count; i++) {
        uint64_t count;
        if (!sdx_in_time(&options.budget, error) ||
            !sdx_suffix_count(call->snapshot, sdx_patterns_at(patterns, i), &options, &count, error))
            return false;
        sdx_varint_append(&call->answer.body, SDX_MIN(count, options.min_count));
    }
    return true;
}

/* The search for all patterns' lengths, a step of each in a round. */
typedef struct {
    sdx_call *call;
    sdx_bisection *bisections;
    sdx_request probes; /* the call's request with other patterns, and owns only those */
} shortening;

/* Requires that `into` has the room. */
static void add_suffix(sdx_pattern pattern, size_t length, sdx_patterns *into) {
    memcpy(into->symbols + into->size, pattern.symbols + pattern.length - length, length * sizeof *into->symbols);
    into->size += length;
    into->ends[into->count++] = into->size;
}

/* Returns how many bisections are still open. */
static size_t choose_probes(shortening *self) {
    const sdx_patterns *patterns = &self->call->request.patterns;
    sdx_patterns_clear(&self->probes.patterns);
    for (size_t i = 0; i < patterns->count; i++)
        if (sdx_bisection_open(&self->bisections[i]))
            add_suffix(sdx_patterns_at(patterns, i), self->bisections[i].middle, &self->probes.patterns);
    return self->probes.patterns.count;
}

static bool narrow(shortening *self, sdx_round *round, sdx_error *error) {
    const sdx_request *request = &self->call->request;
    for (size_t i = 0; i < request->patterns.count; i++) {
        if (!sdx_bisection_open(&self->bisections[i]))
            continue;
        uint64_t count = 0;
        for (size_t k = 0; k < round->count; k++)
            count += sdx_wire_number(&round->asks[k].reply, request->options.min_count);
        sdx_bisection_narrow(&self->bisections[i], count >= request->options.min_count);
    }
    return sdx_round_check(round, error);
}

static bool bisect(shortening *self, sdx_error *error) {
    bool ok = true;
    while (ok && choose_probes(self)) {
        sdx_round round = {SDX_TASK_PROBE, .request = &self->probes};
        sdx_round_add_searched(&round, self->call, (sdx_span){0});
        ok = sdx_round_run(&round, self->call, error) && narrow(self, &round, error);
        sdx_round_free(&round);
    }
    return ok;
}

/* A bisection with a single step asks whether the shortest suffix that the index takes has enough hits. */
static bool check_shortest(shortening *self, size_t shortest, sdx_error *error) {
    size_t count = self->call->request.patterns.count;
    for (size_t i = 0; i < count; i++)
        self->bisections[i] = sdx_bisection_make(shortest - 1, shortest);
    if (!bisect(self, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (self->bisections[i].low < shortest)
            return sdx_suffix_refuse(shortest, error);
    return true;
}

static bool shorten(shortening *self, sdx_error *error) {
    sdx_patterns *patterns = &self->call->request.patterns;
    size_t shortest = sdx_settings_min_pattern(sdx_snapshot_settings(self->call->snapshot));
    if (shortest > 1 && !check_shortest(self, shortest, error))
        return false;
    for (size_t i = 0; i < patterns->count; i++)
        self->bisections[i] = sdx_bisection_make(shortest, sdx_patterns_at(patterns, i).length);
    if (!bisect(self, error))
        return false;
    for (size_t i = 0; i < patterns->count; i++)
        add_suffix(sdx_patterns_at(patterns, i), self->bisections[i].low, &self->probes.patterns);
    sdx_patterns whole = *patterns;
    *patterns = self->probes.patterns;
    self->probes.patterns = whole;
    return true;
}

bool sdx_gather_shorten(sdx_call *call, sdx_error *error) {
    sdx_request *request = &call->request;
    if (!request->options.min_count)
        return true;
    shortening self = {call, .probes = *request};
    self.probes.given = SDX_FIELD(PATTERNS);
    self.probes.by_text = false;
    sdx_patterns *suffixes = &self.probes.patterns;
    suffixes->capacity = suffixes->size;
    suffixes->ends_capacity = suffixes->count;
    suffixes->symbols = sdx_allocate(suffixes->size, sizeof *suffixes->symbols, error);
    suffixes->ends = sdx_allocate(suffixes->count, sizeof *suffixes->ends, error);
    self.bisections = sdx_allocate(suffixes->count, sizeof *self.bisections, error);
    bool ok = suffixes->symbols && suffixes->ends && self.bisections && shorten(&self, error);
    free(self.bisections);
    sdx_patterns_free(suffixes);
    request->options.min_count = 0;
    return ok;
}
