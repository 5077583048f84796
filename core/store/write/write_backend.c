#include "core/store/write/write_backend.h"

#include <stdio.h>

bool sdx_presence_check(sdx_presence presence, bool exists, const char *name, sdx_error *error) {
    if (exists && presence == SDX_MUST_BE_NEW)
        return sdx_fail(error, SDX_CONFLICT, "collection %s exists; use another name, or delete it first", name);
    return exists || presence != SDX_MUST_EXIST || sdx_collection_usable(NULL, name, error);
}

bool sdx_collection_admits(const sdx_snapshot *snapshot, sdx_presence presence, const char *name, sdx_error *error) {
    return sdx_presence_check(presence, snapshot != NULL, name, error) &&
           (!snapshot || sdx_snapshot_sound(snapshot, error));
}

bool sdx_on_conflict_apply(sdx_on_conflict on_conflict, sdx_span id, bool exists, sdx_import_report *report,
                           bool *stored, sdx_error *error) {
    if (exists && on_conflict == SDX_ON_CONFLICT_ERROR)
        return sdx_fail(
            error, SDX_CONFLICT,
            "the collection has a text \"%.*s\" already; set on_conflict to append to add the new values to it, or to "
            "replace or skip, or use another id, as with prefix",
            SDX_SPAN_ARGS(id));
    *stored = !exists || on_conflict == SDX_ON_CONFLICT_REPLACE;
    if (exists)
        ++*(*stored ? &report->replaced : &report->skipped);
    else
        report->added++;
    return true;
}

void sdx_shortened_note(sdx_shortened *shortened, sdx_span id, uint32_t old_length, uint32_t new_length) {
    enum { MUCH_SHORTER = 2 };
    if (new_length >= old_length / MUCH_SHORTER ||
        (shortened->count++ && sdx_span_compare(id, sdx_span_of(shortened->id)) > 0))
        return;
    shortened->old_length = old_length;
    shortened->new_length = new_length;
    (void)snprintf(shortened->id, sizeof shortened->id, "%.*s", SDX_SPAN_ARGS(id));
}
