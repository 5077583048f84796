#include "core/store/segment/tombstone_index.h"

#include "core/store/segment/reconstruct.h"

sdx_segment *sdx_tombstone_segment_build(const sdx_segment *segment, const sdx_text_list *texts,
                                         sdx_build_limits limits, sdx_error *error) {
    sdx_batch batch = {0};
    sdx_text_list tombstones = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < texts->count; i++)
        ok = sdx_segment_lend(segment, texts->numbers[i], &batch, error) &&
             sdx_text_list_add(&tombstones, texts->numbers[i], error);
    sdx_segment *built = ok ? sdx_segment_build(&segment->settings, &batch, limits, error) : NULL;
    if (built)
        built->tombstones = tombstones;
    else
        sdx_text_list_free(&tombstones);
    sdx_batch_free(&batch);
    return built;
}

static void add(sdx_tombstone_index *index, sdx_segment *added) {
    index->segments[index->count++] = sdx_segment_retain(added);
    index->totals = sdx_text_totals_plus(index->totals, added->totals);
}

bool sdx_tombstone_index_change(sdx_tombstone_index **index, sdx_segment *const *gone, size_t count, sdx_segment *added,
                                sdx_error *error) {
    sdx_tombstone_index *old = *index;
    size_t before = sdx_tombstone_segment_count(old);
    sdx_tombstone_index *copy = sdx_allocate_zeroed(1, sizeof *copy + (before + 1) * sizeof *copy->segments, error);
    if (!copy)
        return false;
    for (size_t i = 0; i < before; i++)
        if (!sdx_segment_among(old->segments[i], gone, count))
            add(copy, old->segments[i]);
    add(copy, added);
    sdx_tombstone_index_release(old);
    *index = copy;
    return true;
}

sdx_tombstone_index *sdx_tombstone_index_retain(sdx_tombstone_index *index) {
    if (index)
        sdx_references_add(&index->references);
    return index;
}

void sdx_tombstone_index_release(sdx_tombstone_index *index) {
    if (!index || !sdx_references_drop(&index->references))
        return;
    for (size_t i = 0; i < index->count; i++)
        sdx_segment_release(index->segments[i]);
    free(index);
}
