#include "service/watch_engine.h"

#include "core/base/varint.h"
#include "core/query/watch/watch_set.h"
#include "core/store/write/events.h"
#include "proto/json/where.h"
#include "proto/results.h"
#include "proto/watch_query.h"

typedef struct {
    sdx_watch *matcher;
    sdx_where *where;
    uint64_t exclude;
    sdx_hit_view view; /* but for the snapshot */
} compiled_watch;

static void free_compiled(void *compiled) {
    compiled_watch *watch = compiled;
    sdx_watch_free(watch->matcher);
    sdx_where_free(watch->where);
    free(watch);
}

/* It takes over the request's `where`. */
static compiled_watch *compile_request(sdx_request *request, const sdx_settings *settings, sdx_error *error) {
    sdx_watch_query query = {sdx_patterns_at(&request->patterns, 0), request->options,
                             request->given & SDX_FIELD(MAX_DISTANCE), request->nearest.max_distance,
                             request->nearest.normalize};
    compiled_watch *watch = sdx_allocate(1, sizeof *watch, error);
    if (!watch)
        return NULL;
    bool by_default = query.by_distance && !(request->given & SDX_FIELD(EXCLUDE));
    *watch = (compiled_watch){sdx_watch_make(&query, settings, error),
                              (sdx_where *)request->options.where.context,
                              by_default ? sdx_nearest_default_exclude(query.pattern.length) : query.options.exclude,
                              {.length = query.pattern.length,
                               .strand = query.options.both_strands,
                               .distance = query.by_distance,
                               .mismatches = request->given & SDX_FIELD(MISMATCHES)}};
    request->options.where = (sdx_meta_filter){0};
    if (watch->matcher)
        return watch;
    free_compiled(watch);
    return NULL;
}

static void *compile(sdx_span query, const sdx_settings *settings, sdx_error *error) {
    sdx_request request;
    compiled_watch *watch =
        sdx_watch_query_read(query, settings, &request, error) ? compile_request(&request, settings, error) : NULL;
    sdx_request_free(&request);
    return watch;
}

static void free_set(void *set) {
    sdx_watch_set_free(set);
}

static const compiled_watch *watch_at(const sdx_watch_list *list, size_t place) {
    return list->watches[place]->compiled;
}

/* It is made by the first write, so that adding many watches does not make one for each. Writers may race for it. */
static const sdx_watch_set *set_of(sdx_watch_list *list, sdx_error *error) {
    void *found = atomic_load(&list->set);
    if (found)
        return found;
    const sdx_watch **matchers = sdx_allocate(list->count, sizeof(sdx_watch *), error);
    for (size_t i = 0; matchers && i < list->count; i++)
        matchers[i] = watch_at(list, i)->matcher;
    sdx_watch_set *made = matchers ? sdx_watch_set_make(matchers, list->count, error) : NULL;
    free(matchers);
    if (!made || atomic_compare_exchange_strong(&list->set, &found, made))
        return made;
    sdx_watch_set_free(made);
    return found;
}

typedef struct {
    sdx_hit hit;
    uint32_t watch;
} found_event;

typedef struct {
    sdx_event_search *search;
    sdx_watch_list *list;
    const sdx_arrival *arrival;

    found_event *ring; /* the last `keep` */
    size_t capacity;
    uint64_t count;

    /* The marks of the arrival, from its first hit that `exclude` judges. */
    uint64_t *marks;      /* for each watch, or 0 */
    sdx_text_list marked; /* the watches that have one */
    bool marks_changed;
    sdx_buffer scratch;
} finder;

static bool set_mark(finder *self, size_t watch, uint64_t position, sdx_error *error) {
    if (!self->marks[watch] && !sdx_text_list_add(&self->marked, (uint32_t)watch, error))
        return false;
    self->marks[watch] = position;
    return true;
}

static bool load_marks(finder *self, sdx_error *error) {
    if (!self->marks)
        self->marks = sdx_allocate_zeroed(self->list->count, sizeof *self->marks, error);
    if (!self->marks)
        return false;
    if (self->marked.count || !self->arrival->from)
        return true;
    sdx_span name, rest = sdx_mark_tree_get(self->search->snapshot->state.marks, self->arrival->id);
    size_t watch;
    for (uint64_t position; sdx_mark_take(&rest, &name, &position);)
        if (sdx_watch_list_find(self->list, name, &watch) && !set_mark(self, watch, position, error))
            return false;
    return true;
}

static void save_marks(finder *self, uint64_t length) {
    self->scratch.size = 0;
    for (size_t i = 0; i < self->marked.count; i++) {
        uint32_t watch = self->marked.numbers[i];
        if (self->marks[watch] > length)
            sdx_mark_append(&self->scratch, self->list->watches[watch]->name, self->marks[watch]);
        self->marks[watch] = 0;
    }
    if (self->marks_changed && (self->scratch.size || self->arrival->from))
        sdx_state_record_append((sdx_state_record){SDX_STATE_MARKS, self->arrival->id, sdx_buffer_span(&self->scratch)},
                                &self->search->marks);
    self->marked.count = 0;
    self->marks_changed = false;
}

static bool take_hit(void *context, const sdx_watch_hit *hit, sdx_error *error) {
    finder *self = context;
    const compiled_watch *watch = watch_at(self->list, hit->watch);
    if (watch->exclude) {
        uint64_t last = hit->start + watch->view.length - 1;
        if (!load_marks(self, error))
            return false;
        if (last < self->marks[hit->watch])
            return true;
        if (!set_mark(self, hit->watch, last + watch->exclude, error))
            return false;
        self->marks_changed = true;
    }
    size_t place = self->count++ % self->search->keep;
    if (!sdx_reserve(&self->ring, &self->capacity, place + 1, sizeof *self->ring, error))
        return false;
    self->ring[place] =
        (found_event){{self->arrival->ref, hit->start, hit->reverse, hit->mismatches, hit->distance}, hit->watch};
    return true;
}

static bool find_hits(finder *self, sdx_error *error) {
    const sdx_event_search *search = self->search;
    const sdx_watch_set *set = set_of(self->list, error);
    sdx_watch_scratch *scratch = set ? sdx_watch_scratch_make(error) : NULL;
    sdx_buffer values = {0};
    bool ok = scratch != NULL;
    for (self->arrival = search->arrivals; ok && self->arrival < search->arrivals + search->count; self->arrival++) {
        sdx_text text = sdx_snapshot_text(search->snapshot, self->arrival->ref);
        values.size = 0;
        ok = (text.values.source.read ||
              sdx_snapshot_values(search->snapshot, self->arrival->ref, &values, &text.values, error)) &&
             sdx_watch_set_match(set, &text, self->arrival->from, scratch, take_hit, self, error);
        save_marks(self, text.values.length);
    }
    sdx_buffer_free(&values);
    if (scratch)
        sdx_watch_scratch_free(scratch);
    return ok;
}

static void write_events(finder *self) {
    sdx_event_search *search = self->search;
    search->omitted = self->count - SDX_MIN(self->count, search->keep);
    for (uint64_t number = search->omitted; number < self->count; number++) {
        const found_event *event = &self->ring[number % search->keep];
        sdx_hit_view view = watch_at(self->list, event->watch)->view;
        view.snapshot = search->snapshot;
        self->scratch.size = 0;
        sdx_hit_write(&(sdx_json_writer){.out = &self->scratch}, &view, event->hit);
        sdx_field_append(&search->events, self->list->watches[event->watch]->name);
        sdx_field_append(&search->events, sdx_buffer_span(&self->scratch));
    }
}

static bool search_events(sdx_event_search *search, sdx_error *error) {
    finder self = {search, .list = search->snapshot->state.watches};
    bool ok = find_hits(&self, error);
    if (ok)
        write_events(&self);
    ok = ok && sdx_buffer_check(&self.scratch, error);
    free(self.ring);
    free(self.marks);
    sdx_text_list_free(&self.marked);
    sdx_buffer_free(&self.scratch);
    return ok;
}

const sdx_watch_engine sdx_json_watch_engine = {compile, free_compiled, search_events, free_set};
