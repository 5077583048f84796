#include "core/store/state/state.h"

#include <endian.h>

#include "core/base/varint.h"

sdx_state sdx_state_retain(const sdx_state *state) {
    return (sdx_state){sdx_watch_list_retain(state->watches), sdx_mark_tree_retain(state->marks),
                       sdx_event_log_retain(state->events), state->sequence};
}

void sdx_state_release(sdx_state *state) {
    sdx_watch_list_release(state->watches);
    sdx_mark_tree_release(state->marks);
    sdx_event_log_release(state->events);
    *state = (sdx_state){0};
}

void sdx_state_record_append(sdx_state_record record, sdx_buffer *records) {
    sdx_varint_append(records, record.kind);
    sdx_field_append(records, record.key);
    sdx_field_append(records, record.value);
}

void sdx_state_append_sequence(uint64_t sequence, sdx_buffer *records) {
    sdx_varint_append(records, SDX_STATE_SEQUENCE);
    sdx_field_append(records, sdx_span_of(""));
    sdx_varint_append(records, sdx_varint_size(sequence));
    sdx_varint_append(records, sequence);
}

void sdx_state_append_events(uint64_t sequence, sdx_buffer *batch, sdx_buffer *records) {
    uint64_t key = htobe64(sequence);
    sdx_state_record_append(
        (sdx_state_record){SDX_STATE_EVENTS, {(const char *)&key, sizeof key}, sdx_buffer_span(batch)}, records);
    records->failed |= batch->failed;
    sdx_buffer_free(batch);
}

bool sdx_state_record_take(sdx_span *records, sdx_state_record *record) {
    return sdx_varint_take(records, &record->kind) && sdx_field_take(records, &record->key) &&
           sdx_field_take(records, &record->value);
}

bool sdx_state_only_watches(sdx_span records) {
    for (sdx_state_record record; records.size;)
        if (!sdx_state_record_take(&records, &record) || record.kind != SDX_STATE_WATCH || !record.value.size)
            return false;
    return true;
}

static bool fail_malformed(sdx_error *error) {
    return sdx_fail(error, SDX_DAMAGED, "a record of its watches and events is malformed");
}

static bool apply_record(sdx_state *state, sdx_state_record record, const struct sdx_settings *settings,
                         sdx_watch_options options, sdx_error *error) {
    switch (record.kind) {
    case SDX_STATE_SEQUENCE:
        return sdx_varint_take(&record.value, &state->sequence) || fail_malformed(error);
    case SDX_STATE_WATCH:
        return sdx_watch_list_set(&state->watches, record.key, record.value, options.engine, settings, error);
    case SDX_STATE_MARKS:
        return sdx_mark_tree_set(&state->marks, record.key, record.value, error);
    case SDX_STATE_EVENTS:
        return sdx_event_log_add(&state->events, record.value, options.keep_events, error);
    default:
        return fail_malformed(error);
    }
}

bool sdx_state_apply(sdx_state *state, sdx_span records, const struct sdx_settings *settings, sdx_watch_options options,
                     sdx_error *error) {
    for (sdx_state_record record; records.size;) {
        if (!sdx_state_record_take(&records, &record))
            return fail_malformed(error);
        if (!apply_record(state, record, settings, options, error))
            return false;
    }
    return true;
}

void sdx_state_dump_watches(const sdx_state *state, sdx_buffer *records) {
    for (size_t i = 0; state->watches && i < state->watches->count; i++) {
        const sdx_stored_watch *watch = state->watches->watches[i];
        sdx_state_record_append((sdx_state_record){SDX_STATE_WATCH, watch->name, watch->query}, records);
    }
}

static void dump_marks(void *records, sdx_span id, sdx_span marks) {
    sdx_state_record_append((sdx_state_record){SDX_STATE_MARKS, id, marks}, records);
}

void sdx_state_dump(const sdx_state *state, sdx_buffer *records) {
    sdx_state_append_sequence(state->sequence, records);
    sdx_state_dump_watches(state, records);
    sdx_mark_tree_visit(state->marks, dump_marks, records);
    if (!state->events)
        return;
    sdx_buffer batch = {0};
    sdx_event_batch_begin(sdx_event_log_dropped(state->events), &batch);
    sdx_event_reader reader = sdx_event_log_read(state->events, (sdx_event_position){0});
    for (sdx_event event; sdx_event_reader_next(&reader, &event);)
        sdx_event_append(&event, &batch);
    sdx_state_append_events(sdx_event_log_newest(state->events).sequence, &batch, records);
}
