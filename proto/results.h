/* Results in JSON, for answers and for the commands alike. */
#pragma once

#include "core/query/locate.h"
#include "core/store/write/import.h"
#include "proto/json/writer.h"

/* Writes {"added": ..., "settings": ..., "warnings": [...]}, with the "preview" of a dry run. */
void sdx_import_report_write(sdx_json_writer *json, const sdx_import_report *report, bool appends);

/* The functions from here on write members of an object that the caller has begun. */

/* Writes the name of a collection, and then its statistics and settings, or else `damage`. */
void sdx_collection_write(sdx_json_writer *json, sdx_span name, const sdx_settings *settings, sdx_stats stats,
                          const sdx_error *damage);

/* Writes `id`, `length` and `circular`. */
void sdx_text_write_summary(sdx_json_writer *json, const sdx_text *text);

void sdx_strand_write(sdx_json_writer *json, bool reverse);

/* What the hits of one pattern show. */
typedef struct {
    const sdx_snapshot *snapshot;
    size_t length; /* of a hit */
    bool strand, distance, values;
    bool around; /* `context` values `before` and `after`; it requires `values` */
    size_t context;
    bool mismatches;
    sdx_symbol *window;           /* room for the values */
    const sdx_left_out *left_out; /* NULL, or that of the hit that is written next */
} sdx_hit_view;

static inline size_t sdx_hit_view_room(const sdx_hit_view *view) {
    return !view->values ? 0 : view->length > view->context ? view->length : view->context;
}

void sdx_hit_write(sdx_json_writer *json, const sdx_hit_view *view, sdx_hit hit);
