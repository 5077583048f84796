#include "core/store/segment/segment.h"

#include "core/base/clock.h"
#include "core/base/io.h"
#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/store/segment/text_section.h"

static sdx_segment *make_segment(const sdx_settings *settings, sdx_error *error) {
    sdx_segment *segment = sdx_allocate_zeroed(1, sizeof *segment, error);
    if (segment) {
        segment->settings = *settings;
        segment->as_of = segment->since = sdx_now();
    }
    return segment;
}

static bool split_texts(sdx_segment *segment, sdx_error *error) {
    size_t capacity = 0;
    for (sdx_span rest = segment->sections[SDX_SECTION_TEXTS], text; rest.size;) {
        if (!sdx_field_take(&rest, &text) || segment->count == SDX_INDEX_MAX_SIZE)
            return sdx_fail(error, SDX_DAMAGED, "the list of texts is malformed");
        if (!sdx_reserve(&segment->texts, &capacity, segment->count + 1, sizeof text, error))
            return false;
        segment->texts[segment->count++] = text;
    }
    return true;
}

/* Requires a first text that is sound. */
static bool has_extents(const sdx_segment *segment) {
    return sdx_text_view(segment->texts[0]).is_extent;
}

static bool check_texts(const sdx_segment *segment, sdx_error *error) {
    sdx_span previous_id = {0};
    for (uint32_t i = 0; i < segment->count; i++) {
        size_t before = (size_t)(segment->texts[i].data - segment->sections[SDX_SECTION_TEXTS].data);
        if (!sdx_text_check_after(segment->texts[i], before, error))
            return false;
        sdx_text text = sdx_segment_text(segment, i);
        if (sdx_span_compare(previous_id, text.id) >= 0)
            return sdx_fail(error, SDX_DAMAGED, "the ids are out of order");
        if (text.is_extent != has_extents(segment))
            return sdx_fail(error, SDX_DAMAGED, "it has both texts and extents");
        if (!sdx_settings_check_text(&segment->settings, &text,
                                     text.is_extent || sdx_settings_pack_values(&segment->settings), error))
            return false;
        previous_id = text.id;
    }
    return segment->count > 0 || sdx_fail(error, SDX_DAMAGED, "it has no texts");
}

static bool upgrade_blocks(sdx_segment *segment, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    sdx_span blocks[SDX_INDEX_BLOCKS] = {{0}};
    bool ok = !kind->upgrade || kind->upgrade(segment->sections, &segment->table.pieces, blocks, error);
    for (size_t i = 0; i < SDX_INDEX_BLOCKS; i++) {
        if (!blocks[i].data)
            continue;
        if (!segment->mapping.data)
            free((void *)segment->sections[i].data);
        segment->sections[i] = blocks[i];
        segment->upgraded[i] = true;
    }
    return ok;
}

static bool open_index(sdx_segment *segment, bool format_1, sdx_error *error) {
    for (uint32_t i = 0; i < segment->count; i++) {
        sdx_text text = sdx_segment_text(segment, i);
        segment->totals = sdx_text_totals_plus(segment->totals, sdx_text_totals_of(&text));
        segment->shortest = i ? SDX_MIN(segment->shortest, text.values.length) : text.values.length;
        segment->longest = SDX_MAX(segment->longest, text.values.length);
        segment->value_bytes += text.values.stripped ? 0 : text.values.bytes.size;
        segment->label_bytes += text.shares_labels ? 0 : text.labels.size;
        if (!segment->label_caches && sdx_labels_are_format_1(text.labels) &&
            !(segment->label_caches = sdx_allocate_zeroed(segment->count, sizeof *segment->label_caches, error)))
            return false;
    }
    if (has_extents(segment)) {
        segment->tail = sdx_tail_index_open(segment->sections[SDX_BLOCK_INDEX], segment->sections[SDX_BLOCK_POSITIONS],
                                            segment->texts, segment->count, error);
        return segment->tail != NULL;
    }
    if (!sdx_piece_table_make(&segment->table, &segment->settings, segment->texts, segment->count, error) ||
        (format_1 && !upgrade_blocks(segment, error)))
        return false;
    segment->index = sdx_settings_index(&segment->settings)->open(segment->sections, &segment->table.pieces, error);
    return segment->index != NULL;
}

static bool check_symbols(const sdx_segment *segment, sdx_error *error) {
    const sdx_index_kind *kind = sdx_settings_index(&segment->settings);
    size_t count = 0;
    const sdx_symbol *symbols = segment->index && kind->each_symbol ? kind->each_symbol(segment->index, &count) : NULL;
    for (size_t i = 0; i < count; i++)
        if (sdx_is_gap(symbols[i]) || !sdx_alphabet_has(sdx_settings_alphabet(&segment->settings), symbols[i]))
            return sdx_fail(error, SDX_DAMAGED, "its index has a value that the alphabet lacks");
    return true;
}

static bool build_index(sdx_segment *segment, const sdx_batch *batch, sdx_build_limits limits, sdx_error *error) {
    const sdx_settings *settings = &segment->settings;
    sdx_index_options options = {.positions = sdx_settings_keep_positions(settings),
                                 .threads = limits.threads,
                                 .parameter = sdx_settings_parameter(settings)};
    sdx_piece_table table;
    bool ok = sdx_piece_table_make(&table, settings, batch->texts, batch->count, error);
    table.spilled = batch->spilled;
    ok = ok && sdx_settings_index(settings)->build(&table.pieces, &options, segment->sections, error);
    sdx_piece_table_free(&table);
    return ok;
}

static bool join_texts(sdx_segment *segment, const sdx_batch *batch, bool with_values, sdx_error *error) {
    sdx_buffer section = {0};
    bool ok = sdx_text_section_write(batch, with_values, &section, error);
    segment->sections[SDX_SECTION_TEXTS] = sdx_buffer_span(&section);
    return ok;
}

static sdx_segment *build(const sdx_settings *settings, sdx_batch *batch, sdx_build_limits limits, bool open,
                          sdx_error *error) {
    bool waits = limits.memory && batch->totals.weight > SDX_LIGHT_WEIGHT;
    uint64_t share = waits ? sdx_build_memory(settings, batch->totals) : 0;
    if (waits)
        sdx_memory_budget_take(limits.memory, share);
    sdx_batch_sort(batch);
    sdx_segment *segment = make_segment(settings, error);
    /* The index comes first, so that its scratch memory is gone before the texts are copied. */
    bool ok = segment && build_index(segment, batch, limits, error) &&
              join_texts(segment, batch, sdx_settings_pack_values(settings), error) &&
              (!open || (split_texts(segment, error) && open_index(segment, false, error)));
    if (waits)
        sdx_memory_budget_give(limits.memory, share);
    if (ok)
        return segment;
    sdx_segment_release(segment);
    return NULL;
}

sdx_segment *sdx_segment_build(const sdx_settings *settings, sdx_batch *batch, sdx_build_limits limits,
                               sdx_error *error) {
    return build(settings, batch, limits, true, error);
}

sdx_segment *sdx_segment_build_sections(const sdx_settings *settings, sdx_batch *batch, sdx_build_limits limits,
                                        sdx_error *error) {
    return build(settings, batch, limits, false, error);
}

sdx_segment *sdx_segment_make_tail(const sdx_settings *settings, const sdx_batch *extents,
                                   const sdx_span blocks[SDX_INDEX_BLOCKS], sdx_error *error) {
    sdx_segment *segment = make_segment(settings, error);
    for (size_t i = 0; i < SDX_INDEX_BLOCKS; i++)
        if (segment)
            segment->sections[i] = blocks[i];
        else
            free((void *)blocks[i].data);
    if (segment && join_texts(segment, extents, true, error) && split_texts(segment, error) &&
        open_index(segment, false, error)) {
        segment->logged_bytes = segment->sections[SDX_SECTION_TEXTS].size;
        return segment;
    }
    sdx_segment_release(segment);
    return NULL;
}

sdx_segment *sdx_segment_open(const sdx_settings *settings, const sdx_segment_contents *contents, sdx_span mapping,
                              sdx_error *error) {
    sdx_segment *segment = make_segment(settings, error);
    if (!segment) {
        sdx_file_unmap(mapping);
        return NULL;
    }
    segment->mapping = mapping;
    memcpy(segment->sections, contents->sections, sizeof segment->sections);
    if (split_texts(segment, error) && check_texts(segment, error) && open_index(segment, contents->format_1, error) &&
        check_symbols(segment, error))
        return segment;
    if (error->code == SDX_TOO_LARGE) /* no such segment is ever written */
        error->code = SDX_DAMAGED;
    sdx_segment_release(segment);
    return NULL;
}

sdx_segment *sdx_segment_retain(sdx_segment *segment) {
    sdx_references_add(&segment->references);
    return segment;
}

void sdx_segment_release(sdx_segment *segment) {
    if (!segment || !sdx_references_drop(&segment->references))
        return;
    if (segment->index)
        sdx_settings_index(&segment->settings)->close(segment->index);
    sdx_tail_index_close(segment->tail);
    sdx_piece_table_free(&segment->table);
    sdx_text_list_free(&segment->tombstones);
    sdx_summary_free(&segment->summary);
    for (uint32_t i = 0; segment->label_caches && i < segment->count; i++)
        sdx_label_cache_free(&segment->label_caches[i]);
    free(segment->label_caches);
    free(segment->texts);
    for (size_t i = 0; i < SDX_SECTIONS; i++)
        if (!segment->mapping.data || segment->upgraded[i])
            free((void *)segment->sections[i].data);
    sdx_file_unmap(segment->mapping);
    free(segment);
}

/* Reads what a piece has of the positions from `start` to `end`, where those past the text's end count on. */
static void read_overlap(const sdx_segment *segment, size_t piece, size_t start, size_t end, sdx_symbol *out) {
    size_t origin = segment->table.origins[piece].start;
    size_t from = SDX_MAX(start, origin), to = SDX_MIN(end, origin + segment->table.pieces.pieces[piece].length);
    if (from < to)
        sdx_settings_index(&segment->settings)
            ->read(segment->index, piece, from - origin, to - from, out + (from - start));
}

static void read_from_index(const sdx_values_source *source, size_t start, size_t count, sdx_symbol *out) {
    const sdx_segment *segment = source->context;
    uint32_t text = source->text;
    const sdx_piece_table *table = &segment->table;
    size_t first = sdx_piece_table_first(table, text), end = sdx_piece_table_first(table, text + 1);
    size_t piece = sdx_piece_table_before(table, (sdx_origin){text, (uint32_t)start});
    for (piece -= piece > first; piece < end && table->origins[piece].start < start + count; piece++)
        read_overlap(segment, piece, start, start + count, out);
    size_t length = sdx_text_view(segment->texts[text]).values.length;
    if (end > first) /* the last piece may run round the end */
        read_overlap(segment, end - 1, length + start, length + start + count, out);
}

sdx_text sdx_segment_text(const sdx_segment *segment, uint32_t text) {
    sdx_text view = sdx_text_view(segment->texts[text]);
    if (!view.is_extent && sdx_settings_index(&segment->settings)->read)
        view.values.source = (sdx_values_source){read_from_index, segment, .text = text};
    if (segment->label_caches)
        view.cache = &segment->label_caches[text];
    return view;
}

bool sdx_segment_has_id_at(const sdx_segment *segment, uint32_t text, sdx_span id) {
    enum { AHEAD = 4 };
    if ((uint64_t)text + AHEAD < segment->count)
        __builtin_prefetch(segment->texts[text + AHEAD].data);
    return text < segment->count && sdx_span_compare(sdx_segment_id(segment, text), id) == 0;
}

bool sdx_segment_find(const sdx_segment *segment, sdx_span id, uint32_t *text) {
    uint32_t low = 0;
    for (uint32_t high = segment->count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (sdx_span_compare(sdx_segment_id(segment, middle), id) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    *text = low;
    return low < segment->count && sdx_span_compare(sdx_segment_id(segment, low), id) == 0;
}

static sdx_text text_to_summarize(const void *segment, uint32_t text) {
    return sdx_segment_text(segment, text);
}

void sdx_segment_summarize(sdx_segment *segment, sdx_summary_limits limits) {
    sdx_summary_make(&segment->summary,
                     (sdx_summary_input){text_to_summarize, segment, segment->count, segment->totals.symbols}, limits);
}

sdx_search sdx_segment_search(const sdx_segment *segment, const void *plan) {
    sdx_search search = {.index = segment->index, .plan = plan};
    sdx_settings_index(&segment->settings)->find(&search, 1);
    return search;
}

sdx_origin sdx_segment_origin(const sdx_segment *segment, sdx_place place) {
    sdx_origin origin = segment->table.origins[place.piece];
    bool may_wrap = origin.start > 0;
    origin.start += place.offset;
    if (may_wrap)
        origin.start %= sdx_segment_text(segment, origin.text).values.length;
    return origin;
}
