/* How much a client may ask of the server. */
#pragma once

#include "core/text/patterns.h"

/* These hold for files on the command line too, and for what is stored, so a server can only lower them. */
enum { SDX_MAX_META = 16 << 10, SDX_MAX_NESTING = 32 };

enum {
    SDX_DEFAULT_PAGE = 100,
    SDX_MAX_PAGE = 10000,
    SDX_MAX_CURSOR = 4096,    /* bytes; one of a cluster grows with its shards */
    SDX_MAX_CHOICE = 1 << 20, /* bytes of `in_texts`, and of `where` */
    SDX_MAX_TIME = 64,        /* bytes of a time in ISO 8601 */
    SDX_MAX_CONTEXT = 100000,
    SDX_DEFAULT_WIDTH = 1000,
    SDX_MAX_WIDTH = 10000
};

typedef struct {
    uint64_t query_bytes, import_bytes;    /* of a body */
    uint64_t request_memory, request_disk; /* of all bodies together */
    size_t meta_bytes;
    unsigned nesting;
    size_t pattern_values, batch_patterns;
    size_t page_values;       /* a page of `extract` ends before it passes this many, though never without a hit */
    size_t pinned_snapshots;  /* that cursors keep alive: under constant writes, one for each first page */
    uint64_t cursor_memory;   /* for those, and for the hits that are kept for later pages */
    uint64_t summary_memory;  /* for the summaries that `nearest` keeps of segments */
    unsigned workers, queued; /* slow reads that run, and that wait; as many writes again */
    unsigned connections, idle_seconds;
    double query_seconds;
} sdx_limits;

static inline sdx_limits sdx_default_limits(void) {
    return (sdx_limits){
        .query_bytes = UINT64_C(16) << 20,
        .import_bytes = UINT64_C(4) << 30,
        .request_memory = UINT64_C(1) << 30,
        .request_disk = UINT64_C(16) << 30,
        .meta_bytes = SDX_MAX_META,
        .nesting = SDX_MAX_NESTING,
        .pattern_values = SDX_DEFAULT_MAX_PATTERN,
        .batch_patterns = 100000,
        .page_values = 1000000,
        .pinned_snapshots = 65536,
        .cursor_memory = UINT64_C(1) << 30,
        .summary_memory = UINT64_C(1) << 30,
        .workers = 64,
        .queued = 512,
        .connections = 1000,
        .idle_seconds = 60,
        .query_seconds = 30,
    };
}
