/* Getting what the stream no longer has from other nodes: the cluster catalog, and the shards that the node lacks.
 *
 * The catalog comes first, and the shards' collections at any later moments. Stores may be ahead of the catalog
 * (mutation_table.h), so applying the entries from the catalog's sequence on then makes all agree. The catalog notes
 * which shards are whole, so a node that is stopped half way goes on with the others.
 */
#include "cluster/replica/replica_core.h"

#include "core/base/clock.h"
#include "runtime/logger.h"

static void log_shard(const char *event, unsigned shard) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, event);
    sdx_log_number(&line, "shard", shard);
    sdx_log_end(&line);
}

static bool find_coverage(sdx_replica *replica, uint64_t *covered, sdx_error *error) {
    size_t count;
    sdx_members_settle(replica->members);
    sdx_member *members = sdx_members_list(replica->members, &count, error);
    if (!members)
        return false;
    *covered = sdx_members_coverage(members + 1, count - 1);
    free(members);
    return true;
}

static bool require_holders(uint64_t shards, uint64_t covered, const char *purpose, sdx_error *error) {
    return !(shards & ~covered) ||
           sdx_fail(error, SDX_UNAVAILABLE,
                    "the NATS stream is trimmed, and no other ready node holds shard %u, %s; start one, or if there "
                    "is none, run shapedex recover",
                    (unsigned)__builtin_ctzll(shards & ~covered), purpose);
}

/* Only a ready node gives copies, so nodes that each lack a shard of another would wait for ever. */
static bool require_sources(sdx_shards wanted, uint64_t held, uint64_t covered, sdx_error *error) {
    uint64_t missing = wanted.held & ~held & ~covered;
    if (!missing || !held)
        return require_holders(missing, covered, "which this node has to copy", error);
    sdx_buffer list = {0};
    for (; held; held &= held - 1)
        sdx_buffer_printf(&list, "%s%d", list.size ? "," : "", __builtin_ctzll(held));
    if (sdx_buffer_check(&list, error))
        sdx_error_set(error, SDX_UNAVAILABLE,
                      "no other ready node holds shard %d, which this node has to copy; start one, or if that waits "
                      "for this one, first start this node with --shards %s/%u",
                      __builtin_ctzll(missing), list.data, wanted.count);
    sdx_buffer_free(&list);
    return false;
}

static bool get_source(sdx_replica *replica, sdx_peer_source *source, sdx_error *error) {
    pthread_mutex_lock(&replica->mutex);
    *source = replica->source;
    pthread_mutex_unlock(&replica->mutex);
    return source->context || sdx_fail(error, SDX_UNAVAILABLE, "this node is still starting");
}

/* Empty bytes stand for the catalog before the first entry. */
static bool load_catalog(sdx_replica *replica, sdx_span bytes, uint64_t held, sdx_error *error) {
    pthread_mutex_lock(&replica->catalog_mutex);
    bool ok = sdx_cluster_catalog_load(&replica->storage.catalog, bytes, held, error);
    pthread_mutex_unlock(&replica->catalog_mutex);
    return ok;
}

static bool set_held(sdx_replica *replica, uint64_t held, sdx_error *error) {
    pthread_mutex_lock(&replica->catalog_mutex);
    bool ok = sdx_cluster_catalog_set_held(&replica->storage.catalog, held, error);
    pthread_mutex_unlock(&replica->catalog_mutex);
    return ok;
}

bool sdx_replica_copy_catalog(sdx_replica *replica, sdx_error *error) {
    sdx_peer_source source;
    sdx_buffer bytes = {0};
    uint64_t covered;
    bool ok = find_coverage(replica, &covered, error) &&
              require_holders(replica->options.shards.held, covered, "which this node has to copy", error) &&
              get_source(replica, &source, error) &&
              source.fetch_catalog(source.context, &replica->stopping, &bytes, error) &&
              load_catalog(replica, sdx_buffer_span(&bytes), 0, error);
    sdx_buffer_free(&bytes);
    return ok;
}

static bool empty_store(sdx_store *store, sdx_error *error) {
    size_t count;
    sdx_snapshot **snapshots = sdx_store_list(store, &count, error);
    if (!snapshots)
        return false;
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++)
        ok = sdx_store_drop(store, sdx_snapshot_name(snapshots[i]), error);
    sdx_snapshots_release(snapshots, count);
    return ok;
}

static bool next_collection(sdx_replica *replica, char name[SDX_MAX_NAME + 1], sdx_error *error) {
    pthread_mutex_lock(&replica->catalog_mutex);
    bool ok = sdx_cluster_catalog_next_collection(&replica->storage.catalog, name, error);
    pthread_mutex_unlock(&replica->catalog_mutex);
    return ok;
}

/* A holder that fails over should not cost the collections that are done. One that is gone has a drop still to come. */
static bool copy_collection(sdx_replica *replica, unsigned shard, const char *name, sdx_error *error) {
    enum { TRIES = 5 };
    sdx_peer_source source;
    for (int tries = 1; get_source(replica, &source, error); tries++) {
        if (source.copy_collection(source.context, &replica->stopping, shard, name, error) ||
            error->code == SDX_NO_COLLECTION)
            return true;
        if (tries == TRIES || atomic_load(&replica->stopping))
            break;
        sdx_replica_sleep(replica, tries);
    }
    error->code = SDX_UNAVAILABLE;
    return sdx_fail_at(error, "copying shard %u of collection %s", shard, name);
}

static bool copy_shard(sdx_replica *replica, unsigned shard, sdx_error *error) {
    log_shard("copying_shard", shard);
    char name[SDX_MAX_NAME + 1] = "";
    bool ok = empty_store(replica->storage.stores[shard], error) && next_collection(replica, name, error);
    while (ok && *name)
        ok = copy_collection(replica, shard, name, error) && next_collection(replica, name, error);
    return ok && set_held(replica, replica->storage.catalog.held | sdx_shard_bit(shard), error);
}

/* No trim can come between, since a trim waits for a ready holder of every shard. */
static bool start_from_first_entry(sdx_replica *replica, uint64_t missing, sdx_error *error) {
    for (; missing; missing &= missing - 1)
        if (!empty_store(replica->storage.stores[__builtin_ctzll(missing)], error))
            return false;
    return load_catalog(replica, sdx_span_of(""), replica->options.shards.held, error);
}

bool sdx_replica_find_shards(sdx_replica *replica, sdx_shard_source *source, sdx_error *error) {
    uint64_t wanted = replica->options.shards.held, held = replica->storage.catalog.held, covered;
    sdx_journal_stats stream;
    if (!find_coverage(replica, &covered, error) ||
        !sdx_journal_get_stats(replica->journal, sdx_now() + replica->options.timeout_seconds, &stream, error))
        return false;
    bool is_whole = stream.first <= 1;
    *source = is_whole && wanted & ~held & ~covered ? SDX_FROM_STREAM : SDX_FROM_NODES;
    return is_whole || (require_holders(held & ~wanted, covered, "which --shards takes from this node", error) &&
                        require_sources(replica->options.shards, held, covered, error));
}

bool sdx_replica_complete_shards(sdx_replica *replica, sdx_shard_source source, sdx_error *error) {
    uint64_t wanted = replica->options.shards.held, held = replica->storage.catalog.held;
    if (source == SDX_FROM_STREAM)
        return start_from_first_entry(replica, wanted & ~held, error);
    if (!set_held(replica, held & wanted, error))
        return false;
    for (unsigned shard = 0; shard < replica->options.shards.count; shard++) {
        if ((held & ~wanted) >> shard & 1)
            log_shard("shard_given_up", shard);
        if ((wanted & ~held) >> shard & 1 && !copy_shard(replica, shard, error))
            return false;
    }
    return true;
}
