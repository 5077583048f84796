#include "core/store/write/events.h"

#include "core/base/checksum.h"
#include "core/base/varint.h"

bool sdx_event_plan_add(sdx_event_plan *plan, const sdx_snapshot *next, sdx_ref ref, uint32_t from, sdx_error *error) {
    if (!sdx_reserve(&plan->arrivals, &plan->capacity, plan->count + 1, sizeof *plan->arrivals, error))
        return false;
    plan->arrivals[plan->count++] = (sdx_arrival){sdx_segment_id(next->parts[ref.part].segment, ref.text), ref, from};
    return true;
}

static void forget_search(sdx_event_plan *plan) {
    sdx_buffer_free(&plan->search.events);
    sdx_buffer_free(&plan->search.marks);
    sdx_watch_list_release(plan->searched_for);
    plan->searched_for = NULL;
}

static int compare_arrivals(const void *a, const void *b) {
    return sdx_span_compare(((const sdx_arrival *)a)->id, ((const sdx_arrival *)b)->id);
}

/* The replicas of a shard cut a write into different segments, and must number its events alike, so the ids decide. */
static bool search(sdx_event_plan *plan, sdx_watch_options options, const sdx_snapshot *next, sdx_error *error) {
    if (!options.engine)
        return sdx_fail(error, SDX_UNSUPPORTED, "collection %s has watches, and this program cannot match them",
                        next->name);
    qsort(plan->arrivals, plan->count, sizeof *plan->arrivals, compare_arrivals);
    bool all_whole = true;
    uint64_t checksum = 0;
    for (size_t i = 0; all_whole && i < plan->count; i++) {
        all_whole = !plan->arrivals[i].from;
        checksum = sdx_checksum_after(checksum, plan->arrivals[i].id);
    }
    if (all_whole && plan->searched_for == next->state.watches && plan->id_checksum == checksum)
        return true;
    forget_search(plan);
    plan->search = (sdx_event_search){next, plan->arrivals, plan->count, .keep = options.keep_events};
    if (!options.engine->search(&plan->search, error) || !sdx_buffer_check(&plan->search.events, error) ||
        !sdx_buffer_check(&plan->search.marks, error))
        return false;
    plan->searched_for = all_whole ? sdx_watch_list_retain(next->state.watches) : NULL;
    plan->id_checksum = checksum;
    return true;
}

static void clear_marks(const sdx_state *state, sdx_span id, sdx_buffer *records) {
    if (sdx_mark_tree_get(state->marks, id).size)
        sdx_state_record_append((sdx_state_record){SDX_STATE_MARKS, id, .value = {0}}, records);
}

/* The time keeps the events of a collection after those of an earlier one with its name. */
static uint64_t next_sequence(const sdx_state *state) {
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return SDX_MAX(state->sequence + 1, (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000);
}

static void append_events(const sdx_event_search *found, const sdx_state *state, uint64_t sequence,
                          sdx_buffer *records) {
    sdx_buffer batch = {0};
    sdx_event event = {.position = {sequence, found->omitted}};
    sdx_event_batch_begin(found->omitted ? event.position : sdx_event_log_newest(state->events), &batch);
    for (sdx_span rest = sdx_buffer_span(&found->events);
         sdx_field_take(&rest, &event.watch) && sdx_field_take(&rest, &event.details);) {
        event.position.number++;
        sdx_event_append(&event, &batch);
    }
    sdx_state_append_events(sequence, &batch, records);
}

bool sdx_event_plan_finish(sdx_event_plan *plan, const sdx_committer *committer, const sdx_import_options *options,
                           sdx_snapshot *next, sdx_error *error) {
    sdx_buffer *records = &plan->change.records;
    uint64_t sequence = options->sequence;
    records->size = 0;
    if (plan->removed.size)
        clear_marks(&next->state, plan->removed, records);
    if (plan->count) {
        if (!search(plan, committer->watching, next, error))
            return false;
        for (size_t i = 0; i < plan->count; i++)
            if (!plan->arrivals[i].from)
                clear_marks(&next->state, plan->arrivals[i].id, records);
        sdx_buffer_append(records, plan->search.marks.data, plan->search.marks.size);
        if (plan->search.events.size) {
            sequence = sequence ? sequence : next_sequence(&next->state);
            append_events(&plan->search, &next->state, sequence, records);
        }
        plan->count = 0;
    }
    if (options->state.size)
        sdx_buffer_append(records, options->state.data, options->state.size);
    if (sequence)
        sdx_state_append_sequence(sequence, records);
    return sdx_state_change_plan(&plan->change, next, committer->watching, error);
}

void sdx_event_plan_free(sdx_event_plan *plan) {
    forget_search(plan);
    free(plan->arrivals);
    sdx_buffer_free(&plan->change.records);
}
