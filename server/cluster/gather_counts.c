/* A shard's reply to a count has | count | for each pattern, with | length | if it chose the suffix itself, and then
 * | id | count | for each text of `by_text`, in the order of ids.
 *
 * Where the index can pack its plans, a plain count sends those in place of the request. They are then made once and
 * not on each shard, and a shape takes two bits a symbol whatever its values are.
 */
#include "server/cluster/gather.h"

#include "core/query/count.h"
#include "proto/hit.h"
#include "server/counts.h"

static void write_reply(const sdx_call *call, const sdx_counts *found, sdx_buffer *out) {
    for (size_t i = 0; i < call->request.patterns.count; i++) {
        sdx_varint_append(out, found->counts[i]);
        if (call->request.options.min_count)
            sdx_varint_append(out, found->lengths[i]);
    }
    for (size_t i = 0; i < found->last.text_count; i++) {
        sdx_field_append(out, sdx_snapshot_text(call->snapshot, found->last.texts[i].ref).id);
        sdx_varint_append(out, found->last.texts[i].count);
    }
}

bool sdx_serve_count(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard, (void)details;
    sdx_counts found = {0};
    bool ok = sdx_counts_check(&call->request, error) && sdx_counts_find(&found, call, error);
    if (ok)
        write_reply(call, &found, &call->answer.body);
    sdx_counts_free(&found);
    return ok;
}

bool sdx_serve_count_plans(sdx_call *call, unsigned shard, sdx_wire *details, sdx_error *error) {
    (void)shard;
    size_t count;
    sdx_counts found = {0};
    sdx_serialized_plan *plans = sdx_wire_take_plans(details, &count, error);
    bool ok = plans && sdx_gather_charge(call->working_memory, count * sizeof *plans, error) &&
              sdx_counts_make(&found, count, error) &&
              sdx_count_serialized(call->snapshot, plans, count, sdx_call_budget(call), found.counts, error);
    for (size_t i = 0; ok && i < count; i++)
        sdx_varint_append(&call->answer.body, found.counts[i]);
    sdx_counts_free(&found);
    free(plans);
    return ok;
}

static void add_up(const sdx_request *request, sdx_wire *reply, sdx_counts *sums) {
    for (size_t i = 0; i < request->patterns.count; i++) {
        size_t length = sdx_patterns_at(&request->patterns, i).length;
        sums->counts[i] += sdx_wire_number(reply, UINT64_MAX / SDX_MAX_SHARDS);
        sums->lengths[i] = request->options.min_count ? sdx_wire_number(reply, length) : length;
    }
}

/* It is empty at the end of a reply. */
static sdx_span next_id(sdx_wire *reply) {
    return sdx_wire_more(reply) ? sdx_wire_field(reply) : (sdx_span){0};
}

static void merge_texts(sdx_round *round, sdx_buffer *out) {
    sdx_span ids[SDX_MAX_SHARDS] = {0};
    for (size_t i = 0; i < round->count; i++)
        ids[i] = next_id(&round->asks[i].reply);
    sdx_buffer_append_string(out, ",\"texts\":{");
    for (size_t written = 0;; written++) {
        size_t first = 0;
        for (size_t i = 1; i < round->count; i++)
            if (ids[i].size && (!ids[first].size || sdx_span_compare(ids[i], ids[first]) < 0))
                first = i;
        if (!ids[first].size)
            break;
        sdx_wire *reply = &round->asks[first].reply;
        sdx_text_count_write(written, ids[first], sdx_wire_number(reply, UINT64_MAX), out);
        ids[first] = next_id(reply);
    }
    sdx_buffer_append_string(out, "}");
}

static bool combine(sdx_call *call, sdx_round *round, sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_buffer *out = &call->answer.body;
    sdx_counts sums;
    if (!sdx_counts_make(&sums, request->patterns.count, error))
        return false;
    for (size_t i = 0; i < round->count; i++)
        add_up(request, &round->asks[i].reply, &sums);
    sdx_counts_write(request, sums.counts, sums.lengths, out);
    if (request->by_text)
        merge_texts(round, out);
    sdx_buffer_append_string(out, "}");
    sdx_counts_free(&sums);
    return sdx_round_check(round, error);
}

static bool ask_shards(sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    const sdx_settings *settings = sdx_snapshot_settings(call->snapshot);
    bool plans_do = sdx_counts_are_plain(request) && sdx_settings_index(settings)->serialize_plan;
    sdx_round round = {plans_do ? SDX_TASK_COUNT_PLANS : SDX_TASK_COUNT, .request = plans_do ? NULL : request};
    sdx_buffer plans = {0};
    bool ok = !plans_do || sdx_wire_put_plans(&request->patterns, settings, &plans, error);
    sdx_round_add_searched(&round, call, sdx_buffer_span(&plans));
    ok = ok && sdx_round_run(&round, call, error) && combine(call, &round, error);
    sdx_round_free(&round);
    sdx_buffer_free(&plans);
    return ok;
}

/* The fields are checked in the order of one machine. A shard that has all hits needs no help with `min_count`. */
bool sdx_gather_count(sdx_call *call, sdx_error *error) {
    const sdx_request *request = &call->request;
    const sdx_settings *settings = sdx_snapshot_settings(call->snapshot);
    bool one_shard = request->in_text || call->service->cluster->shards.count == 1;
    return sdx_counts_check(request, error) && sdx_gather_like(call, error) &&
           (!request->by_text || sdx_settings_need_positions(settings, "by_text", error)) &&
           (one_shard || sdx_gather_shorten(call, error)) && ask_shards(call, error);
}
