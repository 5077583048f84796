/* Encoded, a result is | more | next | count | totals | bytes | count | items |, and an item is
 * | rank | after | the size of its id | that of its body |. The items lie end to end in the bytes.
 */
#include "service/result.h"

#include "core/base/memory.h"
#include "service/shards.h"

void sdx_result_free(sdx_result *result) {
    free(result->totals);
    free(result->items);
    sdx_buffer_free(&result->bytes);
    *result = (sdx_result){0};
}

bool sdx_result_make_totals(sdx_result *result, size_t count, sdx_error *error) {
    result->totals = sdx_allocate_zeroed(count, sizeof *result->totals, error);
    result->total_count = result->totals ? count : 0;
    return result->totals != NULL;
}

static bool reserve_items(sdx_result *result, size_t more, sdx_error *error) {
    return sdx_reserve(&result->items, &result->item_capacity, result->item_count + more, sizeof *result->items, error);
}

sdx_json_writer sdx_result_begin_item(sdx_result *result, uint64_t rank, sdx_span id, sdx_progress after) {
    sdx_error ignored;
    if (reserve_items(result, 1, &ignored))
        result->items[result->item_count++] = (sdx_item){rank, after, result->bytes.size, .id_size = id.size};
    else
        result->bytes.failed = true;
    sdx_buffer_append(&result->bytes, id.data, id.size);
    return (sdx_json_writer){.out = &result->bytes};
}

void sdx_result_end_item(sdx_result *result) {
    if (result->bytes.failed)
        return;
    sdx_item *item = &result->items[result->item_count - 1];
    item->size = result->bytes.size - item->offset - item->id_size;
}

void sdx_result_write_items(sdx_json_writer *json, const char *key, const sdx_result *result) {
    sdx_json_begin_array(json, key);
    for (size_t i = 0; i < result->item_count; i++)
        sdx_json_put_raw(json, NULL, sdx_item_body(result, &result->items[i]));
    sdx_json_end_array(json);
}

bool sdx_result_add(sdx_result *merged, const sdx_result *result, size_t source, sdx_error *error) {
    if ((!merged->totals && !sdx_result_make_totals(merged, result->total_count, error)) ||
        !sdx_wire_require(merged->total_count == result->total_count, error) ||
        !reserve_items(merged, result->item_count, error))
        return false;
    for (size_t i = 0; i < result->total_count; i++)
        merged->totals[i] += result->totals[i];
    for (size_t i = 0; i < result->item_count; i++) {
        sdx_item *item = &merged->items[merged->item_count++];
        *item = result->items[i];
        item->offset += merged->bytes.size;
        item->source = source;
    }
    sdx_buffer_append(&merged->bytes, result->bytes.data, result->bytes.size);
    return sdx_buffer_check(&merged->bytes, error);
}

static int compare_items(const void *first, const void *second, void *result) {
    const sdx_item *a = first, *b = second;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    int order = sdx_span_compare(sdx_item_id(result, a), sdx_item_id(result, b));
    return order ? order : (a->offset > b->offset) - (a->offset < b->offset);
}

void sdx_result_sort(sdx_result *merged) {
    if (merged->item_count > 1)
        qsort_r(merged->items, merged->item_count, sizeof *merged->items, compare_items, merged);
}

void sdx_progress_encode(sdx_progress progress, sdx_buffer *out) {
    sdx_varint_append(out, progress.part);
    sdx_varint_append(out, progress.candidate);
}

sdx_progress sdx_progress_decode(sdx_wire *wire) {
    uint64_t part = sdx_wire_number(wire, UINT64_MAX);
    return (sdx_progress){part, sdx_wire_number(wire, UINT64_MAX)};
}

void sdx_result_encode(const sdx_result *result, sdx_buffer *out) {
    sdx_varint_append(out, result->more);
    sdx_progress_encode(result->next, out);
    sdx_varint_append(out, result->total_count);
    for (size_t i = 0; i < result->total_count; i++)
        sdx_varint_append(out, result->totals[i]);
    sdx_field_append(out, sdx_buffer_span(&result->bytes));
    sdx_varint_append(out, result->item_count);
    for (size_t i = 0; i < result->item_count; i++) {
        const sdx_item *item = &result->items[i];
        sdx_varint_append(out, item->rank);
        sdx_progress_encode(item->after, out);
        sdx_varint_append(out, item->id_size);
        sdx_varint_append(out, item->size);
    }
}

bool sdx_result_decode(sdx_result *result, sdx_wire *wire, sdx_error *error) {
    result->more = sdx_wire_number(wire, true);
    result->next = sdx_progress_decode(wire);
    if (!sdx_result_make_totals(result, sdx_wire_number(wire, wire->rest.size), error))
        return false;
    for (size_t i = 0; i < result->total_count; i++)
        result->totals[i] = sdx_wire_number(wire, UINT64_MAX / SDX_MAX_SHARDS);
    sdx_span bytes = sdx_wire_bytes(wire);
    sdx_buffer_append(&result->bytes, bytes.data, bytes.size);
    size_t count = sdx_wire_number(wire, wire->rest.size);
    if (!sdx_buffer_check(&result->bytes, error) || !reserve_items(result, count, error))
        return false;
    for (size_t offset = 0; result->item_count < count; result->item_count++) {
        sdx_item *item = &result->items[result->item_count];
        *item = (sdx_item){sdx_wire_number(wire, UINT64_MAX), .offset = offset};
        item->after = sdx_progress_decode(wire);
        offset += item->id_size = sdx_wire_number(wire, bytes.size - offset);
        offset += item->size = sdx_wire_number(wire, bytes.size - offset);
    }
    return sdx_wire_check(wire, error);
}
