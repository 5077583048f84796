/* A list of the numbers of some of a segment's texts. Zeroed, it is empty. */
#pragma once

#include <stdint.h>

#include "core/base/memory.h"

typedef struct {
    uint32_t *numbers;
    size_t count, capacity;
} sdx_text_list;

static inline bool sdx_text_list_add(sdx_text_list *list, uint32_t number, sdx_error *error) {
    if (!sdx_reserve(&list->numbers, &list->capacity, list->count + 1, sizeof number, error))
        return false;
    list->numbers[list->count++] = number;
    return true;
}

static inline int sdx_text_list_compare(const void *a, const void *b) {
    uint32_t left = *(const uint32_t *)a;
    uint32_t right = *(const uint32_t *)b;
    return (left > right) - (left < right);
}

static inline void sdx_text_list_sort(sdx_text_list *list) {
    if (list->count > 1)
        qsort(list->numbers, list->count, sizeof *list->numbers, sdx_text_list_compare);
}

/* Requires a sorted list. */
static inline bool sdx_text_list_has(const sdx_text_list *list, uint32_t number) {
    return list->count && bsearch(&number, list->numbers, list->count, sizeof number, sdx_text_list_compare);
}

static inline void sdx_text_list_free(sdx_text_list *list) {
    free(list->numbers);
    *list = (sdx_text_list){0};
}
