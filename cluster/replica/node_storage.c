#include "cluster/replica/node_storage.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "core/store/catalog/directory.h"
#include "service/watch_engine.h"

#define USE_EMPTY_DIRECTORY "start the node with an empty directory"

typedef struct {
    char text[PATH_MAX];
} file_path;

static file_path path_in(const char *directory, const char *name) {
    file_path path;
    (void)snprintf(path.text, sizeof path.text, "%s/%s", directory, name);
    return path;
}

static bool look_for(const char *path, bool *found, sdx_error *error) {
    *found = access(path, F_OK) == 0;
    return *found || errno == ENOENT || sdx_fail_errno(error, "cannot read %s", path);
}

static bool open_stores(sdx_node_storage *storage, const char *directory, sdx_store_options options, sdx_error *error) {
    options.memory = SDX_MAX(options.memory / (unsigned)SDX_MAX(__builtin_popcountll(storage->shards.held), 1), 1);
    storage->text_memory = options.memory;
    options.watching.engine = &sdx_json_watch_engine;
    options.max_collections = 0; /* the entries carry it */
    for (unsigned shard = 0; shard < storage->shards.count; shard++) {
        if (!sdx_shards_hold(storage->shards, shard))
            continue;
        char name[24];
        (void)snprintf(name, sizeof name, "shard-%u", shard);
        options.create = !(storage->catalog.held >> shard & 1);
        storage->stores[shard] = sdx_store_open(path_in(directory, name).text, &options, error);
        if (!storage->stores[shard])
            return error->code == SDX_NO_COLLECTION &&
                   sdx_fail(error, SDX_DAMAGED, "%s has lost its %s; " USE_EMPTY_DIRECTORY, directory, name);
        sdx_store_backend(storage->stores[shard])->memory = UINT64_MAX;
    }
    return true;
}

/* Without the cluster catalog, nobody can tell which entries a collection shows. Nor may a collection that was repaired
 * by hand hide the writes that it missed.
 */
static bool check_collection(sdx_node_storage *storage, bool has_catalog, unsigned shard, const sdx_snapshot *snapshot,
                             sdx_error *error) {
    const char *name = sdx_snapshot_name(snapshot);
    sdx_cluster_collection known;
    if (!has_catalog)
        return sdx_fail(error, SDX_DAMAGED,
                        "shard %u has data, but " SDX_LEDGER_FILE " is missing; " USE_EMPTY_DIRECTORY, shard);
    if (!sdx_cluster_catalog_find_collection(&storage->catalog, name, &known, error))
        return false;
    return !(known.missed >> shard & 1) || !sdx_snapshot_sound(snapshot, error) ||
           sdx_fail(error, SDX_DAMAGED,
                    "shard %u of collection %s missed writes while it was damaged; " USE_EMPTY_DIRECTORY, shard, name);
}

static bool check_stores(sdx_node_storage *storage, bool has_catalog, sdx_error *error) {
    bool ok = true;
    for (unsigned shard = 0; ok && shard < storage->shards.count; shard++) {
        if (!storage->stores[shard] || (has_catalog && !(storage->catalog.held >> shard & 1)))
            continue;
        size_t count;
        sdx_snapshot **snapshots = sdx_store_list(storage->stores[shard], &count, error);
        if (!snapshots)
            return false;
        for (size_t i = 0; ok && i < count; i++)
            ok = check_collection(storage, has_catalog, shard, snapshots[i], error);
        sdx_snapshots_release(snapshots, count);
    }
    return ok;
}

/* The cluster catalog is made last and opened first, so a directory that is refused stays as it was. */
bool sdx_node_storage_open(sdx_node_storage *storage, const char *directory, uint64_t journal, sdx_shards shards,
                           const sdx_store_options *options, sdx_error *error) {
    enum { MAX_FILE_NAME = 128 };
    *storage = (sdx_node_storage){.shards = shards};
    if (!*directory || strlen(directory) >= PATH_MAX - MAX_FILE_NAME)
        return sdx_fail(error, SDX_BAD_REQUEST, "the path of the data directory is empty or too long");
    file_path path = path_in(directory, SDX_LEDGER_FILE);
    bool is_one_machine, has_catalog;
    if (!look_for(path_in(directory, SDX_CATALOG_FILE).text, &is_one_machine, error) ||
        !look_for(path.text, &has_catalog, error))
        return false;
    if (is_one_machine)
        return sdx_fail(error, SDX_CONFLICT,
                        "%s holds the data of one machine; " USE_EMPTY_DIRECTORY
                        ", and bring the collections over as snapshots",
                        directory);
    sdx_store_options each = sdx_store_with_defaults(*options);
    if (!has_catalog && !shards.count)
        return sdx_fail(error, SDX_BAD_REQUEST, "%s is not the directory of a node", directory);
    if (!has_catalog)
        return open_stores(storage, directory, each, error) && check_stores(storage, false, error) &&
               sdx_cluster_catalog_open(&storage->catalog, each.io, path.text, journal, shards, true, error);
    if (!sdx_cluster_catalog_open(&storage->catalog, each.io, path.text, journal, shards, false, error))
        return false;
    if (!shards.count)
        storage->shards = (sdx_shards){storage->catalog.shard_count, storage->catalog.held};
    return open_stores(storage, directory, each, error) && check_stores(storage, true, error) &&
           sdx_database_commit(&storage->catalog.database, error);
}

void sdx_node_storage_close(sdx_node_storage *storage) {
    for (unsigned shard = 0; shard < storage->shards.count; shard++)
        sdx_store_close(storage->stores[shard]);
    sdx_database_close(&storage->catalog.database);
}
