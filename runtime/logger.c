#include "runtime/logger.h"

#include <time.h>
#include <unistd.h>

#include "core/base/io.h"
#include "core/text/number.h"
#include "proto/json_writer.h"

sdx_buffer sdx_log_begin(sdx_log_level level, const char *event) {
    struct timespec now;
    struct tm utc;
    char time[sizeof "2000-01-01T00:00:00"] = "";
    if (clock_gettime(CLOCK_REALTIME, &now) == 0 && gmtime_r(&now.tv_sec, &utc))
        (void)strftime(time, sizeof time, "%Y-%m-%dT%H:%M:%S", &utc);
    sdx_buffer line = {0};
    sdx_buffer_printf(&line, "{\"time\":\"%s.%03ldZ\",\"level\":\"%s\",\"event\":\"%s\"", time, now.tv_nsec / 1000000,
                      level == SDX_LOG_ERROR ? "error" : "info", event);
    return line;
}

void sdx_log_string(sdx_buffer *line, const char *name, sdx_span value) {
    sdx_buffer_printf(line, ",\"%s\":", name);
    sdx_json_write_string(value, line);
}

void sdx_log_number(sdx_buffer *line, const char *name, double value) {
    sdx_buffer_printf(line, ",\"%s\":", name);
    sdx_number_print(round(value * 1e6) / 1e6, line);
}

/* One write, so that the lines of two threads do not mix. If it fails, there is nowhere to say so. */
void sdx_log_end(sdx_buffer *line) {
    sdx_error ignored;
    sdx_buffer_append_string(line, "}\n");
    if (!line->failed)
        (void)sdx_write_all(STDERR_FILENO, sdx_buffer_span(line), &ignored);
    sdx_buffer_free(line);
}

static void add_error(sdx_buffer *line, const sdx_error *error) {
    sdx_buffer_append_string(line, ",\"error\":");
    sdx_json_write_error(error, line);
}

void sdx_log_error(const char *event, const sdx_error *error) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_ERROR, event);
    add_error(&line, error);
    sdx_log_end(&line);
}

void sdx_log_compaction(void *unused, const sdx_compaction_event *event) {
    (void)unused;
    if (event->kind == SDX_MEMORY_MERGE && !event->error) /* there are hundreds a second */
        return;
    sdx_buffer line =
        sdx_log_begin(event->error ? SDX_LOG_ERROR : SDX_LOG_INFO, sdx_compaction_kind_names[event->kind]);
    sdx_log_string(&line, "collection", sdx_span_of(event->collection));
    sdx_log_number(&line, "symbols", (double)event->symbols);
    sdx_log_number(&line, "seconds", event->seconds);
    if (event->error)
        add_error(&line, event->error);
    sdx_log_end(&line);
}
