#include "core/query/traversal.h"

#include "core/query/tolerant/bit_filter.h"
#include "core/query/verify/linear_scan.h"

enum { FILTERED_AT_ONCE = 4096 };

typedef struct {
    sdx_symbol *room;
    sdx_buffer reconstructed;
    sdx_bit_filter filter; /* these two are for a tolerant query */
    uint32_t *starts;
} scan_memory;

/* `hit` gives the text and the strand. */
static bool run_scan(sdx_traversal *self, sdx_linear_scan scan, sdx_hit hit, sdx_error *error) {
    while (!self->enough && sdx_linear_scan_left(&scan)) {
        if (!sdx_traversal_spend(self, SDX_LINEAR_SCAN_STEP, error))
            return false;
        uint32_t starts[SDX_LINEAR_SCAN_STEP];
        size_t count = sdx_linear_scan_step(&scan, starts);
        for (size_t i = 0; !self->enough && i < count; i++) {
            hit.start = starts[i];
            if (!sdx_query_measure(self->query, scan.text, &hit, &self->work, error) ||
                !sdx_traversal_spend(self, 0, error) || !self->visit(self->context, &hit, &self->enough, error))
                return false;
        }
    }
    return true;
}

/* The windows that are filtered together share their values, which are then read at most twice. */
static size_t filtered_together(const sdx_prepared_query *query) {
    return SDX_MAX(query->length, FILTERED_AT_ONCE);
}

static bool run_tolerant_scan(sdx_traversal *self, const sdx_text *text, sdx_range range, sdx_hit hit,
                              scan_memory *memory, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_tolerant_matcher *matcher = &query->tolerant[hit.reverse].matcher;
    uint64_t overlap = query->length - 1,
             end = SDX_MIN(range.end, text->values.length + (text->circular ? overlap : 0));
    for (uint64_t next = range.begin, count; !self->enough && next + overlap < end; next += count) {
        count = SDX_MIN(end - overlap - next, filtered_together(query));
        if (!sdx_traversal_spend(self, (count + overlap) * SDX_WORK_TO_SCAN_A_VALUE, error))
            return false;
        sdx_text_read(text, next, count + overlap, memory->room);
        size_t passed = sdx_bit_filter_run(&memory->filter, memory->room, count, memory->starts);
        for (size_t i = 0; !self->enough && i < passed; i++) {
            sdx_left_out out;
            matcher->work = 0;
            bool matches = sdx_tolerant_match(matcher, memory->room + memory->starts[i], &out);
            hit.start = (uint32_t)next + memory->starts[i];
            hit.mismatches = (uint8_t)out.count;
            if (!sdx_traversal_spend(self, matcher->work, error) ||
                (matches && !(sdx_query_measure(query, text, &hit, &self->work, error) &&
                              self->visit(self->context, &hit, &self->enough, error))))
                return false;
        }
    }
    return true;
}

static bool scan_range(sdx_traversal *self, const sdx_text *text, sdx_range range, sdx_hit hit, scan_memory *memory,
                       sdx_error *error) {
    if (memory->starts)
        return run_tolerant_scan(self, text, range, hit, memory, error);
    sdx_linear_scan scan = sdx_linear_scan_begin(&self->query->matcher[hit.reverse], text, memory->room);
    sdx_linear_scan_limit(&scan, range);
    return run_scan(self, scan, hit, error);
}

/* Scans what the text's base has of the ranges. */
static bool scan_text(sdx_traversal *self, sdx_hit hit, const sdx_range *ranges, size_t count, scan_memory *memory,
                      sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
    bool ok = sdx_traversal_spend(self, SDX_WORK_TO_OPEN_A_TEXT, error);
    if (ok && !sdx_settings_keep_values(&query->snapshot->settings))
        ok = sdx_traversal_spend(self, text.values.length, error) &&
             sdx_snapshot_values(query->snapshot, hit.ref, &memory->reconstructed, &text.values, error);
    uint32_t end = text.stored_at ? text.values.source.base_length : UINT32_MAX;
    for (size_t i = 0; ok && i < count && ranges[i].begin < end; i++)
        ok = scan_range(self, &text, (sdx_range){ranges[i].begin, SDX_MIN(ranges[i].end, end)}, hit, memory, error);
    return ok;
}

static bool make_scan_memory(const sdx_prepared_query *query, bool reverse, scan_memory *memory, sdx_error *error) {
    size_t room = query->tolerant ? filtered_together(query) + query->length : sdx_linear_scan_room(query->length);
    memory->room = sdx_allocate(room, sizeof *memory->room, error);
    if (!memory->room || !query->tolerant)
        return memory->room != NULL;
    sdx_bit_filter_make(&memory->filter, &query->tolerant[reverse].matcher);
    memory->starts = sdx_allocate(filtered_together(query), sizeof *memory->starts, error);
    return memory->starts != NULL;
}

static void free_scan_memory(scan_memory *memory) {
    free(memory->room);
    free(memory->starts);
    sdx_buffer_free(&memory->reconstructed);
}

bool sdx_traversal_scan_part(sdx_traversal *self, uint32_t number, bool reverse, const sdx_chosen_part *chosen,
                             sdx_error *error) {
    const sdx_part *part = &self->query->snapshot->parts[number];
    scan_memory memory = {0};
    bool ok = make_scan_memory(self->query, reverse, &memory, error);
    for (uint32_t i = 0; ok && !self->enough && i < (chosen ? chosen->count : part->segment->count); i++) {
        const sdx_chosen_text *text = chosen ? &chosen->texts[i] : NULL;
        sdx_hit hit = {{number, text ? text->text : i}, .reverse = reverse};
        if (text)
            ok = scan_text(self, hit, chosen->ranges.ranges + text->first_range, text->range_count, &memory, error);
        else if (!sdx_has_tombstone(part->removed, i))
            ok = scan_text(self, hit, &(sdx_range){0, UINT32_MAX}, 1, &memory, error);
    }
    free_scan_memory(&memory);
    return ok;
}

bool sdx_traversal_scan_tail(sdx_traversal *self, const sdx_tail *tail, bool reverse, sdx_error *error) {
    const sdx_prepared_query *query = self->query;
    scan_memory memory = {0};
    bool ok = make_scan_memory(query, reverse, &memory, error);
    for (uint32_t extent = 0; ok && !self->enough && extent < tail->segment->count; extent++) {
        sdx_span id = sdx_segment_id(tail->segment, extent), only = query->options->in_text;
        sdx_hit hit = {.reverse = reverse};
        if (sdx_extent_is_removed(tail, extent) || (only.size && sdx_span_compare(id, only) != 0) ||
            !sdx_snapshot_lookup(query->snapshot, id, &hit.ref))
            continue;
        sdx_text text = sdx_snapshot_text(query->snapshot, hit.ref);
        sdx_range range = sdx_tail_index_range(tail->segment->tail, extent);
        range.begin -= (uint32_t)SDX_MIN(range.begin, query->length - 1);
        ok =
            sdx_traversal_spend(self, SDX_WORK_TO_LOCATE, error) && scan_range(self, &text, range, hit, &memory, error);
    }
    free_scan_memory(&memory);
    return ok;
}
