#include "core/query/verify/linear_scan.h"

#include "core/base/memory.h"

enum { FIRST_READ = 32 };

bool sdx_hit_is_at(const sdx_window_matcher *matcher, const sdx_text *text, size_t start, sdx_symbol *room) {
    size_t length = matcher->pattern.length;
    if (!text->circular && start + length > text->values.length)
        return false;
    for (size_t matched = 0; matched < length;) {
        size_t end = SDX_MIN(2 * matched + FIRST_READ, length);
        sdx_text_read(text, start + matched, end - matched, room + matched);
        for (; matched < end; matched++)
            if (!sdx_window_matcher_extends(matcher, room, matched))
                return false;
    }
    return true;
}

/* A pattern that goes twice round a circular text must have its length as a period, which is then a multiple of the
 * shortest one (Fine and Wilf). If it has, the first turn decides. That does not hold for a shape, whose values
 * need not repeat.
 */
sdx_linear_scan sdx_linear_scan_begin(const sdx_window_matcher *matcher, const sdx_text *text, sdx_symbol *room) {
    size_t length = text->values.length;
    sdx_linear_scan scan = {matcher, text, .needed = matcher->pattern.length};
    scan.room = room;
    if (!text->circular) {
        scan.end = scan.needed <= length ? length : 0;
    } else if (scan.needed < 2 * length || matcher->match == SDX_SAME_SHAPE) {
        scan.end = length + scan.needed - 1;
    } else if (length % matcher->period == 0) {
        scan.needed = length;
        scan.end = 2 * length - 1;
    }
    return scan;
}

void sdx_linear_scan_limit(sdx_linear_scan *scan, sdx_range range) {
    scan->next = range.begin;
    scan->end = range.end - range.begin < scan->matcher->pattern.length ? 0 : SDX_MIN(scan->end, range.end);
}

size_t sdx_linear_scan_step(sdx_linear_scan *scan, uint32_t starts[SDX_LINEAR_SCAN_STEP]) {
    const sdx_window_matcher matcher = *scan->matcher;
    size_t count = SDX_MIN(scan->end - scan->next, SDX_LINEAR_SCAN_STEP), matched = scan->matched, found = 0;
    if (scan->held + count > sdx_linear_scan_room(matcher.pattern.length)) {
        memmove(scan->room, scan->room + scan->held - matched, matched * sizeof *scan->room);
        scan->held = matched;
    }
    sdx_symbol *values = scan->room + scan->held;
    sdx_text_read(scan->text, scan->next, count, values);
    for (size_t i = 0; i < count; i++) {
        matched = sdx_window_matcher_advance(&matcher, values + i, matched);
        if (matched == scan->needed) {
            starts[found++] = (uint32_t)(scan->next + i + 1 - matched);
            matched = matcher.borders[matched];
        }
    }
    scan->matched = matched;
    scan->held += count;
    scan->next += count;
    return found;
}
