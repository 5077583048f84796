/* Numbers the distinct keys that it is given, from 0. A zeroed index is empty. */
#pragma once

#include <stdint.h>

#include "core/base/error.h"
#include "core/base/span.h"

typedef struct {
    void *tree;
    uint32_t count;
    uint64_t bytes; /* about what it has allocated */
} sdx_key_index;

bool sdx_key_index_find(const sdx_key_index *index, sdx_span key, uint32_t *number);

/* Finds the key, or adds it. */
bool sdx_key_index_add(sdx_key_index *index, sdx_span key, uint32_t *number, sdx_error *error);

void sdx_key_index_free(sdx_key_index *index);
