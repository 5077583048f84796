/* Rebuilds the snapshots of a data directory from its catalog, at the start. */
#include "core/store/catalog/committer.h"
#include "core/store/catalog/repair.h"
#include "core/store/catalog/segment_delete.h"
#include "core/store/catalog/state_table.h"
#include "core/store/catalog/tail_log.h"

typedef struct {
    sdx_committer *committer;
    sdx_snapshot *snapshot;
    sdx_batch logged;
} loading;

static bool add_with_removals(const loading *load, sdx_segment *segment, sdx_error *error) {
    sdx_segment_delete deletion = {.segment = segment};
    const sdx_text_list *texts = &deletion.texts;
    bool ok = sdx_catalog_removals(&load->committer->catalog, segment->file.number, &deletion.texts, error);
    if (ok && texts->count && texts->numbers[texts->count - 1] >= segment->count)
        ok = sdx_fail(error, SDX_DAMAGED, "the catalog removes a text that its file lacks");
    if (segment->tail)
        ok = ok && sdx_snapshot_add_tail(load->snapshot, segment, error) &&
             sdx_snapshot_remove_extents(load->snapshot, sdx_snapshot_tail(load->snapshot, segment), texts,
                                         &deletion.emptied, error);
    else
        ok = ok && sdx_snapshot_add(load->snapshot, segment, error) &&
             sdx_segment_delete_plan(&deletion, load->snapshot, load->committer->limits, error);
    sdx_segment_delete_free(&deletion);
    return ok;
}

static bool load_file(void *context, sdx_file_id file, sdx_error *error) {
    const loading *load = context;
    sdx_segment *segment = sdx_directory_load(&load->committer->directory, file, &load->snapshot->settings, error);
    bool ok = segment && add_with_removals(load, segment, error);
    sdx_segment_release(segment);
    return ok;
}

static bool index_logged(loading *load, sdx_error *error) {
    if (!load->logged.count)
        return true;
    sdx_segment *segment = sdx_segment_build(&load->snapshot->settings, &load->logged, load->committer->limits, error);
    bool ok = segment && sdx_snapshot_add(load->snapshot, segment, error);
    sdx_segment_release(segment);
    sdx_batch_free(&load->logged);
    return ok;
}

static bool load_logged(void *context, sdx_span bytes, sdx_error *error) {
    loading *load = context;
    if (!sdx_text_check(bytes, error))
        return sdx_fail_at(error, "the log");
    sdx_text text = sdx_text_view(bytes);
    /* Unlike a text in a file, a logged one is never reconstructed, so it is always of the alphabet. */
    if (text.is_extent || text.values.stripped ||
        text.values.alphabet != sdx_settings_alphabet(&load->snapshot->settings))
        return sdx_fail(error, SDX_DAMAGED, "the log has a text that does not fit the settings");
    sdx_text_totals together = sdx_text_totals_plus(load->logged.totals, sdx_text_totals_of(&text));
    return (sdx_fits_one_segment(&load->snapshot->settings, together, load->committer->limits.memory->total) ||
            index_logged(load, error)) &&
           sdx_batch_add(&load->logged, &text, error);
}

static sdx_snapshot *load_whole(sdx_committer *committer, const char *name, sdx_settings *settings, sdx_error *error) {
    sdx_catalog *catalog = &committer->catalog;
    if (!sdx_catalog_settings(catalog, name, settings, error))
        return NULL;
    loading load = {committer, .snapshot = sdx_snapshot_make(name, settings, error)};
    bool ok = load.snapshot && sdx_state_load(catalog, committer->watching.engine, load.snapshot, error) &&
              sdx_catalog_each_file(catalog, name, load_file, &load, error) &&
              sdx_catalog_each_logged(catalog, name, load_logged, &load, error) && index_logged(&load, error) &&
              sdx_tail_log_load(catalog, load.snapshot, error);
    sdx_batch_free(&load.logged);
    if (ok)
        return load.snapshot;
    sdx_snapshot_release(load.snapshot);
    return NULL;
}

/* A collection that holds nothing but the error. */
static sdx_snapshot *damaged(const char *name, const sdx_settings *settings, sdx_error *error) {
    sdx_error *damage = sdx_allocate(1, sizeof *damage, error);
    sdx_snapshot *snapshot = damage ? sdx_snapshot_make(name, settings, error) : NULL;
    if (snapshot) {
        *damage = *error;
        snapshot->damage = damage;
    } else {
        free(damage);
    }
    return snapshot;
}

typedef struct {
    sdx_committer *committer;
    const char *only;
} opening;

static bool set_aside_if_other(void *directory, sdx_file_id file, sdx_error *error) {
    return sdx_directory_set_aside_if_other(directory, file, error);
}

static bool load_collection(void *context, const char *name, sdx_error *error) {
    opening *start = context;
    if (start->only && strcmp(start->only, name) != 0)
        return true;
    if (!sdx_name_check(name, error)) /* the collection shows under its true name, as damaged */
        return true;
    sdx_settings settings;
    sdx_snapshot *snapshot = load_whole(start->committer, name, &settings, error);
    if (!snapshot && error->code == SDX_DAMAGED)
        snapshot = damaged(name, &settings, error);
    /* Deleting a damaged collection must not take another's file with it. */
    bool ok = snapshot && sdx_collection_map_edit(&start->committer->collections, name, snapshot, error) &&
              (!snapshot->damage || sdx_catalog_each_file(&start->committer->catalog, name, set_aside_if_other,
                                                          &start->committer->directory, error));
    sdx_snapshot_release(snapshot);
    return ok;
}

bool sdx_committer_load(sdx_committer *committer, const char *only, sdx_error *error) {
    sdx_file_list live = {0};
    bool ok = sdx_catalog_repair(&committer->catalog, committer->directory.read_only, error) &&
              sdx_catalog_each_collection(&committer->catalog, load_collection, &(opening){committer, only}, error) &&
              sdx_catalog_all_files(&committer->catalog, &live, error) &&
              sdx_directory_reconcile(&committer->directory, live.numbers, live.count, error);
    if (ok)
        sdx_collection_map_publish(&committer->collections);
    free(live.numbers);
    return ok;
}
