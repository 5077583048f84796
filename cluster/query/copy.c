#include "cluster/query/copy.h"

#include <unistd.h>

#include "cluster/cluster.h"
#include "core/store/backup/archive.h"
#include "proto/json/text.h"
#include "service/scatter.h"

enum { CHUNK_BYTES = 4 << 20 };

static bool dump_catalog(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    return sdx_replica_dump_catalog(sdx_call_cluster(call)->replica, &shard->result.bytes, error);
}

const sdx_operation sdx_copy_catalog_operation = {"catalog", SDX_ALL_COLLECTIONS, .run = dump_catalog};

/* A chunk is | settings | state | and then texts, as an archive has them. Only the first has records of the state. */
static bool give_texts(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call;
    sdx_result *result = &shard->result;
    sdx_buffer settings = {0}, state = {0};
    sdx_settings_append(sdx_snapshot_settings(shard->snapshot), &settings);
    sdx_field_append(&result->bytes, sdx_buffer_span(&settings));
    if (!shard->pin.number)
        sdx_state_dump(&shard->snapshot->state, &state);
    sdx_field_append(&result->bytes, sdx_buffer_span(&state));
    sdx_ref next = {(uint32_t)shard->progress.part, (uint32_t)shard->progress.candidate};
    bool ok = sdx_buffer_check(&settings, error) && sdx_buffer_check(&state, error) &&
              sdx_archive_write_texts(shard->snapshot, &next, CHUNK_BYTES, &result->bytes, &result->more, error);
    result->next = (sdx_progress){next.part, next.text};
    sdx_buffer_free(&settings);
    sdx_buffer_free(&state);
    return ok;
}

const sdx_operation sdx_copy_texts_operation = {"copy", .run = give_texts};

/* The request's quota is not for this, since the node answers no requests meanwhile. */
static sdx_call call_of(const sdx_service *service, const char *collection, const atomic_bool *cancelled,
                        sdx_quota *unbounded) {
    *unbounded = (sdx_quota){.option = "memory", .total = UINT64_MAX};
    return (sdx_call){service,
                      collection,
                      .seconds = SDX_UNLIMITED_SECONDS,
                      .cancelled = cancelled,
                      .began = sdx_now(),
                      .memory.quota = unbounded};
}

static bool fetch_catalog(void *service, const atomic_bool *cancelled, sdx_buffer *bytes, sdx_error *error) {
    sdx_call call = call_of(service, NULL, cancelled, &(sdx_quota){0});
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, &sdx_copy_catalog_operation,
                      sdx_shard_bit(sdx_shards_first(call.service->backend->shards)), NULL);
    bool ok = sdx_scatter_run(&scatter, &call, error);
    *bytes = scatter.requests[0].result.bytes;
    scatter.requests[0].result.bytes = (sdx_buffer){0};
    sdx_scatter_free(&scatter);
    return ok && sdx_wire_require(bytes->size > 0, error);
}

/* A collection's shard on its way into a file. */
typedef struct {
    sdx_call call;
    sdx_shard_request next;
    int file;
    uint64_t checksum;
    sdx_buffer state;
    bool more;
} transfer;

static bool write_chunk(transfer *self, const sdx_result *result, bool first, sdx_error *error) {
    sdx_wire chunk = {.rest = sdx_buffer_span(&result->bytes)};
    sdx_span pairs = sdx_wire_bytes(&chunk);
    sdx_span state = sdx_wire_bytes(&chunk);
    sdx_buffer_append(&self->state, state.data, state.size);
    sdx_settings settings;
    sdx_buffer head = {0}, end = {0};
    bool ok = sdx_wire_check(&chunk, error) && sdx_buffer_check(&self->state, error) &&
              sdx_settings_read(pairs, &settings, error) &&
              (!first || sdx_archive_write_head(&settings, &self->checksum, &head, error)) &&
              sdx_wire_require(sdx_archive_sum(chunk.rest, &self->checksum), error);
    if (!result->more)
        sdx_archive_write_end(self->checksum, &end);
    const sdx_span pieces[] = {sdx_buffer_span(&head), chunk.rest, sdx_buffer_span(&end)};
    ok = ok && sdx_buffer_check(&head, error) && sdx_buffer_check(&end, error) &&
         sdx_write_chunks(self->file, pieces, 3, error);
    sdx_buffer_free(&head);
    sdx_buffer_free(&end);
    return ok;
}

static bool fetch_chunk(transfer *self, sdx_error *error) {
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, &sdx_copy_texts_operation, sdx_shard_bit(self->next.shard), NULL);
    sdx_shard_request *shard = &scatter.requests[0];
    *shard = self->next;
    bool ok = sdx_scatter_run(&scatter, &self->call, error) &&
              write_chunk(self, &shard->result, !self->next.pin.number, error);
    self->next.pin = shard->pin;
    self->next.progress = shard->result.next;
    self->more = shard->result.more;
    sdx_scatter_free(&scatter);
    return ok;
}

/* The texts go through a file, since indexing some of them may take longer than the holder keeps its pin. */
static bool copy_collection(void *service, const atomic_bool *cancelled, unsigned shard, const char *name,
                            sdx_error *error) {
    transfer self = {
        call_of(service, name, cancelled, &(sdx_quota){0}), {shard, .pinning = SDX_PIN_IF_MORE}, .more = true};
    sdx_cluster *cluster = sdx_call_cluster(&self.call);
    sdx_store *store = sdx_replica_store(cluster->replica, shard);
    self.file = sdx_store_scratch_file(store, error);
    if (self.file < 0)
        return false;
    bool ok = sdx_journal_barrier(cluster->journal, sdx_now() + cluster->timeout_seconds, &self.call.sequence, error);
    while (ok && self.more)
        ok = fetch_chunk(&self, error);
    sdx_stream archive = sdx_stream_of_descriptor(&self.file);
    ok = ok && (lseek(self.file, 0, SEEK_SET) == 0 || sdx_fail_errno(error, "cannot read a scratch file")) &&
         sdx_archive_restore_shard(sdx_store_backend(store), name, &archive, sdx_buffer_span(&self.state),
                                   sdx_text_check_meta, error);
    sdx_buffer_free(&self.state);
    sdx_stream_free(&archive);
    close(self.file);
    return ok;
}

/* The shards get ids, as fields. Each answers | place among those | end | for the texts that it has. */

static bool list_ids(const sdx_call *call, sdx_buffer *prepared, sdx_error *error) {
    (void)error;
    const sdx_batch *texts = call->context;
    for (size_t i = 0; i < texts->count; i++)
        sdx_field_append(prepared, sdx_text_id(texts->texts[i]));
    return true;
}

static bool give_ends(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    (void)call;
    sdx_wire ids = {.rest = shard->prepared};
    for (size_t place = 0; sdx_wire_more(&ids); place++) {
        sdx_ref ref;
        if (!sdx_snapshot_lookup(shard->snapshot, sdx_wire_bytes(&ids), &ref))
            continue;
        sdx_text text = sdx_snapshot_text(shard->snapshot, ref);
        sdx_text_end end;
        if (!sdx_text_end_of(&text, true, &end, error))
            return false;
        sdx_varint_append(&shard->result.bytes, place);
        sdx_text_end_append(end, &shard->result.bytes);
    }
    return sdx_wire_check(&ids, error);
}

const sdx_operation sdx_copy_ends_operation = {"ends", .run = give_ends, .prepare = list_ids};

static bool take_ends(const sdx_result *result, sdx_text_end *ends, size_t count, sdx_error *error) {
    sdx_wire wire = {.rest = sdx_buffer_span(&result->bytes)};
    while (sdx_wire_more(&wire)) {
        uint64_t place = sdx_wire_number(&wire, count - 1);
        wire.failed |= !sdx_text_end_take(&wire.rest, &ends[place]);
    }
    return sdx_wire_check(&wire, error);
}

static bool fetch_ends(void *service, const atomic_bool *cancelled, const char *name, const sdx_batch *texts,
                       sdx_text_end *ends, sdx_error *error) {
    sdx_call call = call_of(service, name, cancelled, &(sdx_quota){0});
    sdx_cluster *cluster = sdx_call_cluster(&call);
    call.seconds = cluster->timeout_seconds;
    call.context = (void *)texts;
    uint64_t shards = 0;
    for (size_t i = 0; i < texts->count; i++)
        shards |= sdx_call_shard_with(&call, sdx_text_id(texts->texts[i]));
    sdx_scatter scatter;
    sdx_scatter_begin(&scatter, &sdx_copy_ends_operation, shards, NULL);
    bool ok = sdx_journal_barrier(cluster->journal, call.began + call.seconds, &call.sequence, error) &&
              sdx_scatter_run(&scatter, &call, error);
    for (size_t i = 0; ok && i < scatter.count; i++)
        ok = take_ends(&scatter.requests[i].result, ends, texts->count, error);
    sdx_scatter_free(&scatter);
    return ok;
}

sdx_peer_source sdx_peer_source_of(sdx_service *service) {
    return (sdx_peer_source){fetch_catalog, copy_collection, fetch_ends, service};
}
