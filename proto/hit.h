/* Hits and counts in JSON. */
#pragma once

#include "core/query/count.h"
#include "core/query/locate.h"
#include "core/query/mems/mems.h"
#include "core/query/scan.h"

/* What a hit shows beyond what its question calls for. */
typedef struct {
    bool values;
    size_t context;     /* values `before` and `after`; requires `values` */
    sdx_symbol *window; /* for those: room for the pattern's length, and for `context` */
} sdx_hit_details;

/* Appends the fields of one of the page's hits, without braces. */
void sdx_hit_write(const sdx_snapshot *snapshot, const sdx_page *page, sdx_hit hit, const sdx_hit_details *details,
                   sdx_buffer *out);

/* Appends a match as an object. `id` is that of its hit's text. */
void sdx_mem_write(const sdx_mem *mem, sdx_span id, bool both_strands, sdx_buffer *out);

/* Appends the fields of a scan's hit, without braces. */
void sdx_scan_hit_write(const sdx_snapshot *snapshot, const sdx_scan_hit *hit, bool both_strands, sdx_buffer *out);

/* Appends "id": count, as the member of an object that has `earlier` ones. */
void sdx_text_count_write(size_t earlier, sdx_span id, uint64_t count, sdx_buffer *out);

/* Appends {"id": count, ...}. */
void sdx_text_counts_write(const sdx_snapshot *snapshot, const sdx_filtered_count *tally, sdx_buffer *out);
