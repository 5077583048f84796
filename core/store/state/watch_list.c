#include "core/store/state/watch_list.h"

#include "core/base/memory.h"

bool sdx_watch_name_check(sdx_span name, sdx_error *error) {
    return sdx_name_check_for("watch", name, error);
}

bool sdx_fail_no_watch(const char *collection, sdx_span name, sdx_error *error) {
    return sdx_fail(error, SDX_NO_WATCH, "collection %s has no watch \"%.*s\"", collection, SDX_SPAN_ARGS(name));
}

static void release_watch(const sdx_watch_list *list, sdx_stored_watch *watch) {
    if (!sdx_references_drop(&watch->references))
        return;
    if (watch->compiled)
        list->engine->free_compiled(watch->compiled);
    free(watch);
}

static void forget_set(sdx_watch_list *list) {
    void *set = atomic_exchange(&list->set, NULL);
    if (set)
        list->engine->free_set(set);
}

sdx_watch_list *sdx_watch_list_retain(sdx_watch_list *list) {
    if (list)
        sdx_references_add(&list->references);
    return list;
}

void sdx_watch_list_release(sdx_watch_list *list) {
    if (!list || !sdx_references_drop(&list->references))
        return;
    forget_set(list);
    for (size_t i = 0; i < list->count; i++)
        release_watch(list, list->watches[i]);
    free(list->watches);
    free(list);
}

bool sdx_watch_list_find(const sdx_watch_list *list, sdx_span name, size_t *place) {
    *place = 0;
    for (size_t end = list ? list->count : 0; *place < end;) {
        size_t middle = *place + (end - *place) / 2;
        if (sdx_span_compare(list->watches[middle]->name, name) < 0)
            *place = middle + 1;
        else
            end = middle;
    }
    return list && *place < list->count && sdx_span_compare(list->watches[*place]->name, name) == 0;
}

/* Makes the list the caller's alone. */
static bool own(sdx_watch_list **list, const sdx_watch_engine *engine, sdx_error *error) {
    sdx_watch_list *old = *list;
    if (old && sdx_references_alone(&old->references)) {
        forget_set(old);
        return true;
    }
    sdx_watch_list *copy = sdx_allocate_zeroed(1, sizeof *copy, error);
    if (!copy ||
        !sdx_reserve(&copy->watches, &copy->capacity, old ? old->count + 1 : 1, sizeof *copy->watches, error)) {
        free(copy);
        return false;
    }
    copy->engine = engine;
    copy->bytes = old ? old->bytes : 0;
    for (; old && copy->count < old->count; copy->count++) {
        copy->watches[copy->count] = old->watches[copy->count];
        sdx_references_add(&copy->watches[copy->count]->references);
    }
    sdx_watch_list_release(old);
    *list = copy;
    return true;
}

static void take_out(sdx_watch_list *list, size_t place) {
    list->bytes -= list->watches[place]->query.size;
    release_watch(list, list->watches[place]);
    memmove(list->watches + place, list->watches + place + 1, (--list->count - place) * sizeof *list->watches);
}

static bool insert(sdx_watch_list *list, size_t place, sdx_span name, sdx_span query,
                   const struct sdx_settings *settings, sdx_error *error) {
    if (list->count == SDX_MAX_WATCHES)
        return sdx_fail(error, SDX_TOO_LARGE, "a collection has at most %d watches; delete one", SDX_MAX_WATCHES);
    if (query.size > SDX_MAX_WATCH_BYTES - list->bytes)
        return sdx_fail(
            error, SDX_TOO_LARGE,
            "the queries of a collection's watches have at most %d MiB; delete one, or use a shorter pattern",
            SDX_MAX_WATCH_BYTES >> 20);
    if (!sdx_reserve(&list->watches, &list->capacity, list->count + 1, sizeof *list->watches, error))
        return false;
    sdx_stored_watch *watch = sdx_allocate_zeroed(1, sizeof *watch + name.size + query.size, error);
    if (!watch)
        return false;
    watch->name = (sdx_span){memcpy(watch->bytes, name.data, name.size), name.size};
    watch->query = (sdx_span){memcpy(watch->bytes + name.size, query.data, query.size), query.size};
    memmove(list->watches + place + 1, list->watches + place, (list->count++ - place) * sizeof *list->watches);
    list->watches[place] = watch;
    list->bytes += query.size;
    if (list->engine)
        watch->compiled = list->engine->compile(watch->query, settings, error);
    return !list->engine || watch->compiled;
}

bool sdx_watch_list_set(sdx_watch_list **list, sdx_span name, sdx_span query, const sdx_watch_engine *engine,
                        const struct sdx_settings *settings, sdx_error *error) {
    size_t place;
    if (!sdx_watch_name_check(name, error) || !own(list, engine, error))
        return false;
    if (sdx_watch_list_find(*list, name, &place))
        take_out(*list, place);
    if (query.size)
        return insert(*list, place, name, query, settings, error);
    if (!(*list)->count) {
        sdx_watch_list_release(*list);
        *list = NULL;
    }
    return true;
}
