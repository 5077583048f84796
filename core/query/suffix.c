/* One backward search in each segment passes through the counts of all suffixes, which answers a plain query. A filter
 * can only shorten the answer and a second strand can only lengthen it. The index's counts cannot tell by how much, so
 * a bisection finds out. The same goes for an index that may give candidates: even if it is exact for the pattern, it
 * need not be for each suffix. Its counts are then upper bounds, from which the tombstones' cannot be subtracted. With
 * an index that has no backward search, or with tails, the bisection does all the work.
 */
#include "core/query/suffix.h"

static sdx_pattern suffix_of(sdx_pattern pattern, size_t length) {
    return (sdx_pattern){pattern.symbols + pattern.length - length, length};
}

static bool longest_in_index(const sdx_prepared_query *whole, size_t *length, sdx_error *error) {
    const sdx_snapshot *snapshot = whole->snapshot;
    const sdx_index_kind *kind = sdx_settings_index(&snapshot->settings);
    uint64_t *added = sdx_allocate_zeroed(whole->length, 2 * sizeof *added, error);
    if (!added)
        return false;
    uint64_t *removed = added + whole->length;
    bool ok = true;
    for (size_t i = 0; i < snapshot->count && (ok = sdx_in_time(&whole->options->budget, error)); i++) {
        const sdx_part *part = &snapshot->parts[i];
        kind->count_suffixes(part->segment->index, whole->plans[0], added);
        for (size_t k = 0; !kind->is_exact && k < sdx_tombstone_segment_count(part->removed); k++)
            kind->count_suffixes(part->removed->segments[k]->index, whole->plans[0], removed);
    }
    for (*length = 1; *length < whole->length && added[*length] - removed[*length] >= whole->options->min_count;)
        ++*length;
    free(added);
    return ok;
}

bool sdx_suffix_count(const sdx_snapshot *snapshot, sdx_pattern suffix, const sdx_query_options *options,
                      uint64_t *count, sdx_error *error) {
    sdx_prepared_query query;
    bool ok = sdx_query_prepare(&query, snapshot, suffix, options, error) &&
              sdx_query_count(&query, options->min_count, count, error);
    sdx_prepared_query_free(&query);
    return ok;
}

bool sdx_suffix_refuse(size_t min_pattern, sdx_error *error) {
    return sdx_fail(error, SDX_UNSUPPORTED,
                    "min_count would need a suffix shorter than the collection's min_pattern %zu; ask for fewer hits, "
                    "or use a collection without it",
                    min_pattern);
}

/* Where the suffixes that an index takes have too few hits, the answer is a shorter one. */
static bool check_shortest(const sdx_snapshot *snapshot, sdx_pattern pattern, const sdx_query_options *options,
                           sdx_error *error) {
    uint64_t count;
    return pattern.length == 1 || (sdx_suffix_count(snapshot, pattern, options, &count, error) &&
                                   (count >= options->min_count || sdx_suffix_refuse(pattern.length, error)));
}

bool sdx_query_prepare_suffix(sdx_prepared_query *query, const sdx_snapshot *snapshot, sdx_pattern pattern,
                              const sdx_query_options *options, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(&snapshot->settings);
    size_t shortest = sdx_settings_min_pattern(&snapshot->settings), in_index = pattern.length;
    if (!sdx_query_prepare(query, snapshot, pattern, options, error))
        return false;
    if (!options->min_count)
        return true;
    bool has_counts = kind->count_suffixes && !snapshot->tail_count;
    sdx_query_options probes = *options;
    probes.chosen = query->chosen;
    if (!check_shortest(snapshot, suffix_of(pattern, shortest), &probes, error) ||
        (has_counts && !longest_in_index(query, &in_index, error)))
        return false;
    size_t low = query->filtered || kind->is_exact || !has_counts ? shortest : in_index;
    sdx_bisection lengths = sdx_bisection_make(low, options->both_strands ? pattern.length : in_index);
    while (sdx_bisection_open(&lengths)) {
        uint64_t count;
        if (!sdx_suffix_count(snapshot, suffix_of(pattern, lengths.middle), &probes, &count, error))
            return false;
        sdx_bisection_narrow(&lengths, count >= options->min_count);
    }
    sdx_prepared_query_free(query);
    return sdx_query_prepare(query, snapshot, suffix_of(pattern, lengths.low), options, error);
}
