#include "core/query/chosen.h"

#include "core/base/memory.h"
#include "core/query/selection.h"

/* From FIRST_CHOSEN on, a verdict is a place in the part's `texts`. */
enum { UNKNOWN, NOT_CHOSEN, FIRST_CHOSEN };

static void clear_part(sdx_chosen_part *part) {
    free(part->texts);
    free(part->ranges.ranges);
    free(part->verdicts);
    *part = (sdx_chosen_part){0};
}

void sdx_chosen_free(sdx_chosen *chosen) {
    for (size_t i = 0; i < chosen->count; i++)
        clear_part(&chosen->parts[i]);
    free(chosen->parts);
}

typedef struct {
    sdx_chosen *chosen;
    const sdx_query_budget *budget;
} recorder;

static bool charge(const recorder *self, uint64_t bytes, sdx_error *error) {
    enum { STEP = 64 << 10 };
    uint64_t before = self->chosen->bytes;
    self->chosen->bytes += bytes;
    return before / STEP == self->chosen->bytes / STEP || sdx_query_reserve(self->budget, self->chosen->bytes, error) ||
           sdx_fail_at(error, "choosing texts");
}

/* The arrays double as they grow, so each entry is charged twice. */
static bool record(void *context, sdx_ref ref, const sdx_text *text, const sdx_range *ranges, size_t count,
                   sdx_error *error) {
    const recorder *self = context;
    sdx_chosen_part *part = &self->chosen->parts[ref.part];
    sdx_range_list *all = &part->ranges;
    if (!charge(self, 2 * (sizeof *part->texts + count * sizeof *ranges), error) ||
        !sdx_reserve(&part->texts, &part->capacity, part->count + 1, sizeof *part->texts, error) ||
        !sdx_reserve(&all->ranges, &all->capacity, all->count + count, sizeof *ranges, error))
        return false;
    part->texts[part->count++] = (sdx_chosen_text){ref.text, (uint32_t)count, all->count};
    for (size_t i = 0; i < count; i++) {
        all->ranges[all->count++] = ranges[i];
        part->values_in_ranges += ranges[i].end - ranges[i].begin;
    }
    uint32_t length = text->values.length;
    if (text->circular && ranges[0].begin == 0 && ranges[count - 1].end == length)
        all->ranges[all->count - 1].end = count == 1 ? UINT32_MAX : length + ranges[0].end;
    part->values += length;
    part->circular += text->circular;
    part->longest = SDX_MAX(part->longest, length);
    return true;
}

static sdx_chosen_part *part_of(sdx_chosen *chosen, const sdx_snapshot *snapshot, uint32_t number, sdx_error *error) {
    if (!chosen->parts) {
        chosen->parts = sdx_allocate_zeroed(snapshot->count, sizeof *chosen->parts, error);
        if (!chosen->parts)
            return NULL;
        chosen->count = snapshot->count;
    }
    return &chosen->parts[number];
}

const sdx_chosen_part *sdx_chosen_list(sdx_chosen *chosen, const sdx_snapshot *snapshot, uint32_t part,
                                       const sdx_query_options *options, sdx_error *error) {
    sdx_chosen_part *own = part_of(chosen, snapshot, part, error);
    if (!own || own->listed)
        return own;
    clear_part(own);
    own->listed =
        sdx_selection_visit_part(snapshot, part, options, record, &(recorder){chosen, &options->budget}, error);
    return own->listed ? own : NULL;
}

static int compare_with_text(const void *number, const void *text) {
    uint32_t left = *(const uint32_t *)number, right = ((const sdx_chosen_text *)text)->text;
    return (left > right) - (left < right);
}

static int compare_with_range(const void *position, const void *range) {
    uint32_t at = *(const uint32_t *)position;
    return (at >= ((const sdx_range *)range)->end) - (at < ((const sdx_range *)range)->begin);
}

/* Leaves `*text` alone if the text is not chosen. */
static bool judge(sdx_chosen *chosen, const sdx_snapshot *snapshot, const sdx_query_options *options, sdx_ref ref,
                  const sdx_chosen_text **text, sdx_error *error) {
    sdx_chosen_part *part = &chosen->parts[ref.part];
    recorder self = {chosen, &options->budget};
    size_t texts = snapshot->parts[ref.part].segment->count, before = part->count;
    if (!part->verdicts && charge(&self, texts * sizeof *part->verdicts, error))
        part->verdicts = sdx_allocate_zeroed(texts, sizeof *part->verdicts, error);
    if (!part->verdicts)
        return false;
    uint32_t *verdict = &part->verdicts[ref.text];
    if (*verdict == UNKNOWN) {
        if (!sdx_selection_visit_text(snapshot, ref, options, record, &self, error))
            return false;
        *verdict = part->count > before ? FIRST_CHOSEN + (uint32_t)before : NOT_CHOSEN;
    }
    if (*verdict != NOT_CHOSEN)
        *text = &part->texts[*verdict - FIRST_CHOSEN];
    return true;
}

bool sdx_chosen_has(sdx_chosen *chosen, const sdx_snapshot *snapshot, const sdx_query_options *options,
                    const sdx_hit *hit, size_t length, bool *has, sdx_error *error) {
    const sdx_chosen_part *part = part_of(chosen, snapshot, hit->ref.part, error);
    const sdx_chosen_text *text = NULL;
    if (!part || (!part->listed && !judge(chosen, snapshot, options, hit->ref, &text, error)))
        return false;
    if (part->listed && part->count)
        text = bsearch(&hit->ref.text, part->texts, part->count, sizeof *text, compare_with_text);
    const sdx_range *range = text ? bsearch(&hit->start, part->ranges.ranges + text->first_range, text->range_count,
                                            sizeof *range, compare_with_range)
                                  : NULL;
    *has = range && hit->start + length <= range->end;
    return true;
}
