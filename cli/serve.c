#include <math.h>
#include <signal.h>

#include "cli/commands.h"
#include "cli/io.h"
#include "core/base/clock.h"
#include "runtime/logger.h"
#include "runtime/stop_signal.h"

/* A node that has little to catch up on is ready when it is announced. */
static bool is_stopped_while_catching_up(sdx_cluster *cluster) {
    for (double deadline = sdx_now() + cluster->timeout_seconds; sdx_now() < deadline;) {
        sdx_replica_state state = sdx_replica_get_state(cluster->replica);
        if (state.ready || state.fault.code != SDX_OK)
            break;
        if (sdx_stop_signal_wait(0.005))
            return true;
    }
    return false;
}

static bool announce_and_wait(const sdx_server *server, sdx_error *error) {
    sdx_buffer out = {0};
    sdx_buffer_printf(&out, "listening on %s\n", sdx_server_url(server));
    return sdx_output_finish(&out, error) && sdx_stop_signal_wait(INFINITY);
}

static void log_event(const char *event, const char *field, const char *value) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_INFO, event);
    sdx_log_string(&line, field, sdx_span_of(value));
    sdx_log_end(&line);
}

static bool log_damage(sdx_store *store, sdx_error *error) {
    size_t count;
    sdx_snapshot **snapshots = sdx_store_list(store, &count, error);
    if (!snapshots)
        return false;
    for (size_t i = 0; i < count; i++)
        if (!sdx_snapshot_sound(snapshots[i], error))
            sdx_log_error("damaged", error);
    sdx_snapshots_release(snapshots, count);
    for (const char *path = NULL; (path = sdx_store_next_orphan(store, path));) {
        sdx_error_set(error, SDX_DAMAGED, "%s: " SDX_ORPHAN_ADVICE, path);
        sdx_log_error("orphan", error);
    }
    return true;
}

static bool serve(sdx_store *store, const sdx_server_options *options, sdx_error *error) {
    sdx_server *server = sdx_server_start(store, options, error);
    if (!server)
        return false;
    log_event("started", "url", sdx_server_url(server));
    bool ok = (options->cluster && is_stopped_while_catching_up(options->cluster)) || announce_and_wait(server, error);
    sdx_server_stop(server);
    return ok;
}

static bool serve_alone(const sdx_options *options, sdx_error *error) {
    sdx_store *store = sdx_store_open(options->data, &options->store, error);
    bool ok = store && log_damage(store, error) && serve(store, &options->server, error);
    sdx_store_close(store);
    return ok;
}

/* NATS may start later than its nodes do, so this waits for it. */
static bool serve_in_cluster(const sdx_options *options, sdx_error *error) {
    sdx_cluster *cluster;
    while (!(cluster = sdx_cluster_join(options->data, &options->store, &options->cluster, error))) {
        if (error->code != SDX_UNAVAILABLE)
            return false;
        sdx_log_error("waiting_for_nats", error);
        if (sdx_stop_signal_wait(1))
            return true;
    }
    bool ok = true;
    for (unsigned shard = 0; ok && shard < cluster->shards.count; shard++)
        ok = !sdx_shards_hold(cluster->shards, shard) || log_damage(sdx_replica_store(cluster->replica, shard), error);
    sdx_server_options server = options->server;
    server.cluster = cluster;
    ok = ok && serve(sdx_replica_store(cluster->replica, sdx_shards_first(cluster->shards)), &server, error);
    sdx_cluster_leave(cluster);
    return ok;
}

bool sdx_run_serve(const sdx_config *config, sdx_error *error) {
    if (signal(SIGPIPE, SIG_IGN) == SIG_ERR)
        return sdx_fail_errno(error, "cannot ignore SIGPIPE");
    if (!sdx_stop_signal_watch(error))
        return false;
    sdx_options options = config->options;
    options.store.create = options.store.freezer.background = true;
    options.store.freezer.report = sdx_log_compaction;
    bool ok = (options.cluster.nats.urls ? serve_in_cluster : serve_alone)(&options, error);
    if (ok)
        log_event("stopped", "data", options.data);
    return ok;
}
