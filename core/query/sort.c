#include "core/query/sort.h"

#include <string.h>

#include "core/base/memory.h"

enum { RUN_ITEMS = 1 << 13, MERGED_BETWEEN_CLOCKS = 1 << 16 };

typedef struct {
    size_t size;
    sdx_comparison *compare;
    void *context;
    const sdx_query_budget *budget;
    char *spare;
} sorter;

static bool merge(const sorter *self, char *out, char *right, const char *end, sdx_error *error) {
    size_t size = self->size;
    if (self->compare(right - size, right, self->context) <= 0)
        return true;
    char *left = memcpy(self->spare, out, (size_t)(right - out));
    for (size_t merged = 0; out < right; out += size, merged++) {
        if (merged % MERGED_BETWEEN_CLOCKS == 0 && !sdx_in_time(self->budget, error))
            return false;
        char **from = right < end && self->compare(right, left, self->context) < 0 ? &right : &left;
        memcpy(out, *from, size);
        *from += size;
    }
    return true;
}

static bool sort(const sorter *self, char *items, size_t count, sdx_error *error) {
    if (count <= RUN_ITEMS) {
        qsort_r(items, count, self->size, self->compare, self->context);
        return sdx_in_time(self->budget, error);
    }
    size_t half = count / 2;
    char *middle = items + half * self->size;
    return sort(self, items, half, error) && sort(self, middle, count - half, error) &&
           merge(self, items, middle, items + count * self->size, error);
}

bool sdx_sort_in_time(void *items, size_t count, size_t size, sdx_comparison *compare, void *context,
                      const sdx_query_budget *budget, sdx_error *error) {
    if (count < 2)
        return true;
    sorter self = {size, compare, context, budget, NULL};
    if (count > RUN_ITEMS && !(self.spare = sdx_allocate(count / 2, size, error)))
        return false;
    bool ok = sort(&self, items, count, error);
    free(self.spare);
    return ok;
}
