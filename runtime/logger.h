/* The logger: one line of JSON on standard error for each event. Every string is escaped, so nothing that a user sent
 * can forge a line.
 */
#pragma once

#include "core/store/store.h"

typedef enum { SDX_LOG_INFO, SDX_LOG_ERROR } sdx_log_level;

/* Starts a line with the time, the level and the event. Fields are added to it, and sdx_log_end writes and frees it. */
sdx_buffer sdx_log_begin(sdx_log_level level, const char *event);
void sdx_log_string(sdx_buffer *line, const char *name, sdx_span value);
void sdx_log_number(sdx_buffer *line, const char *name, double value);
void sdx_log_end(sdx_buffer *line);

/* A whole line, whose one field is the error. */
void sdx_log_error(const char *event, const sdx_error *error);

/* For sdx_store_options.report. */
void sdx_log_compaction(void *unused, const sdx_compaction_event *event);
