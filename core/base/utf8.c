#include "core/base/utf8.h"

/* The smallest code point that needs this many bytes. */
static const uint32_t SMALLEST[] = {0, 0, 0x80, 0x800, 0x10000};

size_t sdx_utf8_decode(sdx_span text, uint32_t *code_point) {
    const unsigned char *bytes = (const unsigned char *)text.data;
    if (!text.size)
        return 0;
    if (bytes[0] < 0x80) {
        *code_point = bytes[0];
        return 1;
    }
    size_t size = bytes[0] >= 0xF8 ? 0 : bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : bytes[0] >= 0xC0 ? 2 : 0;
    if (!size || size > text.size)
        return 0;
    uint32_t value = bytes[0] & (0x7FU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (bytes[i] & 0x3FU);
    }
    if (value < SMALLEST[size] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *code_point = value;
    return size;
}

size_t sdx_utf8_encode(uint32_t code_point, char out[SDX_UTF8_MAX_BYTES]) {
    size_t size = SDX_UTF8_MAX_BYTES;
    while (code_point < SMALLEST[size])
        size--;
    for (size_t i = size - 1; i > 0; i--, code_point >>= 6)
        out[i] = (char)(0x80 | (code_point & 0x3F));
    out[0] = (char)(size == 1 ? code_point : 0xFF00U >> size | code_point);
    return size;
}

bool sdx_utf8_valid(sdx_span text) {
    for (uint64_t word; text.size >= sizeof word; text = (sdx_span){text.data + sizeof word, text.size - sizeof word}) {
        memcpy(&word, text.data, sizeof word);
        if (word & UINT64_C(0x8080808080808080)) /* not all ASCII */
            break;
    }
    uint32_t code_point;
    for (size_t size; text.size && (size = (unsigned char)*text.data < 0x80 ? 1 : sdx_utf8_decode(text, &code_point));)
        text = (sdx_span){text.data + size, text.size - size};
    return text.size == 0;
}
