/* Runs the real program as a user does, from a shell. Tests start in the root of the repository. */
#pragma once

#include <sys/types.h>

#include "core/base/buffer.h"

/* Changes to a new scratch directory, puts SHAPEDEX_BINARY on the PATH as `shapedex`, names the repository in $SOURCE,
 * and drops the rest of the environment. Call it once in a test.
 */
void shell_enter(void);

/* The strings end in a NUL, and last until the next call. */
typedef struct {
    int status; /* as the shell gives it */
    const char *out, *err;
} shell_result;

shell_result shell_run(const char *script);

/* Fails the test unless the script exits with `status`, prints exactly `out`, and has `naming` on standard error,
 * as has_tokens judges. If `naming` is NULL, it must print nothing there.
 */
void shell_expect(const char *script, int status, const char *out, const char *naming);

/* Starts `shapedex serve` on a free loopback port, and sets $ADDRESS to its HOST:PORT. It ends with the test. */
pid_t shell_serve(const char *directory);

/* Sends the signal, and returns the exit status. */
int shell_stop(pid_t server, int signal_number);

/* Replaces the buffer's contents by the file's, followed by a NUL, and returns them. */
const char *load_text(const char *path, sdx_buffer *into);
