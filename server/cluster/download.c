/* One archive of all shards. They are pinned at one moment, and then give their texts in turn, a stretch at a time.
 *
 *     details  | pin | part | text |
 *     reply    | more | part | text | the texts' fields (field) |
 */
#include "server/cluster/pins.h"

#include "core/base/memory.h"
#include "core/store/backup/archive.h"

/* Pins are renewed between stretches, so a client must take one in the time that a pin lasts. */
enum { STRETCH_BYTES = 256 << 10 };

typedef struct {
    const sdx_service *service;
    char collection[SDX_MAX_NAME + 1];
    sdx_settings settings;
    sdx_pin pins[SDX_MAX_SHARDS];
    uint64_t waiting; /* a bit for each shard that has more to give; the lowest has its turn */
    sdx_ref next;
    uint64_t checksum;
    bool begun;
} download;

static void put_ref(sdx_ref ref, sdx_buffer *out) {
    sdx_varint_append(out, ref.part);
    sdx_varint_append(out, ref.text);
}

static sdx_ref take_ref(sdx_wire *wire) {
    uint32_t part = (uint32_t)sdx_wire_number(wire, UINT32_MAX);
    return (sdx_ref){part, (uint32_t)sdx_wire_number(wire, UINT32_MAX)};
}

bool sdx_serve_archive(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard;
    uint64_t pin;
    if (!sdx_pin_open(call, details, &pin, error))
        return false;
    sdx_ref next = take_ref(details);
    sdx_buffer fields = {0};
    bool more, ok = sdx_wire_check(details, error) &&
                    sdx_archive_write_texts(call->snapshot, &next, STRETCH_BYTES, &fields, &more, error);
    if (ok) {
        sdx_varint_append(&call->answer.body, more);
        put_ref(next, &call->answer.body);
        sdx_field_append(&call->answer.body, sdx_buffer_span(&fields));
    }
    sdx_buffer_free(&fields);
    return ok;
}

static bool take_stretch(download *file, sdx_ask *ask, sdx_buffer *out, sdx_error *error) {
    bool more = sdx_wire_number(&ask->reply, true);
    file->next = take_ref(&ask->reply);
    sdx_span fields = sdx_wire_field(&ask->reply);
    ask->reply.failed |= (more && !fields.size) || !sdx_archive_sum(fields, &file->checksum);
    sdx_buffer_append(out, fields.data, fields.size);
    if (!more) {
        file->waiting &= ~sdx_shard_bit(ask->shard);
        file->next = (sdx_ref){0};
    }
    return sdx_wire_check(&ask->reply, error);
}

static bool fetch_stretch(download *file, sdx_buffer *out, sdx_error *error) {
    sdx_share memory;
    sdx_call call = sdx_call_for_sequel(file->service, file->collection, &memory);
    unsigned shard = (unsigned)__builtin_ctzll(file->waiting);
    sdx_buffer details = {0};
    sdx_pin_put(file->pins[shard], &details);
    put_ref(file->next, &details);
    sdx_round round = {.task = SDX_TASK_ARCHIVE};
    sdx_ask *ask = sdx_pin_ask(file->pins[shard], shard, &details, &round, &call, error);
    bool ok = ask && take_stretch(file, ask, out, error) && sdx_pins_hold(file->pins, file->waiting, &call, error);
    sdx_round_free(&round);
    sdx_share_release(&memory);
    return ok;
}

static bool write_stretch(void *context, sdx_buffer *out, bool *more, sdx_error *error) {
    download *file = context;
    bool ok = file->begun ? fetch_stretch(file, out, error)
                          : sdx_archive_write_head(&file->settings, &file->checksum, out, error);
    if (!ok)
        return sdx_fail_at(error, "the snapshot of collection %s", file->collection);
    file->begun = true;
    *more = file->waiting;
    if (!*more)
        sdx_archive_write_end(file->checksum, out);
    return sdx_buffer_check(out, error);
}

bool sdx_gather_snapshot(sdx_call *call, sdx_error *error) {
    download *file = sdx_allocate(1, sizeof *file, error);
    if (!file)
        return false;
    *file = (download){call->service, .settings = *sdx_snapshot_settings(call->snapshot),
                       .waiting = sdx_shards_all(call->service->cluster->shards)};
    memcpy(file->collection, call->collection, strnlen(call->collection, SDX_MAX_NAME));
    if (sdx_pins_hold(file->pins, file->waiting, call, error))
        return sdx_call_answer_archive(call, (sdx_sequel){write_stretch, free, file, .slow = true}, error);
    free(file);
    return false;
}
