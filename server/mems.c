/* The handler for the maximal exact matches of a query. */
#include "server/mems.h"

#include "core/base/memory.h"
#include "proto/hit.h"
#include "proto/json_writer.h"

bool sdx_call_find_mems(sdx_call *call, sdx_mem_list *list, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_mem_options options = {request->min_length, request->options.both_strands, sdx_call_budget(call)};
    if (!sdx_request_require(request, SDX_FIELD(QUERY), error))
        return false;
    sdx_pattern query = sdx_patterns_at(&request->patterns, 0);
    return sdx_mems_find(call->snapshot, &query, 1, &options, list, error);
}

/* The answer has no pages, and repeats an id for each match, so it is charged too. Its buffer grows by doubling. */
bool sdx_call_answer_mems(sdx_call *call, const sdx_mem_list *list, sdx_id_finder *id_of, const void *texts,
                          sdx_error *error) {
    sdx_buffer *out = &call->answer.body;
    sdx_buffer_append_string(out, "{\"mems\":[");
    for (size_t i = 0; i < list->count; i++) {
        const sdx_mem *mem = &list->mems[i];
        if (!sdx_share_grow(call->working_memory, list->capacity * sizeof *mem + 2 * out->size, error))
            return false;
        sdx_json_write_separator(i, out);
        sdx_mem_write(mem, id_of(texts, mem->hit.ref), call->request.options.both_strands, out);
    }
    sdx_buffer_append_string(out, "]}");
    return true;
}

static sdx_span id_in_snapshot(const void *snapshot, sdx_ref ref) {
    return sdx_snapshot_text(snapshot, ref).id;
}

bool sdx_handle_mems(sdx_call *call, sdx_error *error) {
    sdx_mem_list list = {0};
    bool ok = sdx_call_find_mems(call, &list, error) &&
              sdx_call_answer_mems(call, &list, id_in_snapshot, call->snapshot, error);
    free(list.mems);
    return ok;
}
