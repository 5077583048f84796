#include "core/query/remove.h"

#include "core/query/visit.h"
#include "core/store/segment/reconstruct.h"

static const char *const BY_WORDS[] = {"values", "shape", "occurrence", NULL};

typedef struct {
    const sdx_snapshot *snapshot;
    sdx_pattern pattern;
    const void *plan;
    sdx_remove_by by;
    sdx_query_budget budget;
    bool found;
    sdx_ref ref;
} text_search;

static bool values_equal(const sdx_values *values, sdx_pattern pattern) {
    sdx_symbol symbols[512];
    for (size_t start = 0; start < pattern.length; start += SDX_COUNT(symbols)) {
        size_t count = SDX_MIN(pattern.length - start, SDX_COUNT(symbols));
        sdx_values_read(values, start, count, symbols);
        if (memcmp(symbols, pattern.symbols + start, count * sizeof *symbols) != 0)
            return false;
    }
    return true;
}

/* All that `by` asks of a text, other than a hit. */
static bool may_be(const text_search *wanted, sdx_ref ref) {
    sdx_values values = sdx_snapshot_text(wanted->snapshot, ref).values;
    return wanted->by == SDX_BY_OCCURRENCE || (values.length == wanted->pattern.length &&
                                               (wanted->by == SDX_BY_SHAPE || values_equal(&values, wanted->pattern)));
}

static bool try_hit(text_search *wanted, const sdx_hit *hit) {
    wanted->found = (hit->start == 0 || wanted->by == SDX_BY_OCCURRENCE) && may_be(wanted, hit->ref);
    wanted->ref = hit->ref;
    return wanted->found;
}

/* Indexes the text by itself. As a linear text of the pattern's length, it can have a hit only at 0. */
static bool try_text(text_search *wanted, sdx_ref ref, sdx_error *error) {
    const sdx_segment *segment = wanted->snapshot->parts[ref.part].segment;
    sdx_buffer scratch = {0};
    sdx_batch batch = {0};
    sdx_text text;
    bool ok = sdx_segment_packed_text(segment, ref.text, &scratch, &text, error);
    text.circular &= wanted->by == SDX_BY_OCCURRENCE;
    sdx_segment *alone = ok && sdx_batch_add(&batch, &text, error)
                             ? sdx_segment_build(&segment->settings, &batch, (sdx_build_limits){.threads = 1}, error)
                             : NULL;
    wanted->found = alone && sdx_segment_search(alone, wanted->plan).count;
    wanted->ref = ref;
    sdx_segment_release(alone);
    sdx_batch_free(&batch);
    sdx_buffer_free(&scratch);
    return alone != NULL;
}

/* How many hits can be located in about the time that it takes to go through every text. */
static uint64_t hits_worth_locating(const text_search *wanted, const sdx_segment *segment) {
    enum { LENGTHS_A_HIT = 64 }; /* most texts are passed over for their length alone */
    if (!sdx_settings_keep_positions(&segment->settings))
        return segment->totals.symbols / segment->longest;
    return wanted->by == SDX_BY_OCCURRENCE ? UINT64_MAX : 1 + segment->count / LENGTHS_A_HIT;
}

static bool search_part(text_search *wanted, uint32_t number, sdx_error *error) {
    const sdx_part *part = &wanted->snapshot->parts[number];
    const sdx_segment *segment = part->segment;
    size_t length = wanted->pattern.length;
    if (wanted->by != SDX_BY_OCCURRENCE && (length < segment->shortest || length > segment->longest))
        return true;
    sdx_part_hits hits = sdx_part_search(wanted->snapshot, number, wanted->plan);
    uint64_t max_hits = hits_worth_locating(wanted, segment);
    for (sdx_hit hit; max_hits > 0 && sdx_part_hits_left(&hits); max_hits--) {
        if (!sdx_in_time(&wanted->budget, error))
            return false;
        if (sdx_part_locate(&hits, &hit, 1) && try_hit(wanted, &hit))
            return true;
    }
    bool ok = true;
    for (sdx_ref ref = {number, 0}; ok && sdx_part_hits_left(&hits) && !wanted->found && ref.text < segment->count;
         ref.text++)
        ok = sdx_has_tombstone(part->removed, ref.text) || !may_be(wanted, ref) ||
             (sdx_in_time(&wanted->budget, error) && try_text(wanted, ref, error));
    return ok;
}

static bool visit_hit(void *wanted, const sdx_hit *hit, bool *enough, sdx_error *error) {
    (void)error;
    *enough = try_hit(wanted, hit);
    return true;
}

static bool search_parts(text_search *wanted, const sdx_prepared_query *query, sdx_error *error) {
    if (query->filtered || wanted->snapshot->tail_count)
        return sdx_query_visit(query, visit_hit, wanted, error);
    wanted->plan = query->plans[0];
    bool ok = true;
    for (uint32_t part = 0; ok && !wanted->found && part < wanted->snapshot->count; part++)
        ok = search_part(wanted, part, error);
    return ok;
}

static sdx_remove_by resolve_default(sdx_remove_by by, const sdx_settings *settings) {
    if (by != SDX_BY_DEFAULT)
        return by;
    if (sdx_settings_keep_values(settings))
        return SDX_BY_VALUES;
    return sdx_settings_keep_positions(settings) ? SDX_BY_SHAPE : SDX_BY_OCCURRENCE;
}

bool sdx_fail_no_match(const sdx_snapshot *snapshot, sdx_remove_by by, sdx_error *error) {
    return sdx_fail(error, SDX_NO_MATCH, "no text of collection %s matches the pattern by %s", snapshot->name,
                    BY_WORDS[resolve_default(by, &snapshot->settings)]);
}

bool sdx_remove_find(const sdx_snapshot *snapshot, sdx_pattern pattern, sdx_remove_by by, sdx_query_budget budget,
                     sdx_ref *ref, sdx_error *error) {
    text_search wanted = {snapshot, pattern, .by = resolve_default(by, &snapshot->settings), .budget = budget};
    if (wanted.by == SDX_BY_VALUES && !sdx_settings_need_values(&snapshot->settings, "removing by values", error))
        return false;
    const sdx_query_options options = {.budget = budget};
    sdx_prepared_query query;
    bool ok = sdx_query_prepare(&query, snapshot, pattern, &options, error) && search_parts(&wanted, &query, error);
    sdx_prepared_query_free(&query);
    *ref = wanted.ref;
    return ok && (wanted.found || sdx_fail_no_match(snapshot, by, error));
}
