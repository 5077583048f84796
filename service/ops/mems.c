/* mems: the maximal exact matches of a query.
 *
 * A shard's bytes have | id | start | length | count | start in the text | reverse | for each match. The matches of
 * shards are merged as those of segments are, with the place of a hit's id in the bytes for its segment.
 */
#include "core/query/mems/mems.h"

#include "proto/results.h"
#include "proto/tsv.h"
#include "service/command.h"
#include "service/gather.h"

static sdx_mem_options options_of(const sdx_request *request) {
    return (sdx_mem_options){request->min_length, .both_strands = request->options.both_strands};
}

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    sdx_mem_options options = options_of(request);
    return sdx_mems_allowed(snapshot, &options, error);
}

/* The answer has no pages, and repeats an id for each match, so it is charged too. A buffer grows by doubling. */
static bool reserve(sdx_call *call, const sdx_mem_list *list, const sdx_buffer *out, sdx_error *error) {
    return sdx_reservation_grow(&call->memory, list->capacity * sizeof *list->mems + 2 * out->size, error);
}

static bool run(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_buffer *out = &shard->result.bytes;
    sdx_pattern query = sdx_patterns_at(&call->request.patterns, 0);
    sdx_mem_options options = options_of(&call->request);
    options.budget = sdx_call_budget(call);
    sdx_mem_list list = {0};
    bool ok = sdx_mems_find(shard->snapshot, &query, 1, &options, &list, error);
    for (size_t i = 0; ok && i < list.count && (ok = reserve(call, &list, out, error)); i++) {
        const sdx_mem *mem = &list.mems[i];
        const uint64_t numbers[] = {mem->start, mem->length, mem->count, mem->hit.start, mem->hit.reverse};
        sdx_field_append(out, sdx_snapshot_text(shard->snapshot, mem->hit.ref).id);
        for (size_t k = 0; k < SDX_COUNT(numbers); k++)
            sdx_varint_append(out, numbers[k]);
    }
    free(list.mems);
    return ok;
}

static bool take_mems(sdx_call *call, const sdx_buffer *bytes, sdx_mem_list *list, sdx_error *error) {
    size_t query_length = call->request.patterns.size;
    sdx_wire wire = {.rest = sdx_buffer_span(bytes)};
    if (bytes->size > UINT32_MAX)
        return sdx_fail(error, SDX_TOO_LARGE, "the query has too many matches; raise min_length");
    while (sdx_wire_more(&wire)) {
        if (!sdx_reserve(&list->mems, &list->capacity, list->count + 1, sizeof *list->mems, error) ||
            !reserve(call, list, bytes, error))
            return false;
        sdx_mem *mem = &list->mems[list->count++];
        *mem = (sdx_mem){.hit.ref.part = (uint32_t)(wire.rest.data - bytes->data)};
        (void)sdx_wire_bytes(&wire);
        mem->start = (uint32_t)sdx_wire_number(&wire, query_length);
        mem->length = (uint32_t)sdx_wire_number(&wire, query_length - mem->start);
        mem->count = sdx_wire_number(&wire, UINT64_MAX / SDX_MAX_SHARDS);
        mem->hit.start = (uint32_t)sdx_wire_number(&wire, UINT32_MAX);
        mem->hit.reverse = sdx_wire_number(&wire, true);
    }
    sdx_mems_merge(list);
    return sdx_wire_check(&wire, error);
}

static bool render(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    const sdx_buffer *bytes = &result->bytes;
    sdx_mem_list list = {0};
    bool ok = take_mems(call, bytes, &list, error);
    sdx_json_begin_array(json, "mems");
    for (size_t i = 0; ok && i < list.count && (ok = reserve(call, &list, json->out, error)); i++) {
        const sdx_mem *mem = &list.mems[i];
        sdx_wire id = {.rest = {bytes->data + mem->hit.ref.part, bytes->size - mem->hit.ref.part}};
        sdx_json_begin_object(json, NULL);
        sdx_json_put_integer(json, "start", mem->start);
        sdx_json_put_integer(json, "length", mem->length);
        sdx_json_put_integer(json, "count", mem->count);
        sdx_json_put_string(json, "text", sdx_wire_bytes(&id));
        sdx_json_put_integer(json, "text_start", mem->hit.start);
        if (call->request.options.both_strands)
            sdx_strand_write(json, mem->hit.reverse);
        sdx_json_end_object(json);
    }
    sdx_json_end_array(json);
    free(list.mems);
    return ok;
}

/* The command */

/* What is searched together: enough to keep the index's rounds full, and little enough to stay in the cache. */
enum { GROUP_READS = 256, GROUP_SYMBOLS = 32 << 10 };

static void print_mem(sdx_slice *slice, const sdx_mem *mem) {
    const sdx_input_block *block = slice->block;
    sdx_buffer *out = &slice->lines;
    sdx_tsv_put_text(out, sdx_read_id(block, slice->next + mem->query));
    sdx_tsv_put_integer(out, mem->start);
    sdx_tsv_put_integer(out, mem->length);
    sdx_tsv_put_integer(out, mem->count);
    sdx_tsv_put_text(out, sdx_snapshot_text(block->snapshot, mem->hit.ref).id);
    sdx_tsv_put_integer(out, mem->hit.start);
    if (block->request->options.both_strands)
        sdx_tsv_put_strand(out, mem->hit.reverse);
    sdx_tsv_end_line(out);
}

static bool print_group(sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    sdx_pattern reads[GROUP_READS];
    size_t count = 0, max = SDX_MIN(slice->end - slice->next, GROUP_READS);
    for (size_t symbols = 0; count < max && symbols < GROUP_SYMBOLS; count++) {
        reads[count] = sdx_patterns_at(&block->patterns, slice->next + count);
        symbols += reads[count].length;
    }
    sdx_mem_options options = options_of(block->request);
    sdx_mem_list list = {0};
    bool ok = sdx_mems_find(block->snapshot, reads, count, &options, &list, error);
    for (size_t i = 0; ok && i < list.count; i++)
        print_mem(slice, &list.mems[i]);
    free(list.mems);
    slice->next += ok ? count : 0;
    return ok;
}

const sdx_operation sdx_mems_operation = {
    .name = "mems",
    .traits = SDX_READS,
    .fields = SDX_FIELD(QUERY) | SDX_FIELD(MIN_LENGTH) | SDX_FIELD(STRANDS),
    .one_of = SDX_FIELD(QUERY),
    .check = check,
    .handle = sdx_gather,
    .run = run,
    .render = render,
    .command = &(const sdx_query_command){"Print the maximal exact matches of the reads in FASTA or FASTQ files.",
                                          SDX_INPUT_READS, .step = print_group},
};
