/* A function that can fail returns false (or NULL) and fills in an sdx_error. Each caller on the way up may put the
 * place that it knows in front of the message. A message names the cause, the place and what to do.
 */
#pragma once

#include <stdbool.h>

#define SDX_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* The error codes of the HTTP interface. */
typedef enum {
    SDX_OK,
    SDX_BAD_JSON,
    SDX_BAD_REQUEST,
    SDX_BAD_PATTERN,
    SDX_BAD_FILE,
    SDX_UNAUTHORIZED,
    SDX_FORBIDDEN,
    SDX_NO_COLLECTION,
    SDX_NO_TEXT,
    SDX_NO_MATCH,
    SDX_NO_ROUTE,
    SDX_BAD_METHOD,
    SDX_CONFLICT,
    SDX_UNSUPPORTED,
    SDX_CURSOR_EXPIRED,
    SDX_TOO_LARGE,
    SDX_DAMAGED,
    SDX_INTERNAL,
    SDX_BUSY,
    SDX_TIMEOUT,
    SDX_UNAVAILABLE,
    SDX_DISK_FULL,
    SDX_NO_WATCH,
    SDX_LAST_CODE = SDX_NO_WATCH
} sdx_code;

typedef struct {
    sdx_code code;
    char message[1536]; /* has room for the longest id; may quote users' bytes, so it need not be UTF-8 */
} sdx_error;

void sdx_error_set(sdx_error *error, sdx_code code, const char *format, ...) SDX_PRINTF(3);

/* Sets "MESSAGE: what errno says", as SDX_DISK_FULL when the disk or a quota is full and else as SDX_INTERNAL. */
void sdx_error_set_errno(sdx_error *error, const char *format, ...) SDX_PRINTF(2);

/* Turns the message into "PLACE: message". */
void sdx_error_prefix(sdx_error *error, const char *format, ...) SDX_PRINTF(2);

/* The same as expressions that are false, for `return sdx_fail(...)`. */
#define sdx_fail(...) (sdx_error_set(__VA_ARGS__), false)
#define sdx_fail_errno(...) (sdx_error_set_errno(__VA_ARGS__), false)
#define sdx_fail_at(...) (sdx_error_prefix(__VA_ARGS__), false)
#define sdx_fail_memory(error) sdx_fail(error, SDX_INTERNAL, "out of memory")
