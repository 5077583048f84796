/* The windows of a query that equal a whole text, or a rotation of a circular one. See docs/dictionary.md. */
#pragma once

#include "core/query/locate.h"

/* It may have gaps, and at most INT32_MAX values. */
typedef struct {
    sdx_pattern plain;
    const sdx_values *packed; /* unless it is NULL, it stands in for `plain` */
} sdx_scan_query;

/* Hits come in the order of their start, strand, part and text. */
typedef struct {
    sdx_ref ref;
    uint32_t start, length; /* in the query as it was given */
    uint32_t rotation;      /* the smallest one of the text that equals the window, or its reverse complement */
    bool reverse;
} sdx_scan_hit;

/* Set the fields up to `progress`, and leave the rest zeroed. One page may be filled many times. */
typedef struct {
    size_t limit; /* at least 1 */
    bool both_strands;
    sdx_query_budget budget;
    uint32_t begin, end;   /* unless both are 0: only the hits that start in this stretch, and no `count` */
    sdx_progress progress; /* where to start; afterwards, where the next page starts */

    sdx_scan_hit *hits; /* the page's owner frees them */
    size_t size, capacity;
    uint64_t count; /* the hits on all pages; only the first page has it */
    bool more;      /* whether the next page has any */
} sdx_scan_page;

/* Fails with an SDX_UNSUPPORTED that names the setting which is in the way. */
bool sdx_scan_allowed(const sdx_snapshot *snapshot, bool both_strands, sdx_error *error);

/* How far a scan may have to read beyond the starts that it is after: the length of the longest text. */
size_t sdx_scan_overlap(const sdx_snapshot *snapshot);

/* Fills a page, on one thread. Only a first page that counts goes through the whole query. */
bool sdx_scan(const sdx_snapshot *snapshot, sdx_scan_query query, sdx_scan_page *page, sdx_error *error);

/* A number that orders hits by their start and strand. */
uint64_t sdx_scan_hit_rank(const sdx_scan_hit *hit);

/* Where the next page would start if this one ended with hit number `last`. */
sdx_progress sdx_scan_progress_after(const sdx_scan_page *page, size_t last);
