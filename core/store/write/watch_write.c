#include "core/store/write/watch_write.h"

#include "core/store/catalog/state_table.h"

typedef struct {
    sdx_change change;
    sdx_watch_options options;
    const sdx_watch_write *write;
    bool existed;
    sdx_state_change state;
} watch_change;

/* Takes the watch out of a text's marks. */
static void unmark(void *context, sdx_span id, sdx_span marks) {
    watch_change *self = context;
    sdx_buffer others = {0};
    sdx_span watch, rest = marks;
    for (uint64_t position; sdx_mark_take(&rest, &watch, &position);)
        if (sdx_span_compare(watch, self->write->name) != 0)
            sdx_mark_append(&others, watch, position);
    if (others.size != marks.size)
        sdx_state_record_append((sdx_state_record){SDX_STATE_MARKS, id, sdx_buffer_span(&others)},
                                &self->state.records);
    self->state.records.failed |= others.failed;
    sdx_buffer_free(&others);
}

static bool plan(sdx_change *change, sdx_snapshot *current, sdx_snapshot **next, sdx_error *error) {
    watch_change *self = (watch_change *)change;
    const sdx_watch_write *write = self->write;
    sdx_buffer *records = &self->state.records;
    if (!sdx_collection_usable(current, change->name, error))
        return false;
    self->existed = sdx_watch_list_find(current->state.watches, write->name, &(size_t){0});
    if (!self->existed && !write->query.size)
        return sdx_fail_no_watch(change->name, write->name, error);
    if (self->existed && write->must_be_new)
        return sdx_fail(error, SDX_CONFLICT,
                        "the collection has a watch \"%.*s\" already; use another name, or leave out If-None-Match to "
                        "replace it",
                        SDX_SPAN_ARGS(write->name));
    records->size = 0;
    sdx_state_record_append((sdx_state_record){SDX_STATE_WATCH, write->name, write->query}, records);
    if (self->existed)
        sdx_mark_tree_visit(current->state.marks, unmark, self);
    if (write->sequence)
        sdx_state_append_sequence(write->sequence, records);
    *next = sdx_snapshot_copy(current, error);
    return *next && sdx_state_change_plan(&self->state, *next, self->options, error);
}

static bool record(sdx_change *change, sdx_catalog *catalog, sdx_error *error) {
    return sdx_state_change_record(&((watch_change *)change)->state, change->name, catalog, error);
}

bool sdx_write_watch(sdx_committer *committer, const char *name, const sdx_watch_write *write, bool *existed,
                     sdx_error *error) {
    watch_change self = {{name, plan, record, false}, committer->watching, .write = write};
    bool ok = sdx_name_check(name, error) && sdx_watch_name_check(write->name, error) &&
              (write->query.size ? sdx_commit : sdx_commit_making_room)(committer, &self.change, error);
    *existed = self.existed;
    sdx_buffer_free(&self.state.records);
    return ok;
}
