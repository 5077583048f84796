/* Strings of bytes, end to end. */
#pragma once

#include "core/base/buffer.h"
#include "core/base/memory.h"

/* Zeroed, it is empty. */
typedef struct {
    sdx_buffer bytes;
    size_t *ends;
    size_t count, capacity;
} sdx_string_list;

static inline bool sdx_string_list_add(sdx_string_list *list, sdx_span string, sdx_error *error) {
    sdx_buffer_append(&list->bytes, string.data, string.size);
    if (!sdx_buffer_check(&list->bytes, error) ||
        !sdx_reserve(&list->ends, &list->capacity, list->count + 1, sizeof *list->ends, error))
        return false;
    list->ends[list->count++] = list->bytes.size;
    return true;
}

/* Empty past the last one. */
static inline sdx_span sdx_string_list_at(const sdx_string_list *list, size_t number) {
    size_t start = number && number < list->count ? list->ends[number - 1] : 0;
    size_t size = number < list->count ? list->ends[number] - start : 0;
    return size ? (sdx_span){list->bytes.data + start, size} : sdx_span_of("");
}

/* Empties the list and keeps its memory. */
static inline void sdx_string_list_clear(sdx_string_list *list) {
    list->bytes.size = list->count = 0;
}

static inline void sdx_string_list_free(sdx_string_list *list) {
    sdx_buffer_free(&list->bytes);
    free(list->ends);
    *list = (sdx_string_list){0};
}
