#include "core/store/catalog/state_table.h"

#include <endian.h>

#include "core/base/checksum.h"

static uint64_t checksum_of(sdx_state_record record) {
    return sdx_checksum_after(sdx_checksum_after(record.kind, record.key), record.value);
}

static bool read_record(void *records, sqlite3_stmt *row, sdx_error *error) {
    sdx_state_record record = {sdx_column_integer(row, 0), sdx_column_bytes(row, 1), sdx_column_bytes(row, 2)};
    if (sqlite3_errcode(sqlite3_db_handle(row)) == SQLITE_NOMEM)
        return sdx_fail_memory(error);
    if (checksum_of(record) != sdx_column_integer(row, 3))
        return sdx_fail(error, SDX_DAMAGED, "a record of its watches and events fails its checksum");
    sdx_state_record_append(record, records);
    return true;
}

bool sdx_state_load(sdx_catalog *catalog, const sdx_watch_engine *engine, sdx_snapshot *snapshot, sdx_error *error) {
    sdx_buffer records = {0};
    bool ok = sdx_database_query(&catalog->database,
                                 "SELECT kind, key, value, checksum FROM state WHERE collection = ? ORDER BY kind, key",
                                 SDX_ARGUMENTS({.text = snapshot->name}), read_record, &records, error) &&
              sdx_buffer_check(&records, error);
    if (ok && !sdx_state_apply(&snapshot->state, sdx_buffer_span(&records), &snapshot->settings,
                               (sdx_watch_options){engine, UINT64_MAX}, error)) {
        error->code = error->code == SDX_INTERNAL ? SDX_INTERNAL : SDX_DAMAGED;
        ok = sdx_fail_at(error, "its watches");
    }
    sdx_buffer_free(&records);
    return ok;
}

bool sdx_state_change_plan(sdx_state_change *change, sdx_snapshot *next, sdx_watch_options options, sdx_error *error) {
    if (!sdx_buffer_check(&change->records, error) ||
        !sdx_state_apply(&next->state, sdx_buffer_span(&change->records), &next->settings, options, error))
        return false;
    sdx_event oldest = {0};
    sdx_event_reader reader = {0};
    if (change->records.size)
        reader = sdx_event_log_read(next->state.events, (sdx_event_position){0});
    change->oldest_kept = sdx_event_reader_next(&reader, &oldest) ? oldest.position.sequence : 0;
    return true;
}

static bool write_record(sdx_database *database, const char *name, sdx_state_record record, sdx_error *error) {
    if (!record.value.size)
        return sdx_database_change(database, "DELETE FROM state WHERE collection = ? AND kind = ? AND key = ?",
                                   SDX_ARGUMENTS({.text = name}, {.integer = record.kind}, {.bytes = record.key}), NULL,
                                   NULL, error);
    return sdx_database_change(database,
                               "INSERT INTO state VALUES (?, ?, ?, ?, ?) ON CONFLICT (collection, kind, key) "
                               "DO UPDATE SET checksum = excluded.checksum, value = excluded.value",
                               SDX_ARGUMENTS({.text = name}, {.integer = record.kind}, {.bytes = record.key},
                                             {.integer = checksum_of(record)}, {.bytes = record.value}),
                               NULL, NULL, error);
}

static bool drop_events_before(sdx_database *database, const char *name, uint64_t sequence, sdx_error *error) {
    uint64_t key = htobe64(sequence);
    return sdx_database_change(
        database, "DELETE FROM state WHERE collection = ? AND kind = ? AND key < ?",
        SDX_ARGUMENTS({.text = name}, {.integer = SDX_STATE_EVENTS}, {.bytes = {(const char *)&key, sizeof key}}), NULL,
        NULL, error);
}

bool sdx_state_change_record(const sdx_state_change *change, const char *name, sdx_catalog *catalog, sdx_error *error) {
    sdx_span records = sdx_buffer_span(&change->records);
    bool ok = !records.size || sdx_catalog_upgrade(catalog, error);
    for (sdx_state_record record; ok && sdx_state_record_take(&records, &record);)
        ok = write_record(&catalog->database, name, record, error) &&
             (record.kind != SDX_STATE_EVENTS ||
              drop_events_before(&catalog->database, name, change->oldest_kept, error));
    return ok;
}
