#include "core/query/tail_hits.h"

static sdx_window_key key_of(const sdx_snapshot *snapshot, sdx_pattern pattern) {
    return sdx_window_key_of(&snapshot->settings, pattern.symbols + pattern.length, pattern.length);
}

static sdx_tail_hits search(const sdx_snapshot *snapshot, size_t number, size_t length, sdx_window_key key) {
    const sdx_tail *tail = &snapshot->tails[number];
    return (sdx_tail_hits){snapshot, tail, length, key.is_whole, sdx_tail_index_search(tail->segment->tail, key)};
}

sdx_tail_hits sdx_tail_search(const sdx_snapshot *snapshot, size_t tail, sdx_pattern pattern) {
    return search(snapshot, tail, pattern.length, key_of(snapshot, pattern));
}

bool sdx_tail_locate(sdx_tail_hits *hits, sdx_hit *hit) {
    const sdx_segment *segment = hits->tail->segment;
    uint32_t last, extent = sdx_tail_index_locate(segment->tail, hits->entries.begin++, &last);
    hit->start = (uint32_t)(last + 1 - hits->length);
    return last + 1 >= hits->length && !sdx_extent_is_removed(hits->tail, extent) &&
           sdx_snapshot_lookup(hits->snapshot, sdx_segment_id(segment, extent), &hit->ref);
}

bool sdx_tails_count(const sdx_snapshot *snapshot, sdx_pattern pattern, uint64_t *count) {
    sdx_window_key key = key_of(snapshot, pattern);
    uint64_t sum = 0;
    for (size_t tail = 0; tail < snapshot->tail_count; tail++) {
        sdx_tail_hits hits = search(snapshot, tail, pattern.length, key);
        if (!sdx_tail_hits_are_counted(&hits))
            return false;
        sum += hits.entries.end - hits.entries.begin;
    }
    *count += sum;
    return true;
}
