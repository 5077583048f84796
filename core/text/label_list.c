#include "core/text/label_list.h"

#include <endian.h>

#include "core/base/memory.h"
#include "core/base/utf8.h"
#include "core/base/word.h"

enum { BLOCK = 16, HEAD_BYTES = 2 };

bool sdx_label_list_add(sdx_label_list *list, sdx_span label, sdx_error *error) {
    if (label.size > SDX_MAX_LABEL || !sdx_utf8_valid(label))
        return sdx_fail(error, SDX_BAD_FILE, "a label must be at most %d bytes of UTF-8", SDX_MAX_LABEL);
    sdx_label *last = &list->last;
    if (list->count++ % BLOCK == 0) {
        if (list->bytes.size > UINT32_MAX)
            return sdx_fail(error, SDX_TOO_LARGE, "the labels of one text take more than 4 GiB; split it");
        sdx_buffer_append(&list->offsets, &(uint32_t){htole32((uint32_t)list->bytes.size)}, sizeof(uint32_t));
        last->size = 0;
    }
    size_t shared = 0;
    while (shared < SDX_MIN(last->size, label.size) && last->bytes[shared] == label.data[shared])
        shared++;
    char *room = sdx_buffer_room(&list->bytes, HEAD_BYTES + label.size);
    if (!room)
        return sdx_fail_memory(error);
    *room++ = (char)shared;
    *room++ = (char)(label.size - shared);
    for (size_t i = shared; i < label.size; i++)
        *room++ = last->bytes[i] = label.data[i];
    last->size = (uint8_t)label.size;
    list->bytes.size = (size_t)(room - list->bytes.data);
    return true;
}

bool sdx_label_list_finish(sdx_label_list *list, sdx_span *packed, sdx_error *error) {
    if (list->count)
        sdx_buffer_append(&list->bytes, list->offsets.data, list->offsets.size);
    *packed = sdx_buffer_span(&list->bytes);
    list->count = list->bytes.size = list->offsets.size = 0;
    return sdx_buffer_check(&list->bytes, error) && sdx_buffer_check(&list->offsets, error);
}

void sdx_label_list_free(sdx_label_list *list) {
    sdx_buffer_free(&list->bytes);
    sdx_buffer_free(&list->offsets);
    list->count = 0;
}

static size_t offsets_size(size_t count) {
    return (count + BLOCK - 1) / BLOCK * sizeof(uint32_t);
}

static size_t offset_of_block(sdx_span packed, size_t count, size_t block) {
    return sdx_half_word_load(packed.data + packed.size - offsets_size(count) + block * sizeof(uint32_t));
}

size_t sdx_label_list_next(sdx_span packed, size_t at, sdx_label *label) {
    uint8_t shared = (uint8_t)packed.data[at];
    uint8_t further = (uint8_t)packed.data[at + 1];
    memcpy(label->bytes + shared, packed.data + at + HEAD_BYTES, further);
    label->size = (uint8_t)(shared + further);
    return at + HEAD_BYTES + further;
}

bool sdx_label_list_is_sound(sdx_span packed, size_t count) {
    if (packed.size < offsets_size(count))
        return false;
    size_t at = 0, end = packed.size - offsets_size(count);
    sdx_label label = {0};
    for (size_t i = 0; i < count; i++) {
        if (end - at < HEAD_BYTES || (i % BLOCK == 0 && offset_of_block(packed, count, i / BLOCK) != at))
            return false;
        size_t shared = (uint8_t)packed.data[at], further = (uint8_t)packed.data[at + 1];
        if (shared > (i % BLOCK ? label.size : 0U) || shared + further > SDX_MAX_LABEL ||
            further > end - at - HEAD_BYTES)
            return false;
        at = sdx_label_list_next(packed, at, &label);
        if (!sdx_utf8_valid(sdx_label_span(&label)))
            return false;
    }
    return at == end;
}

void sdx_label_list_get(sdx_span packed, size_t count, size_t position, sdx_label *label) {
    size_t at = offset_of_block(packed, count, position / BLOCK);
    for (size_t i = 0; i <= position % BLOCK; i++)
        at = sdx_label_list_next(packed, at, label);
}
