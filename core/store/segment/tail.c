/* Reading grown texts, and keeping a snapshot's list of tails. tail_build.c makes them. */
#include "core/store/segment/tail.h"

bool sdx_tail_find(const sdx_tail *tail, sdx_span id, uint32_t *extent) {
    return sdx_tail_index_find(tail->segment->tail, tail->segment->texts, id, extent) &&
           !sdx_extent_is_removed(tail, *extent);
}

/* Goes through a text's extents from the last to the first. */
typedef struct {
    const sdx_snapshot *snapshot;
    sdx_span id;
    size_t tail; /* that has the extent */
    uint32_t extent;
    sdx_range range;
} extent_walk;

/* `number` is the text's in some segment. */
static extent_walk walk_of(const sdx_snapshot *snapshot, sdx_span id, uint32_t number, size_t tails) {
    return (extent_walk){snapshot, id, tails, .extent = number};
}

/* Texts that grow together have the same number in each tail, and trying that first spares the cache a table. */
static bool find_again(const sdx_tail *tail, sdx_span id, uint32_t *extent) {
    if (sdx_segment_has_id_at(tail->segment, *extent, id))
        return !sdx_extent_is_removed(tail, *extent);
    return sdx_tail_find(tail, id, extent);
}

static bool step_back(extent_walk *walk) {
    while (walk->tail) {
        const sdx_tail *tail = &walk->snapshot->tails[--walk->tail];
        uint32_t extent = walk->extent;
        if (find_again(tail, walk->id, &extent)) {
            walk->extent = extent;
            walk->range = sdx_tail_index_range(tail->segment->tail, extent);
            return true;
        }
    }
    return false;
}

static sdx_text extent_of(const extent_walk *walk) {
    return sdx_segment_text(walk->snapshot->tails[walk->tail].segment, walk->extent);
}

static sdx_values values_of(const extent_walk *walk) {
    return sdx_text_values(walk->snapshot->tails[walk->tail].segment->texts[walk->extent]);
}

static const sdx_segment *segment_of(const sdx_values_source *source) {
    return ((const sdx_snapshot *)source->context)->parts[source->part].segment;
}

static extent_walk walk_from_end(const sdx_values_source *source) {
    const sdx_snapshot *snapshot = source->context;
    return walk_of(snapshot, sdx_segment_id(segment_of(source), source->text), source->text, snapshot->tail_count);
}

/* Reads into whichever array there is what some values, which begin at `first`, have from `start` up to `end`. */
static void read_stored(const sdx_values *values, size_t first, size_t start, size_t end, sdx_symbol *symbols,
                        double *numbers) {
    size_t from = SDX_MAX(start, first), count = SDX_MIN(end, first + values->length) - from;
    if (symbols)
        sdx_values_read(values, from - first, count, symbols + (from - start));
    else
        sdx_values_read_numbers(values, from - first, count, numbers + (from - start));
}

static void read_grown(const sdx_values_source *source, size_t start, size_t count, sdx_symbol *symbols,
                       double *numbers) {
    size_t end = start + count;
    if (end > source->base_length) {
        for (extent_walk walk = walk_from_end(source); end > start && step_back(&walk);) {
            if (walk.range.begin >= end || walk.range.end <= start)
                continue;
            sdx_values values = values_of(&walk);
            read_stored(&values, walk.range.begin, start, end, symbols, numbers);
            end = walk.range.begin;
        }
    }
    if (end > start && start < source->base_length) {
        sdx_text base = sdx_segment_text(segment_of(source), source->text);
        read_stored(&base.values, 0, start, end, symbols, numbers);
    }
}

static void read_symbols(const sdx_values_source *source, size_t start, size_t count, sdx_symbol *out) {
    read_grown(source, start, count, out, NULL);
}

static void read_numbers(const sdx_values_source *source, size_t start, size_t count, double *out) {
    read_grown(source, start, count, NULL, out);
}

static sdx_text stored_at(const sdx_values_source *source, size_t position) {
    if (position >= source->base_length)
        for (extent_walk walk = walk_from_end(source); step_back(&walk);)
            if (walk.range.begin <= position)
                return extent_of(&walk);
    return sdx_segment_text(segment_of(source), source->text);
}

static void extend_view(const sdx_snapshot *snapshot, sdx_ref ref, sdx_text *text) {
    extent_walk walk = walk_of(snapshot, text->id, ref.text, snapshot->tail_count);
    if (!step_back(&walk))
        return;
    sdx_values_source source = {read_symbols, snapshot, ref.text, ref.part, text->values.length, read_numbers};
    text->values =
        (sdx_values){.alphabet = text->values.alphabet, .length = walk.range.end, .stripped = true, .source = source};
    text->stored_at = stored_at;
}

sdx_text sdx_snapshot_text(const sdx_snapshot *snapshot, sdx_ref ref) {
    sdx_text text = sdx_segment_text(snapshot->parts[ref.part].segment, ref.text);
    if (snapshot->tail_count)
        extend_view(snapshot, ref, &text);
    return text;
}

bool sdx_tails_next_key(const sdx_snapshot *snapshot, const sdx_text *extent, uint32_t number, uint64_t *key) {
    const sdx_settings *settings = &snapshot->settings;
    extent_walk walk = walk_of(snapshot, extent->id, number, snapshot->tail_count);
    if (extent->values.length > 1 || extent->values.gaps || settings->value[SDX_SETTING_MATCH] == SDX_MATCH_EXACT ||
        !step_back(&walk) || walk.range.end != extent->start || !snapshot->tails[walk.tail].segment->tail->last_keys)
        return false;
    uint64_t last_key = snapshot->tails[walk.tail].segment->tail->last_keys[walk.extent];
    sdx_symbol room[SDX_KEY_VALUES + 1], *value = room + SDX_KEY_VALUES, *first = value;
    sdx_values_read(&extent->values, 0, 1, value);
    do {
        sdx_values values = values_of(&walk);
        size_t count = SDX_MIN(values.length, (size_t)(first - room));
        sdx_values_read(&values, values.length - count, count, first - count);
        while (count--) {
            if (sdx_window_key_pops(settings, *--first, *value) || first == room) {
                *key = sdx_window_key_next(settings, last_key, value);
                return true;
            }
        }
    } while (step_back(&walk));
    return false;
}

static bool goes_on(const sdx_snapshot *snapshot, size_t tail, uint32_t number) {
    sdx_text extent = sdx_segment_text(snapshot->tails[tail].segment, number);
    extent_walk walk = walk_of(snapshot, extent.id, number, tail);
    sdx_ref ref;
    if (step_back(&walk))
        return walk.range.end == extent.start && !extent_of(&walk).labels.size == !extent.labels.size;
    if (!sdx_snapshot_lookup(snapshot, extent.id, &ref))
        return false;
    sdx_text base = sdx_segment_text(snapshot->parts[ref.part].segment, ref.text);
    return !base.circular && base.values.length == extent.start && !base.labels.size == !extent.labels.size;
}

bool sdx_tails_check(const sdx_snapshot *snapshot, sdx_error *error) {
    for (size_t tail = 0; tail < snapshot->tail_count; tail++) {
        const sdx_segment *segment = snapshot->tails[tail].segment;
        for (uint32_t extent = 0; extent < segment->count; extent++)
            if (!sdx_extent_is_removed(&snapshot->tails[tail], extent) && !goes_on(snapshot, tail, extent))
                return sdx_fail(error, SDX_DAMAGED, "values that were appended to text \"%.*s\" do not follow its end",
                                SDX_SPAN_ARGS(sdx_segment_id(segment, extent)));
    }
    return true;
}

bool sdx_snapshot_add_tail(sdx_snapshot *snapshot, sdx_segment *segment, sdx_error *error) {
    if (!sdx_reserve(&snapshot->tails, &snapshot->tail_capacity, snapshot->tail_count + 1, sizeof *snapshot->tails,
                     error))
        return false;
    size_t place = snapshot->tail_count++;
    for (; place && snapshot->tails[place - 1].segment->tail->number > segment->tail->number; place--)
        snapshot->tails[place] = snapshot->tails[place - 1];
    snapshot->tails[place] = (sdx_tail){sdx_segment_retain(segment), NULL};
    snapshot->last_append = SDX_MAX(snapshot->last_append, segment->tail->number);
    return true;
}

void sdx_snapshot_take_out_tail(sdx_snapshot *snapshot, sdx_tail *tail) {
    sdx_tail_release(tail);
    memmove(tail, tail + 1, (size_t)(snapshot->tails + --snapshot->tail_count - tail) * sizeof *tail);
}

bool sdx_snapshot_remove_extents(sdx_snapshot *snapshot, sdx_tail *tail, const sdx_text_list *extents, bool *emptied,
                                 sdx_error *error) {
    sdx_segment *segment = tail->segment;
    *emptied = (tail->removed ? tail->removed->count : 0) + extents->count == segment->count;
    if (*emptied)
        sdx_snapshot_take_out_tail(snapshot, tail);
    if (*emptied || !extents->count)
        return true;
    size_t bytes = (segment->count / 64 + 1) * sizeof(uint64_t);
    sdx_extent_set *removed = sdx_allocate_zeroed(1, sizeof *removed + bytes, error);
    if (!removed)
        return false;
    if (tail->removed) {
        memcpy(removed->bits, tail->removed->bits, bytes);
        removed->count = tail->removed->count;
        removed->symbols = tail->removed->symbols;
    }
    for (const uint32_t *extent = extents->numbers; extent < extents->numbers + extents->count; extent++) {
        sdx_range range = sdx_tail_index_range(segment->tail, *extent);
        removed->bits[*extent / 64] |= UINT64_C(1) << *extent % 64;
        removed->count++;
        removed->symbols += range.end - range.begin;
    }
    sdx_tail before = *tail;
    *tail = (sdx_tail){sdx_segment_retain(segment), removed};
    sdx_tail_release(&before);
    return true;
}
