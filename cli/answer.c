#include "cli/answer.h"

#include "core/base/choice.h"
#include "proto/json/reader.h"
#include "proto/tsv.h"

sdx_span sdx_answer_inside(sdx_span value) {
    return value.size < 2 ? sdx_span_of("") : (sdx_span){value.data + 1, value.size - 2};
}

bool sdx_answer_next(sdx_span *inside, sdx_span *value) {
    size_t size = 0, depth = 0;
    for (bool quoted = false, escaped = false; size < inside->size; size++) {
        char byte = inside->data[size];
        if (quoted) {
            quoted = escaped || byte != '"';
            escaped = !escaped && byte == '\\';
        } else if (!depth && (byte == ',' || byte == ':')) {
            break;
        } else {
            quoted = byte == '"';
            depth += byte == '[' || byte == '{';
            depth -= depth && (byte == ']' || byte == '}');
        }
    }
    *value = (sdx_span){inside->data, size};
    size_t taken = size + (size < inside->size);
    *inside = (sdx_span){inside->data + taken, inside->size - taken};
    return size > 0;
}

sdx_span sdx_answer_member(sdx_span object, const char *name) {
    for (sdx_span rest = sdx_answer_inside(object), key, value;
         sdx_answer_next(&rest, &key) && sdx_answer_next(&rest, &value);)
        if (sdx_span_is(sdx_answer_inside(key), name))
            return value;
    return sdx_span_of("");
}

uint64_t sdx_answer_integer(sdx_span object, const char *name) {
    uint64_t value;
    sdx_error unused;
    return sdx_choose_integer(name, 0, INT64_MAX, sdx_answer_member(object, name), &value, &unused) ? value : 0;
}

sdx_span sdx_answer_text(sdx_span value, sdx_buffer *room) {
    if (!value.size || *value.data != '"')
        return value;
    if (!memchr(value.data, '\\', value.size))
        return sdx_answer_inside(value);
    sdx_stream stream = sdx_stream_of_memory(value);
    sdx_json_reader json = {.stream = &stream};
    sdx_error unused;
    sdx_span text;
    room->size = 0;
    if (sdx_json_expect(&json, SDX_JSON_STRING, "", &unused) && sdx_json_string(&json, value.size, &text, &unused))
        sdx_buffer_append(room, text.data, text.size);
    else
        room->failed = true;
    sdx_json_reader_free(&json);
    return room->size ? sdx_buffer_span(room) : sdx_span_of("");
}

void sdx_answer_put_cell(sdx_span value, sdx_buffer *out) {
    sdx_buffer room = {0};
    sdx_tsv_put_text(out, value.size && *value.data == '[' ? sdx_answer_inside(value) : sdx_answer_text(value, &room));
    out->failed |= room.failed;
    sdx_buffer_free(&room);
}
