/* Collections as a whole: their statistics, and making, freezing, deleting, saving and restoring them. */
#include <stdio.h>

#include "core/base/memory.h"
#include "core/store/backup/archive.h"
#include "proto/json/text.h"
#include "proto/results.h"
#include "service/gather.h"
#include "service/ops/table.h"

/* Statistics. A shard gives an item for each collection, with its name for the id, and as the body
 * | the message of its damage, or nothing | settings | each number of sdx_stats |.
 */

/* Each member of the statistics is a uint64_t that adds up over the shards. */
typedef union {
    uint64_t each[sizeof(sdx_stats) / sizeof(uint64_t)];
    sdx_stats stats;
} stats_array;

static void add_stats(const sdx_snapshot *snapshot, sdx_result *result) {
    sdx_error damage;
    sdx_buffer settings = {0};
    bool sound = sdx_snapshot_sound(snapshot, &damage);
    stats_array own = {.stats = sound ? sdx_snapshot_stats(snapshot) : (sdx_stats){0}};
    if (sound)
        sdx_settings_append(sdx_snapshot_settings(snapshot), &settings);
    (void)sdx_result_begin_item(result, 0, sdx_span_of(sdx_snapshot_name(snapshot)), (sdx_progress){0});
    sdx_field_append(&result->bytes, sdx_span_of(sound ? "" : damage.message));
    sdx_field_append(&result->bytes, sdx_buffer_span(&settings));
    for (size_t k = 0; k < SDX_COUNT(own.each); k++)
        sdx_varint_append(&result->bytes, own.each[k]);
    result->bytes.failed |= settings.failed;
    sdx_result_end_item(result);
    sdx_buffer_free(&settings);
}

/* Adds up the items of one collection, and moves `*next` past them. It is damaged if any shard of it is. */
static bool write_collection(const sdx_result *result, size_t *next, sdx_json_writer *json, sdx_error *error) {
    sdx_span name = sdx_item_id(result, &result->items[*next]), pairs = {0};
    stats_array sums = {0};
    sdx_error damage;
    bool sound = true;
    for (; *next < result->item_count && !sdx_span_compare(sdx_item_id(result, &result->items[*next]), name); ++*next) {
        sdx_wire body = {.rest = sdx_item_body(result, &result->items[*next])};
        sdx_span message = sdx_wire_bytes(&body);
        pairs = sdx_wire_bytes(&body);
        if (sound && message.size)
            sound = sdx_fail(&damage, SDX_DAMAGED, "%.*s", SDX_SPAN_ARGS(message));
        for (size_t k = 0; k < SDX_COUNT(sums.each); k++)
            sums.each[k] += sdx_wire_number(&body, UINT64_MAX / SDX_MAX_SHARDS);
        if (!sdx_wire_check(&body, error))
            return false;
    }
    sdx_settings settings = {0};
    if (sound && !sdx_settings_read(pairs, &settings, error))
        return false;
    sdx_collection_write(json, name, &settings, sums.stats, sound ? NULL : &damage);
    return true;
}

static bool stats_of_all(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    size_t count;
    sdx_snapshot **snapshots = call->service->backend->list(call, shard->shard, &count, error);
    if (!snapshots)
        return false;
    for (size_t i = 0; i < count; i++)
        add_stats(snapshots[i], &shard->result);
    sdx_snapshots_release(snapshots, count);
    return true;
}

static bool render_list(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    (void)call;
    sdx_json_begin_array(json, "collections");
    for (size_t next = 0; next < result->item_count;) {
        sdx_json_begin_object(json, NULL);
        if (!write_collection(result, &next, json, error))
            return false;
        sdx_json_end_object(json);
    }
    sdx_json_end_array(json);
    return true;
}

const sdx_operation sdx_list_collections_operation = {
    "collections", SDX_READS | SDX_ALL_COLLECTIONS, .handle = sdx_gather, .run = stats_of_all, .render = render_list,
};

static bool stats_of_one(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call, (void)error;
    add_stats(shard->snapshot, &shard->result);
    return true;
}

static bool render_one(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    (void)call;
    return sdx_wire_require(result->item_count > 0, error) && write_collection(result, &(size_t){0}, json, error);
}

const sdx_operation sdx_get_collection_operation = {
    "collection", SDX_READS | SDX_QUICK, .handle = sdx_gather, .run = stats_of_one, .render = render_one,
};

/* Writes */

/* Answers with the collection as it is after a write. It tries again by itself, since the write must not be repeated.
 */
static bool describe_written(sdx_call *call, sdx_error *error) {
    call->began = sdx_now();
    call->request.consistency = SDX_CONSISTENCY_LOCAL; /* this node has applied its own write */
    for (unsigned retries = 0;; call->response.body.size = 0) {
        if (call->service->backend->begin(call, error) && sdx_gather(&sdx_get_collection_operation, call, error))
            return true;
        if (!sdx_call_retry(call, &retries))
            return error->code != SDX_NO_COLLECTION &&
                   sdx_fail_at(error, "the write is done, but its result cannot be shown");
    }
}

static bool put_collection(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_write_backend *writes = call->service->writes;
    return writes->create(writes, call->collection, &call->request.settings, &call->response.created, error) &&
           (!call->must_be_new ||
            sdx_presence_check(SDX_MUST_BE_NEW, !call->response.created, call->collection, error)) &&
           describe_written(call, error);
}

const sdx_operation sdx_put_collection_operation = {"create", SDX_WRITES, SDX_SETTING_FIELDS, .handle = put_collection};

static bool delete_collection(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    sdx_write_backend *writes = call->service->writes;
    sdx_call_respond_with(call, "deleted", sdx_span_of(call->collection));
    return writes->drop(writes, call->collection, error);
}

const sdx_operation sdx_delete_collection_operation = {"drop", SDX_WRITES, .handle = delete_collection};

/* The statistics come from the nodes that are known to have frozen their shards. */
static bool freeze(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    const sdx_shard_backend *backend = call->service->backend;
    sdx_pin frozen[SDX_MAX_SHARDS] = {0};
    return backend->freeze(call, frozen, error) && backend->begin(call, error) &&
           sdx_gather_from(&sdx_get_collection_operation, call, frozen, error);
}

const sdx_operation sdx_freeze_operation = {"freeze", SDX_WRITES, SDX_FIELD(MERGE), .handle = freeze};

/* A snapshot file, which the core calls an archive. Each shard gives its texts in turn, and the first the watches too.
 */

enum { LOCAL_CHUNK_BYTES = 64 << 10, REMOTE_CHUNK_BYTES = 256 << 10 };

static bool archive_texts(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call;
    sdx_result *result = &shard->result;
    sdx_ref next = {(uint32_t)shard->progress.part, (uint32_t)shard->progress.candidate};
    if (!shard->shard && !shard->progress.part && !shard->progress.candidate)
        sdx_archive_write_watches(shard->snapshot, &result->bytes);
    bool ok = sdx_archive_write_texts(shard->snapshot, &next, shard->cache ? LOCAL_CHUNK_BYTES : REMOTE_CHUNK_BYTES,
                                      &result->bytes, &result->more, error);
    result->next = (sdx_progress){next.part, next.text};
    return ok;
}

static bool frame_archive(const sdx_call *call, sdx_chunk chunk, uint64_t *checksum, sdx_buffer *out,
                          sdx_error *error) {
    if ((chunk.first && !sdx_archive_write_head(sdx_call_settings(call), checksum, out, error)) ||
        !sdx_wire_require(sdx_archive_sum(chunk.bytes, checksum), error))
        return false;
    sdx_buffer_append(out, chunk.bytes.data, chunk.bytes.size);
    if (chunk.last)
        sdx_archive_write_end(*checksum, out);
    return true;
}

static bool get_snapshot(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)snprintf(call->response.file_name, sizeof call->response.file_name, "%s.snapshot", call->collection);
    return sdx_gather_stream(operation, call, error);
}

const sdx_operation sdx_get_snapshot_operation = {
    "snapshot", SDX_READS, .handle = get_snapshot, .run = archive_texts, .frame = frame_archive,
};

static bool put_snapshot(const sdx_operation *operation, sdx_call *call, sdx_error *error) {
    (void)operation;
    call->response.created = true;
    return sdx_archive_restore(call->service->writes, call->collection, &call->body, sdx_text_check_meta, error) &&
           describe_written(call, error);
}

const sdx_operation sdx_put_snapshot_operation = {"restore", SDX_WRITES | SDX_TAKES_FILE, .presence = SDX_MUST_BE_NEW,
                                                  .handle = put_snapshot};
