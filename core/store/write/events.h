/* The events of a write. They are found while the write is planned, and recorded in its transaction, so that a crash
 * neither loses nor doubles one.
 *
 * A change's `plan` adds each text that it brought if sdx_is_watched, and then always calls sdx_event_plan_finish. Its
 * `record` calls sdx_event_plan_record. A second plan searches again, unless all its texts are whole and nothing that
 * matters has changed, so sdx_prepare is worth it only for whole texts.
 */
#pragma once

#include "core/store/catalog/committer.h"
#include "core/store/catalog/state_table.h"
#include "core/store/write/write_backend.h"

/* A text that a write brought, and the position of its first new value. */
typedef struct {
    sdx_span id;
    sdx_ref ref;
    uint32_t from;
} sdx_arrival;

/* What the store asks of the engine, and the engine's answer. */
typedef struct sdx_event_search {
    const sdx_snapshot *snapshot; /* it has watches; the marks of a text do not count if it arrives from 0 */
    const sdx_arrival *arrivals;  /* by id */
    size_t count;
    uint64_t keep;

    uint64_t omitted;  /* the events before the last `keep` */
    sdx_buffer events; /* the others, each as two fields: the watch's name, and the details */
    sdx_buffer marks;  /* records for the texts whose marks change */
} sdx_event_search;

/* Zeroed, it is ready. */
typedef struct {
    sdx_arrival *arrivals;
    size_t count, capacity;
    sdx_span removed; /* the id of a text that the write removes, if any */

    sdx_event_search search;
    sdx_watch_list *searched_for; /* unless it is NULL, the search holds for these watches and the same ids */
    uint64_t id_checksum;
    sdx_state_change change;
} sdx_event_plan;

static inline bool sdx_is_watched(const sdx_snapshot *snapshot) {
    return snapshot->state.watches != NULL;
}

/* `ref` is of `next`, whose texts must be final. */
bool sdx_event_plan_add(sdx_event_plan *plan, const sdx_snapshot *next, sdx_ref ref, uint32_t from, sdx_error *error);

/* Gives `next` the events, and then the `state` and the `sequence` of the options. */
bool sdx_event_plan_finish(sdx_event_plan *plan, const sdx_committer *committer, const sdx_import_options *options,
                           sdx_snapshot *next, sdx_error *error);

static inline bool sdx_event_plan_record(const sdx_event_plan *plan, const char *name, sdx_catalog *catalog,
                                         sdx_error *error) {
    return sdx_state_change_record(&plan->change, name, catalog, error);
}

void sdx_event_plan_free(sdx_event_plan *plan);
