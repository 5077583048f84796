#include "core/store/write/append.h"

#include <inttypes.h>

#include "core/base/clock.h"
#include "core/base/varint.h"
#include "core/store/catalog/tail_log.h"
#include "core/store/write/events.h"

/* An append with more bytes or values than this goes straight into files. */
enum { MAX_LOGGED_BYTES = 8 << 20, MAX_LOGGED_SYMBOLS = 1 << 20 };

/* The rules */

static const sdx_period ALL_TIME = {SDX_FIRST_TIME, SDX_LAST_TIME};

bool sdx_text_end_of(const sdx_text *text, bool with_times, sdx_text_end *end, sdx_error *error) {
    *end = (sdx_text_end){text->values.length, text->circular, .labelled = text->labels.size > 0};
    return !with_times || sdx_text_last_time(text, &end->dated, &end->last_time, error);
}

bool sdx_text_end_advance(sdx_text_end *end, const sdx_text *added, sdx_error *error) {
    sdx_text_end before = *end;
    if (!sdx_text_end_of(added, true, end, error))
        return false;
    if (before.length) {
        end->length += before.length;
        end->dated &= before.dated;
        end->last_time = SDX_MAX(end->last_time, before.last_time);
    }
    return true;
}

enum { CIRCULAR = 1, LABELLED = 2, DATED = 4 };

void sdx_text_end_append(sdx_text_end end, sdx_buffer *out) {
    sdx_varint_append(out, end.length);
    sdx_varint_append(out, (end.circular ? CIRCULAR : 0) | (end.labelled ? LABELLED : 0) | (end.dated ? DATED : 0));
    sdx_varint_append(out, end.dated ? (uint64_t)end.last_time : 0);
}

bool sdx_text_end_take(sdx_span *bytes, sdx_text_end *end) {
    uint64_t length, flags, time;
    *end = (sdx_text_end){0};
    if (!sdx_varint_take(bytes, &length) || !sdx_varint_take(bytes, &flags) || !sdx_varint_take(bytes, &time) ||
        length > SDX_MAX_LENGTH || flags > (CIRCULAR | LABELLED | DATED) || (sdx_time)time > SDX_LAST_TIME)
        return false;
    *end = (sdx_text_end){(uint32_t)length, flags & CIRCULAR, flags & LABELLED, flags & DATED, (sdx_time)time};
    return true;
}

bool sdx_append_gather(sdx_batch *additions, const sdx_text *text, const sdx_settings *settings, uint64_t memory,
                       sdx_error *error) {
    sdx_text_totals together = sdx_text_totals_plus(additions->totals, sdx_text_totals_of(text));
    return (!additions->count || sdx_fits_one_segment(settings, together, memory) ||
            sdx_fail(error, SDX_TOO_LARGE,
                     "these values are more than the option memory allows for one append; send them in several")) &&
           sdx_batch_add(additions, text, error);
}

/* Joins the rows from `begin` on that are not among the old ones. */
static bool join_other_rows(sdx_text *addition, uint32_t begin, const sdx_range_list *old, sdx_joiner *joiner,
                            sdx_error *error) {
    for (size_t i = 0; i <= old->count; i++) {
        sdx_range next = i < old->count ? old->ranges[i] : (sdx_range){addition->values.length, 0};
        if (begin < next.begin && !sdx_joiner_add(joiner, addition, (sdx_range){begin, next.begin}, error))
            return false;
        begin = SDX_MAX(begin, next.end);
    }
    return sdx_joiner_finish(joiner, addition, error);
}

/* The same after a gap that has no label and no time, as a table's reader makes one. */
static bool join_after_gap(sdx_text *addition, uint32_t begin, const sdx_range_list *old, sdx_joiner *joiner,
                           sdx_error *error) {
    sdx_packer values = {.alphabet = addition->values.alphabet};
    sdx_label_packer labels = {0};
    sdx_text gap = *addition;
    sdx_span packed;
    bool ok = sdx_packer_add(&values, &(sdx_symbol){SDX_GAP}, 1, error) && sdx_packer_finish(&values, &packed, error) &&
              sdx_label_list_add(&labels.list, sdx_span_of(""), error) &&
              sdx_labels_finish(&labels, (sdx_dates){.times = &(sdx_time){SDX_NO_TIME}}, &gap.labels, error);
    if (ok) {
        gap.values = sdx_values_view(packed);
        ok = (old->count || !begin || sdx_joiner_add(joiner, addition, (sdx_range){0, begin}, error)) &&
             sdx_joiner_add(joiner, &gap, (sdx_range){0, 1}, error) &&
             join_other_rows(addition, begin, old, joiner, error);
    }
    sdx_packer_free(&values);
    sdx_label_packer_free(&labels);
    return ok;
}

/* Whether the row at `first`, which is later than the time `last`, is so by more than `max_step`. */
static bool find_jump(const sdx_text *addition, uint32_t first, sdx_time last, sdx_time max_step, bool *jumps,
                      sdx_error *error) {
    sdx_range_list soon = {0};
    bool ok = sdx_text_ranges_in(addition, (sdx_period){last + 1, last + max_step}, &soon, error);
    *jumps = last != SDX_NO_TIME && (!soon.count || soon.ranges->begin != first);
    free(soon.ranges);
    return ok;
}

/* Leaves the addition without the rows that are not later than the text's last time. If there are any, a row without a
 * time is new only once a later row has come. A hole before the first later row gets its gap.
 */
static bool keep_new_rows(sdx_text_end end, sdx_time max_step, sdx_text *addition, sdx_joiner *joiner,
                          sdx_import_report *report, sdx_error *error) {
    sdx_range_list old = {0}, later = {0};
    uint32_t length = addition->values.length;
    bool jumps = false;
    bool ok = sdx_text_ranges_in(addition, (sdx_period){ALL_TIME.from, end.last_time}, &old, error) &&
              (!(old.count || max_step) ||
               sdx_text_ranges_in(addition, (sdx_period){end.last_time + 1, ALL_TIME.to}, &later, error)) &&
              (!(later.count && max_step) ||
               find_jump(addition, later.ranges->begin, end.last_time, max_step, &jumps, error));
    if (ok && later.count && (jumps || old.count))
        ok = (jumps ? join_after_gap : join_other_rows)(addition, later.ranges->begin, &old, joiner, error);
    else if (old.count)
        addition->values.length = 0;
    free(old.ranges);
    free(later.ranges);
    report->old_rows += length + jumps - addition->values.length;
    return ok;
}

/* Values without times would take its times from the whole text, and the next file's old rows would then be added. */
static bool check_dated(const sdx_import_options *options, const sdx_text *addition, sdx_error *error) {
    bool dated;
    if (!sdx_text_last_time(addition, &dated, &(sdx_time){0}, error))
        return false;
    if (!dated && options->is_append)
        return sdx_fail(error, SDX_BAD_REQUEST,
                        "text \"%.*s\" has times, but one of its new labels is not ISO 8601; write each as "
                        "2020-03-01 or 2020-03-01T10:00:00Z, or import a table with on_conflict set to append",
                        SDX_SPAN_ARGS(addition->id));
    return dated ||
           sdx_fail(error, SDX_BAD_FILE,
                    "text \"%.*s\" has times, but its new labels are no dates, or can be read in more than one way; "
                    "give dates, and set dates to dmy, mdy or ymd if their order does not show",
                    SDX_SPAN_ARGS(addition->id));
}

static bool check_addition(const sdx_import_options *options, sdx_text_end end, const sdx_text *addition,
                           sdx_error *error) {
    if (options->is_append && addition->is_extent && addition->start != end.length)
        return sdx_fail(error, SDX_CONFLICT,
                        "at is %" PRIu32 ", but text \"%.*s\" has %" PRIu32 " values; send what comes after those",
                        addition->start, SDX_SPAN_ARGS(addition->id), end.length);
    if (end.circular)
        return sdx_fail(error, SDX_UNSUPPORTED, "text \"%.*s\" is circular, and so has no end to append to; replace it",
                        SDX_SPAN_ARGS(addition->id));
    if (end.length && end.labelled != (addition->labels.size > 0))
        return sdx_fail(error, SDX_BAD_REQUEST, "text \"%.*s\" has %s", SDX_SPAN_ARGS(addition->id),
                        end.labelled ? "labels, such as dates; give labels for the new values too"
                                     : "no labels; leave out the labels or dates of the new values");
    return addition->values.length + (options->max_step > 0) <= SDX_MAX_LENGTH - end.length ||
           sdx_fail(error, SDX_TOO_LARGE, "text \"%.*s\" would have more than %" PRIu32 " values; start another",
                    SDX_SPAN_ARGS(addition->id), SDX_MAX_LENGTH);
}

bool sdx_append_judge(const sdx_import_options *options, sdx_text_end end, sdx_text *addition, sdx_joiner *joiner,
                      sdx_import_report *report, sdx_error *error) {
    if (!sdx_settings_need_values(&options->settings, "appending", error))
        return false;
    if (!options->is_append && addition->is_extent && !end.length) {
        addition->values.length = 0;
        report->empty_series++;
        return true;
    }
    if (!check_addition(options, end, addition, error) || (end.dated && !check_dated(options, addition, error)) ||
        (end.dated && !options->is_append && !keep_new_rows(end, options->max_step, addition, joiner, report, error)))
        return false;
    addition->is_extent = end.length > 0;
    addition->start = end.length;
    if (addition->is_extent) {
        addition->meta = (sdx_span){0};
        addition->circular = false;
    }
    ++*(!addition->is_extent ? &report->added : addition->values.length ? &report->appended : &report->skipped);
    report->symbols += addition->values.length;
    return true;
}

/* The change */

typedef struct {
    sdx_write_txn txn; /* first, so that the transaction is the append */
    sdx_write_target target;
    sdx_batch additions;
    bool to_files;

    /* What the plan made of them, for the collection as it was then. */
    bool is_planned;
    uint64_t planned_for;
    sdx_range *added; /* the positions that each addition gets in its text */
    sdx_batch new_texts;
    sdx_segment *bases, *tail; /* either may be NULL */
    sdx_import_report report;
    sdx_event_plan events;

    sdx_change change;
} appending;

static appending *appending_of(sdx_change *change) {
    return (appending *)(void *)((char *)change - offsetof(appending, change));
}

static void forget_plan(appending *self) {
    sdx_change_release(self->target.committer, &self->change, self->bases);
    sdx_change_release(self->target.committer, &self->change, self->tail);
    self->bases = self->tail = NULL;
    self->is_planned = false;
    sdx_event_plan_free(&self->events);
    self->events = (sdx_event_plan){0};
    sdx_batch_free(&self->new_texts);
}

/* An append that brings times suits a text with times as well as one without. */
static bool needs_times(const sdx_import_options *options, const sdx_text *addition) {
    sdx_span labels = addition->labels;
    return labels.size && (!options->is_append || sdx_labels_are_format_1(labels) || !sdx_labels_timeline(labels).size);
}

static bool judge_additions(appending *self, const sdx_snapshot *snapshot, sdx_batch *extents, sdx_error *error) {
    const sdx_import_options *options = &self->txn.options;
    sdx_joiner joiner = {0};
    sdx_ref ref = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < self->additions.count; i++) {
        sdx_text addition = sdx_text_view(self->additions.texts[i]);
        sdx_text_end end = {0};
        if (sdx_snapshot_lookup_next(snapshot, addition.id, &ref)) {
            sdx_text text = sdx_snapshot_text(snapshot, ref);
            ok = sdx_text_end_of(&text, needs_times(options, &addition), &end, error);
        }
        ok = ok && sdx_append_judge(options, end, &addition, &joiner, &self->report, error) &&
             (!addition.values.length ||
              sdx_batch_add(addition.is_extent ? extents : &self->new_texts, &addition, error));
        self->added[i] = (sdx_range){end.length, end.length + addition.values.length};
    }
    sdx_joiner_free(&joiner);
    return ok;
}

/* Takes over the reference to `built`. */
static bool keep(const appending *self, sdx_segment *built, sdx_segment **kept, sdx_error *error) {
    *kept = built;
    if (built && self->to_files) {
        *kept = sdx_directory_save(&self->target.committer->directory, built, error);
        sdx_segment_release(built);
    }
    return *kept != NULL;
}

static bool build(appending *self, const sdx_snapshot *snapshot, sdx_error *error) {
    sdx_batch extents = {0};
    self->report = (sdx_import_report){0};
    bool ok =
        judge_additions(self, snapshot, &extents, error) &&
        (!self->new_texts.count ||
         keep(self, sdx_segment_build(&snapshot->settings, &self->new_texts, self->target.committer->limits, error),
              &self->bases, error)) &&
        (!extents.count ||
         keep(self, sdx_tail_build(snapshot, &extents, snapshot->last_append + 1, error), &self->tail, error));
    sdx_batch_free(&extents);
    return ok;
}

static bool plan_events(appending *self, sdx_snapshot *next, sdx_error *error) {
    sdx_ref ref = {0};
    for (size_t i = 0; sdx_is_watched(next) && i < self->additions.count; i++)
        if (self->added[i].begin < self->added[i].end &&
            sdx_snapshot_lookup_next(next, sdx_text_id(self->additions.texts[i]), &ref) &&
            !sdx_event_plan_add(&self->events, next, ref, self->added[i].begin, error))
            return false;
    return sdx_event_plan_finish(&self->events, self->target.committer, &self->txn.options, next, error);
}

static bool plan_append(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    appending *self = appending_of(change);
    sdx_settings settings;
    if (!sdx_write_plan_collection(&self->txn.options, change->name, current, &settings, next, error))
        return false;
    uint64_t version = current ? current->version : 0;
    if (!self->is_planned || self->planned_for != version) {
        forget_plan(self);
        self->is_planned = build(self, *next, error);
        self->planned_for = version;
    }
    self->report.created = !current;
    self->report.settings = settings;
    (*next)->grown_at = sdx_now();
    return self->is_planned && (!self->bases || sdx_snapshot_add(*next, self->bases, error)) &&
           (!self->tail || sdx_snapshot_add_tail(*next, self->tail, error)) && plan_events(self, *next, error);
}

static bool record_bases(const appending *self, sdx_catalog *catalog, sdx_error *error) {
    if (sdx_segment_is_file(self->bases))
        return sdx_catalog_add_file(catalog, self->change.name, self->bases->file, error);
    bool ok = true;
    for (size_t i = 0; ok && i < self->new_texts.count; i++)
        ok = sdx_catalog_log(catalog, self->change.name, self->new_texts.texts[i], error);
    return ok;
}

static bool record_append(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    const appending *self = appending_of(change);
    return (!self->report.created ||
            sdx_catalog_add_collection(catalog, change->name, &self->txn.options.settings, error)) &&
           (!self->bases || record_bases(self, catalog, error)) &&
           (!self->tail || sdx_tail_record(self->tail, change->name, catalog, error)) &&
           sdx_event_plan_record(&self->events, change->name, catalog, error);
}

/* The transaction */

/* A shard takes what any node has let in. */
static bool add_addition(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    appending *self = (appending *)txn;
    uint64_t memory = txn->options.sequence ? UINT64_MAX : self->target.committer->limits.memory->total;
    return sdx_append_gather(&self->additions, text, &txn->options.settings, memory, error);
}

/* What goes into files is built before the commit, and again only if another write has come between. */
static bool commit_additions(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    appending *self = (appending *)txn;
    const sdx_import_options *options = &txn->options;
    sdx_text_totals totals = self->additions.totals;
    self->to_files = options->to_files || totals.bytes > MAX_LOGGED_BYTES || totals.symbols > MAX_LOGGED_SYMBOLS;
    sdx_batch_sort(&self->additions);
    self->added = sdx_allocate(self->additions.count, sizeof *self->added, error);
    if (!self->added || !sdx_freezer_admit(self->target.freezer, self->change.name, !self->to_files, error) ||
        (self->to_files && !sdx_prepare(self->target.committer, &self->change, error)) ||
        !sdx_commit(self->target.committer, &self->change, error))
        return false;
    sdx_freezer_notify(self->target.freezer);
    *report = self->report;
    for (size_t i = 0; options->tell_length && i < self->additions.count; i++)
        options->tell_length(options->observer, sdx_text_id(self->additions.texts[i]), self->added[i].end);
    return true;
}

static void free_additions(sdx_write_txn *txn) {
    appending *self = (appending *)txn;
    forget_plan(self);
    sdx_batch_free(&self->additions);
    free(self->added);
    free(self);
}

sdx_write_txn *sdx_append_begin(sdx_write_target target, const char *name, const sdx_import_options *options,
                                sdx_error *error) {
    appending *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (appending){{*options, add_addition, commit_additions, free_additions},
                        target,
                        .change = {name, plan_append, record_append, false}};
    return &self->txn;
}
