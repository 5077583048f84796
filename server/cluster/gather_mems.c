/* A shard's reply to `mems` has | id | start | length | count | start in the text | reverse | for each match. Shards
 * are merged as segments are: a hit's part is its shard, and its text is where its id lies in the reply.
 */
#include "server/cluster/gather.h"

#include "core/base/memory.h"
#include "server/mems.h"

static bool write_reply(sdx_call *call, const sdx_mem_list *list, sdx_error *error) {
    sdx_buffer *out = &call->answer.body;
    for (size_t i = 0; i < list->count; i++) {
        const sdx_mem *mem = &list->mems[i];
        if (!sdx_share_grow(call->working_memory, list->capacity * sizeof *mem + 2 * out->size, error))
            return false;
        sdx_field_append(out, sdx_snapshot_text(call->snapshot, mem->hit.ref).id);
        const uint64_t numbers[] = {mem->start, mem->length, mem->count, mem->hit.start, mem->hit.reverse};
        for (size_t k = 0; k < SDX_COUNT(numbers); k++)
            sdx_varint_append(out, numbers[k]);
    }
    return true;
}

bool sdx_serve_mems(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details;
    sdx_mem_list list = {0};
    bool ok = sdx_call_find_mems(call, &list, error) && write_reply(call, &list, error);
    free(list.mems);
    return ok;
}

static sdx_mem take_mem(sdx_ask *ask, size_t query_length) {
    sdx_wire *reply = &ask->reply;
    sdx_mem mem = {.hit.ref = {ask->shard, (uint32_t)(reply->rest.data - ask->bytes.data)}};
    (void)sdx_wire_field(reply);
    mem.start = (uint32_t)sdx_wire_number(reply, query_length);
    mem.length = (uint32_t)sdx_wire_number(reply, query_length - mem.start);
    mem.count = sdx_wire_number(reply, UINT64_MAX / SDX_MAX_SHARDS);
    mem.hit.start = (uint32_t)sdx_wire_number(reply, UINT32_MAX);
    mem.hit.reverse = sdx_wire_number(reply, true);
    return mem;
}

static sdx_span id_in_reply(const void *round, sdx_ref ref) {
    const sdx_buffer *bytes = &((const sdx_round *)round)->asks[ref.part].bytes;
    return sdx_wire_field(&(sdx_wire){.rest = {bytes->data + ref.text, bytes->size - ref.text}});
}

static bool take_mems(sdx_call *call, sdx_round *round, sdx_mem_list *list, sdx_error *error) {
    uint64_t replies = call->working_memory->bytes;
    for (sdx_ask *ask = round->asks; ask < round->asks + round->count; ask++) {
        if (ask->bytes.size > UINT32_MAX)
            return sdx_fail(error, SDX_TOO_LARGE, "the query has too many matches; raise min_length");
        while (sdx_wire_more(&ask->reply)) {
            if (!sdx_reserve(&list->mems, &list->capacity, list->count + 1, sizeof *list->mems, error) ||
                !sdx_share_grow(call->working_memory, replies + list->capacity * sizeof *list->mems, error))
                return false;
            list->mems[list->count++] = take_mem(ask, call->request.patterns.size);
        }
        sdx_mems_merge(list);
    }
    return sdx_round_check(round, error);
}

bool sdx_gather_mems(sdx_call *call, sdx_error *error) {
    sdx_mem_list list = {0};
    sdx_round round = {SDX_TASK_MEMS, .request = &call->request};
    sdx_round_add_all(&round, call, (sdx_span){0});
    bool ok = sdx_request_require(&call->request, SDX_FIELD(QUERY), error) && sdx_round_run(&round, call, error) &&
              take_mems(call, &round, &list, error) && sdx_call_answer_mems(call, &list, id_in_reply, &round, error);
    free(list.mems);
    sdx_round_free(&round);
    return ok;
}
