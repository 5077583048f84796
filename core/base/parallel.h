#pragma once

#include <stddef.h>

#include "core/base/error.h"

enum { SDX_MAX_THREADS = 256 };

/* `worker` is below the number of threads, and no two tasks run with the same one at a time: it picks scratch space. */
typedef bool (*sdx_task)(void *context, size_t task, unsigned worker, sdx_error *error);

/* Runs tasks 0 to count - 1, started in order, on up to `threads` threads, of which the caller's is one. If a thread
 * cannot start, the others do its share. After a failure no more tasks start, and the earliest task's error is given.
 */
bool sdx_parallel(unsigned threads, size_t count, sdx_task run, void *context, sdx_error *error);

enum { SDX_RANGE = 1 << 16 };

typedef void (*sdx_range_task)(void *context, size_t begin, size_t end);

/* Runs a loop from 0 to count - 1 that cannot fail, in ranges that start at the multiples of SDX_RANGE. */
void sdx_parallel_ranges(unsigned threads, size_t count, sdx_range_task run, void *context);
