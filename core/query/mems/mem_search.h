/* The maximal exact matches in one part of a snapshot, by backward searches alone. */
#pragma once

#include "core/query/mems/mems.h"
#include "core/store/segment/snapshot.h"

/* A query, or its reverse complement. */
typedef struct {
    sdx_pattern values;
    uint32_t query;
    bool reverse;
} sdx_strand;

typedef struct {
    const sdx_snapshot *snapshot;
    uint32_t part;
    const sdx_mem_options *options;
    const sdx_strand *strands;
    size_t count;
    uint64_t held; /* the bytes that the caller has reserved, apart from the list */
} sdx_mem_job;

/* Appends each strand's matches to the list, in no order. */
bool sdx_mem_search(const sdx_mem_job *job, sdx_mem_list *list, sdx_error *error);
