/* Prometheus's text format. Label values are routes and collections' names, which never need escaping. */
#include "server/metrics.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>

#include "core/base/memory.h"
#include "server/http/response.h"

enum { STATUSES = 600 };

static const double BOUNDS[] = {0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60};

typedef struct {
    atomic_uint_fast64_t by_status[STATUSES];
    atomic_uint_fast64_t by_latency[SDX_COUNT(BOUNDS) + 1];
    atomic_uint_fast64_t microseconds;
} route_counters;

/* There are counters for each route, and for the requests that had none. */
struct sdx_metrics {
    const sdx_router *router;
    sdx_cluster *cluster;
    size_t count;
    route_counters routes[];
};

sdx_metrics *sdx_metrics_create(const sdx_router *router, sdx_cluster *cluster, sdx_error *error) {
    size_t count = router->count + 1;
    sdx_metrics *metrics = sdx_allocate_zeroed(1, sizeof *metrics + count * sizeof(route_counters), error);
    if (metrics)
        *metrics = (sdx_metrics){router, cluster, count};
    return metrics;
}

void sdx_metrics_add(sdx_metrics *metrics, const sdx_route *route, unsigned status, double seconds) {
    route_counters *own = &metrics->routes[route ? (size_t)(route - metrics->router->routes) : metrics->router->count];
    size_t bucket = 0;
    while (bucket < SDX_COUNT(BOUNDS) && seconds > BOUNDS[bucket])
        bucket++;
    atomic_fetch_add_explicit(&own->by_status[status % STATUSES], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&own->by_latency[bucket], 1, memory_order_relaxed);
    atomic_fetch_add_explicit(&own->microseconds, (uint64_t)(seconds * 1e6), memory_order_relaxed);
}

static void describe(const char *name, const char *type, const char *help, sdx_buffer *out) {
    sdx_buffer_printf(out, "# HELP shapedex_%s %s\n# TYPE shapedex_%s %s\n", name, help, name, type);
}

typedef struct {
    char text[128];
} route_label;

static route_label label_of(const sdx_router *router, size_t route) {
    route_label label = {"route=\"none\""};
    if (route < router->count)
        (void)snprintf(label.text, sizeof label.text, "route=\"%s %s\"", sdx_route_method(&router->routes[route]),
                       router->routes[route].path);
    return label;
}

/* These have a series from the start, since Prometheus sees no increase in the first sample of one. */
static bool is_expected(unsigned status) {
    return status == 0 || status == 200 || status == 201 || status == 204 || sdx_status_is_of_error(status);
}

static void write_requests(const sdx_metrics *metrics, sdx_buffer *out) {
    describe("requests_total", "counter", "Requests that have ended. Status 0 is one that got no answer.", out);
    for (unsigned status = 0; status < STATUSES; status++) {
        bool expected = is_expected(status);
        for (size_t route = 0; route < metrics->count; route++) {
            uint64_t count = atomic_load(&metrics->routes[route].by_status[status]);
            if (count || expected)
                sdx_buffer_printf(out, "shapedex_requests_total{%s,status=\"%u\"} %" PRIu64 "\n",
                                  label_of(metrics->router, route).text, status, count);
        }
    }
}

static void write_latency(const route_counters *own, const char *label, sdx_buffer *out) {
    size_t start = out->size;
    uint64_t count = 0;
    for (size_t bucket = 0; bucket <= SDX_COUNT(BOUNDS); bucket++) {
        char bound[16] = "+Inf";
        if (bucket < SDX_COUNT(BOUNDS))
            (void)snprintf(bound, sizeof bound, "%g", BOUNDS[bucket]);
        count += atomic_load(&own->by_latency[bucket]);
        sdx_buffer_printf(out, "shapedex_request_seconds_bucket{%s,le=\"%s\"} %" PRIu64 "\n", label, bound, count);
    }
    sdx_buffer_printf(out, "shapedex_request_seconds_sum{%s} %.6f\nshapedex_request_seconds_count{%s} %" PRIu64 "\n",
                      label, (double)atomic_load(&own->microseconds) / 1e6, label, count);
    if (!count) /* a route that was never asked is left out */
        out->size = start;
}

/* Rows of one name follow each other, and the first has the help. */
static const struct {
    const char *name, *label;
    size_t offset;
    const char *help;
} GAUGES[] = {
    {"texts", "", offsetof(sdx_stats, texts), "Live texts."},
    {"symbols", ",tier=\"static\"", offsetof(sdx_stats, frozen.symbols), "Indexed symbols, with the removed ones."},
    {"symbols", ",tier=\"dynamic\"", offsetof(sdx_stats, dynamic.symbols), NULL},
    {"removed_symbols", "", offsetof(sdx_stats, removed_symbols), "Symbols of removed texts that still take space."},
    {"segments", ",tier=\"static\"", offsetof(sdx_stats, frozen.segments), "Segments that a query searches."},
    {"segments", ",tier=\"dynamic\"", offsetof(sdx_stats, dynamic.segments), NULL},
    {"size_bytes", ",part=\"index\"", offsetof(sdx_stats, index_bytes), "The size of the segments' parts."},
    {"size_bytes", ",part=\"positions\"", offsetof(sdx_stats, position_bytes), NULL},
    {"size_bytes", ",part=\"values\"", offsetof(sdx_stats, value_bytes), NULL},
    {"size_bytes", ",part=\"labels\"", offsetof(sdx_stats, label_bytes), NULL},
};

/* The one store of a machine, or that of one of a node's shards. */
typedef struct {
    char label[sizeof ",shard=\"4294967295\""];
    sdx_store_health health;
    sdx_snapshot **snapshots;
    size_t count;
} store_stats;

static void write_gauge(size_t row, const store_stats *store, sdx_buffer *out) {
    for (size_t i = 0; i < store->count; i++) {
        sdx_stats stats = sdx_snapshot_stats(store->snapshots[i]);
        uint64_t value;
        memcpy(&value, (const char *)&stats + GAUGES[row].offset, sizeof value);
        sdx_buffer_printf(out, "shapedex_%s{collection=\"%s\"%s%s} %" PRIu64 "\n", GAUGES[row].name,
                          sdx_snapshot_name(store->snapshots[i]), store->label, GAUGES[row].label, value);
    }
}

static void write_collections(const store_stats *stores, size_t count, sdx_buffer *out) {
    for (size_t row = 0; row < SDX_COUNT(GAUGES); row++) {
        if (GAUGES[row].help)
            describe(GAUGES[row].name, "gauge", GAUGES[row].help, out);
        for (size_t i = 0; i < count; i++)
            write_gauge(row, &stores[i], out);
    }
    describe("damaged", "gauge", "1 for a collection that could not be loaded.", out);
    for (const store_stats *store = stores; store < stores + count; store++)
        for (size_t i = 0; i < store->count; i++)
            sdx_buffer_printf(out, "shapedex_damaged{collection=\"%s\"%s} %d\n", sdx_snapshot_name(store->snapshots[i]),
                              store->label, !sdx_snapshot_sound(store->snapshots[i], &(sdx_error){0}));
}

static void write_lone_gauge(const char *name, const char *help, uint64_t value, sdx_buffer *out) {
    describe(name, "gauge", help, out);
    sdx_buffer_printf(out, "shapedex_%s %" PRIu64 "\n", name, value);
}

static void write_health(const store_stats *stores, size_t count, const sdx_cluster *cluster, sdx_buffer *out) {
    sdx_journal_stats stream = cluster ? sdx_journal_last_stats(cluster->journal) : (sdx_journal_stats){0};
    sdx_store_health health = {.writable = sdx_journal_has_room(&stream, 0)};
    for (const store_stats *store = stores; store < stores + count; store++) {
        for (size_t kind = 0; kind < SDX_COMPACTION_KINDS; kind++) {
            health.done[kind] += store->health.done[kind];
            health.failed[kind] += store->health.failed[kind];
        }
        health.log_bytes += store->health.log_bytes;
        health.writable &= store->health.writable;
    }
    describe("rewrites_total", "counter", "Freezes and merges that have ended.", out);
    for (size_t kind = 0; kind < SDX_COMPACTION_KINDS; kind++)
        for (int failed = 0; failed < 2; failed++)
            sdx_buffer_printf(out, "shapedex_rewrites_total{kind=\"%s\",outcome=\"%s\"} %" PRIu64 "\n",
                              sdx_compaction_kind_names[kind], failed ? "failed" : "done",
                              (failed ? health.failed : health.done)[kind]);
    write_lone_gauge("log_bytes", "The size on disk of the catalog, which holds the log.", health.log_bytes, out);
    write_lone_gauge("writable", "0 while the disk is full, and once it has failed during a commit.", health.writable,
                     out);
}

/* A scrape must not fail for want of NATS, so the stream is left out if it cannot be measured soon. */
static void write_cluster(sdx_cluster *cluster, sdx_buffer *out) {
    sdx_replica_state state = sdx_replica_get_state(cluster->replica);
    bool connected = sdx_nats_connected(cluster->connection);
    describe("cluster_shard", "gauge", "1 for a shard that this node holds, and 0 for the others.", out);
    for (unsigned shard = 0; shard < cluster->shards.count; shard++)
        sdx_buffer_printf(out, "shapedex_cluster_shard{shard=\"%u\"} %d\n", shard,
                          sdx_shards_hold(cluster->shards, shard));
    write_lone_gauge("cluster_connected", "1 while the node has a connection to NATS.", connected, out);
    write_lone_gauge("cluster_ready", "1 once the node has caught up, and while it can keep up.", state.ready, out);
    write_lone_gauge("cluster_applied_sequence", "How far the node has applied the stream.", state.applied, out);
    write_lone_gauge("cluster_stored_sequence", "How far a restart would find it applied.", state.stored, out);
    sdx_journal_stats stream;
    if (!connected || !sdx_journal_get_stats(cluster->journal, sdx_now() + 1, &stream, &(sdx_error){0}))
        return;
    write_lone_gauge("cluster_stream_first_sequence", "The stream's oldest message.", stream.first, out);
    write_lone_gauge("cluster_stream_last_sequence", "The stream's newest message.", stream.last, out);
    write_lone_gauge("cluster_stream_bytes", "The size of one copy of the stream.", stream.bytes, out);
    write_lone_gauge("cluster_stream_copies", "How many NATS servers hold a current copy.", stream.copies, out);
    write_lone_gauge("cluster_stream_max_bytes", "The limit of that size.", stream.max_bytes, out);
    write_lone_gauge("cluster_nats_outdated", "1 while NATS is older than 2.10, and may lose writes.",
                     stream.is_outdated, out);
}

static bool examine(sdx_store *from, store_stats *store, sdx_error *error) {
    store->health = sdx_store_examine(from);
    store->snapshots = sdx_store_list(from, &store->count, error);
    return store->snapshots != NULL;
}

static bool examine_all(const sdx_service *service, sdx_cluster *cluster, store_stats *stores, size_t *count,
                        sdx_error *error) {
    if (!cluster)
        return examine(service->store, &stores[(*count)++], error);
    for (unsigned shard = 0; shard < cluster->shards.count; shard++) {
        if (!sdx_shards_hold(cluster->shards, shard))
            continue;
        store_stats *store = &stores[(*count)++];
        (void)snprintf(store->label, sizeof store->label, ",shard=\"%u\"", shard);
        if (!examine(sdx_replica_store(cluster->replica, shard), store, error))
            return false;
    }
    return true;
}

static bool write_metrics(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    const sdx_metrics *metrics = call->context;
    sdx_buffer *out = &call->response.body;
    store_stats stores[SDX_MAX_SHARDS] = {0};
    size_t count = 0;
    bool ok = examine_all(call->service, metrics->cluster, stores, &count, error);
    if (ok) {
        call->response.type = "text/plain; version=0.0.4; charset=utf-8";
        write_requests(metrics, out);
        describe("request_seconds", "histogram", "The time from a request's headers to the end of its answer.", out);
        for (size_t route = 0; route < metrics->count; route++)
            write_latency(&metrics->routes[route], label_of(metrics->router, route).text, out);
        write_collections(stores, count, out);
        write_health(stores, count, metrics->cluster, out);
    }
    for (size_t i = 0; i < count && stores[i].snapshots; i++)
        sdx_snapshots_release(stores[i].snapshots, stores[i].count);
    if (ok && metrics->cluster)
        write_cluster(metrics->cluster, out);
    return ok;
}

const sdx_operation sdx_metrics_operation = {"metrics", .handle = write_metrics};
