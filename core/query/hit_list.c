#include "core/query/hit_list.h"

#include "core/base/memory.h"

enum { FIRST_CAPACITY = 64 };

static bool grow(sdx_hit_copy *copy) {
    sdx_hit_list *list = &copy->list;
    size_t capacity = SDX_MAX(FIRST_CAPACITY, list->capacity + list->capacity / 4);
    if (!copy->may_hold(copy->context, (uint64_t)capacity * sizeof *list->hits))
        return false;
    sdx_hit *hits = reallocarray(list->hits, capacity, sizeof *hits);
    if (hits)
        *list = (sdx_hit_list){hits, list->count, capacity};
    return hits != NULL;
}

void sdx_hit_copy_add(sdx_hit_copy *copy, const sdx_hit *hit) {
    if (!copy || copy->abandoned)
        return;
    if (copy->list.count < copy->list.capacity || grow(copy))
        copy->list.hits[copy->list.count++] = *hit;
    else
        sdx_hit_copy_abandon(copy);
}

void sdx_hit_copy_abandon(sdx_hit_copy *copy) {
    free(copy->list.hits);
    copy->list = (sdx_hit_list){0};
    copy->abandoned = true;
}
