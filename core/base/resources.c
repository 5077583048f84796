#include "core/base/resources.h"

#include <libgen.h>
#include <limits.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "core/base/memory.h"
#include "core/base/parallel.h"

/* Reads up to two numbers from the start of a group's file. One that is missing, "max" or -1 is 0. */
static void read_numbers(const char *folder, const char *name, uint64_t numbers[2]) {
    char path[3 * PATH_MAX], line[64], *at = line;
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file || !fgets(line, sizeof line, file))
        *line = '\0';
    if (file)
        (void)fclose(file);
    for (size_t i = 0; i < 2; i++)
        numbers[i] = *at == '-' ? 0 : strtoull(at, &at, 10);
}

static void tighten(sdx_cgroup_limits *limits, const char *folder, bool version_1) {
    uint64_t memory[2], time[2], period[2];
    read_numbers(folder, version_1 ? "memory.limit_in_bytes" : "memory.max", memory);
    read_numbers(folder, version_1 ? "cpu.cfs_quota_us" : "cpu.max", time);
    if (version_1) {
        read_numbers(folder, "cpu.cfs_period_us", period);
        time[1] = period[0];
    }
    if (memory[0])
        limits->memory = SDX_MIN(limits->memory, memory[0]);
    if (time[0] && time[1])
        limits->processors = SDX_MIN(limits->processors, (time[0] - 1) / time[1] + 1);
}

/* A line is "number:controllers:group", and version 2 names no controllers. In a container the root may be the group
 * itself, so that the folders below it are missing.
 */
static void read_hierarchy(sdx_cgroup_limits *limits, const char *root, char *line) {
    char *controllers = strchr(line, ':'), *group = controllers ? strchr(++controllers, ':') : NULL;
    if (!group)
        return;
    *group++ = '\0';
    for (char *end = group + strcspn(group, "\n"); end; end = strrchr(group, '/')) {
        char folder[2 * PATH_MAX];
        *end = '\0';
        (void)snprintf(folder, sizeof folder, "%s/%s%s", root, controllers, group);
        tighten(limits, folder, *controllers);
    }
}

sdx_cgroup_limits sdx_cgroup_read(const char *membership, const char *root) {
    sdx_cgroup_limits limits = {UINT64_MAX, UINT64_MAX};
    FILE *file = fopen(membership, "re");
    for (char line[PATH_MAX]; file && fgets(line, sizeof line, file);)
        read_hierarchy(&limits, root, line);
    if (file)
        (void)fclose(file);
    return limits;
}

static sdx_cgroup_limits own_limits(void) {
    return sdx_cgroup_read("/proc/self/cgroup", "/sys/fs/cgroup");
}

uint64_t sdx_available_memory(void) {
    uint64_t machine = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE), group = own_limits().memory;
    return SDX_MIN(machine, group);
}

unsigned sdx_processors(void) {
    cpu_set_t allowed;
    uint64_t count = sched_getaffinity(0, sizeof allowed, &allowed) == 0 ? (uint64_t)CPU_COUNT(&allowed) : 1;
    uint64_t group = own_limits().processors;
    return (unsigned)SDX_MIN(SDX_MIN(count, group), SDX_MAX_THREADS);
}

uint64_t sdx_file_system_size(const char *path) {
    char copy[PATH_MAX];
    struct statvfs system;
    (void)snprintf(copy, sizeof copy, "%s", path);
    for (char *at = copy; statvfs(at, &system) != 0; at = dirname(at))
        if (strcmp(at, ".") == 0 || strcmp(at, "/") == 0)
            return UINT64_MAX;
    return system.f_blocks ? (uint64_t)system.f_blocks * system.f_frsize : UINT64_MAX;
}
