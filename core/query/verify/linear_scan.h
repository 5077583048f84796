/* Finds a pattern in a text by its values alone, at one start or at all of them. Both need a matcher that checks. */
#pragma once

#include "core/query/verify/window_matcher.h"
#include "core/store/segment/text.h"

enum { SDX_LINEAR_SCAN_STEP = 1024 };

/* Whether there is a hit at `start`, which may be anything. It reads little beyond the first mismatch, into room for
 * the pattern's length. */
bool sdx_hit_is_at(const sdx_window_matcher *matcher, const sdx_text *text, size_t start, sdx_symbol *room);

/* One pass over a text, in time that follows its length, whatever the pattern's. */
typedef struct {
    const sdx_window_matcher *matcher;
    const sdx_text *text;
    sdx_symbol *room;
    size_t held;      /* the values in `room`, which are the last that were read */
    size_t next, end; /* positions, which may pass the end of a circular text */
    size_t matched;   /* the longest prefix of the pattern that ends before `next` */
    size_t needed;    /* the length of the prefix that makes a hit */
} sdx_linear_scan;

/* The values that a scan for a pattern of this length needs room for. */
static inline size_t sdx_linear_scan_room(size_t length) {
    return 2 * length + SDX_LINEAR_SCAN_STEP;
}

sdx_linear_scan sdx_linear_scan_begin(const sdx_window_matcher *matcher, const sdx_text *text, sdx_symbol *room);

/* Confines a scan that has just begun to the windows inside a range, which may pass the end of a circular text. */
void sdx_linear_scan_limit(sdx_linear_scan *scan, sdx_range range);

static inline bool sdx_linear_scan_left(const sdx_linear_scan *scan) {
    return scan->next < scan->end;
}

/* Reads up to SDX_LINEAR_SCAN_STEP more values, and gives the hits that they complete. Returns their number. */
size_t sdx_linear_scan_step(sdx_linear_scan *scan, uint32_t starts[SDX_LINEAR_SCAN_STEP]);
