/* Collections as a whole. A shard's figures for one are | name | message of its damage, or nothing | each number |. */
#include "server/cluster/pins.h"

#include "core/base/memory.h"
#include "proto/collection.h"
#include "proto/json_writer.h"

/* As on one machine, freezing takes as long as it takes. */
static const double FREEZE_SECONDS = 1e9;

/* Each member of the statistics is a uint64_t that adds up over the shards. */
typedef union {
    uint64_t each[sizeof(sdx_stats) / sizeof(uint64_t)];
    sdx_stats stats;
} figures;

static void put_figures(const sdx_snapshot *snapshot, sdx_buffer *out) {
    sdx_error damage;
    bool sound = sdx_snapshot_sound(snapshot, &damage);
    figures own = {.stats = sound ? sdx_snapshot_stats(snapshot) : (sdx_stats){0}};
    sdx_field_append(out, sdx_span_of(sdx_snapshot_name(snapshot)));
    sdx_field_append(out, sdx_span_of(sound ? "" : damage.message));
    for (size_t k = 0; k < SDX_COUNT(own.each); k++)
        sdx_varint_append(out, own.each[k]);
}

/* Takes the next figures of each reply. A collection is damaged if any shard of it is. */
static void write_sums(const sdx_snapshot *own, sdx_round *round, sdx_buffer *out) {
    figures sums = {0};
    sdx_error damage;
    bool sound = sdx_snapshot_sound(own, &damage);
    for (size_t i = 0; i < round->count; i++) {
        sdx_wire *reply = &round->asks[i].reply;
        sdx_span name = sdx_wire_field(reply), message = sdx_wire_field(reply);
        reply->failed |= !sdx_span_is(name, sdx_snapshot_name(own));
        if (sound && message.size)
            sound = sdx_fail(&damage, SDX_DAMAGED, "%.*s", SDX_SPAN_ARGS(message));
        for (size_t k = 0; k < SDX_COUNT(sums.each); k++)
            sums.each[k] += sdx_wire_number(reply, UINT64_MAX / SDX_MAX_SHARDS);
    }
    sdx_collection_write_with(own, sums.stats, sound ? NULL : &damage, out);
}

/* From the holders that replied in the round `earlier`, which had all shards, or with NULL from any. */
static bool answer_sums(sdx_call *call, const sdx_round *earlier, sdx_error *error) {
    sdx_round round = {.task = SDX_TASK_FIGURES};
    sdx_round_add_all(&round, call, (sdx_span){0});
    for (size_t i = 0; earlier && i < round.count; i++)
        round.asks[i].node = earlier->asks[i].node;
    bool ok = sdx_pins_run(&round, call, error);
    if (ok)
        write_sums(call->snapshot, &round, &call->answer.body);
    sdx_round_free(&round);
    return ok && sdx_round_check(&round, error);
}

bool sdx_serve_figures(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details, (void)error;
    put_figures(call->snapshot, &call->answer.body);
    return true;
}

bool sdx_gather_collection(sdx_call *call, sdx_error *error) {
    return answer_sums(call, NULL, error);
}

/* It tries again by itself, since the write must not be repeated. */
bool sdx_gather_written_collection(sdx_call *call, sdx_error *error) {
    call->began = sdx_now();
    do {
        if (sdx_gather_begin(call, error) && sdx_gather_collection(call, error))
            return true;
    } while (sdx_gather_again(call));
    return error->code != SDX_NO_COLLECTION && sdx_fail_at(error, "the write is done, but its result cannot be shown");
}

bool sdx_serve_all_figures(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)details;
    size_t count;
    sdx_snapshot **snapshots = sdx_gather_view_all(call, shard, &count, error);
    if (!snapshots)
        return false;
    for (size_t i = 0; i < count; i++)
        put_figures(snapshots[i], &call->answer.body);
    sdx_snapshots_release(snapshots, count);
    return true;
}

/* At one moment, all shards have the same collections. */
bool sdx_gather_collections(sdx_call *call, sdx_error *error) {
    sdx_buffer *out = &call->answer.body;
    unsigned first = sdx_shards_first(call->service->cluster->shards);
    size_t count;
    sdx_snapshot **own = sdx_gather_barrier(call, error) ? sdx_gather_view_all(call, first, &count, error) : NULL;
    if (!own)
        return false;
    sdx_round round = {.task = SDX_TASK_ALL_FIGURES};
    sdx_round_add_all(&round, call, (sdx_span){0});
    bool ok = sdx_round_run(&round, call, error);
    sdx_buffer_append_string(out, "{\"collections\":[");
    for (size_t i = 0; ok && i < count; i++) {
        sdx_json_write_separator(i, out);
        write_sums(own[i], &round, out);
    }
    sdx_buffer_append_string(out, "]}");
    sdx_round_free(&round);
    sdx_snapshots_release(own, count);
    return ok && sdx_round_check(&round, error);
}

/* The view has waited for the writes before the call. It is let go, since it would keep the old segments alive. */
bool sdx_serve_freeze(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)details;
    sdx_store *store = sdx_replica_store(call->service->cluster->replica, shard);
    sdx_snapshot_release(call->snapshot);
    call->snapshot = NULL;
    return sdx_store_freeze(store, call->collection, call->request.merge, error);
}

/* One that leaves or lags meanwhile freezes later by itself, so it is no reason to fail. */
static bool freeze_some(sdx_call *call, const sdx_rpc_call *holders, size_t count, sdx_error *error) {
    sdx_round round = {SDX_TASK_FREEZE, .request = &call->request};
    for (size_t i = 0; i < count; i++)
        sdx_round_add(&round, holders[i].shard, (sdx_span){0})->node = holders[i].node;
    bool ok = sdx_round_run(&round, call, error) ||
              (!call->stale && (error->code == SDX_UNAVAILABLE || error->code == SDX_CURSOR_EXPIRED));
    sdx_round_free(&round);
    return ok;
}

static bool freeze_all_holders(sdx_call *call, sdx_error *error) {
    const sdx_cluster *cluster = call->service->cluster;
    size_t count;
    sdx_rpc_call *holders = sdx_rpc_find_holders(cluster->rpc, cluster->shards.count, &count, error);
    bool ok = holders != NULL;
    for (size_t done = 0; ok && done < count; done += SDX_MAX_SHARDS)
        ok = freeze_some(call, holders + done, SDX_MIN(count - done, SDX_MAX_SHARDS), error);
    free(holders);
    return ok;
}

/* The last round makes sure of one holder of each shard, and as a rule finds its work done. The figures are those of
 * these holders. Each step has a barrier of its own, since the moment of the one before may be forgotten by then.
 */
bool sdx_gather_freeze(sdx_call *call, sdx_error *error) {
    call->seconds = FREEZE_SECONDS;
    sdx_round last = {SDX_TASK_FREEZE, .request = &call->request};
    sdx_round_add_all(&last, call, (sdx_span){0});
    bool ok = sdx_gather_begin(call, error) && freeze_all_holders(call, error) && sdx_gather_begin(call, error) &&
              sdx_round_run(&last, call, error) && sdx_gather_begin(call, error) && answer_sums(call, &last, error);
    sdx_round_free(&last);
    return ok;
}
