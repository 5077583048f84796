/* What this process may use of the machine. A container's share is that of its control group. */
#pragma once

#include <stdint.h>

/* Each is UINT64_MAX where there is no limit. A share of a processor counts as a whole one. */
typedef struct {
    uint64_t memory, processors;
} sdx_cgroup_limits;

/* The tightest limits of a process's group and those above it, under version 1 or 2. `membership` is a file like
 * /proc/self/cgroup, and `root` a directory like /sys/fs/cgroup.
 */
sdx_cgroup_limits sdx_cgroup_read(const char *membership, const char *root);

uint64_t sdx_available_memory(void);

/* From 1 to SDX_MAX_THREADS. */
unsigned sdx_processors(void);

/* The size of the file system that a path is on, or would be on once it is made. UINT64_MAX if that cannot be told. */
uint64_t sdx_file_system_size(const char *path);
