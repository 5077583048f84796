/* Each part of a snapshot is searched by itself, with backward searches alone (probe.h), and the lists are then merged.
 *
 * As a probe's end moves right, its start never moves left. So a probe is a maximal match exactly if the next one
 * starts later. Between two probes there is nothing to find if they start alike, or if min_length does not fit between
 * the start of one and the end of the other. Any other span is split by a new probe. Spans do not depend on each other,
 * so those of all strands share one stack, and go to the index many at a time.
 */
#include "core/query/mems/mems.h"

#include "core/base/memory.h"
#include "core/query/mems/tandem_cache.h"
#include "core/query/plan.h"

enum {
    ROUND_PROBES = 128,
    ROUND_VALUES = 1 << 20, /* about what a round searches at most, since the deadline is checked between rounds */

    /* A span so wide, and so many times as wide as its probes are long, is halved to fill the rounds. */
    WIDE = 1024,
    SPARSE = 16,

    /* A search may go far in removed texts alone, so it is let go deeper only while it has a live hit. */
    FIRST_DEPTH = 32,
    DEEPENING = 8,
};

/* A query, or its reverse complement. */
typedef struct {
    sdx_pattern values;
    uint32_t query;
    bool reverse;
} query_strand;

/* The search in one part of a snapshot. */
typedef struct {
    const sdx_snapshot *snapshot;
    uint32_t part;
    const sdx_mem_options *options;
    const query_strand *strands;
    size_t count;
    uint64_t held; /* the bytes that the caller has reserved, apart from the list */
} mem_job;

/* Holds the matches that end from the end of `left` on, and before that of `right`. */
typedef struct {
    size_t strand;
    sdx_probe left, right;
    uint64_t depth; /* the most that its next search may take */
} span;

typedef struct {
    const mem_job *job;
    const sdx_part *part;
    uint64_t first_depth;
    sdx_tandem_cache *caches; /* one for each strand */
    uint64_t held;            /* bytes, apart from the two arrays below */
    sdx_mem_list *list;
    span *spans;
    size_t count, capacity;

    /* The last candidate that was located. Those of an index with `find_longest_suffix` are its rows, so a later match
     * whose search includes this one has the same hit, as the matches in a tandem repeat do.
     */
    bool located;
    uint64_t row;
    sdx_hit hit;
} searcher;

/* An array that doubles is held three times over while it moves, or is sorted. */
static bool reserve(const searcher *self, sdx_error *error) {
    uint64_t arrays =
        (self->list->count + ROUND_PROBES) * sizeof(sdx_mem) + (self->count + ROUND_PROBES) * sizeof(span);
    return sdx_query_reserve(&self->job->options->budget, self->held + 3 * arrays, error);
}

static bool find_live_hit(searcher *self, const sdx_probe *match, sdx_error *error) {
    if (self->located && match->search.begin <= self->row && self->row < match->search.end)
        return true;
    sdx_part_hits search = {self->job->snapshot, self->job->part, .count = match->count, .search = match->search};
    while (sdx_part_hits_left(&search)) {
        self->row = search.search.begin;
        self->located = sdx_part_locate(&search, &self->hit, 1);
        if (self->located)
            return true;
        if (!sdx_in_time(&self->job->options->budget, error))
            return false;
    }
    return sdx_fail(error, SDX_DAMAGED, "the index counts a hit that it cannot find; restore the collection");
}

static bool report(searcher *self, const query_strand *strand, const sdx_probe *match, sdx_error *error) {
    sdx_mem_list *list = self->list;
    if (!find_live_hit(self, match, error) ||
        !sdx_reserve(&list->mems, &list->capacity, list->count + 1, sizeof *list->mems, error))
        return false;
    uint32_t start = strand->reverse ? (uint32_t)strand->values.length - match->end : match->start;
    self->hit.reverse = strand->reverse;
    list->mems[list->count++] = (sdx_mem){strand->query, start, sdx_probe_length(match), match->count, self->hit};
    return true;
}

static bool push(searcher *self, const span *next, sdx_error *error) {
    if (!sdx_reserve(&self->spans, &self->capacity, self->count + 1, sizeof *self->spans, error))
        return false;
    self->spans[self->count++] = *next;
    return true;
}

/* The first end after that of `left` which a match may have. */
static uint64_t first_end(const sdx_probe *left, uint64_t min_length) {
    return SDX_MAX(left->end + 1, left->start + min_length);
}

static bool consider(searcher *self, size_t strand, const sdx_probe *left, const sdx_probe *right, sdx_error *error) {
    uint64_t min_length = self->job->options->min_length;
    if (left->start >= right->start)
        return true;
    if (first_end(left, min_length) < right->end)
        return push(self, &(span){strand, *left, *right, self->first_depth}, error);
    return sdx_probe_length(left) < min_length || report(self, &self->job->strands[strand], left, error);
}

static bool split(searcher *self, const span *whole, const sdx_probe *middle, sdx_error *error) {
    return consider(self, whole->strand, &whole->left, middle, error) &&
           consider(self, whole->strand, middle, &whole->right, error);
}

/* Where to probe next. Any end inside the span gives the same matches, so this decides only the cost. */
static uint32_t choose_end(const span *whole, uint64_t min_length) {
    const sdx_probe *left = &whole->left, *right = &whole->right;
    uint64_t left_length = sdx_probe_length(left), right_length = sdx_probe_length(right);
    uint32_t first = (uint32_t)first_end(left, min_length), width = right->end - first;
    bool apart = first < right->start;
    if (width > WIDE && width > SPARSE * SDX_MAX(left_length, right_length))
        return first + width / 2;
    /* A window that fails rules out every start up to where it does. */
    if (left_length < min_length && (right_length < min_length || !apart))
        return first;
    /* What stopped the right one is likely a single wrong value, at which the match before it ends. */
    if (apart)
        return right->start - 1;
    if (right_length >= min_length && left->end <= right->start)
        return first;
    /* Bisection, which leans to the side where a probe is cheap. */
    uint64_t back = (right->end - left->end) * right_length / (left_length + right_length);
    return right->end - (uint32_t)SDX_MAX(back, 1);
}

static bool take_result(searcher *self, span *whole, const sdx_suffix_search *suffix, sdx_error *error) {
    sdx_pattern values = self->job->strands[whole->strand].values;
    sdx_tandem_cache *cache = &self->caches[whole->strand];
    sdx_probe middle;
    if (!sdx_probe_make(self->part, suffix, (uint32_t)(suffix->end - values.symbols), &middle, error))
        return false;
    if (sdx_probe_length(&middle) == whole->depth && middle.start > whole->left.start) {
        whole->depth *= DEEPENING;
        return push(self, whole, error);
    }
    size_t known = cache->capacity;
    bool ok = sdx_tandem_cache_learn(cache, values, &middle, error);
    self->held += (cache->capacity - known) * sizeof *cache->known;
    return ok && split(self, whole, &middle, error);
}

static bool run_round(searcher *self, sdx_error *error) {
    span taken[ROUND_PROBES];
    sdx_suffix_search suffixes[ROUND_PROBES];
    size_t count = 0, values = 0;
    for (size_t turn = 0; turn < ROUND_PROBES && self->count && values < ROUND_VALUES; turn++) {
        span *whole = &taken[count];
        *whole = self->spans[--self->count];
        uint32_t end = choose_end(whole, self->job->options->min_length);
        sdx_probe known;
        if (sdx_tandem_cache_recall(&self->caches[whole->strand], whole->left.end, end, whole->right.end, &known)) {
            if (!split(self, whole, &known, error))
                return false;
            continue;
        }
        suffixes[count++] = (sdx_suffix_search){self->job->strands[whole->strand].values.symbols + end,
                                                SDX_MIN(end - whole->left.start, whole->depth),
                                                .search.index = self->part->segment->index};
        values += SDX_MAX(sdx_probe_length(&whole->left), sdx_probe_length(&whole->right));
    }
    sdx_settings_index(&self->job->snapshot->settings)->find_longest_suffix(suffixes, count);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = take_result(self, &taken[i], &suffixes[i], error);
    return ok;
}

/* Appends each strand's matches to the list, in no order. */
static bool mem_search(const mem_job *job, sdx_mem_list *list, sdx_error *error) {
    const sdx_part *part = &job->snapshot->parts[job->part];
    searcher self = {job, part, part->removed ? FIRST_DEPTH : UINT32_MAX, .list = list};
    self.caches = sdx_allocate_zeroed(job->count, sizeof *self.caches, error);
    if (!self.caches)
        return false;
    bool ok = true;
    size_t longest = 0;
    for (size_t i = 0; ok && i < job->count; i++) {
        /* The last probe is as if a gap followed the strand. */
        uint32_t past = (uint32_t)job->strands[i].values.length + 1;
        longest = SDX_MAX(longest, past);
        ok = consider(&self, i, &(sdx_probe){0}, &(sdx_probe){.start = past, .end = past}, error);
    }
    size_t scratch = SDX_TANDEM_BYTES_A_VALUE + (part->removed ? SDX_PROBE_BYTES_A_VALUE : 0);
    self.held = job->held + job->count * sizeof *self.caches + longest * scratch;
    while (ok && self.count)
        ok = sdx_in_time(&job->options->budget, error) && reserve(&self, error) && run_round(&self, error);
    for (size_t i = 0; i < job->count; i++)
        free(self.caches[i].known);
    free(self.caches);
    free(self.spans);
    return ok;
}

bool sdx_mems_allowed(const sdx_snapshot *snapshot, const sdx_mem_options *options, sdx_error *error) {
    const sdx_settings *settings = &snapshot->settings;
    if (settings->value[SDX_SETTING_MIN_PATTERN])
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "mems looks for stretches of any length, and the collection has min_pattern %zu; use a "
                        "collection without it",
                        sdx_settings_min_pattern(settings));
    if (!sdx_settings_index(settings)->find_longest_suffix)
        return sdx_fail(error, SDX_UNSUPPORTED,
                        "mems compares values, and the collection has match %s; use a collection with match exact",
                        sdx_settings_word(settings, SDX_SETTING_MATCH).text);
    return sdx_strands_check(options->both_strands, settings, error);
}

static int order(uint32_t a, uint32_t b) {
    return (a > b) - (a < b);
}

/* A match comes before those inside it. The hit breaks ties, so the one that is kept does not depend on qsort. */
static int compare_mems(const void *first, const void *second) {
    const sdx_mem *a = first, *b = second;
    int result = order(a->query, b->query);
    result = result ? result : order(a->start, b->start);
    result = result ? result : order(b->length, a->length);
    result = result ? result : order(a->hit.reverse, b->hit.reverse);
    return result ? result : order(a->hit.ref.part, b->hit.ref.part);
}

/* A match of the union cannot be extended in any one set, so every set in which it occurs has listed it. */
void sdx_mems_merge(sdx_mem_list *list) {
    if (!list->count)
        return;
    qsort(list->mems, list->count, sizeof *list->mems, compare_mems);
    sdx_mem *last = list->mems;
    for (const sdx_mem *next = last + 1; next < list->mems + list->count; next++) {
        if (next->query != last->query || next->start + next->length > last->start + last->length)
            *++last = *next;
        else if (next->length == last->length)
            last->count += next->count;
    }
    list->count = (size_t)(last + 1 - list->mems);
}

/* `complements` has room for all the queries' values, unless it is NULL for one strand. */
static void lay_out_strands(const sdx_pattern *queries, size_t count, sdx_symbol *complements, query_strand *strands) {
    for (uint32_t i = 0; i < count; i++) {
        *strands++ = (query_strand){queries[i], i, .reverse = false};
        if (!complements)
            continue;
        sdx_reverse_complement(queries[i], complements);
        *strands++ = (query_strand){{complements, queries[i].length}, i, .reverse = true};
        complements += queries[i].length;
    }
}

bool sdx_mems_find(const sdx_snapshot *snapshot, const sdx_pattern *queries, size_t count,
                   const sdx_mem_options *options, sdx_mem_list *list, sdx_error *error) {
    list->count = 0;
    size_t strand_count = options->both_strands ? 2 * count : count, symbols = 0;
    for (size_t i = 0; options->both_strands && i < count; i++)
        symbols += queries[i].length;
    query_strand *strands = NULL;
    sdx_symbol *complements = NULL;
    uint64_t held = strand_count * sizeof *strands + symbols * sizeof *complements;
    bool ok = sdx_mems_allowed(snapshot, options, error) && sdx_query_reserve(&options->budget, held, error) &&
              (strands = sdx_allocate(strand_count, sizeof *strands, error)) &&
              (!options->both_strands || (complements = sdx_allocate(symbols, sizeof *complements, error)));
    if (ok)
        lay_out_strands(queries, count, complements, strands);
    for (uint32_t part = 0; ok && part < snapshot->count; part++) {
        ok = mem_search(&(mem_job){snapshot, part, options, strands, strand_count, held}, list, error);
        if (ok)
            sdx_mems_merge(list);
    }
    free(complements);
    free(strands);
    return ok;
}
