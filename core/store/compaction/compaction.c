#include "core/store/compaction/compaction.h"

#include "core/store/compaction/tail_merge.h"
#include "core/store/segment/reconstruct.h"

static sdx_segment *join_tombstones(const sdx_selection *selection, sdx_build_limits limits, sdx_error *error) {
    sdx_text_list texts = {0};
    bool ok = true;
    for (size_t i = 0; i < selection->count; i++)
        for (size_t k = 0; ok && k < selection->inputs[i]->count; k++)
            ok = sdx_text_list_add(&texts, selection->inputs[i]->tombstones.numbers[k], error);
    sdx_text_list_sort(&texts);
    sdx_segment *added = ok ? sdx_tombstone_segment_build(selection->tombstones_of, &texts, limits, error) : NULL;
    sdx_text_list_free(&texts);
    return added;
}

static size_t count_tails(const sdx_selection *selection) {
    size_t count = 0;
    while (count < selection->count && selection->inputs[count]->tail)
        count++;
    return count;
}

static sdx_tail_merge tail_merge_of(const sdx_compaction *compaction) {
    return (sdx_tail_merge){compaction->snapshot, compaction->selection->inputs, compaction->selection->count};
}

static sdx_segment *join_parts(const sdx_snapshot *snapshot, const sdx_selection *selection, sdx_build_limits limits,
                               sdx_error *error) {
    if (selection->count == 1 && !sdx_snapshot_part(snapshot, selection->inputs[0])->removed)
        return sdx_segment_retain(selection->inputs[0]);
    size_t tails = count_tails(selection);
    sdx_batch batch = {0};
    sdx_joiner joiner = {0};
    double since = selection->inputs[tails]->since;
    bool ok = true;
    for (size_t i = tails; i < selection->count; i++) {
        const sdx_part *part = sdx_snapshot_part(snapshot, selection->inputs[i]);
        since = SDX_MIN(since, part->segment->since);
        sdx_text whole;
        for (sdx_ref ref = {(uint32_t)(part - snapshot->parts), 0}; ok && ref.text < part->segment->count; ref.text++)
            ok = sdx_has_tombstone(part->removed, ref.text) ||
                 (tails ? sdx_tails_join(snapshot, ref, tails, &joiner, &whole, error) &&
                              sdx_batch_add(&batch, &whole, error)
                        : sdx_segment_lend(part->segment, ref.text, &batch, error));
    }
    sdx_joiner_free(&joiner);
    sdx_segment *joined = ok ? sdx_segment_build(&snapshot->settings, &batch, limits, error) : NULL;
    if (joined)
        joined->since = since;
    sdx_batch_free(&batch);
    return joined;
}

/* Removes a text of an input from the output, unless it was gone before the compaction began. */
static bool carry_over(sdx_compaction *compaction, const sdx_part *before, uint32_t text, sdx_error *error) {
    uint32_t copy;
    return sdx_has_tombstone(before->removed, text) ||
           !sdx_segment_find(compaction->output, sdx_segment_id(before->segment, text), &copy) ||
           sdx_text_list_add(&compaction->late.texts, copy, error);
}

/* An input that `next` lacks has lost all of its texts. */
static bool take_out_input(sdx_compaction *compaction, const sdx_segment *input, sdx_snapshot *next, sdx_error *error) {
    const sdx_part *before = sdx_snapshot_part(compaction->snapshot, input);
    sdx_part *now = sdx_snapshot_part(next, input);
    bool ok = true;
    if (!now) {
        for (uint32_t text = 0; ok && text < input->count; text++)
            ok = carry_over(compaction, before, text, error);
        return ok;
    }
    for (size_t i = 0; now->removed != before->removed && i < now->removed->count; i++) {
        const sdx_text_list *removed = &now->removed->segments[i]->tombstones;
        for (size_t k = 0; ok && k < removed->count; k++)
            ok = carry_over(compaction, before, removed->numbers[k], error);
    }
    sdx_snapshot_take_out(next, now);
    return ok;
}

/* The tails among the inputs stay, without the extents of the output's texts. */
static bool remove_folded(sdx_compaction *compaction, size_t tails, sdx_snapshot *next, sdx_error *error) {
    sdx_extent_delete_free(&compaction->folded);
    for (uint32_t text = 0; tails && text < compaction->output->count; text++)
        if (!sdx_extent_delete_add(&compaction->folded, next, sdx_segment_id(compaction->output, text),
                                   compaction->selection->inputs, tails, error))
            return false;
    return sdx_extent_delete_plan(&compaction->folded, next, error);
}

static bool plan_compaction(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    sdx_compaction *compaction = (sdx_compaction *)change;
    const sdx_selection *selection = compaction->selection;
    if (!sdx_collection_usable(current, change->name, error))
        return false;
    compaction->replaced = current;
    *next = sdx_snapshot_copy(current, error);
    if (!*next)
        return false;
    if (selection->tombstones_of) {
        sdx_part *part = sdx_snapshot_part(*next, selection->tombstones_of);
        return !part || sdx_tombstone_index_change(&part->removed, selection->inputs, selection->count,
                                                   compaction->output, error);
    }
    compaction->late.texts.count = 0;
    size_t tails = count_tails(selection);
    if (tails == selection->count)
        return sdx_tail_merge_plan(tail_merge_of(compaction), &compaction->late, *next, error);
    for (size_t i = tails; i < selection->count; i++)
        if (!take_out_input(compaction, selection->inputs[i], *next, error))
            return false;
    return remove_folded(compaction, tails, *next, error) && sdx_snapshot_add(*next, compaction->output, error) &&
           sdx_segment_delete_plan(&compaction->late, *next, compaction->committer->limits, error);
}

/* The log's row for an id that was removed from the part is gone, or belongs to a newer text. */
static bool forget_part(const sdx_part *part, const char *name, sdx_catalog *catalog, sdx_error *error) {
    const sdx_segment *segment = part->segment;
    if (sdx_segment_is_file(segment))
        return sdx_catalog_drop_file(catalog, segment->file.number, error);
    bool ok = true;
    for (uint32_t text = 0; ok && text < segment->count; text++)
        ok = sdx_has_tombstone(part->removed, text) ||
             sdx_catalog_unlog(catalog, name, sdx_segment_id(segment, text), error);
    return ok;
}

/* The catalog knows nothing of how texts are grouped in memory. */
static bool record_compaction(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    const sdx_compaction *compaction = (sdx_compaction *)change;
    const sdx_selection *selection = compaction->selection;
    if (!selection->to_file)
        return true;
    if (compaction->output->tail)
        return sdx_tail_merge_record(tail_merge_of(compaction), &compaction->late, compaction->replaced, catalog,
                                     error);
    for (size_t i = 0; i < selection->count; i++) {
        const sdx_part *part = sdx_snapshot_part(compaction->replaced, selection->inputs[i]);
        if (part && !forget_part(part, change->name, catalog, error))
            return false;
    }
    return sdx_catalog_add_file(catalog, change->name, compaction->output->file, error) &&
           sdx_segment_delete_record(&compaction->late, change->name, catalog, error) &&
           sdx_extent_delete_record(&compaction->folded, change->name, catalog, error);
}

sdx_compaction sdx_compaction_make(sdx_committer *committer, sdx_snapshot *snapshot, const sdx_selection *selection,
                                   unsigned threads) {
    return (sdx_compaction){{snapshot->name, plan_compaction, record_compaction, false},
                            committer,
                            snapshot,
                            selection,
                            .threads = threads};
}

bool sdx_compaction_build(sdx_compaction *compaction, sdx_error *error) {
    const sdx_selection *selection = compaction->selection;
    sdx_committer *committer = compaction->committer;
    sdx_build_limits limits = {compaction->threads, committer->limits.memory};
    sdx_segment *built = selection->tombstones_of ? join_tombstones(selection, limits, error)
                         : count_tails(selection) == selection->count
                             ? sdx_tail_merge_build(tail_merge_of(compaction), error)
                             : join_parts(compaction->snapshot, selection, limits, error);
    if (built)
        compaction->output =
            selection->to_file ? sdx_directory_save(&committer->directory, built, error) : sdx_segment_retain(built);
    sdx_segment_release(built);
    compaction->late.segment = compaction->output;
    return compaction->output != NULL;
}

bool sdx_compaction_commit(sdx_compaction *compaction, sdx_error *error) {
    return sdx_prepare(compaction->committer, &compaction->change, error) &&
           sdx_commit(compaction->committer, &compaction->change, error);
}

void sdx_compaction_free(sdx_compaction *compaction) {
    sdx_segment_delete_free(&compaction->late);
    sdx_extent_delete_free(&compaction->folded);
    sdx_change_release(compaction->committer, &compaction->change, compaction->output);
}
