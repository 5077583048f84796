/* Unsigned LEB128: seven bits a byte, lowest first, with the top bit set on every byte but the last. */
#pragma once

#include "core/base/buffer.h"

enum { SDX_VARINT_MAX_BYTES = 10 };

static inline void sdx_varint_append(sdx_buffer *buffer, uint64_t value) {
    unsigned char bytes[SDX_VARINT_MAX_BYTES];
    size_t size = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[size++] = (unsigned char)(value | 0x80);
    bytes[size++] = (unsigned char)value;
    sdx_buffer_append(buffer, bytes, size);
}

static inline size_t sdx_varint_size(uint64_t value) {
    size_t size = 1;
    for (; value >= 0x80; value >>= 7)
        size++;
    return size;
}

/* Takes one from the front of `bytes`. False if it is cut off or too long. */
static inline bool sdx_varint_take(sdx_span *bytes, uint64_t *value) {
    *value = 0;
    for (unsigned shift = 0; shift < 64 && bytes->size; shift += 7) {
        unsigned char byte = (unsigned char)*bytes->data++;
        bytes->size--;
        *value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

/* Zigzag coding, which keeps small negative numbers short: 0, -1, 1, -2 become 0, 1, 2, 3. */
static inline uint64_t sdx_zigzag(int64_t value) {
    return value < 0 ? ~((uint64_t)value << 1) : (uint64_t)value << 1;
}

static inline int64_t sdx_unzigzag(uint64_t code) {
    return (int64_t)(code & 1 ? ~(code >> 1) : code >> 1);
}

/* A field is a varint size and that many bytes. */
static inline void sdx_field_append(sdx_buffer *buffer, sdx_span field) {
    sdx_varint_append(buffer, field.size);
    sdx_buffer_append(buffer, field.data, field.size);
}

static inline bool sdx_field_take(sdx_span *bytes, sdx_span *field) {
    uint64_t size;
    if (!sdx_varint_take(bytes, &size) || size > bytes->size)
        return false;
    *field = (sdx_span){bytes->data, size};
    *bytes = (sdx_span){bytes->data + size, bytes->size - size};
    return true;
}
