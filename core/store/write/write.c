#include "core/store/write/write.h"

#include <unistd.h>

#include "core/base/clock.h"
#include "core/store/catalog/segment_delete.h"
#include "core/store/catalog/tail_log.h"
#include "core/store/write/events.h"

static const sdx_import_options REMOVAL = {.on_conflict = SDX_ON_CONFLICT_REPLACE, .presence = SDX_MUST_EXIST};

/* The change that adds texts to a collection and removes those that they replace, or removes one text. */
typedef struct {
    sdx_change change;
    sdx_write_target target;
    const sdx_import_options *options;

    sdx_segment **segments; /* no two of their texts share an id */
    size_t count, capacity;
    sdx_batch logged; /* if they are one dynamic segment, its texts with their values */

    sdx_span delete_id;       /* the id to remove, if any */
    const sdx_segment *where; /* unless NULL, it is removed only from this segment */
    uint32_t length;          /* and only if it has not grown from this */

    /* What the plan found. Looking for ids takes time, so the leader looks only where sdx_prepare has not. */
    sdx_snapshot *searched;
    sdx_segment_delete *old; /* the collection's texts that have these ids */
    size_t old_count, old_capacity;
    sdx_segment_delete *own;   /* for each new segment, its texts that are skipped */
    sdx_extent_delete extents; /* of the texts that go */
    sdx_import_report report;
    sdx_event_plan events;
} text_change;

/* Lists the texts of `old` whose ids `fresh` has too, going through the smaller of the two. */
static bool intersect(const sdx_segment *old, const sdx_segment *fresh, sdx_text_list *texts, sdx_error *error) {
    const sdx_segment *small = old->count < fresh->count ? old : fresh;
    const sdx_segment *large = small == old ? fresh : old;
    for (uint32_t text = 0, found; text < small->count; text++)
        if (sdx_segment_find(large, sdx_segment_id(small, text), &found) &&
            !sdx_text_list_add(texts, small == old ? text : found, error))
            return false;
    return true;
}

static bool search_segment(text_change *write, sdx_segment *segment, sdx_error *error) {
    sdx_segment_delete deletion = {.segment = segment};
    uint32_t text;
    bool ok = true;
    if (write->delete_id.size && (!write->where || write->where == segment) &&
        sdx_segment_find(segment, write->delete_id, &text))
        ok = sdx_text_list_add(&deletion.texts, text, error);
    for (size_t i = 0; ok && i < write->count; i++)
        ok = intersect(segment, write->segments[i], &deletion.texts, error);
    if (ok && !deletion.texts.count)
        return true;
    ok = ok && sdx_reserve(&write->old, &write->old_capacity, write->old_count + 1, sizeof deletion, error);
    if (ok)
        write->old[write->old_count++] = deletion;
    else
        sdx_segment_delete_free(&deletion);
    return ok;
}

static bool find_old_texts(text_change *write, sdx_snapshot *current, const sdx_snapshot *next, sdx_error *error) {
    for (size_t i = 0; i < next->count; i++)
        if (!(write->searched && sdx_snapshot_part(write->searched, next->parts[i].segment)) &&
            !search_segment(write, next->parts[i].segment, error))
            return false;
    if (!write->searched && current)
        write->searched = sdx_snapshot_retain(current);
    for (size_t i = 0; i < write->old_count; i++)
        sdx_segment_delete_narrow(&write->old[i], next);
    sdx_ref ref;
    if (write->where && write->old_count && sdx_snapshot_lookup(next, write->delete_id, &ref) &&
        sdx_snapshot_text(next, ref).values.length != write->length)
        write->old->texts.count = 0;
    return true;
}

/* Gives the length of the new text with this id, and tells where that is. */
static uint32_t find_new_text(const text_change *write, sdx_span id, size_t *segment, uint32_t *text) {
    for (*segment = 0; !sdx_segment_find(write->segments[*segment], id, text);)
        ++*segment;
    return sdx_segment_text(write->segments[*segment], *text).values.length;
}

static bool skip_text(text_change *write, sdx_span id, sdx_error *error) {
    size_t segment;
    uint32_t text;
    write->report.symbols -= find_new_text(write, id, &segment, &text);
    return sdx_text_list_add(&write->own[segment].texts, text, error);
}

static bool replace_text(text_change *write, sdx_span id, sdx_snapshot *next, sdx_error *error) {
    sdx_ref old;
    if (write->count && sdx_snapshot_lookup(next, id, &old))
        sdx_shortened_note(&write->report.shortened, id, sdx_snapshot_text(next, old).values.length,
                           find_new_text(write, id, &(size_t){0}, &(uint32_t){0}));
    return sdx_extent_delete_add(&write->extents, next, id, NULL, 0, error);
}

static bool resolve_conflicts(text_change *write, sdx_segment_delete *old, sdx_snapshot *next, sdx_error *error) {
    bool replaces = false;
    for (size_t i = 0; i < old->texts.count; i++) {
        sdx_span id = sdx_segment_id(old->segment, old->texts.numbers[i]);
        if (!sdx_on_conflict_apply(write->options->on_conflict, id, true, &write->report, &replaces, error) ||
            !(replaces ? replace_text(write, id, next, error) : skip_text(write, id, error)))
            return false;
    }
    return !replaces || sdx_segment_delete_plan(old, next, write->target.committer->limits, error);
}

static bool plan_texts(text_change *write, sdx_snapshot *next, sdx_error *error) {
    sdx_import_report *report = &write->report;
    for (size_t i = 0; i < write->count; i++) {
        sdx_segment_delete_free(&write->own[i]);
        write->own[i].segment = write->segments[i];
        report->added += write->segments[i]->count;
        report->symbols += write->segments[i]->totals.symbols;
    }
    sdx_extent_delete_free(&write->extents);
    bool ok = true;
    for (size_t i = 0; ok && i < write->old_count; i++)
        ok = resolve_conflicts(write, &write->old[i], next, error);
    ok = ok && sdx_extent_delete_plan(&write->extents, next, error);
    for (size_t i = 0; ok && i < write->count; i++)
        ok = sdx_snapshot_add(next, write->segments[i], error) &&
             sdx_segment_delete_plan(&write->own[i], next, write->target.committer->limits, error);
    if (write->count) {
        report->added -= report->replaced + report->skipped;
        next->grown_at = sdx_now();
    }
    return ok;
}

static bool plan_events(text_change *write, sdx_snapshot *next, sdx_error *error) {
    for (size_t i = 0; sdx_is_watched(next) && i < write->count; i++) {
        const sdx_part *part = sdx_snapshot_part(next, write->segments[i]);
        for (uint32_t text = 0; part && text < part->segment->count; text++)
            if (!sdx_has_tombstone(part->removed, text) &&
                !sdx_event_plan_add(&write->events, next, (sdx_ref){(uint32_t)(part - next->parts), text}, 0, error))
                return false;
    }
    write->events.removed = write->report.replaced ? write->delete_id : (sdx_span){0};
    return sdx_event_plan_finish(&write->events, write->target.committer, write->options, next, error);
}

bool sdx_write_plan_collection(const sdx_import_options *options, const char *name, const sdx_snapshot *current,
                               sdx_settings *settings, sdx_snapshot **next, sdx_error *error) {
    *settings = options->settings;
    if (!sdx_collection_admits(current, options->presence, name, error))
        return false;
    if (current) {
        settings->value[SDX_SETTING_CIRCULAR] = current->settings.value[SDX_SETTING_CIRCULAR];
        if (options != &REMOVAL && !sdx_settings_agree(&current->settings, settings, error))
            return false;
    }
    *next = current ? sdx_snapshot_copy(current, error) : sdx_snapshot_make(name, settings, error);
    if (*next)
        sdx_snapshot_renew(*next);
    return *next != NULL;
}

static bool plan_write(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    text_change *write = (text_change *)change;
    write->report = (sdx_import_report){.created = !current};
    return sdx_write_plan_collection(write->options, change->name, current, &write->report.settings, next, error) &&
           find_old_texts(write, current, *next, error) && plan_texts(write, *next, error) &&
           plan_events(write, *next, error);
}

static bool record_segment(const text_change *write, const sdx_segment_delete *skipped, sdx_catalog *catalog,
                           sdx_error *error) {
    const char *name = write->change.name;
    if (sdx_segment_is_file(skipped->segment))
        return sdx_catalog_add_file(catalog, name, skipped->segment->file, error) &&
               sdx_segment_delete_record(skipped, name, catalog, error);
    bool ok = true;
    for (uint32_t text = 0; ok && text < write->logged.count; text++)
        ok = sdx_text_list_has(&skipped->texts, text) ||
             sdx_catalog_log(catalog, name, write->logged.texts[text], error);
    return ok;
}

static bool record_write(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    const text_change *write = (text_change *)change;
    bool ok =
        !write->report.created || sdx_catalog_add_collection(catalog, change->name, &write->options->settings, error);
    for (size_t i = 0; ok && write->report.replaced && i < write->old_count; i++)
        ok = !write->old[i].texts.count || sdx_segment_delete_record(&write->old[i], change->name, catalog, error);
    for (size_t i = 0; ok && i < write->count; i++)
        ok = record_segment(write, &write->own[i], catalog, error);
    return ok && sdx_extent_delete_record(&write->extents, change->name, catalog, error) &&
           sdx_event_plan_record(&write->events, change->name, catalog, error);
}

static bool make_room(text_change *write, sdx_error *error) {
    return sdx_reserve(&write->segments, &write->capacity, write->count + 1, sizeof *write->segments, error);
}

static bool keep(text_change *write, sdx_segment *segment) {
    if (segment)
        write->segments[write->count++] = segment;
    return segment != NULL;
}

/* A build reads the values in order, and only at its start. Wide ones would add half again to its peak. */
static bool spill_if_wide(const text_change *write, sdx_batch *batch, sdx_error *error) {
    enum { LEAST_BYTES = 4 << 20 };
    if (batch->totals.bytes < LEAST_BYTES || batch->totals.bytes <= 2 * batch->totals.symbols)
        return true;
    int file = sdx_directory_scratch_file(&write->target.committer->directory, error);
    if (file < 0)
        return false;
    bool ok = sdx_batch_spill(batch, file, error) || sdx_fail_at(error, "a scratch file in the data directory");
    close(file);
    return ok;
}

/* Indexes the texts of `batch` into a file, and empties the batch. */
static bool add_file(text_change *write, sdx_batch *batch, sdx_error *error) {
    /* Nobody reads the files before the commit, and in a long import they would outgrow the memory for building. */
    if (write->count)
        sdx_file_let_go(write->segments[write->count - 1]->mapping);
    sdx_segment *built =
        make_room(write, error) && spill_if_wide(write, batch, error)
            ? sdx_segment_build_sections(&write->options->settings, batch, write->target.committer->limits, error)
            : NULL;
    sdx_batch_free(batch);
    bool ok = built && keep(write, sdx_directory_save(&write->target.committer->directory, built, error));
    sdx_segment_release(built);
    return ok;
}

/* The same into a dynamic segment, which must be the only segment of the write. */
static bool add_dynamic(text_change *write, sdx_batch *batch, sdx_error *error) {
    write->logged = *batch;
    *batch = (sdx_batch){0};
    return make_room(write, error) && keep(write, sdx_segment_build(&write->options->settings, &write->logged,
                                                                    write->target.committer->limits, error));
}

static bool commit_write(text_change *write, sdx_error *error) {
    sdx_write_target target = write->target;
    write->own = sdx_allocate_zeroed(write->count, sizeof *write->own, error);
    bool ok = write->own && sdx_freezer_admit(target.freezer, write->change.name, write->logged.count > 0, error) &&
              sdx_prepare(target.committer, &write->change, error) &&
              (write->delete_id.size ? sdx_commit_making_room : sdx_commit)(target.committer, &write->change, error);
    if (ok)
        sdx_freezer_notify(target.freezer);
    return ok;
}

/* Deletes the files of a write that was not committed. */
static void free_write(text_change *write) {
    for (size_t i = 0; i < write->count; i++) {
        sdx_change_release(write->target.committer, &write->change, write->segments[i]);
        if (write->own)
            sdx_segment_delete_free(&write->own[i]);
    }
    for (size_t i = 0; i < write->old_count; i++)
        sdx_segment_delete_free(&write->old[i]);
    sdx_extent_delete_free(&write->extents);
    free(write->segments);
    free(write->own);
    free(write->old);
    sdx_batch_free(&write->logged);
    sdx_snapshot_release(write->searched);
    sdx_event_plan_free(&write->events);
}

bool sdx_write_remove(sdx_write_target target, const char *name, sdx_span id, const sdx_segment *where, uint32_t length,
                      bool *removed, sdx_error *error) {
    text_change write = {
        {name, plan_write, record_write, false}, target, &REMOVAL, .delete_id = id, .where = where, .length = length};
    bool ok = commit_write(&write, error);
    *removed = ok && write.report.replaced > 0;
    free_write(&write);
    return ok;
}

/* The transaction: it gathers texts into batches, and hands them to a write. */

typedef struct {
    sdx_write_txn txn;
    const sdx_snapshot *before; /* to refuse or skip a text before it is indexed */
    sdx_import_progress progress;
    sdx_import_report early; /* counts those skipped texts */
    sdx_batch batch;
    text_change write;
} local_txn;

static void tell_progress(local_txn *self, bool indexing) {
    const sdx_import_options *options = &self->txn.options;
    self->progress.indexing = indexing;
    if (options->observe)
        options->observe(options->observer, &self->progress);
}

static bool flush(local_txn *self, bool last, sdx_error *error) {
    text_change *write = &self->write;
    if (!self->batch.count)
        return true;
    tell_progress(self, true);
    bool dynamic =
        last && !write->count && !self->txn.options.to_files && self->batch.totals.weight <= SDX_LIGHT_WEIGHT;
    return (dynamic ? add_dynamic : add_file)(write, &self->batch, error);
}

static bool add_text(sdx_write_txn *txn, const sdx_text *text, sdx_error *error) {
    local_txn *self = (local_txn *)txn;
    sdx_ref old;
    bool stored;
    sdx_on_conflict on_conflict = txn->options.on_conflict;
    if (text->is_extent)
        return sdx_fail(error, SDX_INTERNAL, "only an append can store an extent");
    if (self->before && on_conflict != SDX_ON_CONFLICT_REPLACE && sdx_snapshot_lookup(self->before, text->id, &old))
        return sdx_on_conflict_apply(on_conflict, text->id, true, &self->early, &stored, error);
    sdx_text_totals together = sdx_text_totals_plus(self->batch.totals, sdx_text_totals_of(text));
    if (!sdx_fits_one_segment(&txn->options.settings, together, self->write.target.committer->limits.memory->total) &&
        !flush(self, false, error))
        return false;
    self->progress.texts++;
    self->progress.symbols += text->values.length;
    tell_progress(self, false);
    return sdx_batch_add(&self->batch, text, error);
}

static bool commit_texts(sdx_write_txn *txn, sdx_import_report *report, sdx_error *error) {
    local_txn *self = (local_txn *)txn;
    if (!flush(self, true, error) || !commit_write(&self->write, error))
        return false;
    *report = self->write.report;
    report->skipped += self->early.skipped;
    return true;
}

static void free_texts(sdx_write_txn *txn) {
    local_txn *self = (local_txn *)txn;
    free_write(&self->write);
    sdx_batch_free(&self->batch);
    free(self);
}

sdx_write_txn *sdx_write_begin(sdx_write_target target, const char *name, const sdx_snapshot *before,
                               const sdx_import_options *options, sdx_error *error) {
    local_txn *self = sdx_allocate(1, sizeof *self, error);
    if (!self)
        return NULL;
    *self = (local_txn){{*options, add_text, commit_texts, free_texts},
                        before,
                        .write = {{name, plan_write, record_write, false}, target, .options = &self->txn.options}};
    return &self->txn;
}
