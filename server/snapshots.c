/* The handlers that back a collection up as one file, and restore it. */
#include "server/handlers.h"

#include <stdio.h>

#include "core/base/memory.h"
#include "core/store/backup/archive.h"
#include "proto/text.h"

typedef struct {
    sdx_snapshot *snapshot;
    sdx_archive_writer writer;
} download;

static bool write_stretch(void *context, sdx_buffer *out, bool *more, sdx_error *error) {
    download *file = context;
    if (!sdx_archive_write(&file->writer, out, error))
        return sdx_fail_at(error, "the snapshot of collection %s", sdx_snapshot_name(file->snapshot));
    *more = !file->writer.ended;
    return true;
}

static void free_download(void *context) {
    download *file = context;
    sdx_snapshot_release(file->snapshot);
    free(file);
}

bool sdx_call_answer_archive(sdx_call *call, sdx_sequel sequel, sdx_error *error) {
    (void)snprintf(call->answer.file_name, sizeof call->answer.file_name, "%s.snapshot", call->collection);
    return sdx_answer_continue(&call->answer, sequel, error);
}

bool sdx_handle_get_snapshot(sdx_call *call, sdx_error *error) {
    download *file = sdx_allocate(1, sizeof *file, error);
    if (!file)
        return false;
    *file = (download){sdx_snapshot_retain(call->snapshot), {.snapshot = call->snapshot}};
    return sdx_call_answer_archive(call, (sdx_sequel){write_stretch, free_download, file, .slow = true}, error);
}

bool sdx_handle_put_snapshot(sdx_call *call, sdx_error *error) {
    call->answer.status = SDX_STATUS_CREATED;
    return sdx_archive_restore(call->service->log, call->collection, &call->body, sdx_text_check_meta, error) &&
           sdx_call_describe_collection(call, error);
}
