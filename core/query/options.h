/* Queries are functions of a snapshot, and are written once for every kind of index. An index only counts and locates.
 *
 * A pattern becomes a plan (plan.h), which is searched in each segment; the hits in removed texts are subtracted or
 * skipped. A prepared query (prepared_query.h) adds the options of this file, and has verify/ compare stored values
 * where the index's answer is not enough, or tolerant/ where places may be left out. count.h, locate.h and remove.h
 * build on it. scan.h and mems/ search a long query.
 */
#pragma once

#include <stdatomic.h>

#include "core/base/clock.h"
#include "core/query/verify/window_matcher.h"
#include "core/store/segment/snapshot.h"

/* The threads, time and memory that a query may use. Zeroed, it is one thread for as long as it takes. */
typedef struct {
    unsigned threads;
    double deadline; /* a time of sdx_now, or 0 */

    /* Unless it is NULL, a query whose memory grows with its hits asks it before it holds so many bytes in all. */
    bool (*reserve)(void *context, uint64_t bytes, sdx_error *error);
    void *context;

    const atomic_bool *cancelled; /* unless it is NULL, another thread sets it when nobody waits for the answer */
    sdx_summary_quota *summaries; /* for those that it makes, which outlast it; NULL for no bound */
} sdx_query_budget;

static inline bool sdx_still_wanted(const atomic_bool *cancelled, sdx_error *error) {
    return !cancelled || !atomic_load_explicit(cancelled, memory_order_relaxed) ||
           sdx_fail(error, SDX_UNAVAILABLE,
                    "the query was cancelled, since the server is stopping or the client has left; try again");
}

/* Every loop whose length a user decides calls this now and then. Fails with SDX_TIMEOUT, or with
 * SDX_UNAVAILABLE once the query is cancelled.
 */
static inline bool sdx_in_time(const sdx_query_budget *budget, sdx_error *error) {
    if (!sdx_still_wanted(budget->cancelled, error))
        return false;
    return budget->deadline == 0 || sdx_now() < budget->deadline ||
           sdx_fail(error, SDX_TIMEOUT,
                    "the query took longer than query_seconds allows; ask for less, or use a longer pattern");
}

static inline bool sdx_query_reserve(const sdx_query_budget *budget, uint64_t bytes, sdx_error *error) {
    return !budget->reserve || budget->reserve(budget->context, bytes, error);
}

typedef enum { SDX_UNSORTED, SDX_BY_POSITION, SDX_BY_DISTANCE, SDX_BY_MISMATCHES } sdx_sort;

/* `exclude` holds all hits in memory, and refuses more than this with SDX_TOO_LARGE. */
enum { SDX_MAX_EXCLUDING_HITS = 5000000 };

/* Globs that have passed sdx_glob_check. With `globs` NULL every id is chosen, and with none in it no id is. */
typedef struct {
    sdx_span *globs;
    size_t count;
} sdx_glob_list;

/* A condition on a text's meta. That is JSON, which the core does not parse, so the caller brings the test. */
typedef struct {
    bool (*test)(const void *context, sdx_span meta, bool *passes, sdx_error *error); /* NULL lets all pass */
    const void *context;
} sdx_meta_filter;

/* Two times in ISO 8601. `to` takes in the whole period that it names, and one that is empty sets no bound. */
typedef struct {
    sdx_span from, to;
} sdx_time_bounds;

static inline bool sdx_time_bounds_given(sdx_time_bounds bounds) {
    return bounds.from.size || bounds.to.size;
}

/* Fails with an SDX_BAD_REQUEST that names the bound which is not ISO 8601. */
bool sdx_time_bounds_read(sdx_time_bounds bounds, sdx_period *period, sdx_error *error);

/* Zeroed, it asks for every hit, in no promised order. What the collection cannot serve is an SDX_UNSUPPORTED that
 * names the setting.
 */
typedef struct {
    sdx_strictness match;
    bool both_strands; /* also the hits of the reverse complement */

    /* These two, and a match of intervals, need values and do not go with `min_count`. */
    bool wildcards;      /* only then may the pattern have gaps; it does not go with a sort by distance */
    uint64_t mismatches; /* at most SDX_MAX_MISMATCHES */

    /* The choice of texts and times (selection.h). A hit must pass all four. */
    sdx_span in_text; /* an id */
    sdx_glob_list in_texts;
    sdx_meta_filter where;
    sdx_time_bounds times;
    struct sdx_chosen *chosen; /* may be set, so that several queries with the same choice share it (chosen.h) */

    /* Unless it is 0, the pattern is its longest suffix with this many hits before `exclude`, or else its last value.
     */
    uint64_t min_count;

    sdx_sort sort; /* ties go by position, and then by strand */

    /* In sort order, or by position if there is none, drop a hit that starts fewer than so many positions from one that
     * was kept in its text; in a circular text, either way round.
     */
    uint64_t exclude;

    sdx_query_budget budget;
} sdx_query_options;

/* Fails with SDX_UNSUPPORTED if both are asked of anything but DNA. */
bool sdx_strands_check(bool both, const sdx_settings *settings, sdx_error *error);

/* Of DNA, in which a gap stays a gap, with the complement of its letter. `out` may be the pattern's own symbols. */
void sdx_reverse_complement(sdx_pattern pattern, sdx_symbol *out);

sdx_strictness sdx_strictness_of(const sdx_settings *settings);

/* The name of a field by which the options choose texts or times, or NULL if they take all. */
static inline const char *sdx_query_choice(const sdx_query_options *options) {
    if (options->in_text.size)
        return "in_text";
    if (options->in_texts.globs)
        return "in_texts";
    if (options->where.test)
        return "where";
    return options->times.from.size ? "from" : options->times.to.size ? "to" : NULL;
}

/* Whether the hits come in the order of sdx_hits_compare. */
static inline bool sdx_query_orders(const sdx_query_options *options) {
    return options->exclude || options->sort != SDX_UNSORTED;
}

/* Whether `match` is stricter than the collection's own. */
bool sdx_query_narrows(const sdx_query_options *options, const sdx_settings *settings);

/* Fails with SDX_UNSUPPORTED if it is looser. */
bool sdx_query_check_match(const sdx_query_options *options, const sdx_settings *settings, sdx_error *error);

typedef struct {
    sdx_ref ref;
    uint32_t start;
    bool reverse; /* a hit of the reverse complement; `start` is on the stored strand all the same */
    uint8_t mismatches;
    double distance; /* when sorted by it; when sorted by mismatches, their number */
} sdx_hit;
