#include "core/query/tolerant/seeds.h"

#include "core/base/memory.h"

enum {
    MAX_STEPS = 1 << 18,    /* for one place */
    STEPS_A_CANDIDATE = 32, /* a place that takes more than this is not worth it */
    MAX_IDLE_PLACES = 32,   /* in a row, that leave as many candidates as there were */
    MAX_FOUND = 1 << 18,    /* strings in one part, which bounds their memory */
    SYMBOLS_A_FOUND = 64,   /* where a part has fewer, a scan is far quicker */
};

static const sdx_symbol BASES[] = {0, 1, 2, 3};
static const sdx_symbol RESIDUES[] = {'*', 'A', 'B', 'C', 'D', 'E', 'F', 'G', 'H', 'I', 'J', 'K', 'L', 'M',
                                      'N', 'O', 'P', 'Q', 'R', 'S', 'T', 'U', 'V', 'W', 'X', 'Y', 'Z'};

static sdx_pattern letters_of(sdx_alphabet alphabet) {
    return alphabet == SDX_DNA ? (sdx_pattern){BASES, SDX_COUNT(BASES)} : (sdx_pattern){RESIDUES, SDX_COUNT(RESIDUES)};
}

/* Seeds that are searched as they are */

/* The next run of plain values without a wildcard between them, from value `*next` on. It is empty at the end. */
static sdx_range next_run(const sdx_tolerant_matcher *matcher, uint32_t *next) {
    const sdx_pattern_value *values = matcher->values;
    while (*next < matcher->count && values[*next].letters)
        ++*next;
    if (*next == matcher->count)
        return (sdx_range){0};
    sdx_range run = {values[*next].place, values[*next].place};
    for (; *next < matcher->count && values[*next].place == run.end && !values[*next].letters; ++*next)
        run.end++;
    return run;
}

/* Cuts as many seeds of at least `least` places as are needed, or as there are. */
static void cut_runs(sdx_seeds *seeds, uint32_t least) {
    size_t needed = seeds->matcher->most + 1;
    uint32_t next = 0;
    seeds->count = 0;
    for (sdx_range run; seeds->count < needed && (run = next_run(seeds->matcher, &next)).end;) {
        uint64_t length = run.end - run.begin, shares = SDX_MIN(length / least, needed - seeds->count);
        for (uint64_t i = 0; i < shares; i++)
            seeds->places[seeds->count++] = (sdx_range){(uint32_t)(run.begin + length * i / shares),
                                                        (uint32_t)(run.begin + length * (i + 1) / shares)};
    }
}

/* The shortest seed is made as long as it can be. */
static bool plan_seeds(sdx_seeds *seeds, const sdx_settings *settings, sdx_error *error) {
    size_t needed = seeds->matcher->most + 1;
    uint32_t low = 0;
    for (uint32_t high = (uint32_t)(seeds->matcher->count / needed); low < high;) {
        uint32_t middle = high - (high - low) / 2;
        cut_runs(seeds, middle);
        if (seeds->count == needed)
            low = middle;
        else
            high = middle - 1;
    }
    seeds->count = 0;
    if (low < SDX_MAX(sdx_settings_min_pattern(settings), 1))
        return true;
    cut_runs(seeds, low);
    sdx_pattern patterns[SDX_MAX_MISMATCHES + 1];
    for (size_t i = 0; i < seeds->count; i++)
        patterns[i] = (sdx_pattern){seeds->matcher->pattern.symbols + seeds->places[i].begin,
                                    seeds->places[i].end - seeds->places[i].begin};
    return sdx_plans_make(&seeds->plan_memory, settings, patterns, seeds->count, seeds->plans, error);
}

/* Seeds for backtracking. The first has nothing before it to narrow its search, so it gets enough values to be rare, if
 * that leaves the others two fifths. The search from the last branches most, so that seed gets a value more.
 */
static void cut_for_backtracking(sdx_seeds *seeds, const sdx_snapshot *snapshot) {
    const sdx_tolerant_matcher *matcher = seeds->matcher;
    uint64_t symbols = 0, rare = 0, count = matcher->count, others = matcher->most;
    for (size_t i = 0; i < snapshot->count; i++)
        symbols = SDX_MAX(symbols, snapshot->parts[i].segment->totals.symbols);
    for (; symbols > 1; symbols /= letters_of(matcher->alphabet).length)
        rare++;
    uint64_t first = SDX_MIN(SDX_MAX(count / (others + 1), SDX_MIN(rare + 1, count * 3 / 5)), count - others);
    first = SDX_MAX(first, 1);
    uint64_t shared = count - first - (count - first > others);
    for (uint64_t i = 0, begin = 0; i <= others; i++) {
        uint64_t end = i == others ? count : first + shared * i / others;
        seeds->places[seeds->count++] = (sdx_range){matcher->values[begin].place, matcher->values[end - 1].place + 1};
        begin = end;
    }
}

bool sdx_seeds_make(sdx_seeds *seeds, const sdx_tolerant_matcher *matcher, const sdx_snapshot *snapshot,
                    sdx_error *error) {
    bool has_letters = matcher->alphabet == SDX_DNA || matcher->alphabet == SDX_PROTEIN;
    *seeds = (sdx_seeds){matcher, .backtracks = has_letters && sdx_settings_index(&snapshot->settings)->step_back};
    if (!seeds->backtracks)
        return plan_seeds(seeds, &snapshot->settings, error);
    if (matcher->count > matcher->most)
        cut_for_backtracking(seeds, snapshot);
    return true;
}

void sdx_seeds_free(sdx_seeds *seeds) {
    sdx_plans_free(&seeds->plan_memory);
    free(seeds->found);
    free(seeds->branches);
    free(seeds->next_branches);
    free(seeds->steps);
}

/* Searching */

static bool add_found(sdx_seeds *seeds, sdx_seed_hits found, sdx_error *error) {
    if (!sdx_reserve(&seeds->found, &seeds->found_capacity, seeds->found_count + 1, sizeof found, error))
        return false;
    seeds->found[seeds->found_count++] = found;
    seeds->candidates += found.hits.search.count;
    return true;
}

/* The rows of one string that the pattern's places from some place on may be. */
typedef struct sdx_branch {
    uint32_t begin, end, mismatches;
} branch;

/* The search from one seed, breadth first, so that the index can overlap the steps' cache misses. */
typedef struct {
    sdx_seeds *seeds;
    const sdx_segment *segment;
    size_t count;   /* of the branches */
    uint64_t rows;  /* that they have */
    uint64_t steps; /* so far */
} backtracking;

static bool reserve_steps(sdx_seeds *seeds, size_t count, sdx_error *error) {
    size_t first = seeds->capacity, second = seeds->capacity;
    return sdx_reserve(&seeds->branches, &first, count, sizeof(branch), error) &&
           sdx_reserve(&seeds->next_branches, &second, count, sizeof(branch), error) &&
           sdx_reserve(&seeds->steps, &seeds->capacity, count, sizeof *seeds->steps, error);
}

/* `value` is NULL for a wildcard. Requires room for a step with every letter from every branch. */
static void take_place(backtracking *self, const sdx_pattern_value *value, uint32_t allowed) {
    sdx_seeds *seeds = self->seeds;
    sdx_pattern letters = letters_of(seeds->matcher->alphabet);
    size_t count = 0;
    for (const branch *from = seeds->branches; from < seeds->branches + self->count; from++) {
        bool is_forced = value && !value->letters && from->mismatches == allowed;
        sdx_pattern tried = is_forced ? (sdx_pattern){&value->symbol, 1} : letters;
        for (const sdx_symbol *letter = tried.symbols; letter < tried.symbols + tried.length; letter++) {
            seeds->steps[count] = (sdx_backward_step){*letter, from->begin, from->end};
            seeds->next_branches[count].mismatches =
                from->mismatches + (value && !sdx_pattern_value_takes(value, *letter));
            count += seeds->next_branches[count].mismatches <= allowed;
        }
    }
    sdx_settings_index(&self->segment->settings)->step_back(self->segment->index, seeds->steps, count);
    self->steps += count;
    self->count = self->rows = 0;
    for (size_t i = 0; i < count; i++) {
        const sdx_backward_step *step = &seeds->steps[i];
        seeds->branches[self->count] = (branch){step->begin, step->end, seeds->next_branches[i].mismatches};
        self->count += step->begin < step->end;
        self->rows += step->end - step->begin;
    }
}

/* It may stop at any place, which only leaves more candidates. Sets `*offset` to the last place that it took. */
static bool backtrack(backtracking *self, uint32_t seed, const sdx_query_budget *budget, uint32_t *offset,
                      sdx_error *error) {
    sdx_seeds *seeds = self->seeds;
    const sdx_pattern_value *values = seeds->matcher->values, *after = values + seeds->matcher->count;
    size_t letters = letters_of(seeds->matcher->alphabet).length;
    *offset = seeds->places[seed].end;
    while (after > values && after[-1].place >= *offset)
        after--;
    if (!reserve_steps(seeds, letters, error))
        return false;
    seeds->branches[0] = (branch){0, UINT32_MAX, 0};
    for (uint32_t current = seed, idle = 0; after > values && self->count && idle < MAX_IDLE_PLACES;) {
        uint64_t most = self->count * letters, rows = self->rows;
        if (most > MAX_STEPS || most > rows * STEPS_A_CANDIDATE || self->steps > self->segment->totals.symbols)
            break;
        if (!reserve_steps(seeds, most, error) || (most > MAX_STEPS / 64 && !sdx_in_time(budget, error)))
            return false;
        current -= --*offset < seeds->places[current].begin && after[-1].place == *offset;
        take_place(self, after[-1].place == *offset ? --after : NULL, seed - current);
        idle = self->rows < rows ? 0 : idle + 1;
    }
    return true;
}

static bool search_by_backtracking(sdx_seeds *seeds, const sdx_snapshot *snapshot, uint32_t part, uint32_t seed,
                                   const sdx_query_budget *budget, sdx_error *error) {
    backtracking self = {seeds, snapshot->parts[part].segment, .count = 1, .rows = UINT32_MAX};
    uint32_t offset;
    bool ok = backtrack(&self, seed, budget, &offset, error);
    uint64_t most = SDX_MIN(self.segment->totals.symbols / SYMBOLS_A_FOUND + 1, MAX_FOUND);
    for (size_t i = 0; ok && !seeds->gave_up && i < self.count; i++) {
        const branch *found = &seeds->branches[i];
        if (offset == seeds->places[0].begin && found->mismatches < seed)
            continue; /* an earlier seed owns its hits */
        sdx_search search = {self.segment->index, .count = found->end - found->begin, .begin = found->begin,
                             .end = found->end};
        ok = add_found(seeds, (sdx_seed_hits){{snapshot, part, .count = search.count, .search = search}, seed, offset},
                       error);
        seeds->gave_up = seeds->found_count > most;
    }
    return ok;
}

bool sdx_seeds_search(sdx_seeds *seeds, const sdx_snapshot *snapshot, uint32_t part, const sdx_query_budget *budget,
                      sdx_error *error) {
    bool ok = true;
    seeds->found_count = seeds->candidates = 0;
    seeds->gave_up = false;
    for (uint32_t seed = 0; ok && !seeds->gave_up && seed < seeds->count; seed++)
        ok = seeds->backtracks ? search_by_backtracking(seeds, snapshot, part, seed, budget, error)
                               : add_found(seeds,
                                           (sdx_seed_hits){sdx_part_search(snapshot, part, seeds->plans[seed]), seed,
                                                           seeds->places[seed].begin},
                                           error);
    return ok;
}

/* A seed finds a hit if it and the n seeds before it have at most n mismatches, for every n. That holds for the first
 * seed at whose end there have been more seeds than mismatches.
 */
size_t sdx_seeds_owner(const sdx_seeds *seeds, const sdx_left_out *out) {
    size_t seed = 0;
    for (size_t mismatches = 0; seed < seeds->count; seed++) {
        for (size_t i = 0; i < out->count; i++)
            mismatches += out->places[i] >= seeds->places[seed].begin && out->places[i] < seeds->places[seed].end;
        if (mismatches <= seed)
            break;
    }
    return seed;
}
