#include "core/store/compaction/tail_merge.h"

static sdx_segment *join_tails(const sdx_snapshot *snapshot, const sdx_selection *selection, sdx_span *extents,
                               sdx_error *error) {
    size_t count = 0;
    uint64_t logged_bytes = 0;
    double since = selection->inputs[0]->since;
    for (size_t i = 0; i < selection->count; i++) {
        const sdx_tail *tail = sdx_snapshot_tail(snapshot, selection->inputs[i]);
        since = SDX_MIN(since, tail->segment->since);
        logged_bytes += tail->segment->logged_bytes;
        for (uint32_t extent = 0; extent < tail->segment->count; extent++)
            if (!sdx_extent_is_removed(tail, extent))
                extents[count++] = tail->segment->texts[extent];
    }
    sdx_segment *joined =
        sdx_tail_build_joined(snapshot, extents, count, selection->inputs[selection->count - 1]->tail->number, error);
    if (joined) {
        joined->since = since;
        joined->logged_bytes = logged_bytes;
    }
    return joined;
}

sdx_segment *sdx_tail_merge_build(const sdx_snapshot *snapshot, const sdx_selection *selection, sdx_error *error) {
    if (selection->count == 1 && !sdx_snapshot_tail(snapshot, selection->inputs[0])->removed)
        return sdx_segment_retain(selection->inputs[0]);
    size_t count = 0;
    for (size_t i = 0; i < selection->count; i++)
        count += selection->inputs[i]->count;
    sdx_span *extents = sdx_allocate(count, sizeof *extents, error);
    sdx_segment *joined = extents ? join_tails(snapshot, selection, extents, error) : NULL;
    free(extents);
    return joined;
}

/* Lists the output's copies of the extents that an input has lost since. `now` is NULL if it has lost all. */
static bool carry_over(sdx_compaction *compaction, const sdx_tail *before, const sdx_tail *now, sdx_error *error) {
    if (now && now->removed == before->removed)
        return true;
    for (uint32_t extent = 0, copy; extent < before->segment->count; extent++)
        if (!sdx_extent_is_removed(before, extent) && (!now || sdx_extent_is_removed(now, extent)) &&
            sdx_segment_find(compaction->output, sdx_segment_id(before->segment, extent), &copy) &&
            !sdx_text_list_add(&compaction->late.texts, copy, error))
            return false;
    return true;
}

static void drop_repeats(sdx_text_list *list) {
    sdx_text_list_sort(list);
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (!kept || list->numbers[kept - 1] != list->numbers[i])
            list->numbers[kept++] = list->numbers[i];
    list->count = kept;
}

bool sdx_tail_merge_plan(sdx_compaction *compaction, sdx_snapshot *next, sdx_error *error) {
    const sdx_selection *selection = compaction->selection;
    sdx_segment_delete *late = &compaction->late;
    for (size_t i = 0; i < selection->count; i++) {
        sdx_tail *now = sdx_snapshot_tail(next, selection->inputs[i]);
        if (!carry_over(compaction, sdx_snapshot_tail(compaction->snapshot, selection->inputs[i]), now, error))
            return false;
        if (now)
            sdx_snapshot_take_out_tail(next, now);
    }
    drop_repeats(&late->texts);
    late->emptied = late->texts.count == compaction->output->count;
    return late->emptied || (sdx_snapshot_add_tail(next, compaction->output, error) &&
                             sdx_snapshot_remove_extents(next, sdx_snapshot_tail(next, compaction->output),
                                                         &late->texts, &late->emptied, error));
}

/* If no input is left, the collection may be another by now, whose log has the same numbers. */
bool sdx_tail_merge_record(const sdx_compaction *compaction, sdx_catalog *catalog, sdx_error *error) {
    const sdx_selection *selection = compaction->selection;
    const char *name = compaction->change.name;
    bool ok = true;
    for (sdx_segment *const *input = selection->inputs; ok && input < selection->inputs + selection->count; input++)
        if (sdx_snapshot_tail(compaction->replaced, *input))
            ok = sdx_segment_is_file(*input)
                     ? sdx_catalog_drop_file(catalog, (*input)->file.number, error)
                     : sdx_tail_log_forget(catalog, name, compaction->output->tail->number, error);
    return ok && sdx_catalog_add_file(catalog, name, compaction->output->file, error) &&
           sdx_segment_delete_record(&compaction->late, name, catalog, error);
}
