#include "runtime/logger.h"

#include <math.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "core/base/io.h"
#include "proto/json/writer.h"

/* Goes on in the object of a line that has been begun. */
#define WRITER(line) (&(sdx_json_writer){(line), .comma = true})

sdx_buffer sdx_log_begin(sdx_log_level level, const char *event) {
    struct timespec now;
    struct tm utc;
    char time[sizeof "2000-01-01T00:00:00.000Z"] = "";
    if (clock_gettime(CLOCK_REALTIME, &now) == 0 && gmtime_r(&now.tv_sec, &utc)) {
        size_t size = strftime(time, sizeof time, "%Y-%m-%dT%H:%M:%S", &utc);
        (void)snprintf(time + size, sizeof time - size, ".%03ldZ", now.tv_nsec / 1000000);
    }
    sdx_buffer line = {0};
    sdx_json_writer json = {.out = &line};
    sdx_json_begin_object(&json, NULL);
    sdx_json_put_string(&json, "time", sdx_span_of(time));
    sdx_json_put_string(&json, "level", sdx_span_of(level == SDX_LOG_ERROR ? "error" : "info"));
    sdx_json_put_string(&json, "event", sdx_span_of(event));
    return line;
}

void sdx_log_string(sdx_buffer *line, const char *name, sdx_span value) {
    sdx_json_put_string(WRITER(line), name, value);
}

void sdx_log_number(sdx_buffer *line, const char *name, double value) {
    sdx_json_put_number(WRITER(line), name, round(value * 1e6) / 1e6);
}

/* One write, so that the lines of two threads do not mix. If it fails, there is nowhere to say so. */
void sdx_log_end(sdx_buffer *line) {
    sdx_error ignored;
    sdx_json_end_object(WRITER(line));
    sdx_buffer_append_string(line, "\n");
    if (!line->failed)
        (void)sdx_write_all(STDERR_FILENO, sdx_buffer_span(line), &ignored);
    sdx_buffer_free(line);
}

void sdx_log_error(const char *event, const sdx_error *error) {
    sdx_buffer line = sdx_log_begin(SDX_LOG_ERROR, event);
    sdx_json_put_error(WRITER(&line), "error", error);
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
        sdx_json_put_error(WRITER(&line), "error", event->error);
    sdx_log_end(&line);
}
