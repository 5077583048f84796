#include "server/status.h"

#include <unistd.h>

#include "cluster/cluster.h"
#include "core/base/memory.h"

static bool report_health(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation, (void)error;
    sdx_call_respond_with(call, "status", sdx_span_of("ok"));
    return true;
}

const sdx_operation sdx_health_operation = {"health", SDX_QUICK, .handle = report_health};

/* The server listens only once its collections are loaded, and refuses every request while it stops. A node that cannot
 * write cannot follow the cluster either.
 */
static bool report_readiness(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_cluster *cluster = sdx_call_cluster(call);
    sdx_journal_stats stream = cluster ? sdx_journal_last_stats(cluster->journal) : (sdx_journal_stats){0};
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_string(&json, "status", sdx_span_of("ready"));
    sdx_json_put_boolean(&json, "writable",
                         sdx_store_examine(call->service->store).writable && sdx_journal_has_room(&stream, 0));
    if (stream.is_outdated)
        sdx_json_put_string(&json, "warning", sdx_span_of(SDX_OUTDATED_NATS));
    sdx_json_end_object(&json);
    return !cluster || sdx_cluster_check_ready(cluster, error);
}

const sdx_operation sdx_readiness_operation = {"readiness", SDX_QUICK, .handle = report_readiness};

static void write_shards(sdx_json_writer *json, const char *key, uint64_t shards) {
    sdx_json_begin_array(json, key);
    for (; shards; shards &= shards - 1)
        sdx_json_put_integer(json, NULL, (uint64_t)__builtin_ctzll(shards));
    sdx_json_end_array(json);
}

static void write_node(sdx_json_writer *json, const sdx_member *node, uint64_t last) {
    sdx_json_begin_object(json, NULL);
    sdx_json_put_string(json, "host", sdx_span_of(node->host));
    if (*node->url)
        sdx_json_put_string(json, "url", sdx_span_of(node->url));
    sdx_json_put_string(json, "version", sdx_span_of(node->version));
    write_shards(json, "shards", node->shards.held);
    sdx_json_put_boolean(json, "live", node->live);
    sdx_json_put_boolean(json, "ready", sdx_member_serves(node));
    sdx_json_put_integer(json, "applied", node->applied.sequence);
    sdx_json_put_integer(json, "lag", last - node->applied.sequence);
    if (*node->fault)
        sdx_json_put_string(json, "fault", sdx_span_of(node->fault));
    sdx_json_end_object(json);
}

static int compare_nodes(const void *a, const void *b) {
    const sdx_member *first = a, *second = b;
    int order = strcmp(first->host, second->host);
    return order ? order : strcmp(first->url, second->url);
}

/* `stream` is NULL on one machine, and while NATS does not answer. */
static void write_cluster(sdx_call *call, sdx_member *nodes, size_t count, const sdx_journal_stats *stream) {
    uint64_t last = stream ? stream->last : 0;
    for (size_t i = 0; i < count; i++)
        last = SDX_MAX(last, nodes[i].applied.sequence);
    qsort(nodes, count, sizeof *nodes, compare_nodes);
    sdx_json_writer json = sdx_call_writer(call);
    sdx_json_begin_object(&json, NULL);
    sdx_json_begin_array(&json, "nodes");
    for (size_t i = 0; i < count; i++)
        write_node(&json, &nodes[i], last);
    sdx_json_end_array(&json);
    write_shards(&json, "uncovered_shards",
                 sdx_shards_all(call->service->backend->shards) & ~sdx_members_coverage(nodes, count));
    if (stream) {
        sdx_json_begin_object(&json, "stream");
        sdx_json_put_integer(&json, "first", stream->first);
        sdx_json_put_integer(&json, "last", stream->last);
        sdx_json_put_integer(&json, "bytes", stream->bytes);
        sdx_json_put_integer(&json, "max_bytes", stream->max_bytes);
        sdx_json_put_integer(&json, "copies", stream->copies);
        sdx_json_end_object(&json);
    }
    sdx_json_end_object(&json);
}

/* It needs neither a ready node nor NATS, since it is asked when something is wrong. */
static bool report_cluster(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_cluster *cluster = sdx_call_cluster(call);
    if (!cluster) {
        sdx_member alone = {.version = SDX_VERSION, .shards = {1, 1}, .ready = true, .live = true};
        (void)gethostname(alone.host, sizeof alone.host - 1);
        write_cluster(call, &alone, 1, NULL);
        return true;
    }
    sdx_journal_stats stream;
    bool measured = sdx_journal_get_stats(cluster->journal, 0, &stream, error);
    size_t count;
    sdx_member *nodes = sdx_members_list(sdx_replica_members(cluster->replica), &count, error);
    if (!nodes)
        return false;
    write_cluster(call, nodes, count, measured ? &stream : NULL);
    free(nodes);
    return true;
}

const sdx_operation sdx_cluster_operation = {"cluster", .handle = report_cluster};
