#include "tests/support/labels.h"

#include "core/text/timeline.h"
#include "tests/support/test.h"

static void write_time(sdx_time time, sdx_buffer *out) {
    int fraction = (int)((time % SDX_TIME_SECOND + SDX_TIME_SECOND) % SDX_TIME_SECOND);
    struct tm parts;
    ck_assert_ptr_nonnull(gmtime_r(&(time_t){(time - fraction) / SDX_TIME_SECOND}, &parts));
    sdx_buffer_printf(out, "%04d-%02d-%02d", parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday);
    if (time % SDX_TIME_DAY)
        sdx_buffer_printf(out, "T%02d:%02d:%02d", parts.tm_hour, parts.tm_min, parts.tm_sec);
    if (fraction)
        sdx_buffer_printf(out, ".%06d", fraction);
}

void write_times(sdx_span labels, size_t count, sdx_buffer *out) {
    out->size = 0;
    sdx_buffer_printf(out, "%s", sdx_labels_are_ambiguous(labels) ? "ambiguous" : "");
    sdx_span timeline = sdx_labels_timeline(labels);
    for (size_t i = 0; timeline.size && i < count; i++) {
        sdx_time time = sdx_timeline_get(timeline, count, i);
        if (time != SDX_NO_TIME)
            write_time(time, out);
        sdx_buffer_printf(out, time == SDX_NO_TIME ? "-|" : "|");
    }
}
