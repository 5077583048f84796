#include "core/base/quote.h"

#include <stdio.h>

#include "core/base/utf8.h"

static bool shows(uint32_t code_point) {
    return code_point >= ' ' && (code_point < 0x7F || code_point > 0xA0) && code_point != 0xFEFF;
}

sdx_quotation sdx_quote(sdx_span text, size_t longest) {
    sdx_quotation quotation = {"\""};
    size_t used = 1;
    while (text.size && used <= longest) {
        uint32_t code_point = 0;
        size_t size = sdx_utf8_decode(text, &code_point);
        if (shows(code_point)) {
            memcpy(quotation.text + used, text.data, size);
            used += size;
        } else {
            size = 1;
            used += (size_t)snprintf(quotation.text + used, sizeof quotation.text - used, "\\x%02X",
                                     (unsigned char)*text.data);
        }
        text = (sdx_span){text.data + size, text.size - size};
    }
    (void)snprintf(quotation.text + used, sizeof quotation.text - used, "%s\"", text.size ? "..." : "");
    return quotation;
}

/* The bytes at the start of `text` that stand for themselves. */
static size_t plain_size(sdx_span text) {
    size_t size = 0;
    for (size_t step = 1; size < text.size && step; size += step) {
        unsigned char byte = (unsigned char)text.data[size];
        uint32_t code_point;
        step = byte >= 0x80 ? sdx_utf8_decode((sdx_span){text.data + size, text.size - size}, &code_point)
                            : byte >= ' ' && byte != '"' && byte != '\\';
    }
    return size;
}

static void write_escape(unsigned char byte, sdx_buffer *out) {
    if (byte >= 0x80)
        sdx_buffer_append_string(out, "\xEF\xBF\xBD");
    else if (byte == '\n')
        sdx_buffer_append_string(out, "\\n");
    else if (byte < ' ')
        sdx_buffer_printf(out, "\\u%04x", byte);
    else
        sdx_buffer_append_string(out, byte == '"' ? "\\\"" : "\\\\");
}

void sdx_json_write_escaped(sdx_span text, sdx_buffer *out) {
    while (text.size) {
        size_t size = plain_size(text);
        sdx_buffer_append(out, text.data, size);
        if (size < text.size)
            write_escape((unsigned char)text.data[size++], out);
        text = (sdx_span){text.data + size, text.size - size};
    }
}

void sdx_json_write_string(sdx_span text, sdx_buffer *out) {
    sdx_buffer_append_string(out, "\"");
    sdx_json_write_escaped(text, out);
    sdx_buffer_append_string(out, "\"");
}
