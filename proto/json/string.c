/* The reader's strings. This finds where a part may end; jansson decodes the parts that have escapes. */
#include "proto/json/reader.h"

#include <jansson.h>

#include "core/base/memory.h"
#include "core/base/utf8.h"

enum { PART_SIZE = 16 << 10, SHORT_ESCAPE = 2, UNICODE_ESCAPE = 6, SURROGATE_PAIR = 2 * UNICODE_ESCAPE };

/* Only measures: a bad escape is found when it is decoded. */
static size_t escape_size(sdx_span rest) {
    const char *at = rest.data;
    if (rest.size < UNICODE_ESCAPE || at[1] != 'u')
        return SDX_MIN(rest.size, SHORT_ESCAPE);
    bool high_surrogate = (at[2] == 'd' || at[2] == 'D') && at[3] && strchr("89abAB", at[3]);
    return high_surrogate && rest.size >= SURROGATE_PAIR ? SURROGATE_PAIR : UNICODE_ESCAPE;
}

/* The bytes before the closing quote, a fault or the part's end. */
static size_t measure_part(sdx_span window, bool *escaped) {
    size_t size = 0;
    for (size_t stop = SDX_MIN(window.size, PART_SIZE), step = 1; size < stop && step; size += step) {
        sdx_span rest = {window.data + size, window.size - size};
        unsigned char byte = (unsigned char)*rest.data;
        uint32_t code_point;
        if (byte == '\\') {
            *escaped = true;
            step = escape_size(rest);
        } else if (byte < ' ' || byte == '"') {
            break;
        } else {
            step = byte < 0x80 ? 1 : sdx_utf8_decode(rest, &code_point);
        }
    }
    return size;
}

static bool unescape(sdx_json_reader *reader, sdx_json_part *part, sdx_error *error) {
    sdx_buffer *buffer = &reader->unescaped;
    buffer->size = 0;
    sdx_buffer_append_string(buffer, "\"");
    sdx_buffer_append(buffer, part->written.data, part->written.size);
    sdx_buffer_append_string(buffer, "\"");
    if (!sdx_buffer_check(buffer, error))
        return false;

    json_error_t fault;
    json_t *string = json_loadb(buffer->data, buffer->size, JSON_DECODE_ANY | JSON_ALLOW_NUL, &fault);
    if (!string) {
        if (json_error_code(&fault) == json_error_out_of_memory)
            return sdx_fail_memory(error);
        /* Its position counts the opening quote and the faulty byte. */
        reader->stream->at += SDX_MIN((size_t)SDX_MAX(fault.position - 2, 0), part->written.size);
        sdx_error_set(error, SDX_BAD_JSON, "a string has a bad escape (%s); a backslash itself is \\\\", fault.text);
        sdx_json_locate_error(reader, error);
        return false;
    }
    buffer->size = 0;
    sdx_buffer_append(buffer, json_string_value(string), json_string_length(string));
    json_decref(string);
    part->text = sdx_buffer_span(buffer);
    return sdx_buffer_check(buffer, error);
}

bool sdx_json_string_part(sdx_json_reader *reader, sdx_json_part *part, sdx_error *error) {
    sdx_stream *stream = reader->stream;
    if (!reader->in_string)
        stream->at++;
    if (!sdx_stream_fill(stream, PART_SIZE + SURROGATE_PAIR, error))
        return false;

    bool escaped = false;
    sdx_span window = sdx_stream_window(stream), written = {window.data, measure_part(window, &escaped)};
    bool cut_off = written.size == window.size;
    *part = (sdx_json_part){written, written, .last = !cut_off && window.data[written.size] == '"'};
    if (escaped && !unescape(reader, part, error))
        return false;
    stream->at += written.size + part->last;
    reader->in_string = !part->last;
    if (part->last || (!cut_off && written.size >= PART_SIZE))
        return true;
    sdx_json_unexpected(reader, cut_off ? "a closing '\"'" : "UTF-8 with control characters escaped", error);
    return false;
}

bool sdx_json_string(sdx_json_reader *reader, size_t limit, sdx_span *text, sdx_error *error) {
    sdx_buffer *joined = &reader->joined;
    joined->size = 0;
    for (sdx_json_part part = {0}; !part.last;) {
        if (!sdx_json_string_part(reader, &part, error))
            return false;
        sdx_buffer_append(joined, part.text.data, SDX_MIN(part.text.size, limit - joined->size));
    }
    *text = sdx_buffer_span(joined);
    return sdx_buffer_check(joined, error);
}
