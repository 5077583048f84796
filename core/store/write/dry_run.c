#include "core/store/write/dry_run.h"

/* Other nodes are asked about texts of up to this weight at a time. */
enum { ASKED_WEIGHT = 1 << 20 };

typedef struct {
    sdx_write_txn txn; /* first, so that the transaction is the dry run */
    sdx_dry_run_target target;
    const char *name;
    const sdx_snapshot *before;
    sdx_batch waiting; /* to be judged */
    sdx_joiner joiner;
    sdx_import_report report;
} dry_run;

static bool appends(const dry_run *self) {
    return self->txn.options.on_conflict == SDX_ON_CONFLICT_APPEND;
}

static bool judge(dry_run *self, sdx_text text, sdx_text_end end, sdx_error *error) {
    const sdx_import_options *options = &self->txn.options;
    bool stored;
    if (appends(self))
        return sdx_append_judge(options, end, &text, &self->joiner, &self->report, error);
    if (!sdx_on_conflict_apply(options->on_conflict, text.id, end.length > 0, &self->report, &stored, error))
        return false;
    if (stored) {
        self->report.symbols += text.values.length;
        sdx_shortened_note(&self->report.shortened, text.id, end.length, text.values.length);
    }
    return true;
}

static bool judge_by_snapshot(dry_run *self, sdx_text text, sdx_error *error) {
    sdx_text_end end = {0};
    sdx_ref ref;
    if (self->before && sdx_snapshot_lookup(self->before, text.id, &ref)) {
        sdx_text old = sdx_snapshot_text(self->before, ref);
        if (!sdx_text_end_of(&old, appends(self), &end, error))
            return false;
    }
    return judge(self, text, end, error);
}

static bool judge_by_backend(dry_run *self, sdx_error *error) {
    const sdx_batch *texts = &self->waiting;
    sdx_text_end *ends = sdx_allocate_zeroed(texts->count, sizeof *ends, error);
    bool ok = ends && self->target.find_ends(self->target.backend, self->name, texts, ends, error);
    for (size_t i = 0; ok && i < texts->count; i++)
        ok = judge(self, sdx_text_view(texts->texts[i]), ends[i], error);
    free(ends);
    return ok;
}

/* An append takes its additions in the order of their ids, which decides the fault that it names. */
static bool judge_waiting(dry_run *self, sdx_error *error) {
    bool ok = true;
    if (appends(self))
        sdx_batch_sort(&self->waiting);
    if (self->waiting.count && self->target.find_ends) {
        ok = judge_by_backend(self, error);
    } else {
        for (size_t i = 0; ok && i < self->waiting.count; i++)
            ok = judge_by_snapshot(self, sdx_text_view(self->waiting.texts[i]), error);
    }
    sdx_batch_free(&self->waiting);
    return ok;
}

static bool add_text(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    dry_run *self = (dry_run *)txn;
    if (appends(self))
        return sdx_append_gather(&self->waiting, text, &txn->options.settings, self->target.backend->memory, error);
    if (!self->target.find_ends)
        return judge_by_snapshot(self, *text, error);
    return (self->waiting.totals.weight < ASKED_WEIGHT || judge_waiting(self, error)) &&
           sdx_batch_add(&self->waiting, text, error);
}

static bool report_texts(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    dry_run *self = (dry_run *)txn;
    if (!judge_waiting(self, error))
        return false;
    *report = self->report;
    report->created = !self->before;
    report->settings = txn->options.settings;
    return self->before || sdx_room_check(self->target.collections, self->target.max_collections, error);
}

static void free_dry_run(sdx_write_txn *txn) {
    dry_run *self = (dry_run *)txn;
    sdx_batch_free(&self->waiting);
    sdx_joiner_free(&self->joiner);
    free(self);
}

sdx_write_txn *sdx_dry_run_begin(sdx_dry_run_target target, const char *name, const sdx_snapshot *before,
                                 const sdx_import_options *options, sdx_error *error) {
    dry_run *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    if (!before)
        target.find_ends = NULL;
    *self = (dry_run){{*options, add_text, report_texts, free_dry_run}, target, name, .before = before};
    return &self->txn;
}

static bool find_nothing(sdx_write_backend *backend, const char *name, sdx_snapshot **found, sdx_error *error) {
    (void)backend;
    (void)name;
    (void)error;
    *found = NULL;
    return true;
}

static sdx_write_txn *begin_in_nothing(sdx_write_backend *backend, const char *name, const sdx_snapshot *before,
                                       const sdx_import_options *options, sdx_error *error) {
    return sdx_dry_run_begin((sdx_dry_run_target){.backend = backend}, name, before, options, error);
}

sdx_write_backend sdx_dry_run_empty_backend(uint64_t memory) {
    return (sdx_write_backend){memory, .find = find_nothing, .begin = begin_in_nothing};
}
