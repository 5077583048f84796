#include "core/store/compaction/tail_policy.h"

#include "core/store/segment/tail.h"

/* Looking up every extent's base would take too long under the freezer's lock. */
enum { SAMPLES_A_TAIL = 64, MAX_FOLDED_TAILS = SDX_MAX_INPUTS / 2, MAX_SAMPLED_PARTS = SDX_MAX_INPUTS / 2 };

static bool select_run(const sdx_snapshot *snapshot, size_t begin, size_t end, bool to_file, sdx_selection *selection) {
    for (selection->count = 0; begin < end; begin++)
        selection->inputs[selection->count++] = snapshot->tails[begin].segment;
    selection->to_file = to_file;
    return selection->count > 0;
}

/* Where a merge of the tails just before `end` should begin, or else `end`. */
static size_t first_worth_merging(const sdx_snapshot *snapshot, size_t end, sdx_tail_merge_rule rule,
                                  sdx_taken_test *is_taken, const void *context) {
    size_t first = end;
    uint64_t newer = 0;
    for (size_t i = end; i-- > 0 && end - i <= SDX_MAX_INPUTS;) {
        const sdx_tail *tail = &snapshot->tails[i];
        uint64_t own = sdx_tail_live_symbols(tail);
        if (sdx_segment_is_file(tail->segment) != rule.files || newer + own > rule.most ||
            is_taken(context, tail->segment))
            break;
        if (newer && (double)newer >= rule.ratio * (double)own)
            first = i;
        newer += own;
    }
    return first;
}

bool sdx_select_tail_merge(const sdx_snapshot *snapshot, sdx_tail_merge_rule rule, sdx_taken_test *is_taken,
                           const void *context, sdx_selection *selection) {
    rule.most = SDX_MIN(rule.most, SDX_MAX_TAIL_SYMBOLS);
    for (size_t end = snapshot->tail_count; end > 1; end--) {
        size_t first = first_worth_merging(snapshot, end, rule, is_taken, context);
        if (first < end)
            return select_run(snapshot, first, end, rule.files, selection);
    }
    for (const sdx_tail *tail = snapshot->tails; tail < snapshot->tails + snapshot->tail_count; tail++) {
        uint64_t live = sdx_tail_live_symbols(tail);
        size_t number = (size_t)(tail - snapshot->tails);
        if (sdx_segment_is_file(tail->segment) == rule.files &&
            live <= SDX_MIN(tail->segment->totals.symbols / 2, rule.most) && !is_taken(context, tail->segment))
            return select_run(snapshot, number, number + 1, rule.files, selection);
    }
    return false;
}

/* The number of tails before the first that is in memory. */
static size_t count_leading_files(const sdx_snapshot *snapshot) {
    size_t count = 0;
    while (count < snapshot->tail_count && sdx_segment_is_file(snapshot->tails[count].segment))
        count++;
    return count;
}

bool sdx_select_tail_freeze(const sdx_snapshot *snapshot, double now, sdx_selection *selection) {
    size_t first = count_leading_files(snapshot), end = first;
    for (uint64_t symbols = 0; end < snapshot->tail_count && end - first < SDX_MAX_INPUTS; end++) {
        const sdx_segment *tail = snapshot->tails[end].segment;
        symbols += tail->totals.symbols;
        if (sdx_segment_is_file(tail) || tail->since > now || symbols > SDX_MAX_TAIL_SYMBOLS)
            break;
    }
    return select_run(snapshot, first, end, true, selection);
}

/* About how much the tails hold for the texts of one part. */
typedef struct {
    uint32_t part;
    sdx_text_totals extents;
} part_growth;

typedef struct {
    part_growth parts[MAX_SAMPLED_PARTS];
    size_t count;
} growth_sample;

static void add_sample(growth_sample *sample, uint32_t part, sdx_text_totals share) {
    size_t i = 0;
    while (i < sample->count && sample->parts[i].part != part)
        i++;
    if (i == sample->count && i < MAX_SAMPLED_PARTS)
        sample->parts[sample->count++] = (part_growth){.part = part};
    if (i < sample->count)
        sample->parts[i].extents = sdx_text_totals_plus(sample->parts[i].extents, share);
}

/* Each sample is the extent at one of some evenly spaced values, or the next that is live. */
static void sample_tail(const sdx_snapshot *snapshot, const sdx_tail *tail, growth_sample *sample) {
    const sdx_segment *segment = tail->segment;
    uint64_t samples = SDX_MIN(segment->totals.symbols, SAMPLES_A_TAIL);
    sdx_text_totals share = {.symbols = sdx_tail_live_symbols(tail) / samples + 1,
                             .bytes = segment->totals.bytes / samples + 1};
    for (uint64_t i = 0, walked = 0; i < samples && walked < segment->count; i++) {
        uint32_t position,
            extent = sdx_tail_index_locate(segment->tail, (uint32_t)(i * segment->totals.symbols / samples), &position);
        for (; sdx_extent_is_removed(tail, extent); walked++)
            extent = (extent + 1) % segment->count;
        sdx_ref base;
        if (sdx_snapshot_lookup(snapshot, sdx_segment_id(segment, extent), &base))
            add_sample(sample, base.part, share);
    }
}

bool sdx_select_fold(const sdx_snapshot *snapshot, sdx_fold_rule rule, sdx_selection *selection) {
    size_t tails = SDX_MIN(count_leading_files(snapshot), MAX_FOLDED_TAILS);
    while (tails && snapshot->tails[tails - 1].segment->since > rule.now)
        tails--;
    growth_sample sample;
    sample.count = 0;
    for (size_t i = 0; i < tails; i++)
        sample_tail(snapshot, &snapshot->tails[i], &sample);
    (void)select_run(snapshot, 0, tails, true, selection);
    sdx_text_totals total = {0};
    for (const part_growth *growth = sample.parts; growth < sample.parts + sample.count; growth++) {
        sdx_text_totals own = sdx_part_live(&snapshot->parts[growth->part]);
        sdx_text_totals with = sdx_text_totals_plus(total, sdx_text_totals_plus(own, growth->extents));
        if ((double)growth->extents.symbols >= rule.share * (double)own.symbols &&
            sdx_fits_one_segment(&snapshot->settings, with, rule.memory)) {
            selection->inputs[selection->count++] = snapshot->parts[growth->part].segment;
            total = with;
        }
    }
    selection->count = total.symbols ? selection->count : 0;
    return total.symbols > 0;
}
