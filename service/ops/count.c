/* count: how many hits each pattern has.
 *
 * A shard's totals are the counts, followed by the suffixes' lengths if it chose those itself. With `by_text`, each
 * text that has hits is an item, whose body is its count.
 */
#include "core/query/count.h"

#include "core/query/chosen.h"
#include "proto/tsv.h"
#include "service/gather.h"
#include "service/hit_output.h"

/* Counting this many takes no longer than handing them to a worker. */
enum { QUICK_PATTERNS = 16 };

/* Whether the request asks for no more than sdx_count gives. */
static bool is_plain(const sdx_request *request, const sdx_settings *settings) {
    return !request->by_text && !sdx_query_changes_count(&request->options, settings);
}

static bool shard_chooses_suffixes(const sdx_request *request) {
    return request->options.min_count && !request->shortened;
}

static bool check(const sdx_request *request, const sdx_snapshot *snapshot, sdx_error *error) {
    if (request->by_text && request->given & SDX_FIELD(PATTERNS))
        return sdx_fail(error, SDX_BAD_REQUEST, "by_text takes one pattern, and not a batch of patterns");
    return sdx_request_check_tolerance(request, sdx_snapshot_settings(snapshot), error) &&
           (!request->by_text || sdx_settings_need_positions(sdx_snapshot_settings(snapshot), "by_text", error));
}

static bool is_quick(const sdx_call *call) {
    const sdx_request *request = &call->request;
    return is_plain(request, sdx_call_settings(call)) && request->patterns.count <= QUICK_PATTERNS &&
           !(request->given & SDX_FIELD(LIKE)) && sdx_count_is_exact(call->snapshot, &request->patterns);
}

/* Where the index can serialize its plans, a plain count sends those to other nodes in place of the patterns. They are
 * then made once and not on each shard, and a shape takes two bits a symbol whatever its values are:
 *
 *     | count | for each: | its pattern's length | plan |
 */
static bool serialize_plans(const sdx_call *call, sdx_buffer *out, sdx_error *error) {
    const sdx_patterns *patterns = &call->request.patterns;
    const sdx_index_kind *kind = sdx_settings_index(sdx_call_settings(call));
    if (!is_plain(&call->request, sdx_call_settings(call)) || !kind->serialize_plan)
        return true;
    sdx_plans memory = {0};
    bool ok = true;
    sdx_varint_append(out, patterns->count);
    for (size_t i = 0; ok && i < patterns->count; i++) {
        sdx_pattern pattern = sdx_patterns_at(patterns, i);
        const void *plan;
        ok = sdx_plans_make(&memory, sdx_call_settings(call), &pattern, 1, &plan, error);
        if (ok) {
            sdx_varint_append(out, pattern.length);
            sdx_field_append(out, kind->serialize_plan(plan));
        }
    }
    sdx_plans_free(&memory);
    return ok;
}

static bool count_plans(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    sdx_wire wire = {.rest = shard->prepared};
    size_t count = sdx_wire_number(&wire, wire.rest.size);
    sdx_serialized_plan *plans = sdx_allocate(count, sizeof *plans, error);
    for (size_t i = 0; plans && i < count; i++) {
        plans[i].length = sdx_wire_number(&wire, SDX_MAX_LENGTH);
        plans[i].bytes = sdx_wire_bytes(&wire);
    }
    bool ok = plans && sdx_wire_check(&wire, error) &&
              sdx_reservation_grow_unless_small(&call->memory, count * sizeof *plans, error) &&
              sdx_result_make_totals(&shard->result, count, error) &&
              sdx_count_serialized(shard->snapshot, plans, count, sdx_call_budget(call), shard->result.totals, error);
    free(plans);
    return ok;
}

static bool count_filtered(sdx_call *call, sdx_shard_request *shard, size_t number, sdx_chosen *chosen,
                           sdx_error *error) {
    const sdx_request *request = &call->request;
    sdx_result *result = &shard->result;
    sdx_query_options options = sdx_call_options(call);
    options.chosen = chosen;
    sdx_filtered_count found;
    bool ok = sdx_count_filtered(shard->snapshot, sdx_patterns_at(&request->patterns, number), &options,
                                 request->by_text, &found, error);
    result->totals[number] = found.count;
    if (shard_chooses_suffixes(request))
        result->totals[request->patterns.count + number] = found.length;
    for (size_t i = 0; ok && i < found.text_count; i++) {
        sdx_span id = sdx_snapshot_text(shard->snapshot, found.texts[i].ref).id;
        sdx_json_writer json = sdx_result_begin_item(result, 0, id, (sdx_progress){0});
        sdx_json_put_integer(&json, NULL, found.texts[i].count);
        sdx_result_end_item(result);
    }
    free(found.texts);
    return ok;
}

static size_t total_count(const sdx_request *request) {
    return request->patterns.count * (shard_chooses_suffixes(request) ? 2 : 1);
}

static bool run(sdx_call *call, sdx_shard_request *shard, sdx_error *error) {
    const sdx_request *request = &call->request;
    if (shard->prepared.size)
        return count_plans(call, shard, error);
    bool ok = sdx_result_make_totals(&shard->result, total_count(request), error);
    if (is_plain(request, sdx_snapshot_settings(shard->snapshot)))
        return ok && sdx_count(shard->snapshot, &request->patterns, sdx_call_budget(call), shard->result.totals, error);
    sdx_chosen chosen = {.many_patterns = request->patterns.count > 1};
    for (size_t i = 0; ok && i < request->patterns.count; i++)
        ok = count_filtered(call, shard, i, &chosen, error);
    sdx_chosen_free(&chosen);
    return ok;
}

static void write_numbers(const sdx_request *request, const sdx_result *result, bool lengths, sdx_json_writer *json) {
    const sdx_patterns *patterns = &request->patterns;
    bool batch = request->given & SDX_FIELD(PATTERNS);
    if (batch)
        sdx_json_begin_array(json, lengths ? "lengths" : "counts");
    for (size_t i = 0; i < patterns->count; i++) {
        uint64_t number = !lengths             ? result->totals[i]
                          : request->shortened ? sdx_patterns_at(patterns, i).length
                                               : result->totals[patterns->count + i];
        sdx_json_put_integer(json, batch ? NULL : lengths ? "length" : "count", number);
    }
    if (batch)
        sdx_json_end_array(json);
}

static bool render(sdx_call *call, const sdx_result *result, sdx_json_writer *json, sdx_error *error) {
    const sdx_request *request = &call->request;
    if (!sdx_wire_require(result->total_count == total_count(request), error))
        return false;
    write_numbers(request, result, false, json);
    if (request->options.min_count)
        write_numbers(request, result, true, json);
    if (!request->by_text)
        return true;
    sdx_json_begin_object(json, "texts");
    for (size_t i = 0; i < result->item_count; i++) {
        sdx_json_put_key(json, sdx_item_id(result, &result->items[i]));
        sdx_json_put_raw(json, NULL, sdx_item_body(result, &result->items[i]));
    }
    sdx_json_end_object(json);
    return true;
}

/* The command */

static void name_columns(const sdx_request *request, sdx_line_extras extras, sdx_buffer *out) {
    sdx_buffer_printf(out, "%s%scount\t%s", extras.names || request->by_text ? "pattern\t" : "",
                      request->by_text ? "text\t" : "", request->options.min_count ? "length\t" : "");
}

static void print_json(sdx_slice *slice, const sdx_span *text, uint64_t count, size_t length) {
    sdx_json_writer json = {.out = &slice->lines};
    sdx_json_begin_object(&json, NULL);
    sdx_pattern_write(&json, slice->block, slice->next);
    if (slice->block->request->options.min_count)
        sdx_json_put_integer(&json, "length", length);
    if (text)
        sdx_json_put_string(&json, "text", *text);
    sdx_json_put_integer(&json, "count", count);
    sdx_json_end_object(&json);
    sdx_buffer_append_string(&slice->lines, "\n");
}

/* `text` is NULL without `by_text`. */
static void print_count(sdx_slice *slice, const sdx_span *text, uint64_t count, size_t length) {
    const sdx_request *request = slice->block->request;
    sdx_buffer *out = &slice->lines;
    if (slice->block->format == SDX_LINES_JSONL) {
        print_json(slice, text, count, length);
        return;
    }
    if (text || slice->block->extras.names)
        sdx_slice_put_pattern(slice, out);
    if (text)
        sdx_tsv_put_text(out, *text);
    sdx_tsv_put_integer(out, count);
    if (request->options.min_count)
        sdx_tsv_put_integer(out, length);
    sdx_tsv_end_line(out);
}

static bool print_block(sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    uint64_t *counts = sdx_allocate(block->patterns.count, sizeof *counts, error);
    bool ok = counts && sdx_count(block->snapshot, &block->patterns, (sdx_query_budget){.threads = block->threads},
                                  counts, error);
    for (; ok && slice->next < slice->end; slice->next++)
        print_count(slice, NULL, counts[slice->next], 0);
    free(counts);
    return ok;
}

static bool counts_together(const sdx_input_block *block) {
    return is_plain(block->request, sdx_snapshot_settings(block->snapshot));
}

static bool print_counts(sdx_slice *slice, sdx_error *error) {
    const sdx_input_block *block = slice->block;
    const sdx_request *request = block->request;
    if (counts_together(block))
        return print_block(slice, error);
    sdx_query_options options = sdx_slice_options(slice);
    sdx_filtered_count found;
    bool ok = sdx_count_filtered(block->snapshot, sdx_patterns_at(&block->patterns, slice->next), &options,
                                 request->by_text, &found, error);
    if (ok && !request->by_text)
        print_count(slice, NULL, found.count, found.length);
    for (size_t i = 0; ok && i < found.text_count; i++) {
        sdx_span id = sdx_snapshot_text(block->snapshot, found.texts[i].ref).id;
        print_count(slice, &id, found.texts[i].count, found.length);
    }
    free(found.texts);
    slice->next += ok;
    return ok;
}

const sdx_operation sdx_count_operation = {
    .name = "count",
    .traits = SDX_READS | SDX_QUICK,
    .fields = SDX_SEARCH_FIELDS | SDX_FIELD(PATTERNS) | SDX_FIELD(BY_TEXT),
    .one_of = SDX_FIELD(PATTERN) | SDX_FIELD(PATTERNS) | SDX_FIELD(LIKE),
    .check = check,
    .is_quick = is_quick,
    .handle = sdx_gather,
    .run = run,
    .render = render,
    .prepare = serialize_plans,
    .command =
        &(const sdx_query_command){"Print each pattern's number of hits.", SDX_INPUT_PATTERNS, .step = print_counts,
                                   .name_columns = name_columns, .uses_all_threads = counts_together},
};
