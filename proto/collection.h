/* Collections and their settings in JSON. */
#pragma once

#include "core/store/segment/snapshot.h"
#include "core/store/write/import.h"

/* Appends {"name": ..., "texts": ..., "settings": ...}, or {"name": ..., "error": ...} for a damaged collection. */
void sdx_collection_write(const sdx_snapshot *snapshot, sdx_buffer *out);

/* The same with other figures, or with `damage` unless that is NULL. The snapshot gives the name and the settings. */
void sdx_collection_write_with(const sdx_snapshot *snapshot, sdx_stats stats, const sdx_error *damage, sdx_buffer *out);

/* Appends {"added": ..., "settings": ..., "warnings": [...]}. */
void sdx_import_report_write(const sdx_import_report *report, sdx_buffer *out);
