#include "core/store/store.h"

#include "core/base/resources.h"
#include "core/store/write/dry_run.h"
#include "core/store/write/watch_write.h"

struct sdx_store {
    sdx_write_backend backend; /* first, so that the backend is the store */
    sdx_memory_budget memory;
    sdx_committer committer;
    sdx_freezer *freezer;
};

sdx_store_options sdx_store_with_defaults(sdx_store_options options) {
    if (!options.threads)
        options.threads = sdx_processors();
    if (!options.memory)
        options.memory = sdx_available_memory() / 2;
    if (options.read_only)
        options.freezer.background = false;
    if (options.read_only) /* which spares it compiling the watches */
        options.watching.engine = NULL;
    if (!options.watching.keep_events)
        options.watching.keep_events = SDX_DEFAULT_KEEP_EVENTS;
    if (!options.io)
        options.io = &sdx_system_io;
    if (options.freezer.freeze_seconds <= 0)
        options.freezer.freeze_seconds = SDX_DEFAULT_FREEZE_SECONDS;
    if (!options.freezer.freeze_symbols)
        options.freezer.freeze_symbols = SDX_DEFAULT_FREEZE_SYMBOLS;
    return options;
}

typedef struct {
    sdx_change change;
    const sdx_settings *settings;
    bool created;
} creation;

static bool plan_creation(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    creation *create = (creation *)change;
    create->created = !current;
    if (current &&
        !(sdx_snapshot_sound(current, error) && sdx_settings_agree(&current->settings, create->settings, error)))
        return false;
    *next = current ? sdx_snapshot_retain(current) : sdx_snapshot_make(change->name, create->settings, error);
    return *next != NULL;
}

static bool record_creation(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    const creation *create = (creation *)change;
    return !create->created || sdx_catalog_add_collection(catalog, change->name, create->settings, error);
}

bool sdx_store_create(sdx_store *store, const char *name, const sdx_settings *settings, bool *created,
                      sdx_error *error) {
    creation create = {{name, plan_creation, record_creation, false}, settings, false};
    bool ok = sdx_name_check(name, error) && sdx_settings_check(settings, error) &&
              sdx_commit(&store->committer, &create.change, error);
    *created = ok && create.created;
    return ok;
}

static bool plan_drop(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    *next = NULL;
    return current || sdx_collection_usable(current, change->name, error);
}

static bool record_drop(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    return sdx_catalog_drop_collection(catalog, change->name, error);
}

bool sdx_store_drop(sdx_store *store, const char *name, sdx_error *error) {
    sdx_change drop = {name, plan_drop, record_drop, false};
    return sdx_name_check(name, error) && sdx_commit_making_room(&store->committer, &drop, error);
}

static sdx_write_target target_of(sdx_store *store) {
    return (sdx_write_target){&store->committer, store->freezer};
}

bool sdx_store_remove(sdx_store *store, const char *name, sdx_span id, sdx_error *error) {
    bool removed;
    return sdx_name_check(name, error) && sdx_id_check(id, error) &&
           sdx_write_remove(target_of(store), name, id, NULL, 0, &removed, error) &&
           (removed || sdx_fail_no_text(name, id, error));
}

bool sdx_store_remove_seen(sdx_store *store, const sdx_snapshot *snapshot, sdx_ref ref, bool *removed,
                           sdx_error *error) {
    const sdx_segment *segment = snapshot->parts[ref.part].segment;
    sdx_text text = sdx_snapshot_text(snapshot, ref);
    return sdx_write_remove(target_of(store), snapshot->name, text.id, segment, text.values.length, removed, error);
}

bool sdx_store_freeze(sdx_store *store, const char *name, bool merge, sdx_error *error) {
    return sdx_name_check(name, error) &&
           sdx_freezer_compact(store->freezer, name, merge ? SDX_ALL_MERGED : SDX_ALL_STATIC, error);
}

bool sdx_store_settle(sdx_store *store, const char *name, sdx_error *error) {
    return sdx_name_check(name, error) && sdx_freezer_compact(store->freezer, name, SDX_AT_REST, error);
}

sdx_snapshot *sdx_store_peek(sdx_store *store, const char *name) {
    return sdx_collection_map_acquire(&store->committer.collections, name);
}

sdx_snapshot *sdx_store_acquire(sdx_store *store, const char *name, sdx_error *error) {
    if (!sdx_name_check(name, error))
        return NULL;
    sdx_snapshot *snapshot = sdx_store_peek(store, name);
    if (sdx_collection_usable(snapshot, name, error))
        return snapshot;
    sdx_snapshot_release(snapshot);
    return NULL;
}

sdx_snapshot **sdx_store_list(sdx_store *store, size_t *count, sdx_error *error) {
    return sdx_collection_map_acquire_all(&store->committer.collections, count, error);
}

bool sdx_store_count(sdx_store *store, uint64_t *collections, sdx_error *error) {
    size_t count = 0;
    sdx_snapshot **all = sdx_store_list(store, &count, error);
    if (!all)
        return false;
    *collections = count;
    sdx_snapshots_release(all, count);
    return true;
}

sdx_store_health sdx_store_examine(sdx_store *store) {
    sdx_store_health health = {.log_bytes = sdx_directory_catalog_bytes(&store->committer.directory),
                               .writable = sdx_committer_is_writable(&store->committer)};
    sdx_freezer_count(store->freezer, health.done, health.failed);
    return health;
}

const char *sdx_store_next_orphan(const sdx_store *store, const char *previous) {
    const sdx_buffer *paths = &store->committer.directory.orphans;
    size_t at = previous ? (size_t)(previous - paths->data) + strlen(previous) + 1 : 0;
    return at < paths->size ? paths->data + at : NULL;
}

int sdx_store_scratch_file(sdx_store *store, sdx_error *error) {
    return sdx_directory_scratch_file(&store->committer.directory, error);
}

sdx_committer *sdx_store_committer(sdx_store *store) {
    return &store->committer;
}

/* The store as a write backend. */

static sdx_write_txn *begin_texts(sdx_write_backend *backend, const char *name, const sdx_snapshot *before,
                                  const sdx_import_options *options, sdx_error *error) {
    sdx_write_target target = target_of((sdx_store *)backend);
    if (options->dry_run) {
        sdx_dry_run_target dry = {backend, .max_collections = target.committer->max_collections};
        return sdx_store_count((sdx_store *)backend, &dry.collections, error)
                   ? sdx_dry_run_begin(dry, name, before, options, error)
                   : NULL;
    }
    return options->on_conflict == SDX_ON_CONFLICT_APPEND ? sdx_append_begin(target, name, options, error)
                                                          : sdx_write_begin(target, name, before, options, error);
}

static bool find_collection(sdx_write_backend *backend, const char *name, sdx_snapshot **found, sdx_error *error) {
    (void)error;
    *found = sdx_store_peek((sdx_store *)backend, name);
    return true;
}

static bool create_collection(sdx_write_backend *backend, const char *name, const sdx_settings *settings, bool *created,
                              sdx_error *error) {
    return sdx_store_create((sdx_store *)backend, name, settings, created, error);
}

static bool drop_collection(sdx_write_backend *backend, const char *name, sdx_error *error) {
    return sdx_store_drop((sdx_store *)backend, name, error);
}

static bool remove_text(sdx_write_backend *backend, const char *name, sdx_span id, sdx_error *error) {
    return sdx_store_remove((sdx_store *)backend, name, id, error);
}

static bool set_watch(sdx_write_backend *backend, const char *name, const sdx_watch_write *write, bool *existed,
                      sdx_error *error) {
    return sdx_write_watch(&((sdx_store *)backend)->committer, name, write, existed, error);
}

sdx_write_backend *sdx_store_backend(sdx_store *store) {
    return &store->backend;
}

sdx_store *sdx_store_open(const char *directory, const sdx_store_options *options, sdx_error *error) {
    sdx_store_options all = sdx_store_with_defaults(*options);
    sdx_store *store = sdx_allocate(1, sizeof *store, error);
    if (!store)
        return NULL;
    *store = (sdx_store){.backend = {all.memory, create_collection, drop_collection, remove_text, find_collection,
                                     begin_texts, set_watch},
                         .memory = sdx_memory_budget_make(all.memory),
                         .committer = {.limits = {all.threads, &store->memory},
                                       .max_collections = all.max_collections,
                                       .watching = all.watching,
                                       .mutex = PTHREAD_MUTEX_INITIALIZER}};
    sdx_committer *committer = &store->committer;
    sdx_open_mode mode = all.read_only ? SDX_OPEN_READ : all.create ? SDX_OPEN_CREATE : SDX_OPEN_WRITE;
    if (sdx_directory_open(&committer->directory, all.io, directory, mode, error) &&
        sdx_catalog_open(&committer->catalog, all.io, committer->directory.catalog_path, all.read_only, error) &&
        sdx_committer_load(committer, all.only, error)) {
        if (all.freezer.background)
            sdx_committer_hold_room(committer);
        store->freezer = sdx_freezer_start(committer, &all.freezer, error);
    }
    if (store->freezer)
        return store;
    sdx_store_close(store);
    return NULL;
}

void sdx_store_close(sdx_store *store) {
    if (!store)
        return;
    sdx_freezer_stop(store->freezer);
    sdx_headroom_close(&store->committer.headroom);
    sdx_collection_map_free(&store->committer.collections);
    sdx_catalog_close(&store->committer.catalog);
    sdx_directory_close(&store->committer.directory);
    free(store);
}
