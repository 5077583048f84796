#include "core/base/buffer.h"

#include <stdarg.h>
#include <stdio.h>

#include "core/base/memory.h"

enum { FIRST_CAPACITY = 128 };

char *sdx_buffer_room(sdx_buffer *buffer, size_t size) {
    if (!buffer->failed && (!buffer->data || size > buffer->capacity - buffer->size)) {
        sdx_error ignored;
        size_t wanted;
        buffer->failed = __builtin_add_overflow(buffer->size, size, &wanted) ||
                         !sdx_reserve(&buffer->data, &buffer->capacity, SDX_MAX(wanted, FIRST_CAPACITY), 1, &ignored);
    }
    return buffer->failed ? NULL : buffer->data + buffer->size;
}

void sdx_buffer_append(sdx_buffer *buffer, const void *data, size_t size) {
    bool fits = !buffer->failed && size < buffer->capacity - buffer->size;
    char *room = fits ? buffer->data + buffer->size : sdx_buffer_room(buffer, size);
    if (room && size) {
        memcpy(room, data, size);
        buffer->size += size;
    }
}

void sdx_buffer_printf(sdx_buffer *buffer, const char *format, ...) {
    size_t wanted = 1;
    for (char *room; (room = sdx_buffer_room(buffer, wanted));) {
        size_t available = buffer->capacity - buffer->size;
        va_list arguments;
        va_start(arguments, format);
        int size = vsnprintf(room, available, format, arguments);
        va_end(arguments);
        if (size < 0) {
            buffer->failed = true;
        } else if ((size_t)size < available) {
            buffer->size += (size_t)size;
            return;
        }
        wanted = (size_t)size + 1;
    }
}

void sdx_buffer_free(sdx_buffer *buffer) {
    free(buffer->data);
    *buffer = (sdx_buffer){0};
}
