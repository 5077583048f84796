#include "core/store/compaction/policy.h"

#include <math.h>

#include "core/store/compaction/tail_policy.h"

enum {
    MAX_UNASKED_WEIGHT = 1 << 27, /* of a merge in the background: some seconds */
    MAX_IN_MEMORY = 64, /* dynamic segments, tails, or tombstone segments of one part, at which writers wait */
};

/* A merge saves each query a search but costs a rebuild, so it is lazy while texts arrive and eager otherwise. */
typedef struct {
    double ratio;         /* a segment is merged with the smaller ones once they weigh this many times as much */
    uint64_t negligible;  /* or if it weighs less than this */
    double removed_share; /* at which a segment is compacted by itself */
    double tail_ratio;    /* as `ratio`, for a tail and the newer ones */
    double fold_share;    /* of a segment's values, at which their extents are folded into it */
} merge_rule;

typedef struct {
    bool files;
    double pause_seconds;
    merge_rule busy, quiet;
} tier;

static const tier MEMORY = {false, 0.1, {2, 0, 1.0 / 3, 4, 0}, {1.0 / 8, 1 << 14, 1.0 / 16, 1.0 / 8, 0}};
static const tier FILES = {true, 10, {4, 0, 1.0 / 4, 4, 1.0 / 2}, {1.0 / 2, 1 << 20, 1.0 / 8, 1.0 / 8, 1.0 / 8}};

typedef struct {
    sdx_segment *segment;
    sdx_text_totals live;
} candidate;

/* The lightest of those that were offered, in order. */
typedef struct {
    candidate list[SDX_MAX_INPUTS];
    size_t count;
} shortlist;

static void offer(shortlist *candidates, sdx_segment *segment, sdx_text_totals live) {
    size_t place = candidates->count;
    for (; place > 0 && candidates->list[place - 1].live.weight > live.weight; place--)
        if (place < SDX_MAX_INPUTS)
            candidates->list[place] = candidates->list[place - 1];
    if (place < SDX_MAX_INPUTS)
        candidates->list[place] = (candidate){segment, live};
    candidates->count += candidates->count < SDX_MAX_INPUTS;
}

static bool fits(const sdx_compaction_input *input, sdx_text_totals totals, uint64_t most_weight) {
    return totals.weight <= most_weight && sdx_fits_one_segment(&input->snapshot->settings, totals, input->memory);
}

/* The most candidates, from the lightest up, that fit one segment and that `wanted` (if any) finds worthwhile. */
static size_t worth_merging(const sdx_compaction_input *input, const shortlist *candidates, const merge_rule *wanted,
                            uint64_t most_weight) {
    sdx_text_totals total = {0};
    size_t count = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        uint64_t lighter = total.weight;
        uint64_t own = candidates->list[i].live.weight;
        total = sdx_text_totals_plus(total, candidates->list[i].live);
        if (i > 0 && !fits(input, total, most_weight))
            break;
        if (!wanted || (i > 0 && (own < wanted->negligible || (double)lighter >= wanted->ratio * (double)own)))
            count = i + 1;
    }
    return count;
}

static bool select_first(const shortlist *candidates, size_t count, sdx_selection *selection) {
    for (selection->count = 0; selection->count < count; selection->count++)
        selection->inputs[selection->count] = candidates->list[selection->count].segment;
    return count > 0;
}

static bool select_only(sdx_segment *segment, sdx_selection *selection) {
    selection->inputs[0] = segment;
    selection->count = 1;
    return true;
}

static const merge_rule *rule_of(sdx_compaction_input *input, const tier *which) {
    double quiet_from = input->snapshot->grown_at + which->pause_seconds;
    if (input->now >= quiet_from)
        return &which->quiet;
    input->due = SDX_MIN(input->due, quiet_from);
    return &which->busy;
}

static bool select_merge(sdx_compaction_input *input, const tier *which, uint64_t most_weight,
                         sdx_selection *selection) {
    const merge_rule *wanted = rule_of(input, which);
    sdx_segment *sparsest = NULL;
    shortlist candidates;
    candidates.count = 0;
    for (size_t i = 0; i < input->snapshot->count; i++) {
        const sdx_part *part = &input->snapshot->parts[i];
        if (sdx_segment_is_file(part->segment) != which->files || input->is_taken(input->context, part->segment))
            continue;
        sdx_text_totals live = sdx_part_live(part);
        offer(&candidates, part->segment, live);
        if ((double)live.weight <= (1 - wanted->removed_share) * (double)part->segment->totals.weight &&
            fits(input, live, which->files ? UINT64_MAX : most_weight))
            sparsest = part->segment;
    }
    selection->to_file = which->files;
    return select_first(&candidates, worth_merging(input, &candidates, wanted, most_weight), selection) ||
           (sparsest && select_only(sparsest, selection));
}

/* Of the parts whose tombstone segments are worth merging, it takes the one where that saves the most searches. */
static bool select_tombstones(sdx_compaction_input *input, uint64_t most_weight, sdx_selection *selection) {
    const merge_rule *wanted = rule_of(input, &MEMORY);
    for (size_t i = 0; i < input->snapshot->count; i++) {
        const sdx_part *part = &input->snapshot->parts[i];
        shortlist candidates;
        candidates.count = 0;
        for (size_t k = 0; k < sdx_tombstone_segment_count(part->removed); k++)
            if (!input->is_taken(input->context, part->removed->segments[k]))
                offer(&candidates, part->removed->segments[k], part->removed->segments[k]->totals);
        size_t count = worth_merging(input, &candidates, wanted, most_weight);
        if (count > selection->count && select_first(&candidates, count, selection))
            selection->tombstones_of = part->segment;
    }
    return selection->count > 0;
}

/* Nothing is negligible among tails, since one small append after another would pay for it each time. */
static bool select_tails(sdx_compaction_input *input, const tier *which, uint64_t most, sdx_selection *selection) {
    if (!input->snapshot->tail_count)
        return false;
    sdx_tail_merge_rule rule = {which->files, rule_of(input, which)->tail_ratio, most};
    return sdx_select_tail_merge(input->snapshot, rule, input->is_taken, input->context, selection);
}

static bool select_fold(const sdx_compaction_input *input, double share, sdx_selection *selection) {
    return sdx_select_fold(input->snapshot, (sdx_fold_rule){share, input->memory, input->now}, selection);
}

bool sdx_select_quick_merge(sdx_compaction_input *input, sdx_selection *selection) {
    return select_tails(input, &MEMORY, SDX_LIGHT_WEIGHT, selection) ||
           select_tombstones(input, SDX_LIGHT_WEIGHT, selection) ||
           select_merge(input, &MEMORY, SDX_LIGHT_WEIGHT, selection);
}

bool sdx_select_memory_merge(sdx_compaction_input *input, sdx_selection *selection) {
    return select_tails(input, &MEMORY, UINT64_MAX, selection) || select_merge(input, &MEMORY, UINT64_MAX, selection) ||
           select_tombstones(input, UINT64_MAX, selection);
}

bool sdx_select_file_merge(sdx_compaction_input *input, sdx_selection *selection) {
    return select_fold(input, rule_of(input, &FILES)->fold_share, selection) ||
           select_tails(input, &FILES, UINT64_MAX, selection) ||
           select_merge(input, &FILES, MAX_UNASKED_WEIGHT, selection);
}

typedef struct {
    size_t segments;
    uint64_t weight;
    double since; /* of its oldest text; infinite if it has none */
} dynamic_index;

static dynamic_index dynamic_index_of(const sdx_snapshot *snapshot) {
    dynamic_index dynamic = {.since = INFINITY};
    for (size_t i = 0; i < snapshot->count; i++) {
        const sdx_segment *segment = snapshot->parts[i].segment;
        if (!sdx_segment_is_file(segment))
            dynamic = (dynamic_index){dynamic.segments + 1, dynamic.weight + segment->totals.weight,
                                      SDX_MIN(dynamic.since, segment->since)};
    }
    return dynamic;
}

/* The same for the tails in memory, whose weight is their values, or more for what they take in the log. */
static dynamic_index dynamic_tails_of(const sdx_snapshot *snapshot) {
    enum { LOGGED_BYTES_A_SYMBOL = 2 };
    dynamic_index dynamic = {.since = INFINITY};
    for (size_t i = 0; i < snapshot->tail_count; i++) {
        const sdx_segment *tail = snapshot->tails[i].segment;
        uint64_t weight = SDX_MAX(tail->totals.symbols, tail->logged_bytes / LOGGED_BYTES_A_SYMBOL);
        if (!sdx_segment_is_file(tail))
            dynamic =
                (dynamic_index){dynamic.segments + 1, dynamic.weight + weight, SDX_MIN(dynamic.since, tail->since)};
    }
    return dynamic;
}

static bool select_all(const sdx_compaction_input *input, bool files_too, sdx_selection *selection) {
    shortlist candidates;
    candidates.count = 0;
    for (size_t i = 0; i < input->snapshot->count; i++) {
        const sdx_part *part = &input->snapshot->parts[i];
        if ((files_too || !sdx_segment_is_file(part->segment)) && part->segment->since <= input->now)
            offer(&candidates, part->segment, sdx_part_live(part));
    }
    selection->to_file = true;
    return select_first(&candidates, worth_merging(input, &candidates, NULL, UINT64_MAX), selection);
}

static bool is_due(sdx_compaction_input *input, dynamic_index dynamic) {
    double due = dynamic.since + input->freeze_seconds;
    input->due = SDX_MIN(input->due, due);
    return input->now >= due || dynamic.weight >= input->freeze_symbols;
}

bool sdx_select_due_freeze(sdx_compaction_input *input, sdx_selection *selection) {
    dynamic_index texts = dynamic_index_of(input->snapshot), tails = dynamic_tails_of(input->snapshot);
    bool texts_are_due = is_due(input, texts);
    if (is_due(input, tails) && (!texts_are_due || tails.since < texts.since) &&
        sdx_select_tail_freeze(input->snapshot, input->now, selection))
        return true;
    return texts_are_due && select_all(input, false, selection);
}

bool sdx_select_freeze(sdx_compaction_input *input, sdx_selection *selection) {
    return sdx_select_tail_freeze(input->snapshot, input->now, selection) || select_all(input, false, selection);
}

bool sdx_select_full_merge(sdx_compaction_input *input, sdx_selection *selection) {
    if (sdx_select_tail_freeze(input->snapshot, input->now, selection) || select_fold(input, 0, selection) ||
        (select_all(input, true, selection) && selection->count > 1))
        return true;
    for (size_t i = 0; i < input->snapshot->count; i++) {
        const sdx_part *part = &input->snapshot->parts[i];
        if (part->segment->since <= input->now &&
            (!sdx_segment_is_file(part->segment) || sdx_segment_is_upgraded(part->segment) ||
             (part->removed && part->segment->as_of <= input->now)))
            return select_only(part->segment, selection);
    }
    return false;
}

bool sdx_select_at_rest(sdx_compaction_input *input, sdx_selection *selection) {
    input->now = INFINITY;
    return sdx_select_freeze(input, selection) || sdx_select_file_merge(input, selection);
}

static bool is_full(dynamic_index dynamic, uint64_t freeze_symbols) {
    return dynamic.segments >= MAX_IN_MEMORY || dynamic.weight / 2 >= freeze_symbols;
}

bool sdx_falls_behind(const sdx_snapshot *snapshot, uint64_t freeze_symbols, bool grows) {
    for (size_t i = 0; i < snapshot->count; i++)
        if (sdx_tombstone_segment_count(snapshot->parts[i].removed) >= MAX_IN_MEMORY)
            return true;
    return grows &&
           (is_full(dynamic_index_of(snapshot), freeze_symbols) || is_full(dynamic_tails_of(snapshot), freeze_symbols));
}
