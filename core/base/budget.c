#include "core/base/budget.h"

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
