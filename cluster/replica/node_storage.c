#include "cluster/replica/node_storage.h"

#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "core/store/catalog/directory.h"

#define START_AFRESH "start the node with an empty directory"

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

static bool open_stores(sdx_holdings *holdings, const char *directory, sdx_store_options options, sdx_error *error) {
    options.memory = SDX_MAX(options.memory / (unsigned)__builtin_popcountll(holdings->shards.held), 1);
    options.max_collections = 0; /* the entries carry it */
    for (unsigned shard = 0; shard < holdings->shards.count; shard++) {
        if (!sdx_shards_hold(holdings->shards, shard))
            continue;
        char name[24];
        (void)snprintf(name, sizeof name, "shard-%u", shard);
        holdings->stores[shard] = sdx_store_open(path_in(directory, name).text, &options, error);
        if (!holdings->stores[shard])
            return error->code == SDX_NO_COLLECTION &&
                   sdx_fail(error, SDX_DAMAGED, "%s has lost its %s; " START_AFRESH, directory, name);
    }
    return true;
}

/* Without a ledger, nobody can tell which entries it shows. Nor may a collection that was repaired by hand hide the
 * writes that it missed.
 */
static bool check_collection(sdx_holdings *holdings, bool has_ledger, unsigned shard, const sdx_snapshot *snapshot,
                             sdx_error *error) {
    const char *name = sdx_snapshot_name(snapshot);
    sdx_ledger_collection known;
    if (!has_ledger)
        return sdx_fail(error, SDX_DAMAGED, "shard %u has data, but " SDX_LEDGER_FILE " is missing; " START_AFRESH,
                        shard);
    if (!sdx_ledger_find_collection(&holdings->ledger, name, &known, error))
        return false;
    return !(known.missed >> shard & 1) || !sdx_snapshot_sound(snapshot, error) ||
           sdx_fail(error, SDX_DAMAGED, "shard %u of collection %s missed writes while it was damaged; " START_AFRESH,
                    shard, name);
}

static bool check_stores(sdx_holdings *holdings, bool has_ledger, sdx_error *error) {
    bool ok = true;
    for (unsigned shard = 0; ok && shard < holdings->shards.count; shard++) {
        if (!holdings->stores[shard])
            continue;
        size_t count;
        sdx_snapshot **snapshots = sdx_store_list(holdings->stores[shard], &count, error);
        if (!snapshots)
            return false;
        for (size_t i = 0; ok && i < count; i++)
            ok = check_collection(holdings, has_ledger, shard, snapshots[i], error);
        sdx_snapshots_release(snapshots, count);
    }
    return ok;
}

/* The ledger is made last and opened first, so a directory that is refused stays as it was. */
bool sdx_holdings_open(sdx_holdings *holdings, const char *directory, uint64_t journal, sdx_shards shards,
                       const sdx_store_options *options, sdx_error *error) {
    enum { LONGEST_NAME = 128 };
    *holdings = (sdx_holdings){.shards = shards};
    if (!*directory || strlen(directory) >= PATH_MAX - LONGEST_NAME)
        return sdx_fail(error, SDX_BAD_REQUEST, "the path of the data directory is empty or too long");
    file_path path = path_in(directory, SDX_LEDGER_FILE);
    bool has_catalog, has_ledger;
    if (!look_for(path_in(directory, SDX_CATALOG_FILE).text, &has_catalog, error) ||
        !look_for(path.text, &has_ledger, error))
        return false;
    if (has_catalog)
        return sdx_fail(error, SDX_CONFLICT,
                        "%s holds the data of one machine; " START_AFRESH
                        ", and bring the collections over as snapshots",
                        directory);
    sdx_store_options each = sdx_store_with_defaults(*options);
    each.create = !has_ledger;
    if (!has_ledger)
        return open_stores(holdings, directory, each, error) && check_stores(holdings, false, error) &&
               sdx_ledger_create(each.io, path.text, journal, shards, error) &&
               sdx_ledger_open(&holdings->ledger, each.io, path.text, journal, shards, error);
    return sdx_ledger_open(&holdings->ledger, each.io, path.text, journal, shards, error) &&
           open_stores(holdings, directory, each, error) && check_stores(holdings, true, error) &&
           sdx_database_commit(&holdings->ledger.database, error);
}

void sdx_holdings_close(sdx_holdings *holdings) {
    for (unsigned shard = 0; shard < holdings->shards.count; shard++)
        sdx_store_close(holdings->stores[shard]);
    sdx_ledger_close(&holdings->ledger);
}
