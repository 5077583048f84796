#include "core/query/mems/mems.h"

#include "core/base/memory.h"
#include "core/query/mems/mem_search.h"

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
static void lay_out_strands(const sdx_pattern *queries, size_t count, sdx_symbol *complements, sdx_strand *strands) {
    for (uint32_t i = 0; i < count; i++) {
        *strands++ = (sdx_strand){queries[i], i, .reverse = false};
        if (!complements)
            continue;
        sdx_reverse_complement(queries[i], complements);
        *strands++ = (sdx_strand){{complements, queries[i].length}, i, .reverse = true};
        complements += queries[i].length;
    }
}

bool sdx_mems_find(const sdx_snapshot *snapshot, const sdx_pattern *queries, size_t count,
                   const sdx_mem_options *options, sdx_mem_list *list, sdx_error *error) {
    list->count = 0;
    size_t strand_count = options->both_strands ? 2 * count : count, symbols = 0;
    for (size_t i = 0; options->both_strands && i < count; i++)
        symbols += queries[i].length;
    sdx_strand *strands = NULL;
    sdx_symbol *complements = NULL;
    uint64_t held = strand_count * sizeof *strands + symbols * sizeof *complements;
    bool ok = sdx_mems_allowed(snapshot, options, error) && sdx_query_reserve(&options->budget, held, error) &&
              (strands = sdx_allocate(strand_count, sizeof *strands, error)) &&
              (!options->both_strands || (complements = sdx_allocate(symbols, sizeof *complements, error)));
    if (ok)
        lay_out_strands(queries, count, complements, strands);
    for (uint32_t part = 0; ok && part < snapshot->count; part++) {
        ok = sdx_mem_search(&(sdx_mem_job){snapshot, part, options, strands, strand_count, held}, list, error);
        if (ok)
            sdx_mems_merge(list);
    }
    free(complements);
    free(strands);
    return ok;
}
