#include "core/query/nearest/nearest.h"

#include "core/base/parallel.h"
#include "core/query/nearest/block_filter.h"
#include "core/query/selection.h"

/* The windows of a chunk cover this many values, or four times the pattern if that is more. */
enum { CHUNK_VALUES = 4096, CHUNK_PATTERNS = 4 };

/* A short pattern spends much of its time on passes over the values, so it takes chunks that fit the first cache. */
enum { MAX_SHORT_LENGTH = 64, SHORT_CHUNK_VALUES = 2048 };

/* A thread takes this many windows at a time. */
enum { TASK_WINDOWS = 128 << 10 };

/* The first bound comes from a guess in each of several regions: so many for each hit that is wanted, and no fewer than
 * one for so many chunks.
 */
enum { GUESSES_A_HIT = 3, CHUNKS_A_GUESS = 32, MIN_REGION = 32 };

/* A segment gets a summary if the pattern is this long, and at least this share of the segment is searched. */
enum { SUMMARY_LENGTH = 12 * SDX_SUMMARY_BLOCK, SUMMARY_SHARE = 4 };

bool sdx_distances_allowed(const sdx_settings *settings, const char *action, sdx_error *error) {
    if (sdx_settings_alphabet(settings) != SDX_NUMBER)
        return sdx_fail(error, SDX_UNSUPPORTED, "%s measures numbers, and the collection has the alphabet %s", action,
                        sdx_settings_word(settings, SDX_SETTING_ALPHABET).text);
    return sdx_settings_need_values(settings, action, error);
}

/* The windows that start from `from` up to `to` in one text. In a circular text, both may pass its end. */
typedef struct {
    sdx_ref ref;
    uint32_t from, to;
    uint64_t before; /* the windows in all earlier runs */
} window_run;

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_budget *budget;
    sdx_target target;
    uint64_t exclude;

    sdx_ref like_ref;
    sdx_range like[2]; /* what is left out of that text, in order; the first is empty unless it goes round */

    window_run *runs;
    size_t run_count, run_capacity;
    uint64_t windows, longest_run;
    uint64_t max_hits; /* that `exclude` could leave */

    const sdx_search_method *method;
    void *plan;
    size_t chunk_windows;
    sdx_candidates candidates;
    sdx_searcher *searchers;
    unsigned threads;
} nearest_job;

/* Listing the windows */

static bool add_run(nearest_job *job, sdx_ref ref, uint32_t from, uint32_t to, sdx_error *error) {
    if (job->run_count == job->run_capacity &&
        !(sdx_query_reserve(job->budget, 2 * job->run_count * sizeof *job->runs, error) &&
          sdx_in_time(job->budget, error) &&
          sdx_reserve(&job->runs, &job->run_capacity, job->run_count + 1, sizeof *job->runs, error)))
        return false;
    job->runs[job->run_count++] = (window_run){ref, from, to, job->windows};
    job->windows += to - from;
    job->longest_run = SDX_MAX(job->longest_run, to - from);
    return true;
}

/* Collects the stretches of one text that windows may cover, in order. In a circular text, one that begins at 0 is held
 * back, since the last one may go on into it.
 */
typedef struct {
    nearest_job *job;
    sdx_ref ref;
    const sdx_text *text;
    uint32_t head; /* the length of that one */
    bool ok;
    sdx_error *error;
} text_lister;

static void add_windows(text_lister *self, uint32_t begin, uint64_t end) {
    size_t length = self->job->target.length;
    if (self->ok && end - begin >= length)
        self->ok = add_run(self->job, self->ref, begin, (uint32_t)(end - length + 1), self->error);
}

static void add_stretch(text_lister *self, uint32_t begin, uint32_t end) {
    uint32_t length = self->text->values.length;
    if (!self->text->circular || (begin > 0 && end < length)) {
        add_windows(self, begin, end);
    } else if (end < length) {
        self->head = end;
    } else {
        add_windows(self, begin, (uint64_t)length + (begin > 0 ? self->head : self->job->target.length - 1));
        self->head = 0;
    }
}

/* Adds what is left of a stretch without the text of `like`. */
static void add_unlike(text_lister *self, uint32_t begin, uint32_t end) {
    const nearest_job *job = self->job;
    bool has_like = self->ref.part == job->like_ref.part && self->ref.text == job->like_ref.text;
    for (size_t i = 0; has_like && i < SDX_COUNT(job->like) && begin < end; i++) {
        if (begin < job->like[i].begin)
            add_stretch(self, begin, SDX_MIN(end, job->like[i].begin));
        begin = SDX_MAX(begin, job->like[i].end);
    }
    if (begin < end)
        add_stretch(self, begin, end);
}

static bool list_text(void *context, sdx_ref ref, const sdx_text *text, const sdx_range *ranges, size_t count,
                      sdx_error *error) {
    nearest_job *job = context;
    text_lister self = {job, ref, text, .ok = true, .error = error};
    uint64_t before = job->windows;
    sdx_gap_walk gaps = sdx_gap_walk_begin(text);
    for (const sdx_range *range = ranges; range < ranges + count; range++) {
        uint32_t begin = range->begin;
        for (; gaps.has_gap && gaps.gap.start < range->end; sdx_gap_walk_step(&gaps)) {
            add_unlike(&self, begin, gaps.gap.start);
            begin = SDX_MAX(begin, gaps.gap.start + gaps.gap.length);
            if (begin > range->end) /* the gap may reach into the next range */
                break;
        }
        add_unlike(&self, begin, range->end);
    }
    add_windows(&self, 0, self.head);
    job->max_hits += SDX_MIN(job->windows - before, (text->values.length + job->exclude - 1) / job->exclude);
    return self.ok;
}

static bool find_like(nearest_job *job, const sdx_stretch *like, sdx_error *error) {
    uint64_t start, length;
    if (!like || !sdx_snapshot_lookup(job->snapshot, like->text, &job->like_ref))
        return true;
    sdx_text text = sdx_snapshot_text(job->snapshot, job->like_ref);
    if (!sdx_stretch_locate(like, &text, &start, &length, error))
        return false;
    uint64_t total = text.values.length, end = start + SDX_MIN(length, total);
    job->like[0] = (sdx_range){0, (uint32_t)(end > total ? end - total : 0)};
    job->like[1] = (sdx_range){(uint32_t)start, (uint32_t)SDX_MIN(end, total)};
    return true;
}

/* The run that has a window, by its number among all. */
static const window_run *run_with(const nearest_job *job, uint64_t window) {
    size_t low = 0;
    for (size_t high = job->run_count - 1; low < high;) {
        size_t middle = high - (high - low) / 2;
        if (job->runs[middle].before <= window)
            low = middle;
        else
            high = middle - 1;
    }
    return &job->runs[low];
}

static bool is_in_time(const void *budget, sdx_error *error) {
    return sdx_in_time(budget, error);
}

/* The runs come part by part. */
static void make_summaries(const nearest_job *job) {
    for (size_t first = 0, end = 0; first < job->run_count; first = end) {
        sdx_segment *segment = job->snapshot->parts[job->runs[first].ref.part].segment;
        while (end < job->run_count && job->runs[end].ref.part == job->runs[first].ref.part)
            end++;
        uint64_t windows = (end < job->run_count ? job->runs[end].before : job->windows) - job->runs[first].before;
        if (windows >= SDX_MAX(segment->totals.symbols / SUMMARY_SHARE, CHUNK_VALUES))
            sdx_segment_summarize(
                segment, (sdx_summary_limits){job->budget->threads, is_in_time, job->budget, job->budget->summaries});
    }
}

/* Searching */

static size_t chunk_values(const nearest_job *job) {
    return job->chunk_windows + job->target.length - 1;
}

static sdx_searcher *searcher_for(nearest_job *job, unsigned worker, sdx_error *error) {
    sdx_searcher *searcher = &job->searchers[worker];
    size_t length = job->target.length;
    if (!searcher->target) {
        *searcher =
            (sdx_searcher){&job->target,     job->method,      job->plan, job->method->make_own(job->plan, error),
                           &job->candidates, .flat_value = NAN};
        size_t room = job->chunk_windows + length + 2 * (size_t)SDX_NUMBER_GROUP;
        searcher->values = sdx_allocate_aligned(room + length, sizeof *searcher->values, error);
        searcher->window = searcher->values ? searcher->values + room : NULL;
    }
    searcher->error = error;
    return searcher->own && searcher->values ? searcher : NULL;
}

static void enter_text(const nearest_job *job, sdx_searcher *searcher, sdx_ref ref) {
    searcher->ref = ref;
    searcher->text = sdx_snapshot_text(job->snapshot, ref);
}

/* Every window is equally far from a flat pattern, once both are normalized, unless it is flat too. */
static bool bounds_help(const sdx_target *target) {
    return !(target->normalize && target->flat) && target->length > 1;
}

/* A region is a quarter of the way to the next, unless that is short for the pattern or longer than a chunk. */
static void try_guesses(const nearest_job *job, sdx_searcher *searcher, sdx_block_filter *filter, double *room) {
    uint64_t count =
        SDX_MAX(GUESSES_A_HIT * (job->candidates.k + 1), job->windows / job->chunk_windows / CHUNKS_A_GUESS);
    uint64_t step = SDX_MAX(job->windows / count, SDX_MAX(MIN_REGION, job->exclude));
    uint64_t region = SDX_MIN(SDX_MAX(step / 4, 8 * job->target.length), SDX_MIN(step, job->chunk_windows));
    uint64_t values = region + job->target.length - 1;
    for (uint64_t window = 0; window < job->windows && sdx_searcher_spend(searcher, values); window += step) {
        const window_run *run = run_with(job, window);
        size_t from = run->from + (window - run->before);
        enter_text(job, searcher, run->ref);
        sdx_searcher_move(searcher, from, SDX_MIN(run->to, from + region));
        sdx_searcher_try(searcher, sdx_block_filters_load(filter, 1, searcher, room)
                                       ? sdx_block_filter_guess(filter, searcher)
                                       : from);
    }
}

static bool find_first_bound(nearest_job *job, sdx_error *error) {
    if (!bounds_help(&job->target))
        return true;
    size_t chunk = chunk_values(job);
    sdx_projection projection = {0};
    sdx_block_filter filter = {0};
    sdx_searcher *searcher = searcher_for(job, 0, error);
    double *room = sdx_allocate(chunk / 2, sizeof *room, error);
    bool ok = searcher && room &&
              sdx_projection_make(&projection, &job->target, sdx_coarse_block(job->target.length), error) &&
              sdx_block_filter_make(&filter, &projection, &job->target, chunk, error);
    if (ok)
        try_guesses(job, searcher, &filter, room);
    sdx_block_filter_free(&filter);
    sdx_projection_free(&projection);
    free(room);
    return ok && !searcher->failed && sdx_candidates_tighten(&job->candidates, error);
}

static uint64_t task_windows(const nearest_job *job) {
    return (TASK_WINDOWS + job->chunk_windows - 1) / job->chunk_windows * job->chunk_windows;
}

static uint64_t task_count(const nearest_job *job) {
    return (job->windows - 1) / task_windows(job) + 1;
}

static bool search_task(void *context, size_t task, unsigned worker, sdx_error *error) {
    nearest_job *job = context;
    sdx_searcher *searcher = searcher_for(job, worker, error);
    if (!searcher)
        return false;
    size_t chunk = chunk_values(job);
    uint64_t window = task * task_windows(job), end = SDX_MIN(window + task_windows(job), job->windows);
    for (const window_run *run = run_with(job, window); window < end && !searcher->failed; run++) {
        size_t from = run->from + (window - run->before), to = SDX_MIN(run->to, from + (end - window));
        window += to - from;
        enter_text(job, searcher, run->ref);
        for (; from < to && sdx_searcher_spend(searcher, chunk); from = searcher->to) {
            sdx_searcher_move(searcher, from, SDX_MIN(to, from + job->chunk_windows));
            if (bounds_help(&job->target))
                job->method->search(searcher);
            else
                sdx_searcher_try_all(searcher, from);
        }
    }
    return !searcher->failed && sdx_in_time(job->budget, error);
}

/* Chooses the size of a chunk, and as many threads as have work and fit the memory. */
static bool plan_search(nearest_job *job, const sdx_nearest_options *options, sdx_error *error) {
    size_t length = job->target.length, chunk = length <= MAX_SHORT_LENGTH ? SHORT_CHUNK_VALUES : CHUNK_VALUES;
    while (chunk < CHUNK_PATTERNS * length)
        chunk *= 2;
    job->chunk_windows = SDX_MIN(chunk - length + 1, job->longest_run);
    chunk = chunk_values(job);
    job->method = options->warp ? &sdx_warping_search : &sdx_euclidean_search;
    if (!sdx_candidates_make(&job->candidates, job->snapshot, SDX_MIN(options->k, job->max_hits), job->exclude,
                             options->max_distance, job->budget, error))
        return false;
    uint64_t shared = job->run_capacity * sizeof *job->runs + 4 * length * sizeof(double);
    uint64_t each = job->method->memory(chunk, length) + (chunk + length) * sizeof(double);
    job->threads = (unsigned)SDX_MIN(SDX_MAX(job->budget->threads, 1), task_count(job));
    while (!sdx_query_reserve(job->budget, job->candidates.reserved = shared + job->threads * each, error))
        if ((job->threads /= 2) == 0)
            return false;
    job->plan = job->method->make(&job->target, chunk, options->warp, error);
    job->searchers = job->plan ? sdx_allocate_aligned(job->threads, sizeof *job->searchers, error) : NULL;
    if (job->searchers)
        memset(job->searchers, 0, job->threads * sizeof *job->searchers);
    return job->searchers != NULL;
}

static bool search(nearest_job *job, const sdx_nearest_options *options, sdx_hit_list *hits, sdx_error *error) {
    if (!options->warp && job->target.length >= SUMMARY_LENGTH)
        make_summaries(job);
    bool ok = plan_search(job, options, error) && find_first_bound(job, error) &&
              sdx_parallel(job->threads, task_count(job), search_task, job, error) &&
              sdx_candidates_finish(&job->candidates, hits, error);
    for (unsigned i = 0; job->searchers && i < job->threads; i++) {
        job->method->free_own(job->searchers[i].own);
        free(job->searchers[i].values);
    }
    free(job->searchers);
    job->method->free(job->plan);
    sdx_candidates_free(&job->candidates);
    return ok;
}

/* The pattern */

/* Interpolates from end to end. Two values that are too far apart to subtract are weighted instead. */
static void stretch(sdx_pattern pattern, size_t length, double *out) {
    for (size_t i = 0; i < length; i++) {
        double place = length == pattern.length ? (double)i : (double)(i * (pattern.length - 1)) / (double)(length - 1);
        size_t before = (size_t)place;
        double left = sdx_symbol_to_number(pattern.symbols[before]), share = place - (double)before;
        double right = share > 0 ? sdx_symbol_to_number(pattern.symbols[before + 1]) : left;
        out[i] = isfinite(right - left) ? left + (right - left) * share : left * (1 - share) + right * share;
    }
}

/* `room` is for twice the length. */
static sdx_target make_target(sdx_pattern pattern, size_t length, bool normalize, double *room) {
    double *values = room, *shape = room + length;
    stretch(pattern, length, values);
    sdx_series_normalize(values, length, shape);
    sdx_target target = {length, normalize, normalize ? shape : values, shape, true, .first = values[0]};
    for (size_t i = 0; i < length; i++) {
        target.flat &= values[i] == values[0];
        target.mean += values[i] - values[0];
        target.deviation += (values[i] - values[0]) * shape[i];
    }
    target.mean /= (double)length;
    target.deviation /= (double)length;
    return target;
}

bool sdx_nearest(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_nearest_options *options,
                 const sdx_query_options *query, sdx_hit_list *hits, sdx_error *error) {
    size_t length = options->length;
    hits->count = 0;
    if (!sdx_nearest_allowed(snapshot, error) || !sdx_query_reserve(&query->budget, 2 * length * sizeof(double), error))
        return false;
    double *room = sdx_allocate(length, 2 * sizeof *room, error);
    if (!room)
        return false;
    nearest_job job = {snapshot, &query->budget, make_target(pattern, length, options->normalize, room),
                       .exclude = SDX_MAX(options->exclude, 1)};
    bool ok = find_like(&job, options->like, error) && sdx_selection_visit(snapshot, query, list_text, &job, error) &&
              (!job.windows || search(&job, options, hits, error));
    if (!ok && error->code == SDX_TIMEOUT) /* the usual advice is a longer pattern, which would be slower here */
        sdx_error_set(error, SDX_TIMEOUT,
                      "the query took longer than query_seconds allows; choose fewer texts, lower k or warp, or use "
                      "a shorter pattern");
    free(job.runs);
    free(room);
    return ok;
}
