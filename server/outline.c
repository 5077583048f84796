/* The handler that gives a plot of a long text what it needs: the least and the greatest value of each pixel. */
#include "server/handlers.h"

#include <inttypes.h>

#include "core/base/memory.h"
#include "core/query/window.h"
#include "proto/sequence.h"

static bool write_outline(sdx_call *call, const sdx_values *values, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_buffer *out = &call->answer.body;
    if (request->start >= values->length || !request->length)
        return sdx_fail(error, SDX_BAD_REQUEST, "start and length pick none of the text's %" PRIu32 " values",
                        values->length);
    size_t length = SDX_MIN(request->length, values->length - request->start);
    size_t width = SDX_MIN(request->width, length);
    sdx_symbol *least = sdx_allocate(width, 2 * sizeof *least, error);
    bool ok =
        least && sdx_outline(values, request->start, length, width, sdx_call_budget(call), least, least + width, error);
    if (ok) {
        sdx_buffer_printf(out, "{\"start\":%" PRIu64 ",\"length\":%zu,\"min\":", request->start, length);
        sdx_sequence_write(values->alphabet, least, width, out);
        sdx_buffer_append_string(out, ",\"max\":");
        sdx_sequence_write(values->alphabet, least + width, width, out);
        sdx_buffer_append_string(out, "}");
    }
    free(least);
    return ok;
}

bool sdx_handle_outline(sdx_call *call, sdx_error *error) {
    sdx_buffer scratch = {0};
    sdx_values values;
    sdx_ref ref;
    bool ok = sdx_snapshot_find(call->snapshot, call->id, &ref, error) &&
              sdx_snapshot_values(call->snapshot, ref, &scratch, &values, error) && write_outline(call, &values, error);
    sdx_buffer_free(&scratch);
    return ok;
}
