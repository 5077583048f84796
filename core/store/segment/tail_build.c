/* Making tails, and joining a text's base and extents. */
#include <inttypes.h>

#include "core/base/word.h"
#include "core/sort/radix.h"
#include "core/store/segment/tail.h"

enum { VALUES_AT_ONCE = 1024 };

/* Reads the values before an extent that its keys need, to just before `out`. `*ref` is that of the last call's text.
 */
static bool read_before(const sdx_snapshot *snapshot, const sdx_text *extent, sdx_ref *ref, sdx_symbol *out,
                        sdx_error *error) {
    sdx_text text =
        sdx_snapshot_lookup_next(snapshot, extent->id, ref) ? sdx_snapshot_text(snapshot, *ref) : (sdx_text){0};
    if (text.values.length < extent->start)
        return sdx_fail(error, SDX_DAMAGED, "values were appended to text \"%.*s\" beyond its end",
                        SDX_SPAN_ARGS(extent->id));
    size_t count = SDX_MIN(extent->start, SDX_KEY_VALUES);
    if (count)
        sdx_values_read(&text.values, extent->start - count, count, out - count);
    return true;
}

/* `room` begins with the values before the extent. */
static void make_keys(const sdx_settings *settings, const sdx_text *extent, sdx_symbol *room, uint64_t *keys) {
    for (size_t done = 0, count; done < extent->values.length; done += count) {
        if (done)
            memcpy(room, room + VALUES_AT_ONCE, SDX_KEY_VALUES * sizeof *room);
        count = SDX_MIN(extent->values.length - done, VALUES_AT_ONCE);
        sdx_values_read(&extent->values, done, count, room + SDX_KEY_VALUES);
        sdx_window_keys_of(settings, room + SDX_KEY_VALUES, count, extent->start + done, keys + done);
    }
}

static bool make_entries(const sdx_snapshot *snapshot, const sdx_batch *extents, uint64_t *entries, uint64_t *last_keys,
                         sdx_error *error) {
    sdx_symbol room[SDX_KEY_VALUES + VALUES_AT_ONCE] = {0};
    sdx_ref ref = {0};
    uint32_t count = 0;
    for (size_t i = 0; i < extents->count; i++) {
        sdx_text extent = sdx_text_view(extents->texts[i]);
        if (sdx_tails_next_key(snapshot, &extent, (uint32_t)i, entries + count))
            ref.text++;
        else if (read_before(snapshot, &extent, &ref, room + SDX_KEY_VALUES, error))
            make_keys(&snapshot->settings, &extent, room, entries + count);
        else
            return false;
        count += extent.values.length;
        last_keys[i] = entries[count - 1];
    }
    for (uint32_t place = 0; place < count; place++)
        entries[place] |= place;
    uint64_t *scratch = sdx_allocate(SDX_MIN(count, SDX_RADIX_SCRATCH), sizeof *scratch, error);
    if (!scratch)
        return false;
    sdx_radix_sort(entries, count, 0, scratch);
    free(scratch);
    return true;
}

sdx_segment *sdx_tail_build(const sdx_snapshot *snapshot, sdx_batch *extents, uint64_t number, sdx_error *error) {
    uint64_t symbols = extents->totals.symbols;
    if (symbols > SDX_MAX_TAIL_SYMBOLS) {
        sdx_error_set(error, SDX_TOO_LARGE, "one write can append at most %d values; split it", SDX_MAX_TAIL_SYMBOLS);
        return NULL;
    }
    sdx_batch_sort(extents);
    uint64_t *entries = sdx_allocate(symbols, sizeof *entries, error);
    uint64_t *last_keys = entries ? sdx_allocate(extents->count, sizeof *last_keys, error) : NULL;
    char *stored_number = last_keys ? sdx_allocate(1, sizeof number, error) : NULL;
    if (!stored_number || !make_entries(snapshot, extents, entries, last_keys, error)) {
        free(entries);
        free(last_keys);
        free(stored_number);
        return NULL;
    }
    sdx_word_store(stored_number, number);
    const sdx_span blocks[SDX_INDEX_BLOCKS] = {{(const char *)entries, symbols * sizeof *entries},
                                               {stored_number, sizeof number}};
    sdx_segment *tail = sdx_segment_make_tail(&snapshot->settings, extents, blocks, error);
    if (tail)
        tail->tail->last_keys = last_keys;
    else
        free(last_keys);
    return tail;
}

static int compare_extents(const void *a, const void *b) {
    const sdx_span *first = a, *second = b;
    int order = sdx_span_compare(sdx_text_id(*first), sdx_text_id(*second));
    if (order)
        return order;
    uint32_t left = sdx_text_start(*first), right = sdx_text_start(*second);
    return (left > right) - (left < right);
}

static bool add_to_joiner(sdx_joiner *joiner, const sdx_text *stored, sdx_error *error) {
    return sdx_joiner_add(joiner, stored, (sdx_range){0, stored->values.length}, error);
}

static bool join_extents(const sdx_span *extents, size_t count, sdx_joiner *joiner, sdx_text *joined,
                         sdx_error *error) {
    for (size_t i = 0, end = 0; i < count; i++) {
        sdx_text extent = sdx_text_view(extents[i]);
        if (i && (extent.start != end || !extent.labels.size != !joined->labels.size))
            return sdx_fail(error, SDX_DAMAGED, "the values appended to text \"%.*s\" do not follow each other",
                            SDX_SPAN_ARGS(extent.id));
        end = extent.start + extent.values.length;
        *joined = extent;
        if (count > 1 && !add_to_joiner(joiner, &extent, error))
            return false;
    }
    return count == 1 || sdx_joiner_finish(joiner, joined, error);
}

sdx_segment *sdx_tail_build_joined(const sdx_snapshot *snapshot, sdx_span *extents, size_t count, uint64_t number,
                                   sdx_error *error) {
    qsort(extents, count, sizeof *extents, compare_extents);
    sdx_joiner joiner = {0};
    sdx_batch batch = {0};
    bool ok = true;
    for (size_t first = 0, end = 0; ok && first < count; first = end) {
        while (end < count && sdx_span_compare(sdx_text_id(extents[first]), sdx_text_id(extents[end])) == 0)
            end++;
        sdx_text joined;
        ok = join_extents(extents + first, end - first, &joiner, &joined, error) &&
             sdx_batch_add(&batch, &joined, error);
    }
    sdx_joiner_free(&joiner);
    sdx_segment *tail = ok ? sdx_tail_build(snapshot, &batch, number, error) : NULL;
    sdx_batch_free(&batch);
    return tail;
}

bool sdx_tails_join(const sdx_snapshot *snapshot, sdx_ref ref, size_t tails, sdx_joiner *joiner, sdx_text *whole,
                    sdx_error *error) {
    *whole = sdx_segment_text(snapshot->parts[ref.part].segment, ref.text);
    bool has_grown = false;
    for (const sdx_tail *tail = snapshot->tails; tail < snapshot->tails + tails; tail++) {
        uint32_t number;
        if (!sdx_tail_find(tail, whole->id, &number))
            continue;
        sdx_text extent = sdx_segment_text(tail->segment, number);
        if ((!has_grown && !add_to_joiner(joiner, whole, error)) || !add_to_joiner(joiner, &extent, error))
            return false;
        has_grown = true;
    }
    return (!has_grown && !whole->values.stripped) ||
           ((has_grown || add_to_joiner(joiner, whole, error)) && sdx_joiner_finish(joiner, whole, error));
}

/* Folding for a query */

/* Lists the grown texts of a part, and adds them whole to the batch. */
static bool gather_grown(const sdx_snapshot *snapshot, uint32_t number, sdx_text_list *grown, sdx_batch *batch,
                         sdx_error *error) {
    const sdx_part *part = &snapshot->parts[number];
    sdx_joiner joiner = {0};
    bool ok = true;
    for (sdx_ref ref = {number, 0}; ok && ref.text < part->segment->count; ref.text++) {
        sdx_text whole;
        if (!sdx_has_tombstone(part->removed, ref.text) && sdx_snapshot_text(snapshot, ref).stored_at)
            ok = sdx_text_list_add(grown, ref.text, error) &&
                 sdx_tails_join(snapshot, ref, snapshot->tail_count, &joiner, &whole, error) &&
                 sdx_batch_add(batch, &whole, error);
    }
    sdx_joiner_free(&joiner);
    return ok;
}

static bool remove_bases(sdx_snapshot *folded, sdx_part *part, const sdx_text_list *grown, sdx_error *error) {
    if (grown->count == sdx_part_live(part).texts) {
        sdx_snapshot_take_out(folded, part);
        return true;
    }
    sdx_segment *removed = sdx_tombstone_segment_build(part->segment, grown, (sdx_build_limits){.threads = 1}, error);
    bool ok = removed && sdx_tombstone_index_change(&part->removed, NULL, 0, removed, error);
    sdx_segment_release(removed);
    return ok;
}

static bool fold(const sdx_snapshot *snapshot, sdx_snapshot *folded, bool (*reserve)(void *, uint64_t, sdx_error *),
                 void *context, sdx_error *error) {
    while (folded->tail_count)
        sdx_snapshot_take_out_tail(folded, &folded->tails[folded->tail_count - 1]);
    sdx_text_totals totals = {0};
    bool ok = true;
    for (uint32_t part = 0; ok && part < snapshot->count; part++) {
        sdx_text_list grown = {0};
        sdx_batch batch = {0};
        sdx_segment *whole = NULL;
        ok = gather_grown(snapshot, part, &grown, &batch, error);
        totals = sdx_text_totals_plus(totals, batch.totals);
        if (ok && grown.count)
            ok = (!reserve || reserve(context, sdx_build_memory(&snapshot->settings, totals), error)) &&
                 remove_bases(folded, sdx_snapshot_part(folded, snapshot->parts[part].segment), &grown, error) &&
                 (whole = sdx_segment_build(&snapshot->settings, &batch, (sdx_build_limits){.threads = 1}, error)) &&
                 sdx_snapshot_add(folded, whole, error);
        sdx_segment_release(whole);
        sdx_batch_free(&batch);
        sdx_text_list_free(&grown);
    }
    return ok || sdx_fail_at(error, "indexing the texts that have grown, which a freeze with merge does for good");
}

/* Of threads that fold at once, the first to finish wins. */
const sdx_snapshot *sdx_snapshot_folded(const sdx_snapshot *snapshot,
                                        bool (*reserve)(void *context, uint64_t bytes, sdx_error *error), void *context,
                                        sdx_error *error) {
    _Atomic(sdx_snapshot *) *cache = &((sdx_snapshot *)snapshot)->folded;
    sdx_snapshot *kept = atomic_load(cache);
    if (kept || !snapshot->tail_count)
        return kept ? kept : snapshot;
    sdx_snapshot *made = sdx_snapshot_copy(snapshot, error);
    if (made && fold(snapshot, made, reserve, context, error) && atomic_compare_exchange_strong(cache, &kept, made))
        return made;
    sdx_snapshot_release(made);
    return kept;
}
