#include "core/base/budget.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "core/base/memory.h"

void sdx_memory_budget_take(sdx_memory_budget *budget, uint64_t bytes) {
    pthread_mutex_lock(&budget->mutex);
    uint64_t ticket = budget->next_ticket++;
    while (budget->serving != ticket || (budget->taken && budget->taken + bytes > budget->total))
        pthread_cond_wait(&budget->changed, &budget->mutex);
    budget->taken += bytes;
    budget->serving++;
    pthread_cond_broadcast(&budget->changed);
    pthread_mutex_unlock(&budget->mutex);
}

void sdx_memory_budget_give(sdx_memory_budget *budget, uint64_t bytes) {
    pthread_mutex_lock(&budget->mutex);
    budget->taken -= bytes;
    pthread_cond_broadcast(&budget->changed);
    pthread_mutex_unlock(&budget->mutex);
}

/* Finds the first line that starts with `prefix`, and returns what follows that. NULL if there is none. */
static char *line_after(const char *path, const char *prefix, char line[PATH_MAX]) {
    FILE *file = fopen(path, "re");
    bool found = false;
    while (file && !found && fgets(line, PATH_MAX, file))
        found = strncmp(line, prefix, strlen(prefix)) == 0;
    if (file)
        (void)fclose(file);
    if (found)
        line[strcspn(line, "\n")] = '\0';
    return found ? line + strlen(prefix) : NULL;
}

/* UINT64_MAX if the file is missing, or says "max". */
static uint64_t limit_in(const char *group, const char *name) {
    char path[2 * PATH_MAX], line[PATH_MAX];
    (void)snprintf(path, sizeof path, "/sys/fs/cgroup%s/%s", group, name);
    uint64_t limit = line_after(path, "", line) ? strtoull(line, NULL, 10) : 0;
    return limit ? limit : UINT64_MAX;
}

uint64_t sdx_available_memory(void) {
    uint64_t least = (uint64_t)sysconf(_SC_PHYS_PAGES) * (uint64_t)sysconf(_SC_PAGESIZE);
    uint64_t limit = limit_in("/memory", "memory.limit_in_bytes"); /* of a container under version 1 */
    char line[PATH_MAX];
    char *group = line_after("/proc/self/cgroup", "0::", line);
    for (char *end = group ? group + strlen(group) : NULL; end; end = strrchr(group, '/')) {
        *end = '\0';
        least = SDX_MIN(least, limit);
        limit = limit_in(group, "memory.max");
    }
    return SDX_MIN(least, limit);
}
