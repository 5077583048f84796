#include "proto/tsv.h"

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/text/number.h"

static bool is_control(uint32_t code_point) {
    return code_point < 0x20 || (code_point >= 0x7F && code_point < 0xA0);
}

static void append_escape(sdx_buffer *out, unsigned char byte) {
    static const char LETTERS[256] = {['\t'] = 't', ['\n'] = 'n', ['\r'] = 'r', ['\\'] = '\\'};
    if (LETTERS[byte])
        sdx_buffer_append(out, (char[]){'\\', LETTERS[byte]}, 2);
    else
        sdx_buffer_printf(out, "\\x%02X", byte);
}

static bool is_among(char byte, const char *bytes) {
    while (*bytes && *bytes != byte)
        bytes++;
    return *bytes;
}

void sdx_escape_controls(sdx_buffer *out, sdx_span text, const char *also) {
    size_t plain = 0; /* where the bytes that are not yet appended start */
    for (size_t at = 0; at < text.size;) {
        uint32_t code_point = 0;
        size_t size = sdx_utf8_decode((sdx_span){text.data + at, text.size - at}, &code_point);
        if (size && !is_control(code_point) && !(size == 1 && is_among(text.data[at], also))) {
            at += size;
            continue;
        }
        sdx_buffer_append(out, text.data + plain, at - plain);
        append_escape(out, (unsigned char)text.data[at]);
        plain = ++at;
    }
    if (plain < text.size)
        sdx_buffer_append(out, text.data + plain, text.size - plain);
}

void sdx_tsv_put_integer(sdx_buffer *out, uint64_t value) {
    char *room = sdx_buffer_room(out, SDX_INTEGER_ROOM + 1);
    if (!room)
        return;
    char *end = sdx_integer_write(room, value);
    *end = '\t';
    out->size += (size_t)(end - room) + 1;
}

void sdx_tsv_put_number(sdx_buffer *out, double value) {
    sdx_number_print(value, out);
    sdx_buffer_append_string(out, "\t");
}

void sdx_tsv_put_text(sdx_buffer *out, sdx_span text) {
    sdx_escape_controls(out, text, "\\");
    sdx_buffer_append_string(out, "\t");
}

void sdx_tsv_put_strand(sdx_buffer *out, bool reverse) {
    sdx_buffer_append_string(out, reverse ? "-\t" : "+\t");
}

static bool starts_with(sdx_span text, const char *start) {
    return text.size >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

void sdx_bed_put_line(sdx_buffer *out, sdx_span id, uint64_t start, uint64_t end, sdx_span name, bool reverse) {
    if (starts_with(id, "#") || starts_with(id, "track") || starts_with(id, "browser")) {
        append_escape(out, (unsigned char)id.data[0]);
        id = (sdx_span){id.data + 1, id.size - 1};
    }
    sdx_escape_controls(out, id, "\\ ");
    sdx_buffer_append_string(out, "\t");
    sdx_tsv_put_integer(out, start);
    sdx_tsv_put_integer(out, end);
    sdx_escape_controls(out, name, "\\ ");
    sdx_buffer_append_string(out, reverse ? "\t0\t-\n" : "\t0\t+\n");
}

void sdx_bed_put_hit(sdx_buffer *out, sdx_span id, uint64_t text_length, uint64_t start, uint64_t end, sdx_span name,
                     bool reverse) {
    sdx_bed_put_line(out, id, start, SDX_MIN(end, text_length), name, reverse);
    if (end > text_length)
        sdx_bed_put_line(out, id, 0, SDX_MIN(end - text_length, text_length), name, reverse);
}
