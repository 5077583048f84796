#include "core/formats/common/key_index.h"

#include <search.h>

#include "core/base/memory.h"

/* The key's bytes follow it. */
typedef struct {
    sdx_span key;
    uint32_t number;
} entry;

enum { NODE_BYTES = 48 };

static int compare(const void *a, const void *b) {
    return sdx_span_compare(((const entry *)a)->key, ((const entry *)b)->key);
}

bool sdx_key_index_find(const sdx_key_index *index, sdx_span key, uint32_t *number) {
    entry *const *found = tfind(&(entry){.key = key}, &index->tree, compare);
    if (found)
        *number = (*found)->number;
    return found != NULL;
}

bool sdx_key_index_add(sdx_key_index *index, sdx_span key, uint32_t *number, sdx_error *error) {
    if (sdx_key_index_find(index, key, number))
        return true;
    entry *added = sdx_allocate(1, sizeof *added + key.size, error);
    if (!added)
        return false;
    *added = (entry){{(const char *)(added + 1), key.size}, index->count};
    if (key.size)
        memcpy(added + 1, key.data, key.size);
    if (!tsearch(added, &index->tree, compare)) {
        free(added);
        return sdx_fail_memory(error);
    }
    index->bytes += NODE_BYTES + sizeof *added + key.size;
    *number = index->count++;
    return true;
}

void sdx_key_index_free(sdx_key_index *index) {
    tdestroy(index->tree, free);
    *index = (sdx_key_index){0};
}
