#include "core/text/labels.h"

#include "core/base/memory.h"
#include "core/base/varint.h"
#include "core/base/word.h"
#include "core/text/spelling.h"
#include "core/text/timeline.h"

/* These numbers are stored. */
enum { FORMAT_1, UNDATED, AMBIGUOUS, LISTED, SPELLED, FORMS };

enum { RUN_BYTES = 8 };

typedef struct {
    unsigned form;
    sdx_span timeline, runs;
    sdx_span rest; /* the list, or the spellings */
} label_parts;

/* Requires some bytes. False if they are malformed. */
static bool split(sdx_span packed, label_parts *parts) {
    unsigned form = (unsigned char)*packed.data;
    size_t head = form != FORMAT_1;
    *parts = (label_parts){form, .rest = {packed.data + head, packed.size - head}};
    return form < FORMS && (form < LISTED || sdx_field_take(&parts->rest, &parts->timeline)) &&
           (form != SPELLED || sdx_field_take(&parts->rest, &parts->runs));
}

static size_t start_of_run(const label_parts *parts, size_t run) {
    return sdx_half_word_load(parts->runs.data + run * RUN_BYTES);
}

/* Empty if it is malformed. */
static sdx_span spelling_of_run(const label_parts *parts, size_t run) {
    size_t offset = sdx_half_word_load(parts->runs.data + run * RUN_BYTES + sizeof(uint32_t));
    sdx_span spelling = {0};
    if (offset < parts->rest.size)
        (void)sdx_field_take(&(sdx_span){parts->rest.data + offset, parts->rest.size - offset}, &spelling);
    return spelling;
}

/* Writing */

typedef struct {
    sdx_buffer runs, spellings;
    sdx_buffer current;
} speller;

static bool prints(sdx_span spelling, sdx_time time, const sdx_label *label) {
    sdx_label printed;
    sdx_spelling_print(spelling, time, &printed);
    return printed.size == label->size && memcmp(printed.bytes, label->bytes, label->size) == 0;
}

/* Spellings come back, as those of summer and winter time do, so the latest are searched for this one. */
static size_t keep_spelling(sdx_buffer *spellings, sdx_span spelling) {
    enum { SEARCHED_BYTES = 1024 };
    size_t end = spellings->size, from = end - SDX_MIN(end, (size_t)SEARCHED_BYTES);
    sdx_field_append(spellings, spelling);
    if (spellings->failed)
        return 0;
    const char *same = memmem(spellings->data + from, end - from, spellings->data + end, spellings->size - end);
    if (!same)
        return end;
    spellings->size = end;
    return (size_t)(same - spellings->data);
}

static bool start_run(speller *self, size_t position, const sdx_label *label, sdx_time time) {
    self->current.size = 0;
    sdx_spelling_guess(sdx_label_span(label), time, &self->current);
    sdx_span spelling = sdx_buffer_span(&self->current);
    if (self->current.failed || !sdx_spelling_is_sound(spelling) || !prints(spelling, time, label))
        return false;
    uint32_t run[] = {htole32((uint32_t)position), htole32((uint32_t)keep_spelling(&self->spellings, spelling))};
    sdx_buffer_append(&self->runs, run, RUN_BYTES);
    return true;
}

/* Whether spellings give every label back, in less room than the list. It gives up early on labels that keep changing
 * theirs.
 */
static bool spell(speller *self, sdx_span list, size_t count, const sdx_time *times) {
    enum { TRIAL_BYTES = 4096 };
    sdx_label label;
    for (size_t i = 0, at = 0; i < count; i++) {
        at = sdx_label_list_next(list, at, &label);
        if (i && prints(sdx_buffer_span(&self->current), times[i], &label))
            continue;
        if (!start_run(self, i, &label, times[i]) ||
            self->runs.size + self->spellings.size >= SDX_MIN(SDX_MIN(list.size, at + TRIAL_BYTES), UINT32_MAX))
            return false;
    }
    return true;
}

static bool append_dated(sdx_span list, size_t count, const sdx_time *times, sdx_buffer *out, sdx_error *error) {
    speller words = {0};
    sdx_buffer timeline = {0};
    bool spelled = spell(&words, list, count, times);
    bool ok = sdx_buffer_check(&words.current, error) && sdx_buffer_check(&words.runs, error) &&
              sdx_buffer_check(&words.spellings, error) && sdx_timeline_append(times, count, &timeline, error);
    if (ok) {
        sdx_span rest = spelled ? sdx_buffer_span(&words.spellings) : list;
        sdx_varint_append(out, spelled ? SPELLED : LISTED);
        sdx_field_append(out, sdx_buffer_span(&timeline));
        if (spelled)
            sdx_field_append(out, sdx_buffer_span(&words.runs));
        sdx_buffer_append(out, rest.data, rest.size);
    }
    sdx_buffer_free(&words.current);
    sdx_buffer_free(&words.runs);
    sdx_buffer_free(&words.spellings);
    sdx_buffer_free(&timeline);
    return ok && sdx_buffer_check(out, error);
}

static bool append_labels(sdx_span list, size_t count, sdx_dates dates, sdx_buffer *out, sdx_error *error) {
    if (dates.times)
        return append_dated(list, count, dates.times, out, error);
    sdx_varint_append(out, dates.ambiguous ? AMBIGUOUS : UNDATED);
    sdx_buffer_append(out, list.data, list.size);
    return sdx_buffer_check(out, error);
}

static bool pack_list(sdx_label_packer *packer, sdx_span list, size_t count, sdx_dates dates, sdx_error *error) {
    enum { MAX_REMEMBERED_BYTES = 4096 };
    bool is_dated = dates.times || dates.ambiguous;
    if (count && !is_dated && sdx_span_compare(list, sdx_buffer_span(&packer->source)) == 0)
        return true;
    sdx_dating dating = {0};
    packer->packed.size = packer->source.size = 0;
    bool ok = !count || ((is_dated || sdx_dating_from_iso(&dating, list, count, &dates, error)) &&
                         append_labels(list, count, dates, &packer->packed, error));
    sdx_dating_free(&dating);
    if (ok && count && !is_dated && list.size <= MAX_REMEMBERED_BYTES)
        sdx_buffer_append(&packer->source, list.data, list.size);
    return ok && sdx_buffer_check(&packer->source, error);
}

bool sdx_labels_finish(sdx_label_packer *packer, sdx_dates dates, sdx_span *packed, sdx_error *error) {
    size_t count = packer->list.count;
    sdx_span list;
    bool ok = sdx_label_list_finish(&packer->list, &list, error) && pack_list(packer, list, count, dates, error);
    *packed = sdx_buffer_span(&packer->packed);
    return ok;
}

bool sdx_labels_upgrade(sdx_span packed, size_t count, sdx_buffer *out, sdx_error *error) {
    sdx_dating dating = {0};
    sdx_dates dates;
    bool ok =
        sdx_dating_from_any(&dating, packed, count, &dates, error) && append_labels(packed, count, dates, out, error);
    sdx_dating_free(&dating);
    return ok;
}

void sdx_label_packer_free(sdx_label_packer *packer) {
    sdx_label_list_free(&packer->list);
    sdx_buffer_free(&packer->packed);
    sdx_buffer_free(&packer->source);
}

/* Reading */

static bool runs_are_sound(const label_parts *parts, size_t count) {
    if (!parts->runs.size || parts->runs.size % RUN_BYTES)
        return false;
    for (size_t run = 0; run < parts->runs.size / RUN_BYTES; run++) {
        size_t start = start_of_run(parts, run);
        if (start >= count || (run ? start <= start_of_run(parts, run - 1) : start > 0) ||
            !sdx_spelling_is_sound(spelling_of_run(parts, run)))
            return false;
    }
    return true;
}

static bool are_sound(sdx_span packed, size_t count) {
    label_parts parts;
    return split(packed, &parts) && (parts.form < LISTED || sdx_timeline_is_sound(parts.timeline, count)) &&
           (parts.form == SPELLED ? runs_are_sound(&parts, count) : sdx_label_list_is_sound(parts.rest, count));
}

bool sdx_labels_check(sdx_span packed, size_t count, sdx_error *error) {
    return !packed.size || are_sound(packed, count) || sdx_fail(error, SDX_DAMAGED, "its labels are malformed");
}

static size_t run_with(const label_parts *parts, size_t position) {
    size_t run = 0;
    for (size_t end = parts->runs.size / RUN_BYTES; end - run > 1;) {
        size_t middle = run + (end - run) / 2;
        if (start_of_run(parts, middle) <= position)
            run = middle;
        else
            end = middle;
    }
    return run;
}

void sdx_labels_get(sdx_span packed, size_t count, size_t position, sdx_label *label) {
    label_parts parts;
    (void)split(packed, &parts);
    if (parts.form == SPELLED)
        sdx_spelling_print(spelling_of_run(&parts, run_with(&parts, position)),
                           sdx_timeline_get(parts.timeline, count, position), label);
    else
        sdx_label_list_get(parts.rest, count, position, label);
}

sdx_span sdx_labels_timeline(sdx_span packed) {
    label_parts parts = {0};
    (void)(packed.size && split(packed, &parts));
    return parts.timeline;
}

bool sdx_labels_are_ambiguous(sdx_span packed) {
    return packed.size && *packed.data == AMBIGUOUS;
}

/* Joining */

/* Adds a slice's labels to the list, and writes its times, if it has any, to `times`. */
static bool unpack(const label_parts *parts, sdx_label_slice slice, sdx_label_list *list, sdx_time *times,
                   sdx_error *error) {
    sdx_label label;
    if (parts->timeline.size)
        sdx_timeline_read(parts->timeline, slice.count, slice.range, times);
    for (size_t i = slice.range.begin; i < slice.range.end; i++) {
        if (parts->form == SPELLED)
            sdx_spelling_print(spelling_of_run(parts, run_with(parts, i)), times[i - slice.range.begin], &label);
        else
            sdx_label_list_get(parts->rest, slice.count, i, &label);
        if (!sdx_label_list_add(list, sdx_label_span(&label), error))
            return false;
    }
    return true;
}

bool sdx_labels_join(sdx_label_packer *packer, const sdx_label_slice *slices, size_t count, sdx_span *packed,
                     sdx_error *error) {
    size_t total = 0;
    for (size_t i = 0; i < count; i++)
        total += slices[i].range.end - slices[i].range.begin;
    sdx_time *times = sdx_allocate(total, sizeof *times, error);
    sdx_dates dates = {.times = times};
    sdx_buffer *scratch = &packer->packed;
    bool ok = times != NULL;
    for (const sdx_label_slice *slice = slices; ok && slice < slices + count; slice++) {
        bool is_old = sdx_labels_are_format_1(slice->packed);
        label_parts parts = {0};
        scratch->size = 0;
        ok = (!is_old || sdx_labels_upgrade(slice->packed, slice->count, scratch, error)) &&
             split(is_old ? sdx_buffer_span(scratch) : slice->packed, &parts) &&
             unpack(&parts, *slice, &packer->list, times + packer->list.count, error);
        dates = (sdx_dates){parts.timeline.size ? dates.times : NULL, dates.ambiguous || parts.form == AMBIGUOUS};
    }
    sdx_span list;
    packer->packed.size = packer->source.size = 0;
    ok = ok && sdx_label_list_finish(&packer->list, &list, error) &&
         append_labels(list, total, dates, &packer->packed, error);
    free(times);
    *packed = sdx_buffer_span(&packer->packed);
    return ok;
}
