#include "core/store/segment/text.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/base/varint.h"
#include "core/text/sink.h"

enum { CIRCULAR = 1, LABELLED = 2 };

void sdx_text_append_head(const sdx_text *text, sdx_buffer *out) {
    sdx_varint_append(out, (text->circular ? CIRCULAR : 0) | (text->labels.size ? LABELLED : 0));
    sdx_field_append(out, text->id);
    sdx_field_append(out, text->meta);
    if (text->labels.size)
        sdx_field_append(out, text->labels);
}

/* Leaves the packed values in `bytes`. */
static bool take_head(sdx_span *bytes, sdx_text *text) {
    uint64_t flags;
    bool whole = sdx_varint_take(bytes, &flags) && sdx_field_take(bytes, &text->id) &&
                 sdx_field_take(bytes, &text->meta) && flags <= (CIRCULAR | LABELLED) &&
                 (!(flags & LABELLED) || sdx_field_take(bytes, &text->labels));
    text->circular = flags & CIRCULAR;
    return whole;
}

bool sdx_text_check(sdx_span bytes, sdx_error *error) {
    sdx_text text = {0};
    if (!take_head(&bytes, &text) || !sdx_id_check(text.id, error) || !sdx_utf8_valid(text.meta))
        return sdx_fail(error, SDX_DAMAGED, "a text's id or meta is malformed");
    if (!sdx_values_check(bytes, error) || !sdx_labels_check(text.labels, sdx_values_view(bytes).length, error))
        return sdx_fail_at(error, "text \"%.*s\"", SDX_SPAN_ARGS(text.id));
    return sdx_values_view(bytes).length > 0 ||
           sdx_fail(error, SDX_DAMAGED, "text \"%.*s\" is empty", SDX_SPAN_ARGS(text.id));
}

sdx_text sdx_text_view(sdx_span bytes) {
    sdx_text text = {0};
    (void)take_head(&bytes, &text);
    text.values = sdx_values_view(bytes);
    return text;
}

sdx_span sdx_text_id(sdx_span bytes) {
    uint64_t flags;
    sdx_span id = {0};
    (void)(sdx_varint_take(&bytes, &flags) && sdx_field_take(&bytes, &id));
    return id;
}

void sdx_text_read(const sdx_text *text, size_t start, size_t count, sdx_symbol *out) {
    size_t length = text->values.length;
    start %= length;
    size_t to_end = SDX_MIN(count, length - start);
    sdx_values_read(&text->values, start, to_end, out);
    if (count > to_end)
        sdx_values_read(&text->values, 0, SDX_MIN(count - to_end, start), out + to_end);
    for (size_t i = length; i < count; i++)
        out[i] = out[i - length];
}

bool sdx_text_ranges_in(const sdx_text *text, sdx_period period, sdx_range_list *out, sdx_error *error) {
    out->count = 0;
    for (uint32_t i = 0; text->labels.size && i < text->values.length; i++) {
        sdx_label label;
        sdx_period named;
        sdx_labels_get(text->labels, text->values.length, i, &label);
        if (!sdx_period_parse(sdx_label_span(&label), &named)) {
            out->count = 0;
            break;
        }
        if (named.from < period.from || named.from > period.to)
            continue;
        if (!out->count || out->ranges[out->count - 1].end != i) {
            if (!sdx_reserve(&out->ranges, &out->capacity, out->count + 1, sizeof *out->ranges, error))
                return false;
            out->ranges[out->count++].begin = i;
        }
        out->ranges[out->count - 1].end = i + 1;
    }
    return true;
}

bool sdx_id_check(sdx_span id, sdx_error *error) {
    if (!id.size)
        return sdx_fail(error, SDX_BAD_REQUEST, "an id must not be empty");
    if (id.size > SDX_MAX_ID)
        return sdx_fail(error, SDX_BAD_REQUEST, "an id has %zu bytes; shorten it to at most %d", id.size, SDX_MAX_ID);
    if (!sdx_utf8_valid(id) || memchr(id.data, 0, id.size))
        return sdx_fail(error, SDX_BAD_REQUEST, "an id must be UTF-8 without a NUL");
    return true;
}
