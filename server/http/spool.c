#include "server/http/spool.h"

#include <unistd.h>

#include "core/base/io.h"

enum { MEMORY_BYTES = 1 << 20 };

sdx_spool sdx_spool_make(sdx_store *store, sdx_quota *memory, sdx_quota *disk) {
    return (sdx_spool){.store = store, .file = -1, .memory = {memory, 0}, .disk = {disk, 0}};
}

void sdx_spool_free(sdx_spool *spool) {
    if (spool->file >= 0)
        (void)close(spool->file); /* nothing in it is wanted any more */
    sdx_buffer_free(&spool->tail);
    sdx_reservation_release(&spool->memory);
    sdx_reservation_release(&spool->disk);
    *spool = sdx_spool_make(spool->store, spool->memory.quota, spool->disk.quota);
}

static bool spill(sdx_spool *spool, sdx_error *error) {
    if (spool->file < 0)
        spool->file = sdx_store_scratch_file(spool->store, error);
    if (spool->file < 0 || !sdx_write_all(spool->file, sdx_buffer_span(&spool->tail), error))
        return sdx_fail_at(error, "cannot keep the request's body in the data directory");
    spool->tail.size = 0;
    return true;
}

bool sdx_spool_reserve(sdx_spool *spool, unsigned memory_a_byte, sdx_error *error) {
    return spool->size <= SDX_SMALL_BODY || sdx_reservation_grow(&spool->memory, spool->size * memory_a_byte, error);
}

/* Only bytes that have come count: a Content-Length costs a client nothing. */
static bool make_room(sdx_spool *spool, uint64_t size, bool may_spill, sdx_error *error) {
    if (may_spill && size > MEMORY_BYTES)
        return sdx_reservation_grow(&spool->memory, MEMORY_BYTES, error) &&
               sdx_reservation_grow(&spool->disk, size, error);
    return size <= SDX_SMALL_BODY || sdx_reservation_grow(&spool->memory, size, error);
}

bool sdx_spool_append(sdx_spool *spool, sdx_span bytes, bool may_spill, sdx_error *error) {
    if (!make_room(spool, spool->size + bytes.size, may_spill, error))
        return false;
    if (may_spill && spool->tail.size + bytes.size > MEMORY_BYTES && !spill(spool, error))
        return false;
    sdx_buffer_append(&spool->tail, bytes.data, bytes.size);
    spool->size += bytes.size;
    return sdx_buffer_check(&spool->tail, error);
}

bool sdx_spool_read(sdx_spool *spool, sdx_stream *stream, sdx_error *error) {
    if (spool->file < 0) {
        *stream = sdx_stream_of_memory(sdx_buffer_span(&spool->tail));
        return true;
    }
    *stream = sdx_stream_of_descriptor(&spool->file);
    return spill(spool, error) &&
           (lseek(spool->file, 0, SEEK_SET) == 0 || sdx_fail_errno(error, "cannot read the request's body back"));
}
