#include "core/query/selection.h"

#include "core/base/memory.h"
#include "core/query/glob.h"

enum { STEPS_BETWEEN_CLOCKS = 256, WORD = 64 };

typedef struct {
    const sdx_snapshot *snapshot;
    const sdx_query_options *options;
    sdx_selection_visitor *visit;
    void *context;
    sdx_period period;
    sdx_range_list ranges;
    size_t steps; /* since the last look at the clock */
} chooser;

static bool spend(chooser *self, size_t steps, sdx_error *error) {
    self->steps += steps;
    if (self->steps < STEPS_BETWEEN_CLOCKS)
        return true;
    self->steps = 0;
    return sdx_in_time(&self->options->budget, error);
}

/* Sets `*fits`. Long globs on long ids can take a while, and count for more. */
static bool try_glob(chooser *self, sdx_span glob, sdx_span id, bool *fits, sdx_error *error) {
    enum { COMPARISONS_A_STEP = 1024 };
    *fits = sdx_glob_matches(glob, id);
    return spend(self, 1 + glob.size * id.size / COMPARISONS_A_STEP, error);
}

/* Requires a live text whose id is chosen. Finding its times may mean reading a label for each value. */
static bool visit_if_chosen(chooser *self, sdx_ref ref, sdx_error *error) {
    const sdx_query_options *options = self->options;
    sdx_text text = sdx_snapshot_text(self->snapshot, ref);
    bool chosen = true, timed = sdx_time_bounds_given(options->times);
    if (!spend(self, 1 + (timed ? text.values.length / WORD : 0), error) ||
        (options->where.test && !options->where.test(options->where.context, text.meta, &chosen, error)))
        return false;
    if (!chosen)
        return true;
    if (!timed)
        return self->visit(self->context, ref, &text, &(sdx_range){0, text.values.length}, 1, error);
    return sdx_text_ranges_in(&text, self->period, &self->ranges, error) &&
           (!self->ranges.count ||
            self->visit(self->context, ref, &text, self->ranges.ranges, self->ranges.count, error));
}

static bool visit_if_id_fits(chooser *self, sdx_ref ref, sdx_error *error) {
    const sdx_query_options *options = self->options;
    sdx_span id = sdx_segment_id(self->snapshot->parts[ref.part].segment, ref.text);
    if (options->in_text.size && sdx_span_compare(id, options->in_text) != 0)
        return true;
    bool fits = !options->in_texts.globs;
    for (size_t i = 0; !fits && i < options->in_texts.count; i++)
        if (!try_glob(self, options->in_texts.globs[i], id, &fits, error))
            return false;
    return !fits || visit_if_chosen(self, ref, error);
}

/* The texts whose ids start as the glob demands. No id has the byte 0xFF, since UTF-8 does not use it. */
static sdx_range texts_under(const sdx_segment *segment, sdx_span glob) {
    char prefix[SDX_MAX_GLOB + 1];
    size_t size = sdx_glob_prefix(glob, prefix);
    prefix[size] = (char)0xFF;
    sdx_range texts;
    (void)sdx_segment_find(segment, (sdx_span){prefix, size}, &texts.begin);
    (void)sdx_segment_find(segment, (sdx_span){prefix, size + 1}, &texts.end);
    return texts;
}

static bool mark_fitting(chooser *self, const sdx_part *part, sdx_span glob, uint64_t *marks, sdx_error *error) {
    sdx_range texts = texts_under(part->segment, glob);
    for (uint32_t text = texts.begin; text < texts.end; text++) {
        bool fits;
        if (!try_glob(self, glob, sdx_segment_id(part->segment, text), &fits, error))
            return false;
        if (fits && !sdx_has_tombstone(part->removed, text))
            marks[text / WORD] |= UINT64_C(1) << text % WORD;
    }
    return spend(self, 1, error);
}

/* Several globs may fit one text, so the texts are first marked, a bit for each. */
static bool visit_by_globs(chooser *self, uint32_t number, sdx_error *error) {
    const sdx_part *part = &self->snapshot->parts[number];
    const sdx_glob_list *list = &self->options->in_texts;
    size_t words = part->segment->count / WORD + 1;
    uint64_t *marks = sdx_allocate_zeroed(words, sizeof *marks, error);
    bool ok = marks != NULL;
    for (size_t i = 0; ok && i < list->count; i++)
        ok = mark_fitting(self, part, list->globs[i], marks, error);
    for (size_t word = 0; ok && word < words; word++)
        for (uint64_t left = marks[word]; ok && left; left &= left - 1)
            ok = visit_if_chosen(self, (sdx_ref){number, (uint32_t)(word * WORD) + (uint32_t)__builtin_ctzll(left)},
                                 error);
    free(marks);
    return ok;
}

static bool visit_part(chooser *self, uint32_t number, sdx_error *error) {
    const sdx_part *part = &self->snapshot->parts[number];
    sdx_ref ref = {number, 0};
    if (self->options->in_text.size)
        return !sdx_segment_find(part->segment, self->options->in_text, &ref.text) ||
               sdx_has_tombstone(part->removed, ref.text) || visit_if_id_fits(self, ref, error);
    if (self->options->in_texts.globs)
        return visit_by_globs(self, number, error);
    for (; ref.text < part->segment->count; ref.text++)
        if (!sdx_has_tombstone(part->removed, ref.text) && !visit_if_chosen(self, ref, error))
            return false;
    return true;
}

bool sdx_selection_visit_part(const sdx_snapshot *snapshot, uint32_t part, const sdx_query_options *options,
                              sdx_selection_visitor *visit, void *context, sdx_error *error) {
    chooser self = {snapshot, options, visit, .context = context};
    bool ok = sdx_time_bounds_read(options->times, &self.period, error) && visit_part(&self, part, error);
    free(self.ranges.ranges);
    return ok;
}

bool sdx_selection_visit_text(const sdx_snapshot *snapshot, sdx_ref ref, const sdx_query_options *options,
                              sdx_selection_visitor *visit, void *context, sdx_error *error) {
    chooser self = {snapshot, options, visit, .context = context};
    bool ok = sdx_time_bounds_read(options->times, &self.period, error) && visit_if_id_fits(&self, ref, error);
    free(self.ranges.ranges);
    return ok;
}

bool sdx_selection_visit(const sdx_snapshot *snapshot, const sdx_query_options *options, sdx_selection_visitor *visit,
                         void *context, sdx_error *error) {
    bool ok = !options->in_text.size || sdx_snapshot_find(snapshot, options->in_text, &(sdx_ref){0}, error);
    for (uint32_t part = 0; ok && part < snapshot->count; part++)
        ok = sdx_selection_visit_part(snapshot, part, options, visit, context, error);
    return ok;
}

uint64_t sdx_selection_candidates(const sdx_snapshot *snapshot, uint32_t part, const sdx_query_options *options) {
    const sdx_segment *segment = snapshot->parts[part].segment;
    if (options->in_text.size)
        return 1;
    if (!options->in_texts.globs)
        return segment->count;
    uint64_t count = 0;
    for (size_t i = 0; i < options->in_texts.count; i++) {
        sdx_range texts = texts_under(segment, options->in_texts.globs[i]);
        count += texts.end - texts.begin;
    }
    return count;
}
