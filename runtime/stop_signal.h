/* SIGTERM and SIGINT, which ask the server to stop.
 *
 * A process that is still there four seconds after one of them exits with 0, whatever it is doing. That is as safe as
 * a crash: a write is on disk before it is answered, and the next start clears away what was half done.
 */
#pragma once

#include "core/base/error.h"

/* Call it once, before any other thread starts. */
bool sdx_stop_signal_watch(sdx_error *error);

/* True as soon as a signal has come, or false after `seconds`, which may be infinite. */
bool sdx_stop_signal_wait(double seconds);
