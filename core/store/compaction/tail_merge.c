#include "core/store/compaction/tail_merge.h"

#include "core/store/catalog/tail_log.h"

static sdx_segment *join_tails(sdx_tail_merge merge, sdx_span *extents, sdx_error *error) {
    size_t count = 0;
    uint64_t logged_bytes = 0;
    double since = merge.tails[0]->since;
    for (size_t i = 0; i < merge.count; i++) {
        const sdx_tail *tail = sdx_snapshot_tail(merge.snapshot, merge.tails[i]);
        since = SDX_MIN(since, tail->segment->since);
        logged_bytes += tail->segment->logged_bytes;
        for (uint32_t extent = 0; extent < tail->segment->count; extent++)
            if (!sdx_extent_is_removed(tail, extent))
                extents[count++] = tail->segment->texts[extent];
    }
    sdx_segment *joined =
        sdx_tail_build_joined(merge.snapshot, extents, count, merge.tails[merge.count - 1]->tail->number, error);
    if (joined) {
        joined->since = since;
        joined->logged_bytes = logged_bytes;
    }
    return joined;
}

sdx_segment *sdx_tail_merge_build(sdx_tail_merge merge, sdx_error *error) {
    if (merge.count == 1 && !sdx_snapshot_tail(merge.snapshot, merge.tails[0])->removed)
        return sdx_segment_retain(merge.tails[0]);
    size_t count = 0;
    for (size_t i = 0; i < merge.count; i++)
        count += merge.tails[i]->count;
    sdx_span *extents = sdx_allocate(count, sizeof *extents, error);
    sdx_segment *joined = extents ? join_tails(merge, extents, error) : NULL;
    free(extents);
    return joined;
}

/* Lists the output's copies of the extents that an input has lost since. `now` is NULL if it has lost all. */
static bool carry_over(sdx_segment_delete *late, const sdx_tail *before, const sdx_tail *now, sdx_error *error) {
    if (now && now->removed == before->removed)
        return true;
    for (uint32_t extent = 0, copy; extent < before->segment->count; extent++)
        if (!sdx_extent_is_removed(before, extent) && (!now || sdx_extent_is_removed(now, extent)) &&
            sdx_segment_find(late->segment, sdx_segment_id(before->segment, extent), &copy) &&
            !sdx_text_list_add(&late->texts, copy, error))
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

bool sdx_tail_merge_plan(sdx_tail_merge merge, sdx_segment_delete *late, sdx_snapshot *next, sdx_error *error) {
    for (size_t i = 0; i < merge.count; i++) {
        sdx_tail *now = sdx_snapshot_tail(next, merge.tails[i]);
        if (!carry_over(late, sdx_snapshot_tail(merge.snapshot, merge.tails[i]), now, error))
            return false;
        if (now)
            sdx_snapshot_take_out_tail(next, now);
    }
    drop_repeats(&late->texts);
    late->emptied = late->texts.count == late->segment->count;
    return late->emptied || (sdx_snapshot_add_tail(next, late->segment, error) &&
                             sdx_snapshot_remove_extents(next, sdx_snapshot_tail(next, late->segment), &late->texts,
                                                         &late->emptied, error));
}

/* If no input is left, the collection may be another by now, whose log has the same numbers. */
bool sdx_tail_merge_record(sdx_tail_merge merge, const sdx_segment_delete *late, const sdx_snapshot *replaced,
                           sdx_catalog *catalog, sdx_error *error) {
    const char *name = replaced->name;
    bool ok = true;
    for (sdx_segment *const *input = merge.tails; ok && input < merge.tails + merge.count; input++)
        if (sdx_snapshot_tail(replaced, *input))
            ok = sdx_segment_is_file(*input) ? sdx_catalog_drop_file(catalog, (*input)->file.number, error)
                                             : sdx_tail_log_forget(catalog, name, late->segment->tail->number, error);
    return ok && sdx_catalog_add_file(catalog, name, late->segment->file, error) &&
           sdx_segment_delete_record(late, name, catalog, error);
}
