/* An amount of memory that threads take shares of, in the order in which they ask. */
#pragma once

#include <pthread.h>
#include <stdint.h>

typedef struct {
    uint64_t total;
    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    uint64_t taken;
    uint64_t next_ticket, serving;
} sdx_memory_budget;

static inline sdx_memory_budget sdx_memory_budget_make(uint64_t total) {
    return (sdx_memory_budget){total, .mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER};
}

/* Waits until the share is free. One that is larger than the total waits until all is. A thread holds one at a time. */
void sdx_memory_budget_take(sdx_memory_budget *budget, uint64_t bytes);
void sdx_memory_budget_give(sdx_memory_budget *budget, uint64_t bytes);
