#include "core/query/watch/watch_set.h"

#include "core/query/watch/layout.h"

typedef struct {
    sdx_watch_set *set;
    uint32_t *by_kind; /* the buckets of the groups, by all that their watches have in common */
    uint32_t groups, entries;
} set_builder;

static uint32_t group_for(set_builder *self, const sdx_watch *watch) {
    sdx_watch_set *set = self->set;
    uint32_t length = (int)watch->method < SDX_WATCH_FORMS ? SDX_MIN(watch->length, SDX_MAX_FORM) : watch->length;
    uint32_t *alike = &self->by_kind[sdx_watch_bucket(set, watch->scope, (uint64_t)watch->method << 32 | length)];
    for (uint32_t number = *alike; number; number = set->groups[number].next_alike) {
        const sdx_watch_group *group = &set->groups[number];
        if (group->scope == watch->scope && group->method == watch->method && group->length == length)
            return number;
    }
    uint32_t *bucket = &set->by_scope[sdx_watch_bucket(set, watch->scope, 0)];
    set->groups[++self->groups] = (sdx_watch_group){watch->scope, watch->method, length, 0, *bucket, *alike};
    return *bucket = *alike = self->groups;
}

/* An entry goes in front of its list, so the last strand is added first. */
static void add_watch(set_builder *self, const sdx_watch *watch, uint32_t number) {
    sdx_watch_set *set = self->set;
    bool has_forms = (int)watch->method < SDX_WATCH_FORMS;
    uint32_t group = group_for(self, watch);
    for (size_t strand = has_forms ? watch->strands : 1; strand-- > 0;) {
        uint64_t form = watch->forms[strand];
        uint32_t *list = has_forms ? &set->by_form[sdx_watch_bucket(set, form, group)] : &set->groups[group].first;
        set->entries[++self->entries] = (sdx_watch_entry){form, watch, number, group, *list, .reverse = strand > 0};
        set->groups[group].first = *list = self->entries;
    }
    set->longest = SDX_MAX(set->longest, watch->length);
}

static bool allocate_tables(set_builder *self, sdx_error *error) {
    sdx_watch_set *set = self->set;
    while ((size_t)1 << set->bits < 2 * set->count)
        set->bits++;
    size_t buckets = (size_t)1 << set->bits;
    return (set->groups = sdx_allocate(set->count + 1, sizeof *set->groups, error)) &&
           (set->entries = sdx_allocate(set->count + 1, SDX_MAX_STRANDS * sizeof *set->entries, error)) &&
           (set->by_scope = sdx_allocate_zeroed(buckets, sizeof *set->by_scope, error)) &&
           (set->by_form = sdx_allocate_zeroed(buckets, sizeof *set->by_form, error)) &&
           (self->by_kind = sdx_allocate_zeroed(buckets, sizeof *self->by_kind, error));
}

sdx_watch_set *sdx_watch_set_make(const sdx_watch *const *watches, size_t count, sdx_error *error) {
    enum { LEAST_BITS = 8 }; /* with few watches, nearly every lookup then finds an empty bucket */
    set_builder self = {.set = sdx_allocate(1, sizeof *self.set, error)};
    if (!self.set)
        return NULL;
    *self.set = (sdx_watch_set){count, .bits = LEAST_BITS};
    if (!allocate_tables(&self, error)) {
        sdx_watch_set_free(self.set);
        return NULL;
    }
    for (size_t number = count; number-- > 0;)
        add_watch(&self, watches[number], (uint32_t)number);
    free(self.by_kind);
    return self.set;
}

void sdx_watch_set_free(sdx_watch_set *set) {
    if (!set)
        return;
    free(set->groups);
    free(set->entries);
    free(set->by_scope);
    free(set->by_form);
    free(set);
}
